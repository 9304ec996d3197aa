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
pub fn transpose([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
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

/// a − b + TIMES·p, for a b below TIMES·p whose limbs are at most those of TIMES carried integers. A limb of
/// b may be negative. Each limb grows by less than (TIMES + 1)·2²⁹.
#[inline]
#[target_feature(enable = "avx2")]
pub fn wide_difference<C: MontConfig<4>, const TIMES: u64>(a: &Quad, b: &Quad) -> Quad {
    let bias = const {
        let (mut bias, mut carry, mut i) = (limbs(C::MODULUS.0), 0, 0);
        while i < 9 {
            carry = (carry >> BITS) + TIMES * bias[i];
            bias[i] = (carry & MASK) + if i < 8 { TIMES << BITS } else { 0 } - if i > 0 { TIMES } else { 0 };
            i += 1;
        }
        bias
    };
    each_limb!(i => _mm256_sub_epi64(_mm256_add_epi64(a[i], splat(bias[i])), b[i]))
}

/// a, with each limb negated in the lanes where `signs` is all ones. It is zero in the others.
#[inline]
#[target_feature(enable = "avx2")]
pub fn signed(a: &Quad, signs: __m256i) -> Quad {
    each_limb!(i => _mm256_sub_epi64(_mm256_xor_si256(a[i], signs), signs))
}

/// a modulo p, carried and below 1.01p, for an a below 16p with limbs below 2³⁴.
#[inline]
#[target_feature(enable = "avx2")]
pub fn shrunk<C: MontConfig<4>>(a: &Quad) -> Quad {
    let p = const { limbs(C::MODULUS.0) };
    // The top limbs give a quotient that is never too large. Adding it times 2²⁶¹ − p subtracts, since
    // the last carry is dropped.
    let quotient = _mm256_srli_epi64::<48>(_mm256_mul_epu32(a[8], splat((1 << 48) / (p[8] + 1))));
    carried::<0>(&each_limb!(i => {
        _mm256_add_epi64(a[i], _mm256_mul_epu32(quotient, splat(MASK - p[i] + u64::from(i == 0))))
    }))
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

/// a·b/2²⁶¹ modulo p, carried, and below 1.001p + a·b/(169p). With b carried and a's limbs below 6·2²⁹, no
/// column of eighteen products passes 2⁶⁴.
#[inline]
#[target_feature(enable = "avx2")]
pub fn multiply<C: MontConfig<4>>(a: &Quad, b: &Quad) -> Quad {
    product::<C, 0>(a, b, a)
}

/// The product of 2a and a, for a carried a.
#[inline]
#[target_feature(enable = "avx2")]
pub fn twice_square<C: MontConfig<4>>(a: &Quad) -> Quad {
    let twice = sum(a, a);
    product::<C, 1>(&twice, &twice, a)
}

/// The limbs of 2⁻²⁹ modulo p, then those of p, and then zero, each in all lanes.
const fn reducers<C: MontConfig<4>>() -> [[u64; 4]; 19] {
    let (p, mut reducers) = (limbs(C::MODULUS.0), [[0; 4]; 19]);
    // With k = −1/p modulo 2²⁹, the first is (k·p + 1)/2²⁹.
    let (mut carry, mut i) = (((C::INV & MASK) * p[0] + 1) >> BITS, 0);
    while i < 9 {
        carry += if i < 8 { (C::INV & MASK) * p[i + 1] } else { 0 };
        (reducers[i], reducers[9 + i]) = ([carry & MASK; 4], [p[i]; 4]);
        carry >>= BITS;
        i += 1;
    }
    reducers
}

/// The sum of all aⱼ·bᵢ, each in its column, over 2²⁶¹. With HALF = 1 it has only those with j > i, and
/// diagonalᵢ·bᵢ.
#[inline]
#[target_feature(enable = "avx2")]
fn product<C: MontConfig<4>, const HALF: u8>(a: &Quad, b: &Quad, diagonal: &Quad) -> Quad {
    // Round i adds a·bᵢ, and drops the lowest column. The first seven make up for its low limb m by adding
    // m·2⁻²⁹, so that the next need not wait for two products. The last two add the multiple m of p that
    // clears the column, which leaves less. The compiler's own schedule of this spills its registers.
    macro_rules! add_product {
        ($j:literal) => {
            concat!(
                ".if \\i == 0\n",
                ".if ",
                $j,
                " == 0\n vpmuludq {0}, {limb}, [{d}]\n",
                ".else\n vpmuludq {",
                $j,
                "}, {limb}, [{a} + 32 * ",
                $j,
                "]\n.endif\n",
                ".elseif \\i == ",
                $j,
                "\n",
                "vpmuludq {x}, {limb}, [{d} + 32 * ",
                $j,
                "]\n vpaddq {",
                $j,
                "}, {",
                $j,
                "}, {x}\n",
                ".elseif {half} * \\i <= ",
                $j,
                "\n",
                "vpmuludq {x}, {limb}, [{a} + 32 * ",
                $j,
                "]\n vpaddq {",
                $j,
                "}, {",
                $j,
                "}, {x}\n.endif\n",
            )
        };
    }
    macro_rules! rounds {
        ($($from:literal $to:literal),+) => {
            concat!(
                ".irp i, 0, 1, 2, 3, 4, 5, 6, 7, 8\n vmovdqa {limb}, [{b} + 32 * \\i]\n",
                add_product!(0),
                ".if \\i < 7\n vpand {m}, {0}, {mask}\n",
                ".else\n vpmuludq {m}, {0}, {inverse}\n vpand {m}, {m}, {mask}\n",
                "vpmuludq {x}, {m}, [{r} + 288]\n vpaddq {0}, {0}, {x}\n.endif\n",
                "vpsrlq {carry}, {0}, 29\n",
                $(
                    add_product!($from),
                    ".if ", $from, " == 1\n vpaddq {1}, {1}, {carry}\n.endif\n",
                    "vpmuludq {", $to, "}, {m}, [{r} + 32 * ", $to, " + 320 * (\\i / 7)]\n",
                    "vpaddq {", $to, "}, {", $to, "}, {", $from, "}\n",
                )+
                "vpmuludq {8}, {m}, [{r} + 256 + 320 * (\\i / 7)]\n.endr",
            )
        };
    }
    // SAFETY: both types are 608 bytes of plain integers.
    let reducers = const { &unsafe { transmute::<[[u64; 4]; 19], [__m256i; 19]>(reducers::<C>()) } };
    let mut t = [splat(0); 9];
    // SAFETY: it reads the nine limbs of each operand, and the nineteen reducers.
    unsafe {
        std::arch::asm!(
            rounds!(1 0, 2 1, 3 2, 4 3, 5 4, 6 5, 7 6, 8 7),
            out(ymm_reg) t[0], out(ymm_reg) t[1], out(ymm_reg) t[2], out(ymm_reg) t[3],
            out(ymm_reg) t[4], out(ymm_reg) t[5], out(ymm_reg) t[6], out(ymm_reg) t[7],
            out(ymm_reg) t[8],
            a = in(reg) a, b = in(reg) b, d = in(reg) diagonal, r = in(reg) reducers, half = const HALF,
            inverse = in(ymm_reg) splat(C::INV & MASK), mask = in(ymm_reg) splat(MASK),
            limb = out(ymm_reg) _, m = out(ymm_reg) _, x = out(ymm_reg) _, carry = out(ymm_reg) _,
            options(pure, readonly, nostack),
        );
    }
    carried::<0>(&t)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::adx::reduced;
    use ark_bn254::{FqConfig, FrConfig};
    use ark_ff::{BigInt, Field, UniformRand};

    #[target_feature(enable = "avx2")]
    fn agrees<C: MontConfig<4>>() {
        // The words of 0, 1, p − 1, all ones in every limb but the top, and random ones.
        let raw = [[0; 4], [1, 0, 0, 0], [!0, !0, !0, !0 >> 3]]
            .map(|words| Element::<C>::new_unchecked(BigInt(words)));
        let random = (0..20).map(|_| Element::rand(&mut rand::thread_rng()));
        let values: Vec<_> = raw.into_iter().chain(random).flat_map(|value| [value, -value]).collect();
        let read = |quad: Quad| join(&quad).map(reduced::<C>);
        let (times, over) = (Element::<C>::from, Element::<C>::from(32u8).inverse().unwrap());
        for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
            let (x, y) = (split([a; 4]), split([b; 4]));
            let triple = sum(&sum(&x, &x), &x);
            let sixfold = sum(&triple, &triple);
            assert_eq!(read(multiply::<C>(&sixfold, &y)), [times(6u8) * a * b * over; 4]);
            assert_eq!(read(twice_square::<C>(&x)), [times(2) * a * a * over; 4]);
            assert_eq!(read(shrunk::<C>(&wide_difference::<C, 7>(&y, &sixfold))), [*b - times(6) * a; 4]);
        }
    }

    #[test]
    fn products_and_differences_of_the_largest_limbs_agree_with_arkworks_in_both_fields() {
        // Without the instructions, this processor never runs the code.
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the feature is present.
            unsafe { (agrees::<FqConfig>(), agrees::<FrConfig>()) };
        }
    }
}
