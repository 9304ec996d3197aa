//! No manifest opens but the one that was signed, and a record that is read comes back from its JSON.
#![no_main]

use std::sync::LazyLock;
use zkams_api::{BatchRecord, Manifest, RunRecord, from_json, to_json};

static SIGNED: LazyLock<Manifest> =
    LazyLock::new(|| Manifest::open(include_bytes!("../seeds/manifest/sealed")).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(manifest) = Manifest::open(bytes) {
        assert_eq!(manifest, *SIGNED);
    }
    if let Ok(record) = from_json::<BatchRecord>(bytes) {
        assert_eq!(from_json(&to_json(&record)).ok(), Some(record));
    }
    if let Ok(record) = from_json::<RunRecord>(bytes) {
        assert_eq!(from_json(&to_json(&record)).ok(), Some(record));
    }
});
