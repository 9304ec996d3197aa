//! Names, messages and encodings, against `tests/vectors/messages.json`.

#[path = "../../../tests/vectors/stored.rs"]
mod stored;

use codec::Encode;
use serde_json::json;
use stored::hex;
use zkams_types::hash::{Tag, keccak};
use zkams_types::*;

fn bytes(name: &str) -> [u8; 32] {
    keccak(&[name.as_bytes()]).0
}

#[test]
fn names_messages_and_encodings_are_release_1s() {
    let (genesis, address) = (bytes("genesis"), std::array::from_fn(|i| 0xa0 + i as u8));
    let realm = Realm::of_appchain(&genesis);
    let ring = ["first", "second", "third"].map(|name| SeedKey(bytes(name)));
    let [anchor, issuer] = ["anchor", "issuer"].map(|name| hash::cut_to_248_bits(bytes(name)));
    let statement = Statement {
        anchor: Anchor(anchor),
        issuer: IssuerId(issuer),
        seed_key: ring[0],
        deadline: 1_900_022_400,
    };
    let input = |suite| json!({ "realm": realm, "suite": suite, "statement": statement, "x": statement.public_input(&realm, suite).map(hex) });
    let claim = |(counter, account)| {
        let binding = Binding { key_image: KeyImage(bytes("image")), account, counter };
        let claim = Claim { ring: 258, binding, signature: vec![0x51; 64], consent: vec![0xc0; 3] };
        json!({
            "realm": realm,
            "ring": claim.ring,
            "keys": ring,
            "keyImage": binding.key_image,
            "account": account,
            "counter": counter,
            "signature": hex(&claim.signature),
            "consent": hex(&claim.consent),
            "ringDigest": ring_digest(&ring),
            "ringMessage": binding.ring_message(&realm, &ring),
            "consentMessage": binding.consent_message(&realm),
            "eip712ConsentMessage": binding.eip712_consent_message(&realm),
            "bytes": hex(claim.encode()),
        })
    };
    let tree = |items| {
        let folds: Vec<_> = tree::folds(items).iter().map(|fold| [fold.left, fold.right, fold.end]).collect();
        json!({ "items": items, "folds": folds })
    };
    let refusal = |code| Refusal::from_code(code).map(|name| json!({ "code": code, "name": name }));
    use SkipReason::*;
    let skips = [AnchorKnown, IssuerNotTrusted, AnchorRevoked, DeadlinePassed, SeedKeyUnusable];
    stored::check(
        "messages",
        json!({
            "taggedHash": { "tag": "zkams/leaf", "data": "0x010203", "hash": Tag::new("zkams/leaf").hash(&[&[1, 2, 3]]) },
            "appchainRealm": { "genesisHash": hex(genesis), "realm": realm },
            "evmRealm": { "chainId": 11_155_111, "address": hex(address), "realm": Realm::of_contract(11_155_111, &address) },
            "publicInputs": ([SuiteId::Ristretto255, SuiteId::Secp256k1].map(input)),
            "claims": ([(0, Account(bytes("account"))), (259, Account::from_address(address))].map(claim)),
            "trees": ([1, 2, 3, 7].map(tree)),
            "refusals": (1..=16).map(refusal).collect::<Vec<_>>(),
            "skipReasons": skips.map(|reason| json!({ "code": reason.encode()[0], "name": reason })),
        }),
    );
}
