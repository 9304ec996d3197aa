//! Elements of the ciphertext ring, kept in NTT form.

use super::basis::{self, BASIS, Prime};
use super::modulus::{Modulus, wide};
use super::{DEGREE, PRIMES};
use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, PrimeField};
use rand::{CryptoRng, Rng};
use rayon::prelude::*;
use std::ops::{AddAssign, SubAssign};
use zeroize::{Zeroize, Zeroizing};

/// A ring element: for each prime, a row of its n evaluations.
#[derive(Clone)]
pub struct Element(pub(super) Vec<u64>);

/// A polynomial with centred binomial coefficients of variance 10. It is wiped when dropped.
pub struct Small(pub(super) Zeroizing<Vec<i8>>);

impl Zeroize for Element {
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
        let mut element = Zeroizing::new(Element::zero());
        element.rows().for_each(|(row, prime)| {
            let q = prime.modulus;
            row.iter_mut()
                .zip(self.0.iter())
                .for_each(|(residue, small)| *residue = q.of_signed(*small as u64));
            prime.ntt.forward(row);
        });
        element
    }
}

impl Element {
    /// The length of [`to_bytes`](Self::to_bytes).
    pub const ENCODED_LEN: usize = PRIMES * basis::ROW_LEN;

    pub fn zero() -> Self {
        Self(vec![0; PRIMES * DEGREE])
    }

    /// A uniform unit of the ring.
    pub fn invertible(rng: &mut impl Rng) -> Self {
        let mut element = Self::zero();
        rng.fill(&mut element.0[..]);
        for (row, prime) in element.0.chunks_mut(DEGREE).zip(&BASIS.primes) {
            for residue in row {
                *residue >>= 2;
                while !(1..prime.modulus.get()).contains(residue) {
                    *residue = rng.next_u64() >> 2;
                }
            }
        }
        element
    }

    /// a·s + t·e + encode(values), with a fresh e. Without values it is a public key.
    pub fn encrypt(
        mut a: Self,
        secret: &Self,
        values: Option<&[Fr]>,
        rng: &mut (impl Rng + CryptoRng),
    ) -> Self {
        let mut plaintext = Zeroizing::new(vec![Fr::ZERO; DEGREE]);
        if let Some(values) = values {
            plaintext[..values.len()].copy_from_slice(values);
            BASIS.slots.interpolate(&mut plaintext);
        }
        let words =
            Zeroizing::new(plaintext.par_iter().map(|value| value.into_bigint().0).collect::<Vec<_>>());
        let error = Small::sample(rng);
        // The secret part is in memory one row at a time, and the result takes the place of a.
        a.rows().zip(secret.0.par_chunks(DEGREE)).for_each(|((row, prime), secret)| {
            let q = prime.modulus;
            let coefficient = |(words, error): (&[u64; 4], &i8)| {
                q.reduce(prime.fold_words(words) + wide(q.of_signed(*error as u64), prime.t))
            };
            let mut hidden: Box<[_]> = words.iter().zip(error.0.iter()).map(coefficient).collect();
            prime.ntt.forward(&mut hidden);
            for ((residue, secret), hidden) in row.iter_mut().zip(secret).zip(&hidden) {
                *residue = q.reduce(wide(*residue, *secret) + u128::from(*hidden));
            }
            hidden[..].zeroize();
        });
        a
    }

    pub(super) fn rows(&mut self) -> impl IndexedParallelIterator<Item = (&mut [u64], &'static Prime)> {
        self.0.par_chunks_mut(DEGREE).zip(&BASIS.primes)
    }

    fn combine(&mut self, other: &Self, apply: impl Fn(Modulus, u64, u64) -> u64 + Sync) {
        self.rows().zip(other.0.par_chunks(DEGREE)).for_each(|((row, prime), other)| {
            let q = prime.modulus;
            row.iter_mut().zip(other).for_each(|(residue, other)| *residue = apply(q, *residue, *other));
        });
    }

    pub fn times(mut self, other: &Self) -> Self {
        self.combine(other, Modulus::mul);
        self
    }

    pub fn negated(mut self) -> Self {
        self.rows().for_each(|(row, prime)| {
            let q = prime.modulus;
            row.iter_mut().for_each(|residue| *residue = q.neg(*residue));
        });
        self
    }

    /// The quotient by an [`invertible`](Self::invertible) element.
    pub fn divide(mut self, unit: &Self) -> Self {
        // Montgomery's trick, in eight interleaved chains so that their multiplications overlap.
        self.rows().zip(unit.0.par_chunks(DEGREE)).for_each(|((row, prime), unit)| {
            let (q, rows, units) = (prime.modulus, row.as_chunks_mut::<8>().0, unit.as_chunks::<8>().0);
            let step = |chains: &mut [u64; 8], (values, factors): (&mut [u64; 8], &[u64; 8])| {
                for ((chain, value), factor) in chains.iter_mut().zip(values).zip(factors) {
                    (*value, *chain) = (q.mul(*value, *chain), q.mul(*chain, *factor));
                }
            };
            let mut running = [1; 8];
            rows.iter_mut().zip(units).for_each(|pair| step(&mut running, pair));
            let mut inverse = running.map(|product| q.invert(product));
            rows.iter_mut().zip(units).rev().for_each(|pair| step(&mut inverse, pair));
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
        self.combine(other, Modulus::add);
    }
}

impl SubAssign<&Element> for Element {
    fn sub_assign(&mut self, other: &Self) {
        self.combine(other, Modulus::sub);
    }
}
