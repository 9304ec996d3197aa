//! The steps that [`g1()`](super::g1()) is made of, alone and on one thread, so that they can be timed.

use super::buckets::{TILE, term};
use ark_bn254::{Fq, G1Affine};
use std::hint::black_box;

/// Makes about `count` multiplications in the base field, with the instructions that a sum uses here.
pub fn multiply(count: usize) {
    #[cfg(target_arch = "x86_64")]
    if super::ifma::multiply_idly(count) || super::avx2::multiply_idly(count) {
        return;
    }
    let factor = black_box(Fq::from(3));
    black_box((0..count).fold(factor, |product, _| product * factor));
}

/// Adds the points into as many buckets as a sum fills at once, and gives the number of additions. It gives
/// `None` if the points are too few, or not independent.
pub fn add(points: &[G1Affine]) -> Option<usize> {
    let terms: Vec<_> = (0..points.len()).map(|index| term(index, false)).collect();
    let additions = terms.len().checked_sub(TILE).filter(|additions| *additions > 0)?;
    black_box(super::fastest_g1(points, &terms.chunks(TILE).collect::<Vec<_>>())).map(|_| additions)
}
