//! A CID that is read comes back from its own text, and names no other object.
#![no_main]

use zkams_api::Cid;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(cid) = String::from_utf8_lossy(bytes).parse::<Cid>() {
        assert_eq!(cid.to_string().parse().ok(), Some(cid));
        assert!(cid.check(bytes.to_vec()).is_err());
    }
    assert!(Cid::of(bytes).check(bytes.to_vec()).is_ok());
});
