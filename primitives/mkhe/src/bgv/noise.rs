//! Measures the noise that flooding has to hide.

use super::basis::BASIS;
use super::{DEGREE, Element, PRIMES, Side, Small, common, multiplier};
use crate::{RunId, Step};
use ark_bn254::Fr;
use ark_ff::UniformRand;
use rayon::prelude::*;

/// The bits in the largest coefficient of m·m′ + t·noise, in the worst product of a group of this
/// size: the blinder's, where every member is on both sides with uniform values. It plays all the
/// members itself, with secrets of its own.
pub fn bits_before_flooding(members: usize) -> f64 {
    let (rng, run) = (&mut rand::thread_rng(), RunId::from(rand::random::<[u8; 32]>()));
    let multipliers = [Side::Left, Side::Right].map(|side| multiplier(&run, Step::Blind, 0, side));
    let (mut key, [mut ciphertexts, mut secrets]) =
        (Element::zero(), [(); 2].map(|()| [Element::zero(), Element::zero()]));
    for side in (0..2 * members).map(|turn| turn % 2) {
        let (secret, values) =
            (Small::sample(rng).lift(), (0..DEGREE).map(|_| Fr::rand(rng)).collect::<Vec<_>>());
        ciphertexts[side] += &Element::encrypt(multipliers[side].clone(), &secret, Some(&values), rng);
        secrets[side] += &secret;
        if side == 0 {
            key += &Element::encrypt(common(&run), &secret, None, rng);
        }
    }
    // c₀ + c_L·s + c_R·s′.
    let ([b, b_right], [a, a_right]) = (ciphertexts, multipliers);
    key -= &a_right.times(&b);
    let mut sum = b.times(&b_right);
    sum -= &a.times(&b_right).times(&secrets[0]);
    sum += &key.times(&secrets[1]);
    largest_centred(sum).log2()
}

/// By Garner's mixed-radix digits of each coefficient, or of its negative if that is the smaller.
fn largest_centred(mut element: Element) -> f64 {
    element.rows().for_each(|(row, prime)| prime.ntt.backward(row));
    let q = |i: usize| BASIS.primes[i].modulus;
    let inverses: Vec<Vec<_>> =
        (0..PRIMES).map(|i| (0..i).map(|j| q(i).invert(q(j).get())).collect()).collect();
    let size = |residue: &dyn Fn(usize) -> u64| {
        let mut digits = [0u64; PRIMES];
        for i in 0..PRIMES {
            digits[i] = (0..i).fold(residue(i), |rest, j| {
                q(i).mul(q(i).sub(rest, q(i).reduce(u128::from(digits[j]))), inverses[i][j])
            });
        }
        (0..PRIMES).rev().fold(0.0, |high, i| high * q(i).get() as f64 + digits[i] as f64)
    };
    let centred = |at: usize| {
        size(&|i| element.0[i * DEGREE + at]).min(size(&|i| q(i).neg(element.0[i * DEGREE + at])))
    };
    (0..DEGREE).into_par_iter().map(centred).reduce(|| 0.0, f64::max)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_flood_is_60_bits_above_the_noise_of_the_largest_group() {
        // A flood reaches t·2³⁵¹, which has 604.6 bits.
        let bits = super::bits_before_flooding(128);
        assert!((520.0..544.0).contains(&bits), "{bits}");
    }
}
