//! Keys, key images and signatures in both suites, against `tests/vectors/rings.json`.

#[path = "../../../tests/vectors/stored.rs"]
mod stored;

use group::GroupEncoding;
use serde_json::{Value, json};
use stored::hex;
use zkams_ring::{Ristretto255, Secp256k1, SeedSecret, Suite, is_usable, verify_in_ring, verify_plain};
use zkams_types::SeedKey;
use zkams_types::hash::keccak;

fn vectors<S: Suite>() -> Value {
    let seeds = [1u8, 2, 3].map(|number| keccak(&[&[number]]).0);
    let secrets = seeds.map(|seed| SeedSecret::derive(S::ID, &seed));
    let ring = secrets.each_ref().map(SeedSecret::public);
    let [message, entropy] = ["message", "entropy"].map(|name| keccak(&[name.as_bytes()]));
    let member = |(seed, secret): (&[u8; 32], &SeedSecret)| {
        let (in_ring, plain) =
            (secret.sign_in_ring(&ring, &message, &entropy.0).unwrap(), secret.sign_plain(&message));
        assert!(verify_in_ring(S::ID, &ring, &secret.key_image(), &message, &in_ring));
        assert!(verify_plain(S::ID, &secret.public(), &message, &plain));
        json!({
            "seed": hex(seed),
            "seedKey": secret.public(),
            "hashedPoint": hex(S::hash_to_point(&secret.public()).unwrap().to_bytes()),
            "keyImage": secret.key_image(),
            "ringSignature": hex(in_ring),
            "plainSignature": hex(plain),
        })
    };
    let candidate = |first: u8| {
        let key = SeedKey(std::array::from_fn(|i| if i == 0 { first } else { 0 }));
        json!({ "seedKey": key, "usable": is_usable(S::ID, &key) })
    };
    json!({
        "message": message,
        "entropy": entropy,
        "members": seeds.iter().zip(&secrets).map(member).collect::<Vec<_>>(),
        "candidates": (0..12).map(candidate).collect::<Vec<_>>(),
    })
}

#[test]
fn keys_and_signatures_are_release_1s() {
    stored::check(
        "rings",
        json!({ "ristretto255": vectors::<Ristretto255>(), "secp256k1": vectors::<Secp256k1>() }),
    );
}
