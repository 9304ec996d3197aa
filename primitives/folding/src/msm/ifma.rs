//! Eight affine additions in G1 at once, with AVX-512 IFMA.
//!
//! A field element is five 52-bit limbs, so products are Montgomery products under 2²⁶⁰, where
//! arkworks stores coordinates under 2²⁵⁶. Read here, every coordinate is therefore a sixteenth of
//! itself. The slope λ is unaffected, and with μ = λ/4 the sixteenths of the result are
//! x₃ = μ² − x₁ − x₂ and y₃ = μ·4(x₁ − x₃) − y₁, so no coordinate is ever converted.
#![allow(unsafe_code)]

use super::AddPairs;
use ark_bn254::{Fq, G1Affine, g1};
use ark_ff::{BigInt, Field, PrimeField, batch_inversion_and_mul};
use std::arch::x86_64::*;

const MASK: u64 = (1 << 52) - 1;
const MODULUS: [u64; 5] = {
    let [a, b, c, d] = Fq::MODULUS.0;
    [a & MASK, (a >> 52 | b << 12) & MASK, (b >> 40 | c << 24) & MASK, (c >> 28 | d << 36) & MASK, d >> 16]
};

/// Eight numbers, limb by limb.
type Lanes = [__m512i; 5];

/// This module's [`AddPairs`], if the processor can run it.
pub fn detect() -> Option<AddPairs<g1::Config>> {
    let supported = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
    // SAFETY: the function is handed out only when both features are present.
    supported.then_some(|points, pairs| unsafe { add_pairs(points, pairs) })
}

/// Declares functions that may use, and be inlined into each other with, the two features.
macro_rules! with_ifma {
    ($($function:item)*) => {$(
        #[inline]
        #[target_feature(enable = "avx512f,avx512ifma")]
        $function
    )*};
}

fn vector(words: [u64; 8]) -> __m512i {
    // SAFETY: both types are 64 bytes, and every bit pattern is valid in both.
    unsafe { std::mem::transmute(words) }
}

fn words(vector: __m512i) -> [u64; 8] {
    // SAFETY: as in `vector`.
    unsafe { std::mem::transmute(vector) }
}

with_ifma! {
    fn add_pairs(points: &mut [G1Affine], pairs: &[[u32; 2]]) -> Option<()> {
        let mut product = [splat(1); 5];
        product[4] = splat(0);
        let mut prefixes = Vec::with_capacity(pairs.len().div_ceil(8));
        for group in pairs.chunks(8) {
            let ([x1, _], [x2, _]) = (load(points, group, 0), load(points, group, 1));
            prefixes.push(product);
            product = multiply(&product, &difference(&x2, &x1));
        }

        let mut inverse = invert_and_quarter(&product)?;
        for (group, prefix) in pairs.chunks(8).zip(&prefixes).rev() {
            let ([x1, y1], [x2, y2]) = (load(points, group, 0), load(points, group, 1));
            let mu = multiply(&difference(&y2, &y1), &multiply(&inverse, prefix));
            inverse = multiply(&inverse, &difference(&x2, &x1));
            let x3 = reduce(&difference(&difference(&multiply(&mu, &mu), &x1), &x2));
            let mut run = difference(&x1, &x3);
            for limb in &mut run {
                *limb = _mm512_slli_epi64::<2>(*limb);
            }
            let y3 = reduce(&difference(&multiply(&mu, &carry(run)), &y1));
            for (&[a, _], row) in group.iter().zip(to_rows(&x3, &y3)) {
                points[a as usize] = point(row);
            }
        }
        Some(())
    }

    /// 1/(4a) in each lane. As arkworks reads it, the lane holds 16a and must hold 4/a.
    fn invert_and_quarter(a: &Lanes) -> Option<Lanes> {
        let reduced = reduce(a);
        let mut values = [Fq::ONE; 8];
        for (value, row) in values.iter_mut().zip(to_rows(&reduced, &reduced)) {
            *value = point(row).x;
        }
        if values.contains(&Fq::from(0)) {
            return None;
        }
        batch_inversion_and_mul(&mut values, &Fq::from(64));
        let mut rows = [splat(0); 8];
        for (slot, value) in rows.iter_mut().zip(values) {
            *slot = row(&value, &value);
        }
        Some(from_rows(rows)[0])
    }

    fn splat(word: u64) -> __m512i {
        _mm512_set1_epi64(word as i64)
    }

    fn row(x: &Fq, y: &Fq) -> __m512i {
        let ([a, b, c, d], [e, f, g, h]) = (x.0.0, y.0.0);
        vector([a, b, c, d, e, f, g, h])
    }

    fn point(row: __m512i) -> G1Affine {
        let [a, b, c, d, e, f, g, h] = words(row);
        G1Affine::new_unchecked(Fq::new_unchecked(BigInt([a, b, c, d])), Fq::new_unchecked(BigInt([e, f, g, h])))
    }

    /// The x and y of one side of up to eight pairs. Spare lanes repeat the last pair.
    fn load(points: &[G1Affine], group: &[[u32; 2]], side: usize) -> [Lanes; 2] {
        let mut rows = [splat(0); 8];
        for (lane, slot) in rows.iter_mut().enumerate() {
            let point = &points[group[lane.min(group.len() - 1)][side] as usize];
            *slot = row(&point.x, &point.y);
        }
        from_rows(rows)
    }

    fn from_rows(rows: [__m512i; 8]) -> [Lanes; 2] {
        let [a, b, c, d, e, f, g, h] = transpose(rows);
        [split(a, b, c, d), split(e, f, g, h)]
    }

    fn split(a: __m512i, b: __m512i, c: __m512i, d: __m512i) -> Lanes {
        let join = |low, high| _mm512_and_si512(_mm512_or_si512(low, high), splat(MASK));
        [
            _mm512_and_si512(a, splat(MASK)),
            join(_mm512_srli_epi64::<52>(a), _mm512_slli_epi64::<12>(b)),
            join(_mm512_srli_epi64::<40>(b), _mm512_slli_epi64::<24>(c)),
            join(_mm512_srli_epi64::<28>(c), _mm512_slli_epi64::<36>(d)),
            _mm512_srli_epi64::<16>(d),
        ]
    }

    fn to_rows(x: &Lanes, y: &Lanes) -> [__m512i; 8] {
        let pack = |l: &Lanes| [
            _mm512_or_si512(l[0], _mm512_slli_epi64::<52>(l[1])),
            _mm512_or_si512(_mm512_srli_epi64::<12>(l[1]), _mm512_slli_epi64::<40>(l[2])),
            _mm512_or_si512(_mm512_srli_epi64::<24>(l[2]), _mm512_slli_epi64::<28>(l[3])),
            _mm512_or_si512(_mm512_srli_epi64::<36>(l[3]), _mm512_slli_epi64::<16>(l[4])),
        ];
        let ([a, b, c, d], [e, f, g, h]) = (pack(x), pack(y));
        transpose([a, b, c, d, e, f, g, h])
    }

    fn transpose(rows: [__m512i; 8]) -> [__m512i; 8] {
        let rows = exchange::<1>(rows, [0, 8, 2, 10, 4, 12, 6, 14]);
        let rows = exchange::<2>(rows, [0, 1, 8, 9, 4, 5, 12, 13]);
        exchange::<4>(rows, [0, 1, 2, 3, 8, 9, 10, 11])
    }

    /// Swaps the off-diagonal `N` by `N` blocks within every block of twice that size.
    fn exchange<const N: usize>(mut rows: [__m512i; 8], low: [u64; 8]) -> [__m512i; 8] {
        let (low, high) = (vector(low), _mm512_add_epi64(vector(low), splat(N as u64)));
        for k in 0..4 {
            let i = k / N * 2 * N + k % N;
            let (a, b) = (rows[i], rows[i + N]);
            rows[i] = _mm512_permutex2var_epi64(a, low, b);
            rows[i + N] = _mm512_permutex2var_epi64(a, high, b);
        }
        rows
    }

    /// Brings signed limbs back to 52 bits. The last limb keeps the sign.
    fn carry(mut a: Lanes) -> Lanes {
        for i in 0..4 {
            a[i + 1] = _mm512_add_epi64(a[i + 1], _mm512_srai_epi64::<52>(a[i]));
            a[i] = _mm512_and_si512(a[i], splat(MASK));
        }
        a
    }

    /// a − b + p, for b ≤ p.
    fn difference(a: &Lanes, b: &Lanes) -> Lanes {
        let mut result = *a;
        for i in 0..5 {
            result[i] = _mm512_add_epi64(_mm512_sub_epi64(a[i], b[i]), splat(MODULUS[i]));
        }
        carry(result)
    }

    /// a mod p, for a < 4p.
    fn reduce(a: &Lanes) -> Lanes {
        let mut a = *a;
        for multiple in [2, 1] {
            let mut less = a;
            for i in 0..5 {
                less[i] = _mm512_sub_epi64(a[i], splat(multiple * MODULUS[i]));
            }
            let less = carry(less);
            let negative = _mm512_cmplt_epi64_mask(less[4], splat(0));
            for i in 0..5 {
                a[i] = _mm512_mask_blend_epi64(negative, less[i], a[i]);
            }
        }
        a
    }

    /// a·b/2²⁶⁰ mod p, below 1.2p when a·b < 16p².
    fn multiply(a: &Lanes, b: &Lanes) -> Lanes {
        let mut t = [splat(0); 10];
        for i in 0..5 {
            for j in 0..5 {
                t[i + j] = _mm512_madd52lo_epu64(t[i + j], a[i], b[j]);
                t[i + j + 1] = _mm512_madd52hi_epu64(t[i + j + 1], a[i], b[j]);
            }
        }
        for i in 0..5 {
            let m = _mm512_madd52lo_epu64(splat(0), t[i], splat(Fq::INV & MASK));
            for j in 0..5 {
                t[i + j] = _mm512_madd52lo_epu64(t[i + j], m, splat(MODULUS[j]));
                t[i + j + 1] = _mm512_madd52hi_epu64(t[i + j + 1], m, splat(MODULUS[j]));
            }
            t[i + 1] = _mm512_add_epi64(t[i + 1], _mm512_srli_epi64::<52>(t[i]));
        }
        carry([t[5], t[6], t[7], t[8], t[9]])
    }
}
