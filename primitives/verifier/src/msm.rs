//! Sums of multiples of points, on every target.

use alloc::vec::Vec;
use ark_bn254::{Fr, G1Affine, G1Projective};
use ark_ec::VariableBaseMSM;
use ark_ff::{AdditiveGroup, PrimeField};

/// Σ scalarᵢ·baseᵢ, over the shorter of the two lists.
pub fn msm(bases: &[G1Affine], scalars: &[Fr]) -> G1Projective {
    // With arkworks' `parallel` feature, which a prover in the same program turns on, its routine
    // for full scalars starts threads of its own, and panics in a browser. A runtime has no prover.
    if cfg!(all(target_family = "wasm", not(target_os = "none"))) {
        word_by_word(bases, scalars)
    } else {
        G1Projective::msm_unchecked(bases, scalars)
    }
}

/// By arkworks' routine for 64-bit scalars, which makes do with the threads that there are.
fn word_by_word(bases: &[G1Affine], scalars: &[Fr]) -> G1Projective {
    let scalars: Vec<_> = scalars.iter().map(|scalar| scalar.into_bigint().0).collect();
    (0..4).rev().fold(G1Projective::ZERO, |high, word| {
        let words: Vec<_> = scalars.iter().map(|scalar| scalar[word]).collect();
        (0..u64::BITS).fold(high, |sum, _| sum.double()) + G1Projective::msm_u64(bases, &words)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use ark_ec::{AffineRepr, CurveGroup};
    use ark_ff::Field;

    #[test]
    fn the_browsers_way_gives_the_plain_sum() {
        let edges = [Fr::ZERO, Fr::ONE, -Fr::ONE, Fr::from(u64::MAX), Fr::from(1u128 << 64)];
        let scalars: Vec<_> =
            edges.into_iter().chain((2..70).filter_map(|i| Fr::from(i).inverse())).collect();
        let bases: Vec<_> = scalars.iter().rev().map(|k| (G1Affine::generator() * k).into_affine()).collect();
        for count in [0, 1, 6, 31, 32, scalars.len()] {
            let plain: G1Projective = bases.iter().zip(&scalars[..count]).map(|(base, k)| *base * k).sum();
            assert_eq!([word_by_word, msm].map(|sum| sum(&bases, &scalars[..count])), [plain; 2], "{count}");
        }
    }
}
