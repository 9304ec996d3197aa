//! Elements of the ciphertext ring, kept in NTT form.

use super::basis::{self, BASIS, Prime};
use super::{DEGREE, PRIMES};
use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, PrimeField};
use rand::{CryptoRng, Rng};
use rayon::prelude::*;
use std::ops::{AddAssign, SubAssign};
use zeroize::Zeroizing;

/// A ring element: for each prime, a row of its n evaluations.
#[derive(Clone)]
pub struct Element(pub(super) Vec<u64>);

/// A polynomial with centred binomial coefficients of variance 10. It is wiped when dropped.
pub struct Small(pub(super) Zeroizing<Vec<i8>>);

impl zeroize::Zeroize for Element {
    fn zeroize(&mut self) {
        self.0.as_mut_slice().zeroize();
    }
}

impl Small {
    pub fn sample(rng: &mut (impl Rng + CryptoRng)) -> Self {
        let ones = |bits: u64| (bits & 0xf_ffff).count_ones() as i8;
        Self(Zeroizing::new(
            (0..DEGREE).map(|_| rng.next_u64()).map(|bits| ones(bits) - ones(bits >> 20)).collect(),
        ))
    }

    /// The same polynomial as a ring element.
    pub fn lift(&self) -> Zeroizing<Element> {
        Zeroizing::new(Element::from_coefficients(|prime, i| residue(prime, self.0[i])))
    }
}

/// A small number's residue, without a branch on its sign.
fn residue(prime: &Prime, small: i8) -> u64 {
    (small as u64).wrapping_add(*prime.modulus & (small >> 7) as u64)
}

impl Element {
    /// The length of [`to_bytes`](Self::to_bytes).
    pub const ENCODED_LEN: usize = PRIMES * basis::ROW_LEN;

    pub fn zero() -> Self {
        Self(vec![0; PRIMES * DEGREE])
    }

    fn from_coefficients(coefficient: impl Fn(&Prime, usize) -> u64 + Sync) -> Self {
        let mut element = Self::zero();
        element.rows().for_each(|(row, prime)| {
            row.iter_mut().enumerate().for_each(|(i, residue)| *residue = coefficient(prime, i));
            prime.ntt.forward(row);
        });
        element
    }

    /// A uniform unit of the ring.
    pub fn invertible(rng: &mut impl Rng) -> Self {
        let mut element = Self::zero();
        rng.fill(&mut element.0[..]);
        for (row, prime) in element.0.chunks_mut(DEGREE).zip(&BASIS.primes) {
            for residue in row {
                *residue >>= 2;
                while !(1..*prime.modulus).contains(residue) {
                    *residue = rng.next_u64() >> 2;
                }
            }
        }
        element
    }

    /// a·s + t·e + encode(values), with a fresh e. Without values it is a public key.
    pub fn encrypt(a: Self, secret: &Self, values: Option<&[Fr]>, rng: &mut (impl Rng + CryptoRng)) -> Self {
        let mut plaintext = Zeroizing::new(vec![Fr::ZERO; DEGREE]);
        if let Some(values) = values {
            plaintext[..values.len()].copy_from_slice(values);
            BASIS.slots.interpolate(&mut plaintext);
        }
        let words =
            Zeroizing::new(plaintext.par_iter().map(|value| value.into_bigint().0).collect::<Vec<_>>());
        let error = Small::sample(rng);
        let mut sum = Self::from_coefficients(|prime, i| {
            let noise = u128::from(residue(prime, error.0[i])) * u128::from(prime.t);
            prime.modulus.reduce_u128(prime.fold_words(&words[i]) + noise)
        });
        sum += &Zeroizing::new(a.times(secret));
        sum
    }

    pub(super) fn rows(&mut self) -> impl IndexedParallelIterator<Item = (&mut [u64], &'static Prime)> {
        self.0.par_chunks_mut(DEGREE).zip(&BASIS.primes)
    }

    fn combine(&mut self, other: &Self, apply: impl Fn(&Prime, &mut [u64], &[u64]) + Sync) {
        self.rows()
            .zip(other.0.par_chunks(DEGREE))
            .for_each(|((row, prime), other)| apply(prime, row, other));
    }

    pub fn times(mut self, other: &Self) -> Self {
        self.combine(other, |prime, row, other| prime.modulus.mul_vec(row, other));
        self
    }

    pub fn negated(mut self) -> Self {
        self.rows().for_each(|(row, prime)| prime.modulus.neg_vec(row));
        self
    }

    /// The quotient by an [`invertible`](Self::invertible) element.
    pub fn divide(mut self, unit: &Self) -> Self {
        // Montgomery's trick, in eight interleaved chains so that their multiplications overlap.
        self.combine(unit, |prime, row, unit| {
            let (q, rows, units) = (&prime.modulus, row.as_chunks_mut::<8>().0, unit.as_chunks::<8>().0);
            let mut running = [1; 8];
            for (values, factors) in rows.iter_mut().zip(units) {
                q.mul_vec(values, &running);
                q.mul_vec(&mut running, factors);
            }
            let mut inverse = running.map(|product| q.pow(product, **q - 2));
            for (values, factors) in rows.iter_mut().zip(units).rev() {
                q.mul_vec(values, &inverse);
                q.mul_vec(&mut inverse, factors);
            }
        });
        self
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        basis::pack(&self.0)
    }

    /// Reads [`to_bytes`](Self::to_bytes), if every residue is canonical.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        basis::unpack(bytes, PRIMES).map(Self)
    }
}

impl AddAssign<&Element> for Element {
    fn add_assign(&mut self, other: &Self) {
        self.combine(other, |prime, row, other| prime.modulus.add_vec(row, other));
    }
}

impl SubAssign<&Element> for Element {
    fn sub_assign(&mut self, other: &Self) {
        self.combine(other, |prime, row, other| prime.modulus.sub_vec(row, other));
    }
}
