//! The chain's side of the proof system: it derives a batch's folded instance from the members
//! and the commitments, and checks one pairing equation.
//!
//! Nothing that a prover could choose freely is taken from the batch. Every challenge is
//! recomputed, a leaf's u and Ē are supplied here, and so are a blinder's u and x.
//!
//! ```
//! use zkams_types::{Batch, Realm, Refusal, SuiteId, VerifyingKey};
//! use zkams_verifier::verify_batch;
//!
//! # let stored: serde_json::Value = serde_json::from_str(include_str!("../../../tests/vectors/batch.json"))?;
//! # let given = &stored["given"];
//! # let key: VerifyingKey = serde_json::from_value(given["verifyingKey"].clone())?;
//! # let realm: Realm = serde_json::from_value(given["realm"].clone())?;
//! # let bytes = hex::decode(&given["batch"].as_str().unwrap()[2..])?;
//! // The chain has `key` and `realm`, and anyone may send it `bytes`.
//! let mut batch = Batch::from_bytes(&bytes)?;
//! verify_batch(&key, realm, SuiteId::Ristretto255, &batch)?;
//!
//! batch.groups[0].leaves[0].statement.deadline += 1;
//! assert_eq!(verify_batch(&key, realm, SuiteId::Ristretto255, &batch), Err(Refusal::InvalidProof));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

pub mod challenge;
pub mod curve;
mod instance;
mod msm;

pub use challenge::Context;
pub use instance::Instance;

use ark_bn254::Bn254;
use ark_ec::{CurveGroup, pairing::Pairing};
use ark_ff::One;
use curve::{decode_g1, decode_g2};
use zkams_types::{Batch, Proof, Realm, Refusal, SuiteId, VerifyingKey};

/// Checks that the batch's proof holds for exactly these members, in this realm.
pub fn verify_batch(key: &VerifyingKey, realm: Realm, suite: SuiteId, batch: &Batch) -> Result<(), Refusal> {
    let context = Context::new(realm, suite, &key.digest());
    verify_instance(key, &Instance::derive(&context, &batch.groups, &batch.cross_terms)?, &batch.proof)
}

/// Checks e(A, B) = e(α, β) · e(IC(1, u, x), γ) · e(W̄, γ_W) · e(Ē, γ_E) · e(C, δ).
pub fn verify_instance(key: &VerifyingKey, instance: &Instance, proof: &Proof) -> Result<(), Refusal> {
    let bases = key.inputs.iter().map(decode_g1).collect::<Result<alloc::vec::Vec<_>, _>>()?;
    let inputs = msm::msm(&bases[1..], &[&[instance.u], &instance.x[..]].concat()) + bases[0];
    let pairs = [
        (-decode_g1(&proof.a)?, decode_g2(&proof.b)?),
        (decode_g1(&key.alpha)?, decode_g2(&key.beta)?),
        (inputs.into_affine(), decode_g2(&key.gamma)?),
        (instance.witness.into_affine(), decode_g2(&key.gamma_w)?),
        (instance.error.into_affine(), decode_g2(&key.gamma_e)?),
        (decode_g1(&proof.c)?, decode_g2(&key.delta)?),
    ];
    let product = Bn254::multi_miller_loop(pairs.map(|pair| pair.0), pairs.map(|pair| pair.1));
    match Bn254::final_exponentiation(product) {
        Some(product) if product.0.is_one() => Ok(()),
        _ => Err(Refusal::InvalidProof),
    }
}

/// Whether the key [is independent](VerifyingKey::is_independent), and all its points are valid.
pub fn is_well_formed(key: &VerifyingKey) -> bool {
    key.is_independent()
        && key.inputs.iter().chain([&key.alpha]).all(|point| decode_g1(point).is_ok())
        && [key.beta, key.gamma, key.gamma_w, key.gamma_e, key.delta]
            .iter()
            .all(|point| decode_g2(point).is_ok())
}
