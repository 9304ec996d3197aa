//! The transform as four of a quarter the size, one in each lane: lane l has the slots 4j + l.
//!
//! A value grows by 2p at each layer, and is reduced only at the end.
#![allow(unsafe_code)]

use crate::adx::reduced;
use crate::quads::{Quad, carried, difference, join, multiply, split, sum};
use ark_bn254::{Fr, FrConfig};
use ark_ff::Field;
use ark_poly::Radix2EvaluationDomain;
use std::iter::successors;
use zeroize::Zeroize;

/// Evaluates at the points g·ωʲ, and scales each result. Every constant is stored times 32, which a
/// product of quads divides out.
pub struct Plan {
    /// What X^(n/4) is in each lane.
    wrap: [Fr; 4],
    /// The factor of block k, whose halves are blocks 2k and 2k + 1. The whole is block 1.
    factors: Vec<[Fr; 4]>,
    scales: Vec<Fr>,
}

/// The low bits of `index` in reverse, for a list of `length`.
fn reversed(index: usize, length: usize) -> usize {
    index.reverse_bits().unbounded_shr(usize::BITS - length.ilog2())
}

impl Plan {
    /// The forward and the backward plan, if the processor can run them.
    pub fn pair(domain: &Radix2EvaluationDomain<Fr>) -> Option<[Self; 2]> {
        let n = domain.size as usize;
        (is_x86_feature_detected!("avx2") && n >= 4).then(|| {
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
        Self { wrap: lanes(n / 4), factors, scales }
    }

    /// Takes exactly n values.
    pub fn run(&self, values: &mut [Fr]) {
        // SAFETY: a plan is made only when the feature is present.
        unsafe { self.transform(values) }
    }

    #[target_feature(enable = "avx2")]
    fn transform(&self, values: &mut [Fr]) {
        let (quarter, wrap) = (values.len() / 4, split(self.wrap.each_ref()));
        let mut quads = Vec::with_capacity(quarter);
        for at in 0..quarter {
            let mut folded = split([&values[3 * quarter + at]; 4]);
            for part in [2, 1, 0] {
                folded =
                    sum(&multiply::<FrConfig>(&folded, &wrap), &split([&values[part * quarter + at]; 4]));
            }
            quads.push(folded);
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
            let (first, product) = (carried::<0>(a), multiply::<FrConfig>(b, &factor));
            (*a, *b) = (sum(&first, &product), difference::<FrConfig>(&first, &product));
        }
        self.block(low, 2 * number);
        self.block(high, 2 * number + 1);
    }
}
