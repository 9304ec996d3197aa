//! What holds of every encoding and every tree.

use codec::{DecodeAll, Encode};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zkams_types::tree::{self, Fold};
use zkams_types::*;

fn point() -> impl Strategy<Value = G1> {
    any::<[u8; 64]>().prop_map(G1)
}

fn group(size: usize) -> impl Strategy<Value = Group> {
    let leaf =
        (any::<([[u8; 32]; 3], u64)>(), point()).prop_map(|(([anchor, issuer, key], deadline), witness)| {
            let (anchor, issuer, seed_key) = (Anchor(anchor), IssuerId(issuer), SeedKey(key));
            Leaf { statement: Statement { anchor, issuer, seed_key, deadline }, witness }
        });
    (vec(leaf, size), vec(point(), size - 1), [point(), point(), point()]).prop_map(
        |(leaves, cross_terms, [witness, error, cross_term])| Group {
            leaves,
            cross_terms,
            blinder: Blinder { witness, error, cross_term },
        },
    )
}

fn batch() -> impl Strategy<Value = Batch> {
    let parts = vec(1..9usize, 1..5).prop_flat_map(|sizes| {
        (vec(point(), sizes.len() - 1), sizes.into_iter().map(group).collect::<Vec<_>>())
    });
    (parts, point(), any::<[u8; 128]>(), point()).prop_map(|((cross_terms, groups), a, b, c)| Batch {
        groups,
        cross_terms,
        proof: Proof { a, b: G2(b), c },
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_batch_comes_back_from_its_bytes_at_the_length_of_its_shape(batch in batch()) {
        let (bytes, shape) = (batch.to_bytes(), Shape { members: batch.statements().count(), groups: batch.groups.len() });
        prop_assert_eq!((Shape::of(&bytes), shape.encoded_len()), (Ok(shape), bytes.len()));
        prop_assert_eq!(Batch::from_bytes(&bytes), Ok(batch));
    }

    #[test]
    fn changed_bytes_are_refused_or_are_the_one_encoding_of_another_batch(
        batch in batch(),
        at in prop_oneof![0..8usize, 0..620usize],
        flip in 1..=255u8,
    ) {
        let mut bytes = batch.to_bytes();
        bytes[at] ^= flip;
        if let Ok(other) = Batch::from_bytes(&bytes) {
            prop_assert_eq!(other.to_bytes(), bytes);
            prop_assert_ne!(other, batch);
        }
    }

    #[test]
    fn a_claim_comes_back_from_its_bytes_and_from_no_part_of_them(
        (ring, counter, image, account) in any::<(u32, u32, [u8; 32], [u8; 32])>(),
        [signature, consent] in [vec(any::<u8>(), 0..300), vec(any::<u8>(), 0..70)],
        cut: prop::sample::Index,
    ) {
        let binding = Binding { key_image: KeyImage(image), account: Account(account), counter };
        let claim = Claim { ring, binding, signature, consent };
        let bytes = claim.encode();
        prop_assert!(Claim::decode_all(&mut &bytes[..cut.index(bytes.len())]).is_err());
        prop_assert_eq!(Claim::decode_all(&mut &bytes[..]), Ok(claim));
    }

    #[test]
    fn hexadecimal_comes_back_in_either_case_and_no_other_text_is_taken(bytes: [u8; 32], text in "\\PC{0,4}") {
        let written = Digest(bytes).to_string();
        prop_assert_eq!([&written, &written.to_uppercase(), &written[2..]].map(parse_hex), [Ok(bytes); 3]);
        let is_hex = text.trim().trim_start_matches("0x").chars().all(|digit| digit.is_ascii_hexdigit());
        prop_assert!(is_hex || parse_hex::<2>(&text).is_err());
    }

    #[test]
    fn each_fold_joins_two_finished_neighbours_until_one_tree_is_left(items in 1..=MAX_BATCH_MEMBERS) {
        // Where the subtree that starts at each item ends, while it has not been folded into another.
        let mut ends: Vec<_> = (1..=items).map(Some).collect();
        for Fold { left, right, end } in tree::folds(items) {
            prop_assert_eq!((ends[left], ends[right].take()), (Some(right), Some(end)));
            prop_assert!((right - left).is_power_of_two() && end - right <= right - left);
            ends[left] = Some(end);
        }
        prop_assert_eq!(ends.into_iter().flatten().collect::<Vec<_>>(), [items]);
        prop_assert_eq!(tree::level(items, tree::depth(items)).count(), 0);
    }

    #[test]
    fn a_ring_digest_tells_order_and_length(keys in vec(any::<[u8; 32]>().prop_map(SeedKey), 2..20)) {
        let mut turned = keys.clone();
        turned.rotate_left(1);
        for other in [&turned[..], &keys[1..], &[&keys[..], &[SeedKey([0; 32])]].concat()] {
            prop_assert_ne!(ring_digest(other), ring_digest(&keys));
        }
    }
}
