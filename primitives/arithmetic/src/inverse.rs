//! Inversion by Bernstein and Yang's division steps, 62 at a time. The time taken depends on the value.

use ark_bn254::{Fq, FqConfig};
use ark_ff::{BigInt, BigInteger, MontConfig, Zero};

const BITS: u32 = 62;
const MASK: i64 = (1 << BITS) - 1;

/// Limbs from the lowest up. The last has the sign, and the others are below 2⁶².
type Signed = [i64; 5];

const fn signed([a, b, c, d]: [u64; 4]) -> Signed {
    let low = [a, a >> 62 | b << 2, b >> 60 | c << 4, c >> 58 | d << 6];
    [low[0] as i64 & MASK, low[1] as i64 & MASK, low[2] as i64 & MASK, low[3] as i64 & MASK, (d >> 56) as i64]
}

const P: Signed = signed(FqConfig::MODULUS.0);

/// 2⁶² times the matrix that 62 steps apply to f and g, from their low bits. η is minus the paper's δ.
fn steps(eta: &mut i64, mut f: i64, mut g: i64) -> [[i64; 2]; 2] {
    let (mut top, mut bottom, mut left) = ([1i64, 0], [0i64, 1], BITS);
    loop {
        let zeros = (g | -1 << left).trailing_zeros();
        (g, top, left) = (g >> zeros, top.map(|entry| entry << zeros), left - zeros);
        *eta -= i64::from(zeros);
        if left == 0 {
            return [top, bottom];
        }
        if *eta < 0 {
            (*eta, f, g, top, bottom) = (-*eta, g, f.wrapping_neg(), bottom, top.map(i64::wrapping_neg));
        }
        // For an odd f, f·(f² − 2) is −1/f modulo 64. So this clears up to six bits of g.
        let bits = (*eta + 1).min(left.min(6).into());
        let times = f.wrapping_mul(g).wrapping_mul(f.wrapping_mul(f).wrapping_sub(2)) & ((1 << bits) - 1);
        g = g.wrapping_add(f.wrapping_mul(times));
        bottom = [0, 1].map(|i| bottom[i].wrapping_add(top[i].wrapping_mul(times)));
    }
}

/// (u·a + v·b + multiple·p)/2⁶², which must be whole.
#[inline(always)]
fn combine([u, v]: [i64; 2], a: &Signed, b: &Signed, multiple: i64) -> Signed {
    let wide = |x: i64, y: i64| i128::from(x) * i128::from(y);
    let column = |i: usize| wide(u, a[i]) + wide(v, b[i]) + wide(multiple, P[i]);
    let (mut result, mut carry) = ([0; 5], column(0) >> BITS);
    for i in 1..5 {
        carry += column(i);
        (result[i - 1], carry) = (carry as i64 & MASK, carry >> BITS);
    }
    result[4] = carry as i64;
    result
}

/// (u·d + v·e)/2⁶² modulo p. Like d and e, it is between −2p and p.
#[inline(always)]
fn combine_modulo([u, v]: [i64; 2], d: &Signed, e: &Signed) -> Signed {
    let lift = (u & d[4] >> 63) + (v & e[4] >> 63);
    let low = u.wrapping_mul(d[0]).wrapping_add(v.wrapping_mul(e[0]));
    combine([u, v], d, e, lift - (lift.wrapping_sub(low.wrapping_mul(FqConfig::INV as i64)) & MASK))
}

/// The same as arkworks' `inverse`.
pub fn inverse(value: &Fq) -> Option<Fq> {
    if value.is_zero() {
        return None;
    }
    // With w the value's words and R = 2²⁵⁶, d·w = f·R² and e·w = g·R² throughout, and f ends as ±1.
    let (mut f, mut g, mut d, mut e, mut eta) = (P, signed(value.0.0), [0; 5], signed(FqConfig::R2.0), -1);
    while g != [0; 5] {
        let [top, bottom] = steps(&mut eta, f[0], g[0]);
        (f, g) = (combine(top, &f, &g, 0), combine(bottom, &f, &g, 0));
        (d, e) = (combine_modulo(top, &d, &e), combine_modulo(bottom, &d, &e));
    }
    let [a, b, c, d, e] = d.map(|limb| limb as u64);
    let mut words = BigInt([a | b << 62, b >> 2 | c << 60, c >> 4 | d << 58, d >> 6 | e << 56]);
    while words.get_bit(255) {
        words.add_with_carry(&FqConfig::MODULUS);
    }
    let inverse = Fq::new_unchecked(words);
    Some(if f[4] < 0 { -inverse } else { inverse })
}

#[cfg(test)]
mod tests {
    use super::*;
    use ark_ff::{Field, UniformRand};

    #[test]
    fn it_agrees_with_arkworks_on_zero_on_words_around_each_power_of_two_and_on_random_values() {
        let one = Fq::new_unchecked(BigInt::one());
        let powers = (0..254).map(|bit| Fq::new_unchecked(BigInt::one() << bit));
        let edges = powers.flat_map(|power| [power - one, power, power + one]);
        for value in edges.chain((0..10_000).map(|_| Fq::rand(&mut rand::thread_rng()))) {
            assert_eq!([inverse(&value), inverse(&-value)], [value.inverse(), (-value).inverse()]);
        }
    }
}
