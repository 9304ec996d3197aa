//! Each scalar and each point has one encoding.

use ark_bn254::{Fq, Fq2, Fr, G1Affine, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::{BigInteger, PrimeField};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zkams_types::{G1, G2, Refusal};
use zkams_verifier::curve::*;

fn scalar() -> impl Strategy<Value = Fr> {
    prop_oneof![
        (-2..3i8).prop_map(Fr::from),
        any::<[u8; 32]>().prop_map(|bytes| Fr::from_be_bytes_mod_order(&bytes))
    ]
}

/// Rewrites a word as the same element plus its modulus.
fn unreduce<F: PrimeField>(word: &mut [u8]) {
    let mut number = F::from_be_bytes_mod_order(word).into_bigint();
    number.add_with_carry(&F::MODULUS);
    word.copy_from_slice(&number.to_bytes_be());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_scalar_is_its_big_endian_bytes_and_not_those_plus_the_modulus(value in scalar()) {
        let mut bytes = encode_field(&value);
        prop_assert_eq!((bytes.to_vec(), decode_scalar(&bytes)), (value.into_bigint().to_bytes_be(), Ok(value)));
        unreduce::<Fr>(&mut bytes);
        prop_assert_eq!(decode_scalar(&bytes), Err(Refusal::NonCanonicalScalar));
    }

    #[test]
    fn a_point_comes_back_and_no_unreduced_or_changed_coordinate_does(k in scalar(), word in 0..4usize, bit in 0..256usize) {
        let (p, q) = ((G1Affine::generator() * k).into_affine(), (G2Affine::generator() * k).into_affine());
        prop_assert_eq!((decode_g1(&encode_g1(p)), decode_g2(&encode_g2(q))), (Ok(p), Ok(q)));
        for flip in [false, true] {
            let change = |word: &mut [u8]| if flip { word[bit / 8] ^= 1 << (bit % 8) } else { unreduce::<Fq>(word) };
            let (G1(mut p), G2(mut q)) = (encode_g1(p), encode_g2(q));
            change(&mut p[word % 2 * 32..][..32]);
            change(&mut q[word * 32..][..32]);
            prop_assert_eq!([decode_g1(&G1(p)).err(), decode_g2(&G2(q)).err()], [Some(Refusal::InvalidPoint); 2]);
        }
    }

    #[test]
    fn a_point_of_the_twist_outside_the_subgroup_is_refused(start: u32) {
        let mut on_twist = (u64::from(start)..).filter_map(|x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), false));
        prop_assert_eq!(decode_g2(&encode_g2(on_twist.next().unwrap())), Err(Refusal::InvalidPoint));
    }
}
