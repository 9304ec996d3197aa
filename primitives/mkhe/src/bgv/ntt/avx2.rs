//! Butterflies modulo p = 2⁶² − c, four at once. Their time does not depend on the values.
//!
//! A product takes five multiplications of 32 bits, where a prime of no special form needs ten.
//! Between the layers a value is any word of the right residue.
#![allow(unsafe_code)]

use crate::bgv::DEGREE;
use crate::bgv::modulus::{LOW_BITS, Modulus};
use std::arch::x86_64::*;
use std::iter::successors;
use std::mem::transmute;

/// A block of this many values goes through all its layers while it is in the nearest cache.
const CACHED: usize = 2048;

/// One exists only on a processor that can run it.
pub struct Plan {
    p: u64,
    /// The factor of block k, whose halves are blocks 2k and 2k + 1, in both forms of [`halves`].
    /// The whole is block 1.
    factors: [Vec<u64>; 2],
    /// 1/n.
    scale: [u64; 2],
}

/// w and 2³²·w modulo p, each with 31 bits in either half of a word.
fn halves(q: Modulus, w: u64) -> [u64; 2] {
    [w, q.mul(w, 1 << 32)].map(|word| word & 0x7fff_ffff | word >> 31 << 32)
}

/// The block whose factor is −1 over this one's: its mirror image in their layer.
fn mirrored(block: usize) -> usize {
    block ^ ((1 << block.ilog2()) - 1)
}

#[inline]
fn vector(words: [u64; 4]) -> __m256i {
    // SAFETY: both types are 32 bytes of plain integers.
    unsafe { transmute(words) }
}

#[inline]
fn words(vector: __m256i) -> [u64; 4] {
    // SAFETY: both types are 32 bytes of plain integers.
    unsafe { transmute(vector) }
}

/// The products of the words' low halves. Of the intrinsic, the compiler moves the masks out of a loop,
/// and then multiplies whole words.
#[inline]
#[target_feature(enable = "avx2")]
fn multiply(a: __m256i, b: __m256i) -> __m256i {
    let product;
    // SAFETY: it touches only these registers.
    unsafe {
        std::arch::asm!(
            "vpmuludq {}, {}, {}",
            lateout(ymm_reg) product, in(ymm_reg) a, in(ymm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

/// The prime's constants, in every lane.
#[derive(Clone, Copy)]
struct Lanes {
    c: __m256i,
    two_c: __m256i,
    p: __m256i,
    three_p: __m256i,
}

type Pair = [__m256i; 2];

impl Lanes {
    fn new(p: u64) -> Self {
        let c = (1 << 62) - p;
        let [c, two_c, p, three_p] = [c, 2 * c, p, 3 * p].map(|word| vector([word; 4]));
        Self { c, two_c, p, three_p }
    }

    /// The same residue, below 2⁶² + 3c.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn folded(self, x: __m256i) -> __m256i {
        let low = _mm256_and_si256(x, vector([LOW_BITS; 4]));
        _mm256_add_epi64(low, multiply(_mm256_srli_epi64::<62>(x), self.c))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn reduced(self, x: __m256i) -> __m256i {
        let less = _mm256_sub_epi64(self.folded(x), self.p);
        _mm256_add_epi64(less, _mm256_and_si256(_mm256_cmpgt_epi64(_mm256_setzero_si256(), less), self.p))
    }

    /// x·w, below 2⁶³ + 2⁵⁸.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn times(self, x: __m256i, [w, shifted]: Pair) -> __m256i {
        let upper = _mm256_srli_epi64::<32>(x);
        let column = |w, shifted| _mm256_add_epi64(multiply(x, w), multiply(upper, shifted));
        // The product is low + 2³¹·high. Both are below 2⁶⁴ − 2³³, and 2⁶³ is 2c.
        let (low, high) =
            (column(w, shifted), column(_mm256_srli_epi64::<32>(w), _mm256_srli_epi64::<32>(shifted)));
        let top = _mm256_srli_epi64::<32>(_mm256_add_epi64(high, _mm256_srli_epi64::<31>(low)));
        let rest = _mm256_add_epi64(low, _mm256_slli_epi64::<31>(high));
        _mm256_add_epi64(_mm256_and_si256(rest, vector([u64::MAX >> 1; 4])), multiply(top, self.two_c))
    }

    /// x + y·w and x − y·w. With 3p added, the second is from 0 to 2⁶⁴ − 1.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn split(self, [x, y]: Pair, factor: Pair) -> Pair {
        let (x, product) = (self.folded(x), self.times(y, factor));
        [_mm256_add_epi64(x, product), _mm256_sub_epi64(_mm256_add_epi64(x, self.three_p), product)]
    }

    /// x + y and (y − x)·w.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn join(self, [x, y]: Pair, factor: Pair) -> Pair {
        let (x, y) = (self.folded(x), self.folded(y));
        [_mm256_add_epi64(x, y), self.times(_mm256_sub_epi64(_mm256_add_epi64(y, self.three_p), x), factor)]
    }
}

/// From 0 1 2 3 and 4 5 6 7 to 0 1 4 5 and 2 3 6 7, and back.
#[inline]
#[target_feature(enable = "avx2")]
fn by_twos([a, b]: Pair) -> Pair {
    [_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)]
}

/// From 0 1 4 5 and 2 3 6 7 to 0 2 4 6 and 1 3 5 7, and back.
#[inline]
#[target_feature(enable = "avx2")]
fn by_ones([a, b]: Pair) -> Pair {
    [_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)]
}

impl Plan {
    pub fn new(q: Modulus, root: u64) -> Option<Self> {
        is_x86_feature_detected!("avx2").then(|| {
            let mut factors = [vec![0; DEGREE], vec![0; DEGREE]];
            for (i, power) in (0..DEGREE).zip(successors(Some(1), |power| Some(q.mul(*power, root)))) {
                let block = i.reverse_bits() >> (usize::BITS - DEGREE.ilog2());
                [factors[0][block], factors[1][block]] = halves(q, power);
            }
            Self { p: q.get(), factors, scale: halves(q, q.invert(DEGREE as u64)) }
        })
    }

    pub fn forward(&self, row: &mut [u64]) {
        // SAFETY: a plan is made only when the feature is present.
        unsafe { self.split_block(&Lanes::new(self.p), row.as_chunks_mut().0, 1) }
    }

    pub fn backward(&self, row: &mut [u64]) {
        // SAFETY: a plan is made only when the feature is present.
        unsafe { self.join_all(&Lanes::new(self.p), row.as_chunks_mut().0) }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn factor(&self, block: usize) -> Pair {
        [vector([self.factors[0][block]; 4]), vector([self.factors[1][block]; 4])]
    }

    /// The factors of four blocks from `first` on, in the lanes that `ORDER` gives them.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn factors<const ORDER: i32>(&self, first: usize) -> Pair {
        let four =
            |form: &[u64]| _mm256_permute4x64_epi64::<ORDER>(vector(form[first..first + 4].as_chunks().0[0]));
        [four(&self.factors[0]), four(&self.factors[1])]
    }

    /// One layer of `count` blocks, from block `first` on.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn layer<const FORWARD: bool>(&self, q: Lanes, values: &mut [[u64; 4]], first: usize, count: usize) {
        let (half, mirror) = (values.len() / count / 2, mirrored(first));
        for (i, block) in values.chunks_exact_mut(2 * half).enumerate() {
            let factor = self.factor(if FORWARD { first + i } else { mirror - i });
            let (low, high) = block.split_at_mut(half);
            for (x, y) in low.iter_mut().zip(high) {
                let pair = [vector(*x), vector(*y)];
                let [a, b] = if FORWARD { q.split(pair, factor) } else { q.join(pair, factor) };
                (*x, *y) = (words(a), words(b));
            }
        }
    }

    #[target_feature(enable = "avx2")]
    fn split_block(&self, q: &Lanes, values: &mut [[u64; 4]], block: usize) {
        let half = values.len() / 2;
        if values.len() > CACHED / 4 {
            self.layer::<true>(*q, values, block, 1);
            self.split_block(q, &mut values[..half], 2 * block);
            return self.split_block(q, &mut values[half..], 2 * block + 1);
        }
        for depth in 0..=half.ilog2() {
            self.layer::<true>(*q, values, block << depth, 1 << depth);
        }
        // The last two layers are within the vectors.
        for ([x, y], block) in values.as_chunks_mut().0.iter_mut().zip(block * half..) {
            let twos = q.split(by_twos([vector(*x), vector(*y)]), self.factors::<0b01_01_00_00>(2 * block));
            let [a, b] = by_twos(by_ones(q.split(by_ones(twos), self.factors::<0b11_10_01_00>(4 * block))));
            (*x, *y) = (words(q.reduced(a)), words(q.reduced(b)));
        }
    }

    #[target_feature(enable = "avx2")]
    fn join_block(&self, q: &Lanes, values: &mut [[u64; 4]], block: usize) {
        let half = values.len() / 2;
        if values.len() > CACHED / 4 {
            self.join_block(q, &mut values[..half], 2 * block);
            self.join_block(q, &mut values[half..], 2 * block + 1);
            return self.layer::<false>(*q, values, block, 1);
        }
        for ([x, y], mirror) in values.as_chunks_mut().0.iter_mut().zip((0..=mirrored(block * half)).rev()) {
            let ones = by_ones(by_twos([vector(*x), vector(*y)]));
            let twos = by_ones(q.join(ones, self.factors::<0b00_01_10_11>(4 * mirror)));
            let [a, b] = by_twos(q.join(twos, self.factors::<0b00_00_01_01>(2 * mirror)));
            (*x, *y) = (words(a), words(b));
        }
        for depth in (0..=half.ilog2()).rev() {
            self.layer::<false>(*q, values, block << depth, 1 << depth);
        }
    }

    #[target_feature(enable = "avx2")]
    fn join_all(&self, q: &Lanes, values: &mut [[u64; 4]]) {
        self.join_block(q, values, 1);
        let scale = self.scale.map(|form| vector([form; 4]));
        for x in values {
            *x = words(q.reduced(q.times(vector(*x), scale)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bgv::basis::BASIS;

    /// Rows of reduced residues come nowhere near the bounds, so this gives the butterflies such words.
    #[test]
    fn a_butterfly_takes_any_words_and_any_factor() {
        // Without the instructions, this processor never runs the code.
        if !is_x86_feature_detected!("avx2") {
            return;
        }
        for q in BASIS.primes.iter().map(|prime| prime.modulus) {
            let (p, lanes) = (q.get(), Lanes::new(q.get()));
            let edges = [
                0,
                1,
                p - 1,
                p,
                LOW_BITS,
                1 << 62,
                u64::MAX >> 1,
                1 << 63,
                3 << 62,
                u64::MAX << 32,
                u64::MAX,
            ];
            let factors =
                [0, 1, p - 1, p - 2, (1 << 31) - 1, q.neg(q.invert(1 << 32)), rand::random::<u64>() % p];
            for (x, y, w) in
                edges.iter().flat_map(|x| edges.iter().flat_map(move |y| factors.map(|w| (*x, *y, w))))
            {
                let (pair, factor) =
                    ([x, y].map(|word| vector([word; 4])), halves(q, w).map(|form| vector([form; 4])));
                // SAFETY: the feature is present.
                let found = unsafe {
                    [lanes.split(pair, factor), lanes.join(pair, factor)]
                        .map(|pair| pair.map(|x| words(lanes.reduced(x))[0]))
                };
                let (x, y) = (x % p, y % p);
                let product = q.mul(y, w);
                assert_eq!(
                    found,
                    [[q.add(x, product), q.sub(x, product)], [q.add(x, y), q.mul(q.sub(y, x), w)]]
                );
            }
        }
    }
}
