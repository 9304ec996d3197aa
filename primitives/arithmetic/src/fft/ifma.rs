//! Cooley–Tukey butterflies, eight at once. Its time does not depend on the values.
//!
//! A vector holds eight neighbouring coefficients, so all stages but the last three have one factor
//! for a whole block of vectors. For those three, each run of eight vectors is transposed.
//! Nothing is reduced in between: a stage adds at most 2p, and a product takes up to 84p.
#![allow(unsafe_code)]

use crate::lanes::*;
use ark_bn254::Fr;
use ark_ff::{BigInt, Field};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};

pub struct Plans {
    pub forward: Plan,
    pub backward: Plan,
}

/// Evaluates at offset·rootʲ, and multiplies each result by a factor. One exists only on a
/// processor that can run it.
pub struct Plan {
    /// The factor of each block of vectors. Block b splits into blocks 2b and 2b + 1, from 1.
    blocks: Vec<[u64; 5]>,
    /// For each run, the factors of its last three stages' seven blocks, and of its eight results.
    runs: Vec<[Lanes; 15]>,
}

impl Plans {
    pub fn new(domain: &Radix2EvaluationDomain<Fr>) -> Option<Self> {
        let n = domain.size();
        (supported() && n >= 64).then(|| Self {
            forward: Plan::new(domain.group_gen, domain.offset, &vec![Fr::ONE; n]),
            backward: Plan::new(
                domain.group_gen_inv,
                Fr::ONE,
                &powers(domain.size_inv, domain.offset_inv, n),
            ),
        })
    }
}

fn powers(first: Fr, ratio: Fr, count: usize) -> Vec<Fr> {
    std::iter::successors(Some(first), |power| Some(*power * ratio)).take(count).collect()
}

/// An index below `size`, with its bits in the other order.
fn reversed(index: usize, size: usize) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - size.ilog2()).unwrap_or(0)
}

impl Plan {
    fn new(root: Fr, offset: Fr, scales: &[Fr]) -> Self {
        let (n, sixteen, mut factors) = (scales.len(), Fr::from(16), vec![Fr::ONE]);
        for count in (0..n.ilog2()).map(|stage| 1 << stage) {
            let [first, ratio] = [offset, root].map(|base| base.pow([(n / (2 * count)) as u64]));
            let stage = powers(first, ratio, count);
            factors.extend((0..count).map(|block| stage[reversed(block, count)]));
        }
        let factor = |value: Fr| limbs((value * sixteen).0.0);
        // After the transposition, lane l of run r is the block n/8 + 8r + l.
        let run = |run: usize| {
            std::array::from_fn(|entry| {
                let (depth, within) = ((entry + 1).ilog2(), (entry + 1) % (1 << (entry + 1).ilog2()));
                let lanes: [_; 8] = std::array::from_fn(|lane| {
                    let block = ((n / 8 + 8 * run + lane) << depth) + within;
                    factor(if block < n { factors[block] } else { scales[reversed(block - n, n)] })
                });
                std::array::from_fn(|limb| vector(lanes.map(|limbs| limbs[limb])))
            })
        };
        Self {
            runs: (0..n / 64).map(run).collect(),
            blocks: factors[..n / 8].iter().copied().map(factor).collect(),
        }
    }

    /// Transforms exactly n values.
    pub fn run(&self, values: &mut [Fr]) {
        // SAFETY: `Plans::new` makes a plan only when both features are present.
        unsafe { transform(self, values) }
    }
}

with_ifma! {
    fn transform(plan: &Plan, values: &mut [Fr]) {
        let mut vectors = Vec::with_capacity(values.len() / 8);
        for sixteen in values.as_chunks::<16>().0 {
            let mut rows = [splat(0); 8];
            for lane in 0..8 {
                rows[lane] = row(sixteen[lane].0.0, sixteen[lane + 8].0.0);
            }
            vectors.extend(from_rows(rows));
        }
        split_block(plan, 1, &mut vectors, values);
        // The values may be secret.
        vectors.fill([splat(0); 5]);
        std::hint::black_box(&vectors);
    }

    /// Depth first, so that the later stages work in the cache.
    fn split_block(plan: &Plan, block: usize, vectors: &mut [Lanes], results: &mut [Fr]) {
        let (half, mut factor) = (vectors.len() / 2, [splat(0); 5]);
        for (lanes, limb) in factor.iter_mut().zip(plan.blocks[block]) {
            *lanes = splat(limb);
        }
        stage(vectors, &factor);
        if half > 1 {
            split_block(plan, 2 * block, &mut vectors[..half], results);
            split_block(plan, 2 * block + 1, &mut vectors[half..], results);
        }
        if let Ok(run) = vectors.try_into() {
            finish(plan, block - plan.runs.len(), run, results);
        }
    }

    fn stage(vectors: &mut [Lanes], factor: &Lanes) {
        let (low, high) = vectors.split_at_mut(vectors.len() / 2);
        for (a, b) in low.iter_mut().zip(high) {
            [*a, *b] = butterfly::<Fr>(a, &multiply::<Fr>(b, factor));
        }
    }

    /// The last three stages of a run, whose results go to their places in natural order.
    fn finish(plan: &Plan, number: usize, run: &mut [Lanes; 8], results: &mut [Fr]) {
        for limb in 0..5 {
            let mut rows = [splat(0); 8];
            for (row, lanes) in rows.iter_mut().zip(run.iter()) {
                *row = lanes[limb];
            }
            for (lanes, row) in run.iter_mut().zip(transpose(rows)) {
                lanes[limb] = row;
            }
        }
        let factors = &plan.runs[number];
        for count in [1, 2, 4] {
            for (block, factor) in run.chunks_mut(8 / count).zip(&factors[count - 1..]) {
                stage(block, factor);
            }
        }
        for at in [0, 2, 4, 6] {
            let first = reduce::<Fr>(&multiply::<Fr>(&run[at], &factors[7 + at]));
            let second = reduce::<Fr>(&multiply::<Fr>(&run[at + 1], &factors[8 + at]));
            for (lane, row) in to_rows(&first, &second).into_iter().enumerate() {
                let ([a, b, c, d, e, f, g, h], n) = (words(row), results.len());
                let place = reversed(64 * number + 8 * lane + at, n);
                results[place] = Fr::new_unchecked(BigInt([a, b, c, d]));
                results[place + n / 2] = Fr::new_unchecked(BigInt([e, f, g, h]));
            }
        }
    }
}
