//! Multiples of bases that never change.

use super::buckets::{AddRows, sum_by_bucket, term};
use super::{booth_digit, fastest_g1, weigh, windows, words};
use ark_bn254::{Fr, G1Affine, G1Projective, g1};
use ark_ec::CurveGroup;
use ark_ff::AdditiveGroup;
use rayon::prelude::*;
use zeroize::Zeroizing;

/// Each base, shifted to each window of a scalar. All windows then share one set of buckets, which
/// can be larger: for 10,000 bases a sum takes 30% fewer additions than [`g1()`](super::g1()), and the
/// table holds 17 points of 64 bytes for each base.
pub struct Table {
    width: usize,
    /// By base, and then by window.
    points: Vec<G1Affine>,
}

impl Table {
    /// Doubles each base some 240 times, which takes as long as about thirty sums.
    pub fn new(bases: &[G1Affine]) -> Self {
        let width = (bases.len().max(16).ilog2() as usize + 2).min(16);
        let mut points = vec![G1Affine::identity(); bases.len() * windows(width)];
        points.par_chunks_mut(64 * windows(width)).zip(bases.par_chunks(64)).for_each(|(points, bases)| {
            let mut shifted = Vec::with_capacity(points.len());
            for mut point in bases.iter().copied().map(G1Projective::from) {
                shifted.push(point);
                for _ in 1..windows(width) {
                    (0..width).for_each(|_| _ = point.double_in_place());
                    shifted.push(point);
                }
            }
            points.copy_from_slice(&G1Projective::normalize_batch(&shifted));
        });
        Self { width, points }
    }

    /// The same as [`g1()`](super::g1()) on the table's bases.
    pub fn sum(&self, scalars: &[Fr]) -> G1Projective {
        self.sum_with(scalars, &fastest_g1)
    }

    pub(super) fn sum_with(&self, scalars: &[Fr], add: AddRows<g1::Config>) -> G1Projective {
        let (width, windows) = (self.width, windows(self.width));
        let words = words(self.points.par_iter().step_by(windows), scalars);
        let mut digits = Zeroizing::new(vec![0; words.len() * windows]);
        digits.par_chunks_mut(windows).zip(&*words).with_min_len(1024).for_each(|(digits, scalar)| {
            (0..windows).for_each(|window| digits[window] = booth_digit(scalar, window, width));
        });
        let entries = (digits.iter().enumerate().filter(|(_, digit)| **digit != 0))
            .map(|(index, digit)| (digit.unsigned_abs() as usize - 1, term(index, *digit < 0)));
        weigh(&sum_by_bucket(&self.points, 1 << (width - 1), entries, add), width, add)
    }
}
