//! Benchmarks. A runtime cannot run the prover, so `settle` installs a verifying key whose trapdoor
//! it knows and simulates the proof. The verifier does all of its usual work on it.

use super::*;
use ark_bn254::{G1Affine, G1Projective, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use frame_benchmarking::v2::*;
use frame_support::pallet_prelude::*;
use frame_system::RawOrigin;
use pallet_zkams_soul_registry::Policy;
use zkams_ring::{SeedSecret, Suite};
use zkams_types::hash::word;
use zkams_types::{Batch, Blinder, Digest, G1, Group, Leaf, Proof, RingPolicy, VerifyingKey};
use zkams_verifier::curve::{encode_g1, encode_g2};
use zkams_verifier::{Context, Instance};

/// A batch that verifies, in the worst case for storage: each member has an issuer of their own.
fn batch<T: Config>(groups: u32, more_members: u32) -> Result<Vec<u8>, BenchmarkError> {
    let (one, two) = (G1Affine::generator(), encode_g2(G2Affine::generator()));
    let inputs = [encode_g1(one); 7];
    let key = VerifyingKey {
        alpha: inputs[0],
        beta: two,
        gamma: two,
        gamma_w: two,
        gamma_e: two,
        delta: two,
        inputs,
        folding: Digest([0; 32]),
    };
    let context = Context::new(T::Realm::get(), T::Suite::ID, &key.digest());
    Key::<T>::put(key);

    let multiples = core::iter::successors(Some(G1Projective::from(one)), |point| Some(*point + point + one));
    let multiples: Vec<_> = multiples.take((5 * groups + 2 * more_members) as usize).collect();
    let mut points = G1Projective::normalize_batch(&multiples).into_iter().map(encode_g1);
    let mut point = || points.next().unwrap_or(G1([0; 64]));
    let (seed_key, mut number) = (SeedSecret::derive(T::Suite::ID, &[1; 32]).public(), 0u32);
    let mut group = |index: u32| {
        let size = 1 + (more_members + index) / groups;
        let leaf = |_| {
            number += 1;
            let (anchor, issuer) =
                (Anchor(word(&number.to_be_bytes())), IssuerId(word(&number.to_be_bytes())));
            Issuers::<T>::insert(issuer, account::<T::AccountId>("controller", number, 0));
            Leaf { statement: Statement { anchor, issuer, seed_key, deadline: u64::MAX }, witness: point() }
        };
        let leaves = (0..size).map(leaf).collect();
        let blinder = Blinder { witness: point(), error: point(), cross_term: point() };
        Group { leaves, cross_terms: (1..size).map(|_| point()).collect(), blinder }
    };
    let groups: Vec<_> = (0..groups).map(&mut group).collect();
    let cross_terms: Vec<_> = (1..groups.len()).map(|_| point()).collect();

    let Instance { u, x, witness, error, .. } =
        Instance::derive(&context, &groups, &cross_terms).map_err(|_| "too large")?;
    // With every G2 point alike, the equation is A = α + IC + W̄ + Ē + C.
    let a = one * (x.iter().fold(u, |sum, input| sum + input) + ark_bn254::Fr::from(3)) + witness + error;
    Ok(Batch { groups, cross_terms, proof: Proof { a: encode_g1(a), b: two, c: inputs[0] } }.to_bytes())
}

const ISSUER: IssuerId = IssuerId([1; 32]);

#[benchmarks]
mod benchmarks {
    use super::*;

    /// Rings of one are the worst case: every member seals a ring.
    #[benchmark]
    fn settle(g: Linear<5, 600>, m: Linear<0, 600>) -> Result<(), BenchmarkError> {
        Policy::<T>::put(RingPolicy { size: 1, minimum: 1, timeout: 0, cooldown: 0 });
        let batch = batch::<T>(g, m)?;
        #[extrinsic_call]
        _(RawOrigin::Signed(whitelisted_caller()), batch);
        assert_eq!(Anchors::<T>::iter_keys().count() as u32, g + m);
        Ok(())
    }

    #[benchmark]
    fn add_issuer() -> Result<(), BenchmarkError> {
        let origin = T::AdminOrigin::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;
        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, ISSUER, whitelisted_caller());
        assert!(Issuers::<T>::contains_key(ISSUER));
        Ok(())
    }

    #[benchmark]
    fn remove_issuer() -> Result<(), BenchmarkError> {
        let origin = T::AdminOrigin::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;
        Issuers::<T>::insert(ISSUER, whitelisted_caller::<T::AccountId>());
        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, ISSUER);
        assert!(!Issuers::<T>::contains_key(ISSUER));
        Ok(())
    }

    #[benchmark]
    fn revoke() {
        let controller: T::AccountId = whitelisted_caller();
        Issuers::<T>::insert(ISSUER, &controller);
        #[extrinsic_call]
        _(RawOrigin::Signed(controller.clone()), ISSUER, Anchor([2; 32]));
        assert!(Revoked::<T>::contains_key(controller, Anchor([2; 32])));
    }
}
