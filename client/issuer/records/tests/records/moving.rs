//! Migration, backup and restoring.

use crate::postgres::Postgres;
use crate::{PASSPHRASE, refusal, wallet, with_password};
use std::fs;
use std::path::Path;
use zkams_issuer::{Application, Issuer, Options};
use zkams_records::{Error, Location, Outcome, Place, Records, Visit};
use zkams_types::Realm;

const REALM: Realm = Realm([7; 32]);

#[test]
fn people_stay_who_they_are_from_a_file_through_both_engines_and_a_backup() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    let mut file = Issuer::create(&at("issuer.json"), PASSPHRASE).unwrap();
    let first = file.issue(&Application::new("0004711", wallet(1)), Options::default()).unwrap().credential;
    let before = fs::read(at("issuer.json")).unwrap();

    let sqlite = Place::usual_database(folder.path());
    let migrate = |to: &Location| Place::usual(folder.path()).unwrap().migrate(PASSPHRASE, to);
    assert_eq!(migrate(&sqlite).unwrap().people, 1);
    assert_eq!(fs::read(at("issuer.json.migrated")).unwrap(), before);
    assert!(refusal(file.rotate_key()).contains("zkams-issuer-moved"));
    assert!(refusal(migrate(&sqlite)).contains("already"));

    // As if it had been killed when the database was full, and the file not yet closed.
    fs::write(at("issuer.json"), &before).unwrap();
    assert!(refusal(Place::only_usual(folder.path())).contains("both"));
    assert_eq!(migrate(&sqlite).unwrap().people, 1);
    Issuer::create(&at("other.json"), PASSPHRASE).unwrap();
    assert!(refusal(Place::File(at("other.json")).migrate(PASSPHRASE, &sqlite)).contains("exists"));
    Issuer::open(&at("other.json"), PASSPHRASE).unwrap();

    let (server, running) = (Postgres::start(), Records::open(&sqlite, PASSPHRASE).unwrap());
    let mut once = Visit::new("second", wallet(2));
    once.once = Some(([1; 32], u64::MAX));
    running.serve(once.clone()).unwrap();
    let town = with_password(&server.database("town"));
    assert_eq!(migrate(&town).unwrap().people, 2);
    assert!(refusal(running.serve(Visit::new("late", wallet(3)))).contains("have moved"));
    let spare = with_password(&server.database("spare"));
    assert!(refusal(migrate(&spare)).contains("have moved"));

    let town = Records::open(&town, PASSPHRASE).unwrap();
    assert_eq!(town.back_up(&at("monday.db")).unwrap(), 2);
    let (later, backup) =
        (town.serve(Visit::new("later", wallet(4))).unwrap(), fs::read(at("monday.db")).unwrap());
    assert!(refusal(town.back_up(&at("monday.db"))).contains("exists"));
    for to in [Location::sqlite(at("restored.db")), spare] {
        let restored = Records::restore(&at("monday.db"), PASSPHRASE, &to).unwrap();
        assert_eq!((restored.ids().unwrap(), restored.people().unwrap()), (vec![first.issuer()], 2));
        assert_eq!(
            restored.serve(Visit::new("0004711", wallet(1))).unwrap().credential.to_json(),
            first.to_json()
        );
        assert!(matches!(restored.serve(Visit::new("4711", wallet(5))), Err(Error::LookAlike { .. })));
        assert!(matches!(restored.serve(once.clone()), Err(Error::Spent)));
        let forgotten = restored.serve(Visit::new("later", wallet(4))).unwrap();
        assert_eq!(forgotten.outcome, Outcome::First);
        assert_eq!(forgotten.credential.anchor(&REALM), later.credential.anchor(&REALM));
        assert!(refusal(Records::restore(&at("monday.db"), PASSPHRASE, &to)).contains("exists"));
    }
    assert_eq!(fs::read(at("monday.db")).unwrap(), backup);
}

#[test]
fn a_revocation_of_release_1_still_holds_after_migration() {
    let folder = tempfile::tempdir().unwrap();
    let fixture = Path::new("../../../tests/fixtures/v1/issuer-town/issuer.json");
    fs::copy(fixture, folder.path().join("issuer.json")).unwrap();
    let (place, sqlite) = (Place::usual(folder.path()).unwrap(), Place::usual_database(folder.path()));
    assert_eq!(place.migrate(PASSPHRASE, &sqlite).unwrap().people, 8);
    let mut visit = Visit::new("gone-9", wallet(1));
    visit.new_wallet = true;
    assert!(matches!(Records::open(&sqlite, PASSPHRASE).unwrap().serve(visit), Err(Error::Revoked(_))));
}
