//! A request or reply has one encoding, and a reply that the worker refuses changes nothing.
#![no_main]

use zkams_mkhe::{Reply, Request, Worker};
use zkams_types::{Anchor, Digest, IssuerId, Realm, SeedKey, Statement, SuiteId};
use zkams_verifier::Context;

/// Ten rows of 32,768 residues, at 62 bits each.
const ELEMENT_LEN: usize = 10 * 32_768 * 62 / 8;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(request) = Request::from_bytes(bytes) {
        assert_eq!(request.to_bytes(), bytes);
    }
    let Ok(mut reply) = Reply::from_bytes(bytes) else { return };
    assert_eq!(reply.to_bytes(), bytes);

    // A ring element is far longer than any input, so a key of whole groups of residues is filled up.
    if let Reply::Commit { key, .. } = &mut reply
        && key.len().is_multiple_of(31)
    {
        key.resize(ELEMENT_LEN, 0);
    }
    let context = Context::new(Realm([0; 32]), SuiteId::Ristretto255, &Digest([0; 32]));
    let statement = Statement {
        anchor: Anchor([0; 32]),
        issuer: IssuerId([0; 32]),
        seed_key: SeedKey([0; 32]),
        deadline: 0,
    };
    let (mut worker, _) = Worker::start(context, Digest([0; 32]), &[statement; 2]).unwrap();
    let taken = worker.accept(0, &reply.to_bytes()).is_ok();
    assert_eq!(worker.awaited().contains(&0), !taken);
});
