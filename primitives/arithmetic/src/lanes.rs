//! Eight elements of a 254-bit field at once, with AVX-512 IFMA.
//!
//! An element is five 52-bit limbs, so products are Montgomery products under 2²⁶⁰, where arkworks
//! stores elements under 2²⁵⁶. Read here, every element is therefore a sixteenth of itself.
#![allow(unsafe_code)]

use ark_ff::{Fp256, MontBackend, MontConfig};
use std::arch::x86_64::*;

const MASK: u64 = (1 << 52) - 1;

/// Eight numbers, limb by limb.
pub type Lanes = [__m512i; 5];

/// A field's modulus p.
pub trait Prime {
    const LIMBS: [u64; 5];
    /// −1/p modulo 2⁵².
    const INVERSE: u64;
}

impl<C: MontConfig<4>> Prime for Fp256<MontBackend<C, 4>> {
    const LIMBS: [u64; 5] = limbs(C::MODULUS.0);
    const INVERSE: u64 = C::INV & MASK;
}

pub fn supported() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma")
}

pub const fn limbs([a, b, c, d]: [u64; 4]) -> [u64; 5] {
    [a & MASK, (a >> 52 | b << 12) & MASK, (b >> 40 | c << 24) & MASK, (c >> 28 | d << 36) & MASK, d >> 16]
}

/// Declares functions that may use, and be inlined into each other with, the two features.
macro_rules! with_ifma {
    ($($function:item)*) => {$(
        #[inline]
        #[target_feature(enable = "avx512f,avx512ifma")]
        $function
    )*};
}

pub fn vector(words: [u64; 8]) -> __m512i {
    // SAFETY: both types are 64 bytes, and every bit pattern is valid in both.
    unsafe { std::mem::transmute(words) }
}

pub fn words(vector: __m512i) -> [u64; 8] {
    // SAFETY: as in `vector`.
    unsafe { std::mem::transmute(vector) }
}

with_ifma! {
    pub fn splat(word: u64) -> __m512i {
        _mm512_set1_epi64(word as i64)
    }

    /// Two numbers of four words each.
    pub fn row([a, b, c, d]: [u64; 4], [e, f, g, h]: [u64; 4]) -> __m512i {
        vector([a, b, c, d, e, f, g, h])
    }

    /// The first and the second number of eight rows.
    pub fn from_rows(rows: [__m512i; 8]) -> [Lanes; 2] {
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

    pub fn to_rows(x: &Lanes, y: &Lanes) -> [__m512i; 8] {
        let pack = |l: &Lanes| [
            _mm512_or_si512(l[0], _mm512_slli_epi64::<52>(l[1])),
            _mm512_or_si512(_mm512_srli_epi64::<12>(l[1]), _mm512_slli_epi64::<40>(l[2])),
            _mm512_or_si512(_mm512_srli_epi64::<24>(l[2]), _mm512_slli_epi64::<28>(l[3])),
            _mm512_or_si512(_mm512_srli_epi64::<36>(l[3]), _mm512_slli_epi64::<16>(l[4])),
        ];
        let ([a, b, c, d], [e, f, g, h]) = (pack(x), pack(y));
        transpose([a, b, c, d, e, f, g, h])
    }

    pub fn transpose(rows: [__m512i; 8]) -> [__m512i; 8] {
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
    pub fn carry(mut a: Lanes) -> Lanes {
        for i in 0..4 {
            a[i + 1] = _mm512_add_epi64(a[i + 1], _mm512_srai_epi64::<52>(a[i]));
            a[i] = _mm512_and_si512(a[i], splat(MASK));
        }
        a
    }

    /// a + b, and a − b + 2p, for b ≤ 2p.
    pub fn butterfly<F: Prime>(a: &Lanes, b: &Lanes) -> [Lanes; 2] {
        let (mut sum, mut rest) = (*a, *a);
        for i in 0..5 {
            sum[i] = _mm512_add_epi64(a[i], b[i]);
            rest[i] = _mm512_add_epi64(_mm512_sub_epi64(a[i], b[i]), splat(2 * F::LIMBS[i]));
        }
        [carry(sum), carry(rest)]
    }

    /// a − b + p, for b ≤ p.
    pub fn difference<F: Prime>(a: &Lanes, b: &Lanes) -> Lanes {
        let mut result = *a;
        for i in 0..5 {
            result[i] = _mm512_add_epi64(_mm512_sub_epi64(a[i], b[i]), splat(F::LIMBS[i]));
        }
        carry(result)
    }

    /// a mod p, for a < 4p.
    pub fn reduce<F: Prime>(a: &Lanes) -> Lanes {
        let mut a = *a;
        for multiple in [2, 1] {
            let mut less = a;
            for i in 0..5 {
                less[i] = _mm512_sub_epi64(a[i], splat(multiple * F::LIMBS[i]));
            }
            let less = carry(less);
            let negative = _mm512_cmplt_epi64_mask(less[4], splat(0));
            for i in 0..5 {
                a[i] = _mm512_mask_blend_epi64(negative, less[i], a[i]);
            }
        }
        a
    }

    /// a·b/2²⁶⁰ mod p, below 1.2p when a·b < 16p², and below 2p when a·b < 84p².
    pub fn multiply<F: Prime>(a: &Lanes, b: &Lanes) -> Lanes {
        let mut t = [splat(0); 10];
        for i in 0..5 {
            for j in 0..5 {
                t[i + j] = _mm512_madd52lo_epu64(t[i + j], a[i], b[j]);
                t[i + j + 1] = _mm512_madd52hi_epu64(t[i + j + 1], a[i], b[j]);
            }
        }
        for i in 0..5 {
            let m = _mm512_madd52lo_epu64(splat(0), t[i], splat(F::INVERSE));
            for j in 0..5 {
                t[i + j] = _mm512_madd52lo_epu64(t[i + j], m, splat(F::LIMBS[j]));
                t[i + j + 1] = _mm512_madd52hi_epu64(t[i + j + 1], m, splat(F::LIMBS[j]));
            }
            t[i + 1] = _mm512_add_epi64(t[i + 1], _mm512_srli_epi64::<52>(t[i]));
        }
        carry([t[5], t[6], t[7], t[8], t[9]])
    }
}
