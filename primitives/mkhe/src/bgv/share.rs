//! Decryption shares: flooded, masked, and then switched down to half of the primes.
//!
//! Switching only processes a value that could be published, so it costs no secrecy. With P the
//! product of the dropped primes, it maps x to (x − δ)/P, where δ is x modulo P and 0 modulo t.
//! That divides the plaintext by P, which [`Share::decode`] undoes, and adds at most 5t of noise.

use super::basis::{self, BASIS, Prime};
use super::modulus::{Modulus, wide};
use super::{DEGREE, Element, PRIMES, SHARE_PRIMES};
use ark_bn254::Fr;
use ark_ff::{PrimeField, UniformRand};
use rand::{CryptoRng, Rng};
use rayon::prelude::*;
use std::ops::AddAssign;
use zeroize::Zeroizing;

/// Flooding noise is t times a uniform number of this many bits, centred on zero.
const FLOOD_BITS: u64 = 352;
/// The flood is drawn in limbs short enough that their multiples add up within 128 bits. The last
/// has the bits that remain.
const FLOOD_LIMB_BITS: u64 = 59;
const FLOOD_LIMBS: usize = FLOOD_BITS.div_ceil(FLOOD_LIMB_BITS) as usize;

/// A uniform plaintext, as coefficients. It is wiped when dropped.
pub struct Mask(Zeroizing<Vec<Fr>>);

/// A share or a sum of them: for each kept prime, a row of n coefficients.
pub struct Share(Vec<u64>);

impl Mask {
    pub fn sample(rng: &mut (impl Rng + CryptoRng)) -> Self {
        Self(Zeroizing::new((0..DEGREE).map(|_| Fr::rand(rng)).collect()))
    }

    /// The value in each slot.
    pub fn slots(mut self) -> Zeroizing<Vec<Fr>> {
        BASIS.slots.evaluate(&mut self.0);
        self.0
    }
}

/// The product of the primes, but for the one at `skip`, modulo `prime`.
fn product(primes: &[Prime], skip: Option<usize>, prime: &Prime) -> u64 {
    let factors = primes.iter().enumerate().filter(|(i, _)| Some(*i) != skip);
    factors.fold(1, |product, (_, factor)| prime.modulus.mul(product, factor.modulus.get()))
}

/// Divides a row by a number.
fn divide(row: &mut [u64], divisor: u64, q: Modulus) {
    let inverse = q.invert(divisor);
    row.iter_mut().for_each(|residue| *residue = q.mul(*residue, inverse));
}

impl Share {
    /// keyed + t·flood − mask, where `keyed` is the member's c_L·s + c_R·s′.
    pub fn new(keyed: Element, mask: &Mask, rng: &mut (impl Rng + CryptoRng)) -> Self {
        Self::switch_down(Self::flooded(keyed, mask, rng))
    }

    /// The coefficients of a share, modulo each of the ten primes.
    pub(super) fn flooded(mut keyed: Element, mask: &Mask, rng: &mut (impl Rng + CryptoRng)) -> Vec<u64> {
        let mut flood = Zeroizing::new(vec![[0u64; FLOOD_LIMBS]; DEGREE]);
        rng.fill(flood.as_flattened_mut());
        for limbs in flood.iter_mut() {
            for (limb, i) in limbs.iter_mut().zip(0..) {
                *limb >>= 64 - FLOOD_LIMB_BITS.min(FLOOD_BITS - i * FLOOD_LIMB_BITS);
            }
        }
        let negated =
            Zeroizing::new(mask.0.par_iter().map(|value| (-*value).into_bigint().0).collect::<Vec<_>>());
        keyed.rows().for_each(|(row, prime)| {
            let q = prime.modulus;
            let times_t = |power| q.mul(prime.t, q.pow(2, power));
            let weights: [_; FLOOD_LIMBS] = std::array::from_fn(|i| times_t(i as u64 * FLOOD_LIMB_BITS));
            let centre = q.neg(times_t(FLOOD_BITS - 1));
            prime.ntt.backward(row);
            for ((residue, limbs), mask) in row.iter_mut().zip(flood.iter()).zip(negated.iter()) {
                let terms = limbs.iter().zip(&weights).map(|(limb, weight)| wide(*limb, *weight));
                *residue =
                    q.reduce(u128::from(*residue + centre) + terms.sum::<u128>() + prime.fold_words(mask));
            }
        });
        keyed.0
    }

    /// The term c₀, to which the members' shares are added.
    pub fn of_constant(mut constant: Element) -> Self {
        constant.rows().for_each(|(row, prime)| prime.ntt.backward(row));
        let mut share = Self::switch_down(constant.0);
        // The worker holds it for a whole round.
        share.0.shrink_to_fit();
        share
    }

    fn switch_down(mut coefficients: Vec<u64>) -> Self {
        let (kept, dropped) = BASIS.primes.split_at(SHARE_PRIMES);
        let (low, high) = coefficients.split_at_mut(SHARE_PRIMES * DEGREE);
        // δ = t·Σ yⱼ·P/pⱼ, with yⱼ = x/(t·P/pⱼ) modulo pⱼ.
        high.par_chunks_mut(DEGREE).zip(dropped).enumerate().for_each(|(j, (row, prime))| {
            divide(row, prime.modulus.mul(prime.t, product(dropped, Some(j), prime)), prime.modulus);
        });
        let high: [&[u64; DEGREE]; PRIMES - SHARE_PRIMES] = std::array::from_fn(|j| &high.as_chunks().0[j]);
        low.as_chunks_mut::<DEGREE>().0.par_iter_mut().zip(kept).for_each(|(row, prime)| {
            let q = prime.modulus;
            let scale = q.invert(product(dropped, None, prime));
            let weights: [_; PRIMES - SHARE_PRIMES] =
                std::array::from_fn(|j| q.neg(q.mul(prime.t, q.invert(dropped[j].modulus.get()))));
            for (i, residue) in row.iter_mut().enumerate() {
                let delta = high.iter().zip(&weights).map(|(y, weight)| wide(y[i], *weight));
                *residue = q.reduce(wide(*residue, scale) + delta.sum::<u128>());
            }
        });
        coefficients.truncate(SHARE_PRIMES * DEGREE);
        Self(coefficients)
    }

    /// The slots of a complete sum, and by how many bits its largest coefficient stays below half
    /// the modulus. A sum that decrypts to nothing has a margin near zero.
    pub fn decode(mut self) -> (Vec<Fr>, f64) {
        let kept = &BASIS.primes[..SHARE_PRIMES];
        // x = Σ yᵢ·Q/qᵢ − k·Q, with yᵢ = x/(Q/qᵢ) modulo qᵢ and k the integer nearest Σ yᵢ/qᵢ.
        self.0.par_chunks_mut(DEGREE).zip(kept).enumerate().for_each(|(i, (row, prime))| {
            divide(row, product(kept, Some(i), prime), prime.modulus);
        });
        let whole: Fr = BASIS.primes.iter().map(|prime| Fr::from(prime.modulus.get())).product();
        // Read as Montgomery forms, the yᵢ are yᵢ/R, so the weights carry R.
        let unit = Fr::new_unchecked(1u64.into());
        let weights: Vec<_> =
            kept.iter().map(|prime| whole / (unit * Fr::from(prime.modulus.get()))).collect();
        let wraps: Vec<_> = (0..=SHARE_PRIMES as u64).map(|k| whole * Fr::from(k)).collect();
        let coefficient = |i: usize| {
            let parts = (0..SHARE_PRIMES).map(|row| self.0[row * DEGREE + i]);
            let turns: f64 =
                parts.clone().zip(kept).map(|(y, prime)| y as f64 / prime.modulus.get() as f64).sum();
            let value: Fr = parts.zip(&weights).map(|(y, weight)| Fr::new_unchecked(y.into()) * weight).sum();
            (value - wraps[turns.round() as usize], (turns - turns.round()).abs())
        };
        let (mut values, sizes): (Vec<_>, Vec<_>) = (0..DEGREE).into_par_iter().map(coefficient).unzip();
        BASIS.slots.evaluate(&mut values);
        (values, -(2.0 * sizes.into_iter().fold(0.0, f64::max)).log2())
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        basis::pack(&self.0)
    }

    /// Reads [`to_bytes`](Self::to_bytes), if every residue is canonical.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        basis::unpack(bytes, SHARE_PRIMES).map(Self)
    }
}

impl AddAssign<&Share> for Share {
    fn add_assign(&mut self, other: &Self) {
        for ((row, other), prime) in self.0.chunks_mut(DEGREE).zip(other.0.chunks(DEGREE)).zip(&BASIS.primes)
        {
            let q = prime.modulus;
            row.iter_mut().zip(other).for_each(|(residue, other)| *residue = q.add(*residue, *other));
        }
    }
}
