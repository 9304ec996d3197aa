//! The ceremony: against snarkjs's files, through the command, and on both chains.

use crate::support::world::{node_in, start_devnet, zkams_in};
use crate::support::{NODE, Process, javascript, run};
use serde_json::{Value, json};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use zkams::account::AccountKey;
use zkams::{Chain, Target};
use zkams_ceremony::sample::{self, POWER, Ptau};
use zkams_ceremony::{Observer, State};
use zkams_folding::Parameters;
use zkams_folding::sample::{DEADLINE, Person, batch_under, forgeries, group_under, issuer};
use zkams_ledger::Order;
use zkams_ring::SeedSecret;
use zkams_types::{Realm, Refusal, SeedKey, SuiteId};
use zkams_verifier::curve::encode_g2;
use zkams_verifier::{Context, verify_batch};

const QUIET: Observer = &|_| ();
const BEACON: &str = "5e1f0c9a77d3b2486c01e4aa93f07d15c2b8016f4e9d3a70b5c6d7e8f9012345";

#[test]
fn the_files_that_snarkjs_makes_are_read() {
    let (folder, ours) = (tempfile::tempdir().unwrap(), Ptau::new(POWER));
    let open = |name: &str| File::open(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("ours.ptau"), Ptau { prepared: false, ..ours.clone() }.to_bytes()).unwrap();
    let hashes = javascript("snarkjs.mjs", &json!({ "folder": folder.path(), "power": POWER + 1 }));
    let start = |name: &str| State::new(&sample::circuit(), open(name), QUIET);

    // Plain, prepared and cut to size, it gives the same first state but for the recorded hash.
    let same = ["plain.ptau", "prepared.ptau", "cut05.ptau"];
    let points = same.map(|name| {
        let mut state = start(name).unwrap();
        assert_eq!(hashes[name], state.ptau_hash().to_string());
        let first = state.to_bytes();
        state.contribute("Ana".parse().unwrap(), &mut rand::thread_rng(), QUIET).unwrap();
        for other in same {
            assert_eq!(hashes[other], state.verify(open(other), QUIET).unwrap().unwrap().to_string());
        }
        first[8 + 32 + 64..first.len() - 32].to_vec()
    });
    assert!(points[0] == points[1] && points[1] == points[2]);

    for (name, cause) in
        [("untouched.ptau", "anyone can guess"), ("cut04.ptau", "too small"), ("bls.ptau", "another curve")]
    {
        let message = start(name).err().unwrap().to_string();
        assert!(message.contains(cause), "{name}: {message}");
    }
    // So the larger files that the other tests make are laid out as snarkjs would lay them out.
    assert!(fs::read(folder.path().join("ours-prepared.ptau")).unwrap() == ours.to_bytes());
}

#[test]
fn a_second_checker_that_follows_the_manual_agrees() {
    let (circuit, ptau) = (sample::circuit(), std::io::Cursor::new(Ptau::new(POWER).to_bytes()));
    let mut state = State::new(&circuit, ptau, QUIET).unwrap();
    let mut hashes = vec![state.start_hash().to_string()];
    for name in ["Zoë", "李"] {
        hashes.push(
            state.contribute(name.parse().unwrap(), &mut rand::thread_rng(), QUIET).unwrap().to_string(),
        );
    }
    let (file, outcome) =
        (tempfile::NamedTempFile::new().unwrap(), state.finish(BEACON.parse().unwrap(), QUIET).unwrap());
    fs::write(&file, state.to_bytes()).unwrap();
    let (key, sizes) = (outcome.points(), circuit.columns().map(|part| part.len()));
    let finished = [key.gamma_w, key.gamma_e, key.delta].map(|point| hex::encode(encode_g2(point).0));
    let input = json!({ "file": file.path(), "sizes": sizes, "domain": 1 << POWER, "beacon": BEACON });
    assert_eq!(javascript("ceremony.mjs", &input), json!({ "hashes": hashes, "finished": finished }));
}

/// A folder in which the command runs.
struct Desk(tempfile::TempDir);

impl Desk {
    fn with(ptau: Ptau) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        ptau.write(File::create(desk.path("powers.ptau")).unwrap()).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn zkams(&self, arguments: &str) -> Command {
        zkams_in(self.0.path(), arguments)
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        run(self.zkams(arguments).arg("--json")).json()
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, code: i32, cause: &str) {
        run(&mut self.zkams(&format!("ceremony {arguments}"))).fails(code, cause);
    }

    fn parameters(&self) -> Parameters {
        Parameters::from_bytes(&fs::read(self.path("town.parameters")).unwrap()).unwrap()
    }
}

#[test]
fn the_command_names_what_is_wrong_before_any_long_work() {
    let desk = Desk::with(Ptau::new(POWER));
    let whole = fs::read(desk.path("powers.ptau")).unwrap();
    fs::write(desk.path("half.ptau"), &whole[..whole.len() / 2]).unwrap();
    for (arguments, cause) in [
        (
            "new --ptau powers.ptau --out 0",
            "powers.ptau: the .ptau file is too small: it has power 5, and this needs power 16",
        ),
        ("new --ptau half.ptau --out 0", "half.ptau: the .ptau file is cut short"),
        ("new --ptau missing.ptau --out 0", "missing.ptau: No such file"),
        ("new --ptau powers.ptau --out powers.ptau", "powers.ptau exists"),
        ("contribute half.ptau --name Ana --out powers.ptau", "powers.ptau exists"),
        ("contribute powers.ptau --name Ana --out powers.ptau", "not the state of a ZK-AMS ceremony"),
        ("contribute half.ptau --name= --out 0", "--name: a name is 1 to 255 bytes"),
        ("verify . --ptau powers.ptau", "cannot read the state"),
        ("verify half.ptau --ptau powers.ptau --parameters half.ptau", "not a ZK-AMS parameter file"),
        ("finish half.ptau --beacon soon --out 0", "--beacon: a beacon is"),
        ("finish powers.ptau --beacon 07 --out powers.ptau", "powers.ptau exists"),
    ] {
        desk.refuses(arguments, 2, cause);
    }
    assert!(!desk.path("0").exists() && fs::read(desk.path("powers.ptau")).unwrap() == whole);
}

/// The real relation, from a file with holes where nothing reads it.
#[test]
fn one_contributor_gives_parameters_that_prove_a_true_batch_and_no_false_one() {
    let desk = Desk::with(Ptau { only: Some(16), ..Ptau::new(16) });
    let start = desk.json("ceremony new --ptau powers.ptau --out state");
    desk.refuses(&format!("finish state --beacon {BEACON} --out town.parameters"), 3, "no contribution yet");

    let name = "-\"Zoë\" \u{202e}=1+1";
    let contributed = run(desk.zkams("ceremony contribute state --out ./state --json --name").arg(name));
    assert!(contributed.stderr.contains("mixing in your secrets"), "{contributed:?}");
    let entry = contributed.json();
    assert_eq!((&entry["ceremony"], &entry["name"]), (&start["ceremony"], &json!(name)));

    let digest =
        desk.json(&format!("ceremony finish state --beacon 0x{BEACON} --out town.parameters"))["digest"]
            .clone();
    let said = run(&mut desk.zkams("ceremony verify state --ptau powers.ptau --parameters town.parameters"))
        .ok()
        .stdout;
    let [hash, ptau, digest] = [&entry["hash"], &start["ptau"], &digest].map(|value| value.as_str().unwrap());
    let line = format!("1  {hash}  \"-\"Zoë\" \\u202e=1+1\"");
    for part in [&line, ptau, &format!("{digest} are this ceremony's"), BEACON] {
        assert!(said.contains(part), "no {part} in {said}");
    }

    let (parameters, realm, suite) =
        (&desk.parameters(), Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255);
    let (key, person) = (parameters.verifying_key(), Person::new(1));
    let context = &Context::new(realm, suite, &key.digest());
    let verdict = |assignment| {
        verify_batch(
            key,
            realm,
            suite,
            &batch_under(parameters, context, &[group_under(parameters, context, &[assignment])]),
        )
    };
    assert_eq!(verdict(person.assignment(context, SeedKey([1; 32]), DEADLINE)), Ok(()));
    assert_eq!(verdict(person.false_assignment(context, SeedKey([1; 32]))), Err(Refusal::InvalidProof));
}

/// One validator of a production realm whose administrator's key is in `admin.key`.
fn production_node(desk: &Desk) -> (Process, String) {
    let node = |arguments: String| {
        run(Command::new(NODE).args(arguments.split(' ')).current_dir(desk.0.path())).ok().stdout
    };
    let [administrator, ..] = ["admin", "aura", "gran"]
        .map(|key| desk.json(&format!("key new --out {key}.key"))["appchain"].clone());
    let keys = ["--scheme sr25519 aura.key", "--scheme ed25519 gran.key"].map(|key| {
        let about: Value = node(format!("key inspect --output-type json {key}")).parse().unwrap();
        about["publicKey"].as_str().unwrap().to_owned()
    });
    let (administrator, keys) = (administrator.as_str().unwrap(), keys.join(","));
    let flags = format!("--parameters town.parameters --administrator {administrator} --validator {keys}");
    fs::write(desk.path("town.json"), node(format!("new-spec --name Town {flags}"))).unwrap();
    for action in [
        "generate-node-key",
        "insert --key-type aura --scheme sr25519 --suri aura.key",
        "insert --key-type gran --scheme ed25519 --suri gran.key",
    ] {
        node(format!("key {action} --chain town.json --base-path chain"));
    }
    node_in(desk.0.path(), "--chain town.json --validator --force-authoring")
}

/// `realm` has the flags that point the command at `target`.
async fn admits_and_refuses(desk: &Desk, target: Target, realm: &str, key_file: &Path) {
    let key = AccountKey::from_text(target.suite(), &fs::read_to_string(key_file).unwrap()).unwrap();
    let (controller, chain) = (key.account(), Chain::connect(&target, Some(key)).await.unwrap());
    assert!(!chain.info.development);
    let parameters = desk.parameters();
    let seed = |number: usize| SeedSecret::derive(chain.info.suite, &[number as u8; 32]).public();
    let (valid, forged) = forgeries::all_under(&parameters, &parameters.context(&chain.info).unwrap(), seed);
    let own = desk.json("issuer show")["issuer"].as_str().unwrap().parse().unwrap();
    for issuer in [issuer().public().issuer_id(), forgeries::other_issuer().public().issuer_id(), own] {
        chain.ledger.order(Order::AddIssuer { issuer, controller }).await.unwrap();
    }

    for forgery in forged {
        assert_eq!(
            chain.ledger.settle(&forgery.bytes).await,
            Err(forgery.refusal.into()),
            "{}",
            forgery.name
        );
    }
    let admitted = async || chain.ledger.ring(0).await.unwrap().map_or(0, |ring| ring.keys.len());
    assert_eq!(admitted().await, 0);
    chain.ledger.settle(&valid.to_bytes()).await.unwrap();
    desk.json(&format!(
        "join --self-submit --parameters town.parameters {realm} --key-file {}",
        key_file.display()
    ));
    assert_eq!(admitted().await, 5);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "make test-long"]
async fn long_three_contributors_make_parameters_for_a_production_realm_on_each_chain() {
    let desk = Desk::with(Ptau::new(16));
    desk.json("ceremony new --ptau powers.ptau --out 0.state");
    let published: Vec<_> = (1..)
        .zip(["Library", "Clinic", "School"])
        .map(|(number, name)| {
            let files = format!("{}.state --out {number}.state", number - 1);
            let hash = desk.json(&format!("ceremony contribute {files} --name {name}"))["hash"].clone();
            json!({ "number": number, "name": name, "hash": hash })
        })
        .collect();
    let digest =
        desk.json(&format!("ceremony finish 3.state --beacon {BEACON} --out town.parameters"))["digest"]
            .clone();
    let checked = desk.json("ceremony verify 3.state --ptau powers.ptau --parameters town.parameters");
    assert_eq!(checked["contributions"], json!(published));
    assert_eq!(checked["parameters"], json!({ "digest": digest, "matches": true, "beacon": BEACON }));

    // An earlier state holds too, but these parameters are not its own.
    let earlier =
        run(&mut desk.zkams("ceremony verify 2.state --ptau powers.ptau --parameters town.parameters"));
    assert!(earlier.code == Some(3) && earlier.stdout.contains("NOT this ceremony's"), "{earlier:?}");
    let state = State::read(zkams_ceremony::Circuit::get(), File::open(desk.path("3.state")).unwrap(), QUIET)
        .unwrap();
    let mut points = state.finish(BEACON.parse().unwrap(), QUIET).unwrap().points().clone();
    points.h_query.swap(0, 1);
    let changed = Parameters::from_points(points, desk.parameters().note().into()).unwrap();
    for (parameters, cause) in
        [(&changed, "proving key was changed"), (zkams_folding::sample::parameters(), "no beacon")]
    {
        assert!(state.check_parameters(parameters, QUIET).unwrap_err().to_string().contains(cause));
    }

    for step in [
        "issuer new",
        "wallet new",
        "wallet request --out request.json",
        "issuer issue --id 1 --request request.json --out credential.json",
        "wallet import credential.json",
    ] {
        desk.json(step);
    }
    let (node, endpoint) = production_node(&desk);
    let realm = format!("--endpoint {endpoint}");
    admits_and_refuses(&desk, Target::Appchain(endpoint), &realm, &desk.path("admin.key")).await;
    drop(node);

    let (devnet, owner) = (start_devnet(1, 60_000_000).await, desk.path("owner.key"));
    fs::write(&owner, hex::encode(zkams_evm::devnet::secret(0))).unwrap();
    let endpoint = format!("--endpoint {}", devnet.endpoints[0]);
    desk.json(&format!(
        "evm deploy {endpoint} --parameters town.parameters --key-file owner.key --confirmations 1"
    ));
    let deployment = serde_json::from_slice(&fs::read(desk.path("deployment.json")).unwrap()).unwrap();
    admits_and_refuses(
        &desk,
        Target::Evm(deployment),
        &format!("--deployment deployment.json {endpoint}"),
        &owner,
    )
    .await;
}
