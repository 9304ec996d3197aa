//! A ticket or group has one encoding, and its instance is derived or refused without a panic.
#![no_main]

use zkams_folding::{OpenedGroup, Opening};
use zkams_types::{Digest, Realm, SuiteId};
use zkams_verifier::{Context, Instance};

libfuzzer_sys::fuzz_target!(|start: &[u8]| {
    let context = Context::new(Realm([0; 32]), SuiteId::Ristretto255, &Digest([0; 32]));
    // An opening is far longer than any input, so zeros follow the input: enough for a whole opening,
    // or for one whose first value is the input's last 32 bytes.
    for zeros in [0, Opening::encoded_len(), Opening::encoded_len() - 32] {
        let bytes = [start, &vec![0; zeros]].concat();
        if let Ok(opened) = OpenedGroup::from_bytes(&bytes) {
            assert!(opened.to_bytes() == bytes);
            let _ = Instance::derive(&context, &[opened.group], &[]);
        }
    }
});
