//! What version 1 stored still opens, and still means the same. The fixtures never change.

use crate::support::checkout;
use crate::support::world::PASSPHRASE;
use zkams::issuer::{Issuer, Request};
use zkams::wallet::Wallet;
use zkams_credential::Credential;
use zkams_types::{Digest, Realm, RealmInfo, SuiteId};

#[test]
fn a_wallet_an_issuer_and_their_documents_of_version_1_give_the_same_keys_and_anchor() {
    let (fixtures, folder) = (checkout("tests/fixtures/v1"), tempfile::tempdir().unwrap());
    let wallet = Wallet::open(&fixtures.join("wallet.json"), PASSPHRASE).unwrap();
    let credential =
        Credential::from_json(&std::fs::read_to_string(fixtures.join("credential.json")).unwrap()).unwrap();
    assert_eq!(wallet.credential().unwrap().unwrap().hash(), credential.hash());
    assert_eq!(Request::read(&fixtures.join("request.json")), Ok(wallet.keys().holder().public()));

    let realm = Realm::of_appchain(&[1; 32]);
    std::fs::copy(fixtures.join("issuer.json"), folder.path().join("issuer.json")).unwrap();
    let renewed = Issuer::open(&folder.path().join("issuer.json"), PASSPHRASE)
        .unwrap()
        .renew("ZOË1", None, credential.valid_until())
        .unwrap();
    assert_eq!((renewed.anchor(&realm), renewed.issuer()), (credential.anchor(&realm), credential.issuer()));

    let mut derived = vec![credential.anchor(&realm).0];
    for suite in [SuiteId::Ristretto255, SuiteId::Secp256k1] {
        let info = RealmInfo {
            realm,
            suite,
            parameters: Digest([0; 32]),
            development: true,
            policy: Default::default(),
            now: 0,
        };
        let seed = wallet.keys().seed(&info);
        derived.extend([
            seed.public().0,
            seed.key_image().0,
            wallet.keys().account(&info, 1).unwrap().account().0,
        ]);
    }
    assert_eq!(
        zkams_types::hash::keccak(&[derived.as_flattened()]).to_string(),
        "0xb80db15635a40fa4913a5bb05e2f32b8195a426d96319e12147197024cbbdb21"
    );
}
