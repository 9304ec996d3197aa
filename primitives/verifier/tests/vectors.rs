//! A batch that release 1 proved, and all that a chain derives from it: `tests/vectors/batch.json`.

#[path = "../../../tests/vectors/stored.rs"]
mod stored;

use serde_json::{Value, json};
use stored::hex;
use zkams_types::{Batch, Digest, G1, G2, Proof, Realm, Refusal, SuiteId, VerifyingKey, tree};
use zkams_verifier::curve::{encode_field, encode_g1};
use zkams_verifier::{Context, Instance, challenge, is_well_formed, verify_batch};

const SUITE: SuiteId = SuiteId::Ristretto255;

fn given() -> (VerifyingKey, Realm, Batch) {
    let given = &stored::read("batch")["given"];
    let bytes = hex::decode(&given["batch"].as_str().unwrap()[2..]).unwrap();
    let (key, realm) = serde_json::from_value(json!([given["verifyingKey"], given["realm"]])).unwrap();
    (key, realm, Batch::from_bytes(&bytes).unwrap())
}

/// The digest of each fold in order, and the root's.
fn fold_digests(mut digests: Vec<Digest>, cross_terms: &[G1]) -> (Vec<Digest>, Digest) {
    let folds = tree::folds(digests.len()).into_iter().map(|fold| {
        digests[fold.left] =
            challenge::fold(&digests[fold.left], &digests[fold.right], &cross_terms[fold.gap()]);
        digests[fold.left]
    });
    (folds.collect(), digests[0])
}

#[test]
fn the_digests_and_the_instance_are_release_1s_and_its_proof_holds() {
    let (key, realm, batch) = given();
    let context = Context::new(realm, SUITE, &key.digest());
    let (groups, blinded): (Vec<Value>, Vec<_>) = (batch.groups.iter())
        .map(|group| {
            let leaves: Vec<_> = group.leaves.iter().map(|leaf| context.leaf(leaf)).collect();
            let (folds, root) = fold_digests(leaves.clone(), &group.cross_terms);
            let blind = challenge::blind(&root, &group.blinder);
            let v = hex(encode_field(&challenge::scalar(&blind)));
            (json!({ "leaves": leaves, "folds": folds, "blind": blind, "blindChallenge": v }), blind)
        })
        .unzip();
    let instance = Instance::derive(&context, &batch.groups, &batch.cross_terms).unwrap();
    stored::check(
        "batch",
        json!({
            "given": { "verifyingKey": key, "realm": context.realm(), "suite": context.suite(), "batch": hex(batch.to_bytes()) },
            "parameterDigest": key.digest(),
            "context": context.digest(),
            "statements": batch.statements().collect::<Vec<_>>(),
            "groups": groups,
            "folds": fold_digests(blinded, &batch.cross_terms).0,
            "instance": {
                "digest": instance.digest,
                "u": hex(encode_field(&instance.u)),
                "x": instance.x.map(|input| hex(encode_field(&input))),
                "witness": encode_g1(instance.witness),
                "error": encode_g1(instance.error),
            },
        }),
    );
    assert_eq!(verify_batch(&key, realm, SUITE, &batch), Ok(()));
}

#[test]
fn the_proof_holds_in_no_other_realm_or_suite_and_with_no_other_point() {
    let (key, realm, batch) = given();
    let refused = Err(Refusal::InvalidProof);
    assert_eq!(verify_batch(&key, Realm::of_appchain(&[0; 32]), SUITE, &batch), refused);
    assert_eq!(verify_batch(&key, realm, SuiteId::Secp256k1, &batch), refused);
    let places: [fn(&mut Batch) -> &mut G1; 8] = [
        |batch| &mut batch.proof.a,
        |batch| &mut batch.proof.c,
        |batch| &mut batch.cross_terms[1],
        |batch| &mut batch.groups[0].cross_terms[1],
        |batch| &mut batch.groups[0].leaves[2].witness,
        |batch| &mut batch.groups[1].blinder.witness,
        |batch| &mut batch.groups[1].blinder.error,
        |batch| &mut batch.groups[2].blinder.cross_term,
    ];
    for (i, place) in places.into_iter().enumerate() {
        let mut changed = batch.clone();
        *place(&mut changed) = key.alpha;
        assert_eq!(verify_batch(&key, realm, SUITE, &changed), refused, "{i}");
        place(&mut changed).0[63] ^= 1;
        assert_eq!(verify_batch(&key, realm, SUITE, &changed), Err(Refusal::InvalidPoint), "{i}");
    }
    let proof = Proof { a: G1([0; 64]), b: G2([0; 128]), c: G1([0; 64]) };
    assert_eq!(verify_batch(&key, realm, SUITE, &Batch { proof, ..batch }), refused);
}

#[test]
fn a_batch_built_in_memory_with_the_wrong_counts_is_refused() {
    let (key, realm, batch) = given();
    let verdict = |change: fn(&mut Batch)| {
        let mut changed = batch.clone();
        change(&mut changed);
        verify_batch(&key, realm, SUITE, &changed).unwrap_err()
    };
    assert_eq!(verdict(|batch| _ = batch.cross_terms.pop()), Refusal::MalformedBatch);
    assert_eq!(verdict(|batch| batch.groups[1].cross_terms.push(G1([0; 64]))), Refusal::MalformedBatch);
    assert_eq!(verdict(|batch| batch.groups[1].leaves.clear()), Refusal::InvalidGroupSize);
    assert_eq!(verdict(|batch| batch.groups.clear()), Refusal::EmptyBatch);
    assert_eq!(
        verdict(|batch| batch.groups[2].leaves[1].statement.anchor.0[0] = 0xff),
        Refusal::NonCanonicalScalar
    );
}

#[test]
fn a_key_with_a_repeated_missing_or_invalid_point_is_not_well_formed() {
    let (key, ..) = given();
    assert!(is_well_formed(&key));
    let changes: [fn(&mut VerifyingKey); 10] = [
        |key| key.gamma_e = key.gamma_w,
        |key| key.delta = G2([0; 128]),
        |key| key.alpha = G1([0; 64]),
        |key| key.alpha.0[63] ^= 1,
        |key| key.inputs[6].0[63] ^= 1,
        |key| key.beta.0[127] ^= 1,
        |key| key.gamma.0[127] ^= 1,
        |key| key.gamma_w.0[127] ^= 1,
        |key| key.gamma_e.0[127] ^= 1,
        |key| key.delta.0[127] ^= 1,
    ];
    for (i, change) in changes.into_iter().enumerate() {
        let mut changed = key.clone();
        change(&mut changed);
        assert!(!is_well_formed(&changed), "{i}");
    }
}
