//! A batch has one encoding, and the verifier takes no batch but the one that was proved.
#![no_main]

use std::sync::LazyLock;
use zkams_types::{Batch, Realm, Shape, SuiteId, VerifyingKey};

static PROVED: LazyLock<(VerifyingKey, Realm, Vec<u8>)> = LazyLock::new(|| {
    let stored: serde_json::Value =
        serde_json::from_str(include_str!("../../tests/vectors/batch.json")).unwrap();
    let field = |name: &str| stored["given"][name].clone();
    let bytes = hex::decode(&field("batch").as_str().unwrap()[2..]).unwrap();
    (
        serde_json::from_value(field("verifyingKey")).unwrap(),
        serde_json::from_value(field("realm")).unwrap(),
        bytes,
    )
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = Batch::from_bytes(bytes);
    assert_eq!(read.as_ref().err(), Shape::of(bytes).as_ref().err());
    let Ok(batch) = read else { return };
    assert_eq!(batch.to_bytes(), bytes);
    let (key, realm, proved) = &*PROVED;
    let verdict = zkams_verifier::verify_batch(key, *realm, SuiteId::Ristretto255, &batch);
    assert_eq!(verdict.is_ok(), bytes == proved);
});
