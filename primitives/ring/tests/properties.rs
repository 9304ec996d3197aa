//! What holds of every ring, and that a signature does not show where its signer stands.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use std::collections::HashSet;
use zkams_ring::{Ristretto255, Secp256k1, SeedSecret, Suite, mlsag, verify_in_ring, verify_plain};
use zkams_types::hash::keccak;
use zkams_types::{Digest, SeedKey, SuiteId};

fn ring_of(suite: SuiteId, size: usize, seed: u64) -> (Vec<SeedSecret>, Vec<SeedKey>) {
    let secret = |i: usize| SeedSecret::derive(suite, &keccak(&[&seed.to_be_bytes(), &[i as u8]]).0);
    let secrets: Vec<_> = (0..size).map(secret).collect();
    let keys = secrets.iter().map(SeedSecret::public).collect();
    (secrets, keys)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_signature_holds_for_its_own_ring_image_and_bytes_alone(
        suite in select(&[SuiteId::Ristretto255, SuiteId::Secp256k1][..]),
        size in 2..10usize,
        (seed, message, entropy) in any::<(u64, [u8; 32], [u8; 32])>(),
        (place, bit) in any::<(Index, Index)>(),
    ) {
        let ((secrets, keys), message) = (ring_of(suite, size, seed), Digest(message));
        let (signer, neighbour) = (place.get(&secrets), &secrets[(place.index(size) + 1) % size]);
        let mut signature = signer.sign_in_ring(&keys, &message, &entropy).unwrap();
        prop_assert!(verify_in_ring(suite, &keys, &signer.key_image(), &message, &signature));
        prop_assert!(!verify_in_ring(suite, &keys, &neighbour.key_image(), &message, &signature));
        let turned = [&keys[1..], &keys[..1]].concat();
        prop_assert!(!verify_in_ring(suite, &turned, &signer.key_image(), &message, &signature));
        let at = bit.index(8 * signature.len());
        signature[at / 8] ^= 1 << (at % 8);
        prop_assert!(!verify_in_ring(suite, &keys, &signer.key_image(), &message, &signature));

        let (mut plain, at) = (signer.sign_plain(&message), bit.index(512));
        prop_assert!(verify_plain(suite, &signer.public(), &message, &plain));
        plain[at / 8] ^= 1 << (at % 8);
        prop_assert!(!verify_plain(suite, &signer.public(), &message, &plain));
    }
}

/// c₀, and the response at each place.
fn scalars<S: Suite>(signer: &SeedSecret, ring: &[SeedKey], message: u8, entropy: u8) -> Vec<[u8; 32]> {
    let signature = signer.sign_in_ring(ring, &Digest([message; 32]), &[entropy; 32]).unwrap();
    assert_eq!(signature.len(), mlsag::signature_len::<S>(ring.len()));
    let (first, steps) = signature[S::IMAGE_HINT_LEN..].split_at(32);
    [first]
        .into_iter()
        .chain(steps.chunks(32 + S::STEP_HINT_LEN))
        .map(|step| *step.first_chunk().unwrap())
        .collect()
}

/// The signer's response is uniform. Any other that was not would mark its place as a decoy's.
fn every_place_looks_alike<S: Suite>() {
    const SIGNATURES: u8 = 128;
    let (secrets, keys) = ring_of(S::ID, 3, 0);
    for signer in &secrets {
        let all: Vec<_> = (0..SIGNATURES).map(|entropy| scalars::<S>(signer, &keys, 0, entropy)).collect();
        assert_eq!(all.iter().flatten().collect::<HashSet<_>>().len(), 4 * all.len());
        // Ristretto255's order has 252 bits, and its last byte is its highest.
        let bits = if S::ID == SuiteId::Ristretto255 { 252 } else { 256 };
        for (field, bit) in (0..4).flat_map(|field| (0..bits).map(move |bit| (field, bit))) {
            let set = all.iter().filter(|scalars| scalars[field][bit / 8] >> (bit % 8) & 1 == 1).count();
            assert!((32..=96).contains(&set), "bit {bit} of field {field} is set in {set} of {SIGNATURES}");
        }
    }
}

#[test]
fn the_responses_are_uniform_wherever_the_signer_stands() {
    every_place_looks_alike::<Ristretto255>();
    every_place_looks_alike::<Secp256k1>();
}

/// Someone who could work out a decoy's response, or saw one twice, would rule that place out.
fn nothing_repeats<S: Suite>() {
    let (secrets, keys) = ring_of(S::ID, 5, 0);
    let mut seen = HashSet::new();
    for signer in &secrets[..4] {
        for (ring, message) in [(&keys[..4], 0), (&keys[..4], 1), (&keys[..], 0)] {
            assert!(scalars::<S>(signer, ring, message, 0).into_iter().all(|scalar| seen.insert(scalar)));
        }
    }
}

#[test]
fn with_a_broken_random_source_no_response_repeats_across_signers_messages_or_rings() {
    nothing_repeats::<Ristretto255>();
    nothing_repeats::<Secp256k1>();
}
