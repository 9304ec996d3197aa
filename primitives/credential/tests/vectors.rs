//! Poseidon, EdDSA and a whole credential, against `tests/vectors/credential.json`.

#[path = "../../../tests/vectors/stored.rs"]
mod stored;

use ark_bn254::Fr;
use serde_json::{Value, json};
use stored::hex;
use zkams_credential::{Credential, SigningKey, SubjectTag, poseidon};
use zkams_types::{Realm, SeedKey, SuiteId};
use zkams_verifier::curve::encode_field;

fn word(value: Fr) -> String {
    hex(encode_field(&value))
}

fn hashed<const N: usize>() -> Value {
    let inputs: [Fr; N] = std::array::from_fn(|i| Fr::from(i as i64 - 1));
    json!({ "inputs": inputs.map(word).to_vec(), "hash": word(poseidon::hash(inputs)) })
}

#[test]
fn hashes_signatures_and_a_credential_are_release_1s() {
    let signed = |(private, message): ([u8; 32], Fr)| {
        let key = SigningKey::from_bytes(&private);
        json!({
            "privateKey": hex(private),
            "publicKey": key.public(),
            "issuerId": key.public().issuer_id(),
            "message": word(message),
            "signature": key.sign(message),
        })
    };
    let tagged = |identifier| json!({ "tagKey": hex([3; 32]), "identifier": identifier, "tag": SubjectTag::derive(&[3; 32], identifier) });

    let document = &stored::read("credential")["given"]["document"];
    let credential = Credential::from_json(&document.to_string()).unwrap();
    let (realm, suite, seed_key) = (Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255, SeedKey([5; 32]));
    let (holder, now) = (SigningKey::from_bytes(&[2; 32]), 1_800_000_000);
    let deadline = credential.deadline(now).unwrap();
    let (statement, witness) = credential.present(&holder, (realm, suite), seed_key, deadline).unwrap();
    stored::check(
        "credential",
        json!({
            "poseidon": ([hashed::<1>, hashed::<2>, hashed::<3>, hashed::<4>, hashed::<5>, hashed::<6>, hashed::<7>].map(|hashed| hashed())),
            "eddsa": ([([0; 32], Fr::from(0)), ([1; 32], Fr::from(1234)), ([0xff; 32], Fr::from(-1))].map(signed)),
            "subjectTags": (["x1234567", "zürich7"].map(tagged)),
            "given": { "document": document, "holderPrivateKey": hex([2; 32]), "realm": realm, "suite": suite, "now": now },
            "claims": word(witness.claims),
            "validUntil": credential.valid_until(),
            "credentialHash": word(credential.hash()),
            "statement": statement,
            "holderSignature": witness.holder_signature,
        }),
    );
}
