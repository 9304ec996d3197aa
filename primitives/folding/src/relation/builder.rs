//! Writes an R1CS and its assignment.
//!
//! The matrices are part of the parameter digest, so they must not move when a gadget library
//! does. That is why the few gadgets that the relation needs are written out here.

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, BigInteger, Field, PrimeField, Zero};
use ark_relations::gr1cs::Matrix;
use std::ops::{Add, Mul, Sub};
use zeroize::Zeroizing;

/// A linear combination of columns, and its value. It has no terms while only values are wanted.
#[derive(Clone, Default)]
pub struct Wire {
    terms: Vec<(Fr, usize)>,
    pub value: Fr,
}

impl Wire {
    /// Σ factor·wire.
    pub fn sum<'a>(parts: impl IntoIterator<Item = (Fr, &'a Wire)>) -> Wire {
        let mut sum = Wire::default();
        for (factor, wire) in parts {
            let times = |value: Fr| if factor == Fr::ONE { value } else { factor * value };
            sum.value += times(wire.value);
            sum.terms.extend(wire.terms.iter().map(|(coefficient, column)| (times(*coefficient), *column)));
        }
        sum.terms.sort_by_key(|term| term.1);
        sum.terms.dedup_by(|next, kept| {
            let same = next.1 == kept.1;
            if same {
                kept.0 += next.0;
            }
            same
        });
        sum.terms.retain(|term| !term.0.is_zero());
        sum
    }
}

impl Add for &Wire {
    type Output = Wire;

    fn add(self, other: Self) -> Wire {
        Wire::sum([(Fr::ONE, self), (Fr::ONE, other)])
    }
}

impl Sub for &Wire {
    type Output = Wire;

    fn sub(self, other: Self) -> Wire {
        Wire::sum([(Fr::ONE, self), (-Fr::ONE, other)])
    }
}

impl Mul<Fr> for &Wire {
    type Output = Wire;

    fn mul(self, factor: Fr) -> Wire {
        Wire::sum([(factor, self)])
    }
}

/// A circuit being written.
pub struct Builder {
    /// z, whose first column is the constant.
    pub values: Zeroizing<Vec<Fr>>,
    pub matrices: Option<[Matrix<Fr>; 3]>,
    pub rows: usize,
    /// What the next quotients should be, the nearest last. A right guess saves an inversion.
    pub guesses: Zeroizing<Vec<Fr>>,
}

impl Builder {
    pub fn new(with_matrices: bool) -> Self {
        // Room for every value, so that growing leaves no copy behind.
        let mut values = Zeroizing::new(Vec::with_capacity(super::MAX_ROWS));
        values.push(Fr::ONE);
        Self {
            values,
            matrices: with_matrices.then(Default::default),
            rows: 0,
            guesses: Zeroizing::default(),
        }
    }

    fn column(&self, column: usize) -> Wire {
        let terms = if self.matrices.is_some() { vec![(Fr::ONE, column)] } else { Vec::new() };
        Wire { terms, value: self.values[column] }
    }

    pub fn constant(&self, value: impl Into<Fr>) -> Wire {
        &self.column(0) * value.into()
    }

    /// A new column, which no row constrains yet.
    pub fn variable(&mut self, value: Fr) -> Wire {
        self.values.push(value);
        self.column(self.values.len() - 1)
    }

    /// Adds the row a·b = c.
    pub fn enforce(&mut self, a: &Wire, b: &Wire, c: &Wire) {
        self.rows += 1;
        for (matrix, wire) in self.matrices.iter_mut().flatten().zip([a, b, c]) {
            matrix.push(wire.terms.clone());
        }
    }

    pub fn enforce_equal(&mut self, a: &Wire, b: &Wire) {
        self.enforce(a, &self.constant(1), b);
    }

    pub fn product(&mut self, a: &Wire, b: &Wire) -> Wire {
        let product = self.variable(a.value * b.value);
        self.enforce(a, b, &product);
        product
    }

    /// The caller must know that the denominator is not zero, or that the numerator is not.
    pub fn quotient(&mut self, numerator: &Wire, denominator: &Wire) -> Wire {
        let guess = self.guesses.pop().filter(|guess| *guess * denominator.value == numerator.value);
        let divide = || numerator.value * denominator.value.inverse().unwrap_or_default();
        let quotient = self.variable(guess.unwrap_or_else(divide));
        self.enforce(&quotient, denominator, numerator);
        quotient
    }

    /// `zero` or `one`, as the bit says.
    pub fn select(&mut self, bit: &Wire, zero: &Wire, one: &Wire) -> Wire {
        let step = one - zero;
        let chosen = self.variable(zero.value + bit.value * step.value);
        self.enforce(bit, &step, &(&chosen - zero));
        chosen
    }

    /// The low bits of a number, least first, constrained only to be bits.
    pub fn free_bits(&mut self, number: impl BigInteger, count: usize) -> Vec<Wire> {
        let bit = |i| {
            let bit = self.variable(number.get_bit(i).into());
            self.enforce(&bit, &bit, &bit);
            bit
        };
        (0..count).map(bit).collect()
    }

    /// Bits that add up to the wire. Fewer than 254 make this a range check.
    pub fn bits(&mut self, wire: &Wire, count: usize) -> Vec<Wire> {
        let bits = self.free_bits(wire.value.into_bigint(), count);
        let powers = std::iter::successors(Some(Fr::ONE), |power| Some(power.double()));
        self.enforce_equal(&Wire::sum(powers.zip(&bits)), wire);
        bits
    }

    /// The 254 bits of the wire, which cannot be those of the wire plus the modulus.
    pub fn canonical_bits(&mut self, wire: &Wire) -> Vec<Wire> {
        let bits = self.bits(wire, Fr::MODULUS_BIT_SIZE as usize);
        self.enforce_below_modulus(&bits);
        bits
    }

    /// While the bits match those of p − 1 from the top, none may be set where p − 1 has a zero.
    fn enforce_below_modulus(&mut self, bits: &[Wire]) {
        let limit = (-Fr::ONE).into_bigint();
        let places: Vec<_> = (0..bits.len()).rev().collect();
        let mut matching = self.constant(1);
        for run in places.chunk_by(|a, b| limit.get_bit(*a) == limit.get_bit(*b)) {
            if limit.get_bit(run[0]) {
                matching = run.iter().fold(matching, |matching, i| self.product(&matching, &bits[*i]));
            } else {
                self.enforce(
                    &matching,
                    &Wire::sum(run.iter().map(|i| (Fr::ONE, &bits[*i]))),
                    &Wire::default(),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_at_or_past_the_modulus_are_refused() {
        let holds = |number: ark_ff::BigInt<4>| {
            let mut builder = Builder::new(true);
            let bits = builder.free_bits(number, 254);
            builder.enforce_below_modulus(&bits);
            let [a, b, c] =
                builder.matrices.unwrap().map(|matrix| super::super::multiply(&matrix, &builder.values));
            (0..builder.rows).all(|row| a[row] * b[row] == c[row])
        };
        assert!(holds((-Fr::ONE).into_bigint()) && holds(0u64.into()));
        assert!(!holds(Fr::MODULUS));
        for shift in [0, 27, 28, 100, 250] {
            let mut number = Fr::MODULUS;
            number.add_with_carry(&(ark_ff::BigInt::from(1u64) << shift));
            assert!(!holds(number));
        }
    }
}
