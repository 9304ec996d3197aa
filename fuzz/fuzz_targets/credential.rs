//! A document that is read is the one that was signed, and is read again once it is written.
#![no_main]

use std::sync::LazyLock;
use zkams_credential::Credential;

static SIGNED: LazyLock<Credential> =
    LazyLock::new(|| Credential::from_json(include_str!("../seeds/credential/issued")).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(credential) = Credential::from_json(&String::from_utf8_lossy(bytes)) {
        assert_eq!((credential.hash(), credential.attributes()), (SIGNED.hash(), SIGNED.attributes()));
        assert_eq!(Credential::from_json(&credential.to_json()).unwrap().hash(), SIGNED.hash());
    }
});
