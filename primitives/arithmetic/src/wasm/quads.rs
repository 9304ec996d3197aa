//! Four integers at once in Wasm's SIMD, as nine limbs of 29 bits, and their products modulo G1's p.
//!
//! Wasm has no 128-bit product. Dozens of products of such limbs fit one 64-bit sum, so a
//! multiplication needs no carry until a column is whole.

use ark_bn254::{Fq, FqConfig};
use ark_ff::{BigInt, MontConfig};
use std::arch::wasm32::*;
use std::hint::black_box;

/// Limbs from the lowest up. They are *carried* when each is below 2²⁹.
pub type Quad = [v128; 9];

pub const ZERO: Quad = [splat(0); 9];

const BITS: u32 = 29;
const MASK: u32 = (1 << BITS) - 1;

const P: [u32; 9] = {
    let (mut limbs, mut bit) = ([0; 9], 0);
    while bit < 256 {
        limbs[bit / 29] |= ((FqConfig::MODULUS.0[bit / 64] >> (bit % 64)) as u32 & 1) << (bit % 29);
        bit += 1;
    }
    limbs
};

/// Repeats the body for each limb, so that every index is a constant.
macro_rules! each_limb {
    ($i:ident => $body:expr) => {
        each_limb!($i => $body; 0 1 2 3 4 5 6 7 8)
    };
    ($i:ident => $body:expr; $($index:literal)+) => {
        [$({ let $i: usize = $index; $body }),+]
    };
}

const fn splat(value: u32) -> v128 {
    u32x4(value, value, value, value)
}

#[inline]
#[target_feature(enable = "simd128")]
fn transpose([a, b, c, d]: [v128; 4]) -> [v128; 4] {
    let low = [u32x4_shuffle::<0, 4, 1, 5>(a, b), u32x4_shuffle::<0, 4, 1, 5>(c, d)];
    let high = [u32x4_shuffle::<2, 6, 3, 7>(a, b), u32x4_shuffle::<2, 6, 3, 7>(c, d)];
    [
        u64x2_shuffle::<0, 2>(low[0], low[1]),
        u64x2_shuffle::<1, 3>(low[0], low[1]),
        u64x2_shuffle::<0, 2>(high[0], high[1]),
        u64x2_shuffle::<1, 3>(high[0], high[1]),
    ]
}

/// The words of four elements as they are, in carried limbs.
#[target_feature(enable = "simd128")]
pub fn split([a, b, c, d]: [&Fq; 4]) -> Quad {
    let half = |element: &Fq, at: usize| u64x2(element.0.0[at], element.0.0[at + 1]);
    let [w0, w1, w2, w3] = transpose([half(a, 0), half(b, 0), half(c, 0), half(d, 0)]);
    let [w4, w5, w6, w7] = transpose([half(a, 2), half(b, 2), half(c, 2), half(d, 2)]);
    let words = [w0, w1, w2, w3, w4, w5, w6, w7, splat(0)];
    each_limb!(i => {
        let (word, shift) = (i * 29 / 32, i as u32 * BITS % 32);
        let above = if shift > 3 { u32x4_shl(words[word + 1], 32 - shift) } else { splat(0) };
        v128_and(v128_or(u32x4_shr(words[word], shift), above), splat(MASK))
    })
}

/// The elements whose words are these carried integers, which are below p.
#[target_feature(enable = "simd128")]
pub fn join(quad: &Quad) -> [Fq; 4] {
    let mut words = [splat(0); 9];
    each_limb!(i => {
        let (word, shift) = (i * 29 / 32, i as u32 * BITS % 32);
        words[word] = v128_or(words[word], u32x4_shl(quad[i], shift));
        if shift > 3 {
            words[word + 1] = u32x4_shr(quad[i], 32 - shift);
        }
    });
    let [w0, w1, w2, w3, w4, w5, w6, w7, _] = words;
    let (low, high) = (transpose([w0, w1, w2, w3]), transpose([w4, w5, w6, w7]));
    let (even, odd) = (u64x2_extract_lane::<0>, u64x2_extract_lane::<1>);
    each_limb!(lane => {
        Fq::new_unchecked(BigInt([even(low[lane]), odd(low[lane]), even(high[lane]), odd(high[lane])]))
    }; 0 1 2 3)
}

/// a + b, limb by limb.
#[inline]
#[target_feature(enable = "simd128")]
pub fn sum(a: &Quad, b: &Quad) -> Quad {
    each_limb!(i => u32x4_add(a[i], b[i]))
}

/// (a − b + 2p)·2^shift, for carried a and b below 1.9p and a shift of at most 3. Its limbs are below
/// 2²⁹ + 2⁶.
#[inline]
#[target_feature(enable = "simd128")]
pub fn difference(a: &Quad, b: &Quad, shift: u32) -> Quad {
    let mut carry = splat(0);
    each_limb!(i => {
        // Each limb of 2p borrows from the next, so that none goes below zero.
        let bias = 2 * P[i] + (u32::from(i < 8) << BITS) - u32::from(i > 0);
        let limb = u32x4_sub(u32x4_add(a[i], splat(bias)), b[i]);
        let below = std::mem::replace(&mut carry, u32x4_shr(limb, BITS - shift));
        u32x4_add(v128_and(u32x4_shl(limb, shift), splat(MASK)), below)
    })
}

/// a − b modulo p, carried and below p, where a − b is at least −2p and below 2p, and the limbs of
/// both are below 2³⁰.
#[target_feature(enable = "simd128")]
pub fn residue(a: &Quad, b: &Quad) -> Quad {
    // The top limb keeps the sign.
    let carried = |limbs: Quad| {
        let mut limb = splat(0);
        each_limb!(i => {
            limb = i32x4_add(limbs[i], i32x4_shr(limb, BITS));
            if i < 8 { v128_and(limb, splat(MASK)) } else { limb }
        })
    };
    let a = carried(each_limb!(i => i32x4_sub(a[i], b[i])));
    let negative = i32x4_shr(a[8], 31);
    let a = carried(each_limb!(i => {
        i32x4_add(i32x4_sub(a[i], splat(P[i])), v128_and(negative, splat(2 * P[i])))
    }));
    let negative = i32x4_shr(a[8], 31);
    carried(each_limb!(i => i32x4_add(a[i], v128_and(negative, splat(P[i])))))
}

/// The [`residue`] of a, or of −a in each lane whose term is odd, for a carried a below p.
#[inline]
#[target_feature(enable = "simd128")]
pub fn signed(a: &Quad, [t0, t1, t2, t3]: [u32; 4]) -> Quad {
    let odd = i32x4_shr(u32x4_shl(u32x4(t0, t1, t2, t3), 31), 31);
    residue(&each_limb!(i => v128_andnot(a[i], odd)), &each_limb!(i => v128_and(a[i], odd)))
}

/// Four integers modulo 2⁶⁴.
#[derive(Clone, Copy)]
struct Wide(v128, v128);

impl Wide {
    const ZERO: Self = Self(splat(0), splat(0));

    #[inline]
    #[target_feature(enable = "simd128")]
    fn product(a: v128, b: v128) -> Self {
        Self(u64x2_extmul_low_u32x4(a, b), u64x2_extmul_high_u32x4(a, b))
    }

    #[inline]
    #[target_feature(enable = "simd128")]
    fn plus(self, other: Self) -> Self {
        Self(u64x2_add(self.0, other.0), u64x2_add(self.1, other.1))
    }

    #[inline]
    #[target_feature(enable = "simd128")]
    fn minus(self, other: Self) -> Self {
        Self(u64x2_sub(self.0, other.0), u64x2_sub(self.1, other.1))
    }

    /// The low 32 bits of each.
    #[inline]
    #[target_feature(enable = "simd128")]
    fn low(self) -> v128 {
        u32x4_shuffle::<0, 2, 4, 6>(self.0, self.1)
    }

    #[inline]
    #[target_feature(enable = "simd128")]
    fn carry(self) -> Self {
        Self(u64x2_shr(self.0, BITS), u64x2_shr(self.1, BITS))
    }
}

/// Σ a·b/2²⁶¹ modulo p over one or two terms, carried, and below p + Σ a·b/(169p). With each a's limbs
/// below 2³⁰ and each b's below 2²⁹ + 2⁶, no column of Σ a·b + m·p passes 2⁶⁴.
///
/// A product of limbs costs as much as three sums, so aᵢbⱼ + aⱼbᵢ is taken as (aᵢ + aⱼ)(bᵢ + bⱼ) less
/// the diagonals aᵢbᵢ and aⱼbⱼ. That makes 98 products of one term's 162.
#[inline(never)]
#[target_feature(enable = "simd128")]
pub fn multiply<const N: usize>(terms: [(&Quad, &Quad); N]) -> Quad {
    // Row 0 has the limbs pⱼ, and each later row i has pᵢ + pⱼ. A product with a constant would be
    // compiled to a 64-bit multiplication, which engines emulate.
    let p: &[Quad; 9] =
        black_box(const { &each_limb!(i => each_limb!(j => splat(P[j] + if i > 0 { P[i] } else { 0 }))) });
    macro_rules! over_terms {
        ($a:ident, $b:ident => $product:expr) => {{
            let [first, last] = each_limb!(at => {
                let ($a, $b) = terms[at % N];
                $product
            }; 0 1);
            if N > 1 { first.plus(last) } else { first }
        }};
    }
    let (mut m, mut diagonals) = (ZERO, [Wide::ZERO; 9]);
    // `excess` is the sum of the diagonals whose limbs reach this column.
    let (mut column, mut excess) = (Wide::ZERO, Wide::ZERO);
    let columns = each_limb!(k => {
        column = column.carry();
        if k < 9 {
            diagonals[k % 9] = over_terms!(a, b => Wide::product(a[k % 9], b[k % 9]));
            excess = excess.plus(diagonals[k % 9]);
        } else {
            excess = excess.minus(diagonals[k % 9]);
        }
        if (2..10).contains(&k) {
            let i = (k + 8) % 9;
            let diagonal = Wide::product(m[i], p[0][i]);
            (diagonals[i], excess) = (diagonals[i].plus(diagonal), excess.plus(diagonal));
        }
        each_limb!(i => if let Some(j) = k.checked_sub(i).filter(|j| (i..9).contains(j)) {
            column = column.plus(if i == j {
                diagonals[i].plus(diagonals[i])
            } else {
                // mⱼ is not known before the rest of column j, so m₀pⱼ and mⱼp₀ are taken apart.
                let of_m = if i == 0 { m[0] } else { u32x4_add(m[i], m[j]) };
                over_terms!(a, b => Wide::product(u32x4_add(a[i], a[j]), u32x4_add(b[i], b[j])))
                    .plus(Wide::product(of_m, p[i][j]))
            });
        });
        if k < 17 {
            column = column.minus(excess);
        }
        if let Some(own) = m.get_mut(k) {
            // The multiple of p that clears this column.
            *own = v128_and(u32x4_mul(column.low(), splat(FqConfig::INV as u32)), splat(MASK));
            column = column.plus(Wide::product(*own, p[0][0]));
        }
        v128_and(column.low(), splat(MASK))
    }; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17);
    each_limb!(i => columns[9 + i])
}
