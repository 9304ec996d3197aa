//! CIDs, the messages that a member signs for a worker, and a manifest: `tests/vectors/worker.json`.

#[path = "../../../tests/vectors/stored.rs"]
mod stored;

use serde_json::json;
use stored::hex;
use zkams_api::{Cid, Manifest, Part, attach_message, reply_message};
use zkams_ring::SeedSecret;
use zkams_types::hash::keccak;
use zkams_types::{Anchor, IssuerId, Realm, SeedKey, Statement, SuiteId};
use zkams_verifier::Context;

#[test]
fn cids_signed_messages_and_manifests_are_release_1s() {
    let named = |length: usize| {
        let cid = Cid::of(&(0..length).map(|i| (i % 251) as u8).collect::<Vec<_>>());
        assert_eq!(cid.to_string().parse().ok(), Some(cid));
        json!({ "length": length, "cid": cid, "bytes": hex(cid.to_bytes()) })
    };
    let [parameters, nonce, run] = ["parameters", "nonce", "run"].map(|name| keccak(&[name.as_bytes()]));
    let (realm, suite, anchor) = (Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255, Anchor([2; 32]));
    let (context, request, reply) =
        (Context::new(realm, suite, &parameters), Cid::of(b"request"), Cid::of(b"reply"));

    let key = SeedSecret::derive(suite, &[3; 32]);
    let statements =
        vec![Statement { anchor, issuer: IssuerId([4; 32]), seed_key: SeedKey([5; 32]), deadline: 86_400 }];
    let manifest = Manifest {
        version: 1,
        realm,
        suite,
        parameters,
        worker: key.public(),
        sequence: 7,
        tickets: vec![Part { statements: statements.clone(), opening: request, run: None }],
        groups: vec![Part { statements, opening: request, run: Some(reply) }],
        dropped_runs: vec![reply],
        batches: Some(request),
    };
    let sealed = manifest.seal(&key);
    assert_eq!(Manifest::open(&sealed).ok(), Some(manifest));
    stored::check(
        "worker",
        json!({
            "cids": ([0, 11, 1 << 20, (1 << 20) + 1, 5_079_040].map(named)),
            "realm": realm,
            "parameterDigest": parameters,
            "attach": { "nonce": nonce, "anchor": anchor, "message": attach_message(&context, &nonce, &anchor) },
            "reply": {
                "run": run,
                "seat": 5,
                "turn": 258,
                "request": request,
                "reply": reply,
                "message": reply_message(&context, &run, 5, 258, [&request, &reply]),
            },
            "manifest": { "seed": hex([3; 32]), "text": String::from_utf8(sealed).unwrap() },
        }),
    );
}
