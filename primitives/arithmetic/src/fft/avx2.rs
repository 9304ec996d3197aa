//! The transform as four of a quarter the size, one in each lane: lane l has the slots 4j + l.
//!
//! A value grows by 2p at each layer, and is reduced only at the end.
#![allow(unsafe_code)]

use crate::adx::reduced;
use crate::quads::{Quad, carried, difference, join, multiply, split, sum, transpose};
use ark_bn254::{Fr, FrConfig};
use ark_ff::Field;
use ark_poly::Radix2EvaluationDomain;
use std::iter::successors;
use zeroize::Zeroize;

/// Evaluates at the points g·ωʲ, and scales each result. Every constant is stored times 32, which a
/// product of quads divides out.
pub struct Plan {
    /// The factors of the two layers that part the lanes: X^(n/2) in lane 0, and X^(n/4) in lanes 0 and 1.
    parting: [Fr; 3],
    /// The factor of block k, whose halves are blocks 2k and 2k + 1. The whole is block 1.
    factors: Vec<[Fr; 4]>,
    scales: Vec<Fr>,
}

/// The low bits of `index` in reverse, for a list of `length`.
fn reversed(index: usize, length: usize) -> usize {
    index.reverse_bits().unbounded_shr(usize::BITS - length.ilog2())
}

/// a + b·factor and a − b·factor.
#[inline]
#[target_feature(enable = "avx2")]
fn butterfly(a: &Quad, b: &Quad, factor: &Quad) -> (Quad, Quad) {
    let (first, product) = (carried::<0>(a), multiply::<FrConfig>(b, factor));
    (sum(&first, &product), difference::<FrConfig>(&first, &product))
}

impl Plan {
    /// The forward and the backward plan, if the processor can run them.
    pub fn pair(domain: &Radix2EvaluationDomain<Fr>) -> Option<[Self; 2]> {
        let n = domain.size as usize;
        (is_x86_feature_detected!("avx2") && n >= 16).then(|| {
            [
                Self::new(n, [domain.offset, domain.group_gen], [Fr::ONE, Fr::ONE]),
                Self::new(n, [Fr::ONE, domain.group_gen_inv], [domain.size_inv, domain.offset_inv]),
            ]
        })
    }

    /// Result j is scaled by `scale`·`ratio`ʲ.
    fn new(n: usize, [g, omega]: [Fr; 2], [scale, ratio]: [Fr; 2]) -> Self {
        let unit = Fr::from(32);
        let lanes =
            |power: usize| [0, 1, 2, 3].map(|lane| unit * (g * omega.pow([lane])).pow([power as u64]));
        let mut factors = vec![[Fr::ONE; 4]];
        while factors.len() < n / 4 {
            let (blocks, half) = (factors.len(), n / 8 / factors.len());
            let step = omega.pow([4 * half as u64]);
            let layer: Vec<_> =
                successors(Some(lanes(half)), |last| Some(last.map(|x| x * step))).take(blocks).collect();
            factors.extend((0..blocks).map(|block| layer[reversed(block, blocks)]));
        }
        let scales = successors(Some(unit * scale), |last| Some(ratio * last)).take(n).collect();
        let ([half, ..], [even, odd, ..]) = (lanes(n / 2), lanes(n / 4));
        Self { parting: [half, even, odd], factors, scales }
    }

    /// Takes exactly n values.
    pub fn run(&self, values: &mut [Fr]) {
        // SAFETY: a plan is made only when the feature is present.
        unsafe { self.transform(values) }
    }

    #[target_feature(enable = "avx2")]
    fn transform(&self, values: &mut [Fr]) {
        let (quarter, fours) = (values.len() / 4, values.as_chunks::<4>().0);
        let [half, even, odd] = self.parting.each_ref().map(|factor| split([factor; 4]));
        let mut quads = Vec::with_capacity(quarter);
        // The first two layers have four neighbouring coefficients in the lanes.
        for at in 0..quarter / 4 {
            let part = |part: usize| split(fours[part * quarter / 4 + at].each_ref());
            let (low, high) = (butterfly(&part(0), &part(2), &half), butterfly(&part(1), &part(3), &half));
            let ((a, c), (b, d)) = (butterfly(&low.0, &high.0, &even), butterfly(&low.1, &high.1, &odd));
            let mut four = [a; 4];
            for limb in 0..a.len() {
                [four[0][limb], four[1][limb], four[2][limb], four[3][limb]] =
                    transpose([a[limb], b[limb], c[limb], d[limb]]);
            }
            quads.extend(four);
        }
        self.block(&mut quads, 1);
        let results = values.as_chunks_mut::<4>().0.iter_mut().zip(self.scales.as_chunks::<4>().0);
        for (at, (result, scale)) in results.enumerate() {
            *result = join(&multiply::<FrConfig>(&quads[reversed(at, quarter)], &split(scale.each_ref())))
                .map(reduced);
        }
        quads.as_flattened_mut().iter_mut().zeroize();
    }

    /// Depth first, so that small blocks stay in the cache.
    #[target_feature(enable = "avx2")]
    fn block(&self, quads: &mut [Quad], number: usize) {
        let Some(factor) = self.factors.get(number) else { return };
        let (factor, (low, high)) = (split(factor.each_ref()), quads.split_at_mut(quads.len() / 2));
        for (a, b) in low.iter_mut().zip(high.iter_mut()) {
            (*a, *b) = butterfly(a, b, &factor);
        }
        self.block(low, 2 * number);
        self.block(high, 2 * number + 1);
    }
}
