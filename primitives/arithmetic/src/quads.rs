//! Four integers at once in AVX2, as nine limbs of 29 bits, and their products modulo a p below 2²⁵⁴.
#![allow(unsafe_code)]

use crate::adx::Element;
use ark_ff::MontConfig;
use std::arch::x86_64::*;
use std::mem::transmute;

/// Limbs from the lowest up. They are *carried* when each is below 2²⁹.
pub type Quad = [__m256i; 9];

const BITS: usize = 29;
const MASK: u64 = (1 << BITS) - 1;

const fn limbs(words: [u64; 4]) -> [u64; 9] {
    let (mut limbs, mut i) = ([0; 9], 0);
    while i < 9 {
        let (word, shift) = (i * BITS / 64, i * BITS % 64);
        let next = if word < 3 { words[word + 1] } else { 0 };
        limbs[i] = ((words[word] as u128 | (next as u128) << 64) >> shift) as u64 & MASK;
        i += 1;
    }
    limbs
}

/// Repeats the body for each limb, so that every index is a constant.
macro_rules! each_limb {
    ($i:ident => $body:expr) => {
        each_limb!($i => $body; 0 1 2 3 4 5 6 7 8)
    };
    ($i:ident => $body:expr; $($index:literal)+) => {
        [$({ let $i: usize = $index; $body }),+]
    };
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(value: u64) -> __m256i {
    _mm256_set1_epi64x(value as i64)
}

#[inline]
#[target_feature(enable = "avx2")]
fn transpose([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
    let (even, odd) = (
        [_mm256_unpacklo_epi64(a, b), _mm256_unpacklo_epi64(c, d)],
        [_mm256_unpackhi_epi64(a, b), _mm256_unpackhi_epi64(c, d)],
    );
    [
        _mm256_permute2x128_si256::<0x20>(even[0], even[1]),
        _mm256_permute2x128_si256::<0x20>(odd[0], odd[1]),
        _mm256_permute2x128_si256::<0x31>(even[0], even[1]),
        _mm256_permute2x128_si256::<0x31>(odd[0], odd[1]),
    ]
}

/// The words of four elements as they are, in carried limbs.
#[inline]
#[target_feature(enable = "avx2")]
pub fn split<C: MontConfig<4>>([a, b, c, d]: [&Element<C>; 4]) -> Quad {
    // SAFETY: both types are 128 bytes of plain integers.
    let words = transpose(unsafe { transmute::<[[u64; 4]; 4], [__m256i; 4]>([a.0.0, b.0.0, c.0.0, d.0.0]) });
    each_limb!(i => {
        let (word, shift) = (i * BITS / 64, (i * BITS % 64) as u64);
        let next = words.get(word + 1).copied().unwrap_or(splat(0));
        let parts = (_mm256_srlv_epi64(words[word], splat(shift)), _mm256_sllv_epi64(next, splat(64 - shift)));
        _mm256_and_si256(if shift > 35 { _mm256_or_si256(parts.0, parts.1) } else { parts.0 }, splat(MASK))
    })
}

/// The words of four carried integers below 2²⁵⁶.
#[inline]
#[target_feature(enable = "avx2")]
pub fn join(quad: &Quad) -> [[u64; 4]; 4] {
    let mut words = [splat(0); 5];
    each_limb!(i => {
        let (word, shift) = (i * BITS / 64, (i * BITS % 64) as u64);
        words[word] = _mm256_or_si256(words[word], _mm256_sllv_epi64(quad[i], splat(shift)));
        if shift > 35 {
            words[word + 1] = _mm256_srlv_epi64(quad[i], splat(64 - shift));
        }
    });
    // SAFETY: both types are 128 bytes of plain integers.
    unsafe { transmute::<[__m256i; 4], [[u64; 4]; 4]>(transpose([words[0], words[1], words[2], words[3]])) }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn sum(a: &Quad, b: &Quad) -> Quad {
    each_limb!(i => _mm256_add_epi64(a[i], b[i]))
}

/// a − b + 2p, for a carried b below 1.9p. Each limb grows by less than 3·2²⁹.
#[inline]
#[target_feature(enable = "avx2")]
pub fn difference<C: MontConfig<4>>(a: &Quad, b: &Quad) -> Quad {
    let p = const { limbs(C::MODULUS.0) };
    each_limb!(i => {
        // Each limb of 2p borrows from the next, so that none goes below zero.
        let bias = 2 * p[i] + (u64::from(i < 8) << BITS) - u64::from(i > 0);
        _mm256_sub_epi64(_mm256_add_epi64(a[i], splat(bias)), b[i])
    })
}

/// a·2^SHIFT, carried, where that is below 2²⁶¹.
#[inline]
#[target_feature(enable = "avx2")]
pub fn carried<const SHIFT: i32>(a: &Quad) -> Quad {
    let mut rest = splat(0);
    each_limb!(i => {
        rest = _mm256_add_epi64(_mm256_srli_epi64::<29>(rest), _mm256_slli_epi64::<SHIFT>(a[i]));
        _mm256_and_si256(rest, splat(MASK))
    })
}

/// a·b/2²⁶¹ modulo p, carried, and below p + a·b/(169p). With b carried and a's limbs below 2³¹, no
/// column of eighteen products passes 2⁶⁴.
#[inline]
#[target_feature(enable = "avx2")]
pub fn multiply<C: MontConfig<4>>(a: &Quad, b: &Quad) -> Quad {
    // Each round adds a·bᵢ, and the multiple m of p that clears the lowest column, and drops that
    // column. The compiler's own schedule of this spills its registers.
    macro_rules! rounds {
        ($($from:literal $to:literal),+) => {
            concat!(
                "2:\n vmovdqa {limb}, [{b} + {at} + 288]\n",
                "vpmuludq {x}, {limb}, [{a}]\n vpaddq {0}, {0}, {x}\n",
                "vpmuludq {m}, {0}, {inverse}\n vpand {m}, {m}, {mask}\n",
                "vpmuludq {x}, {m}, [{p}]\n vpaddq {x}, {x}, {0}\n vpsrlq {carry}, {x}, 29\n",
                $(
                    "vpmuludq {x}, {limb}, [{a} + 32 * ", $from, "]\n vpaddq {x}, {x}, {", $from, "}\n",
                    "vpmuludq {", $to, "}, {m}, [{p} + 32 * ", $from, "]\n vpaddq {", $to, "}, {", $to, "}, {x}\n",
                )+
                "vpaddq {0}, {0}, {carry}\n add {at}, 32\n jnz 2b",
            )
        };
    }
    let p: &Quad = const {
        let p = limbs(C::MODULUS.0);
        // SAFETY: both types are 288 bytes of plain integers.
        &unsafe { transmute::<[[u64; 4]; 9], Quad>(each_limb!(i => [p[i]; 4])) }
    };
    let mut t = [splat(0); 9];
    // SAFETY: it reads the nine limbs of each operand and of p.
    unsafe {
        std::arch::asm!(
            rounds!(1 0, 2 1, 3 2, 4 3, 5 4, 6 5, 7 6, 8 7),
            inout(ymm_reg) t[0], inout(ymm_reg) t[1], inout(ymm_reg) t[2], inout(ymm_reg) t[3],
            inout(ymm_reg) t[4], inout(ymm_reg) t[5], inout(ymm_reg) t[6], inout(ymm_reg) t[7],
            inout(ymm_reg) t[8],
            a = in(reg) a, b = in(reg) b, p = in(reg) p, at = inout(reg) -288isize => _,
            inverse = in(ymm_reg) splat(C::INV & MASK), mask = in(ymm_reg) splat(MASK),
            limb = out(ymm_reg) _, m = out(ymm_reg) _, x = out(ymm_reg) _, carry = out(ymm_reg) _,
            options(pure, readonly, nostack),
        );
    }
    carried::<0>(&t)
}
