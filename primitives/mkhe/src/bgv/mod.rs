//! Multi-key BGV with one multiplication, over Z_q[X]/(Xⁿ+1) with plaintext modulus t = |Fr|.
//!
//! With a·a′ = g and k = g·s + t·e, the ciphertexts b = a·s + t·e + m and b′ = a′·s′ + t·e + m′
//! give c₀ = b·b′, c_L = −a·b′ and c_R = k − a′·b, for which c₀ + c_L·s + c_R·s′ = m·m′ modulo t.
//! All of it is additive in each side's keys and ciphertexts, so a side may be any set of members.

mod basis;
mod element;
mod modulus;
#[cfg(any(test, feature = "testing"))]
mod noise;
mod ntt;
#[cfg(test)]
pub mod probe;
mod share;
#[cfg(test)]
mod vectors;

pub use element::{Element, Small};
#[cfg(any(test, feature = "testing"))]
pub use noise::bits_before_flooding;
pub use share::{Mask, Share};

use crate::{RunId, Step};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use zkams_types::hash::Tag;

/// n: the ring's degree, and the number of plaintext slots.
pub const DEGREE: usize = 32_768;
/// q is the product of this many 62-bit primes.
pub const PRIMES: usize = 10;
/// A share is switched down to this many primes, after flooding.
pub const SHARE_PRIMES: usize = 5;

const COMMON: Tag = Tag::new("zkams/mkhe/g");
const PRODUCT: Tag = Tag::new("zkams/mkhe/a");

/// Which operand of a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// g, which everyone expands from the run's identifier.
pub fn common(run: &RunId) -> Element {
    Element::invertible(&mut ChaCha20Rng::from_seed(COMMON.hash(&[&run.0]).0))
}

/// The public elements of one run.
pub struct Multipliers {
    pub run: RunId,
    /// g.
    pub common: Element,
}

impl Multipliers {
    pub fn of(run: RunId) -> Self {
        Self { common: common(&run), run }
    }

    /// a for one product, named by its step and its first seat.
    pub fn left(&self, step: Step, first_seat: usize) -> Element {
        let seed = PRODUCT.hash(&[&self.run.0, &[step.number(), first_seat as u8]]);
        Element::invertible(&mut ChaCha20Rng::from_seed(seed.0))
    }

    /// a′ = g/a.
    pub fn right(&self, a: &Element) -> Element {
        self.common.clone().divide(a)
    }
}

/// a or a′ for one product, from nothing but its name.
#[cfg(any(test, feature = "testing"))]
pub fn multiplier(run: &RunId, step: Step, first_seat: usize, side: Side) -> Element {
    let multipliers = Multipliers::of(*run);
    let a = multipliers.left(step, first_seat);
    if side == Side::Left { a } else { multipliers.right(&a) }
}

/// The worker's evaluation of one product.
pub struct Product {
    /// c₀, to which the shares are added.
    pub constant: Share,
    /// c_L.
    pub left: Element,
    /// c_R.
    pub right: Element,
}

impl Product {
    /// From each side's sum of ciphertexts, and the sum of the left side's public keys.
    pub fn evaluate(
        multipliers: &Multipliers,
        step: Step,
        first_seat: usize,
        [b, b_right]: [Element; 2],
        key: &Element,
    ) -> Self {
        let a = multipliers.left(step, first_seat);
        let mut right = multipliers.right(&a).times(&b).negated();
        right += key;
        Self { left: a.times(&b_right).negated(), right, constant: Share::of_constant(b.times(&b_right)) }
    }
}

#[cfg(test)]
mod tests {
    use super::basis::BASIS;
    use super::*;
    use ark_bn254::Fr;
    use ark_ff::UniformRand;
    use rand::thread_rng;

    #[test]
    fn the_modulus_is_ten_62_bit_primes_within_the_standards_881_bits() {
        assert!(
            BASIS
                .primes
                .iter()
                .all(|prime| prime.modulus.get().ilog2() == 61
                    && prime.modulus.get() % (2 * DEGREE as u64) == 1)
        );
        assert!(
            (619.9..=620.0)
                .contains(&BASIS.primes.iter().map(|prime| (prime.modulus.get() as f64).log2()).sum::<f64>())
        );
    }

    #[test]
    fn the_primes_are_the_largest_that_have_the_roots() {
        let next = |bound: &u64| fhe_math::zq::primes::generate_prime(62, 2 * DEGREE as u64, *bound);
        let largest = std::iter::successors(Some(1 << 62), next).skip(1).take(PRIMES);
        assert!(largest.eq(BASIS.primes.iter().map(|prime| prime.modulus.get())));
    }

    #[test]
    fn secrets_are_centred_with_variance_ten() {
        let small = Small::sample(&mut thread_rng());
        let mean = |power| small.0.iter().map(|c| f64::from(*c).powi(power)).sum::<f64>() / DEGREE as f64;
        assert!(mean(1).abs() < 0.15 && (mean(2) - 10.0).abs() < 0.6, "{} {}", mean(1), mean(2));
    }

    #[test]
    fn a_product_decrypts_to_the_slotwise_product_less_the_masks_under_full_flooding() {
        let (rng, run) = (&mut thread_rng(), RunId::from([3; 32]));
        let secrets = [(); 2].map(|()| Small::sample(rng).lift());
        let values = [(); 2].map(|()| (0..DEGREE).map(|_| Fr::rand(rng)).collect::<Vec<_>>());
        let key = Element::encrypt(common(&run), &secrets[0], None, rng);
        let sent = [Side::Left, Side::Right].map(|side| {
            let (a, i) = (multiplier(&run, Step::Blind, 0, side), side as usize);
            Element::from_bytes(&Element::encrypt(a, &secrets[i], Some(&values[i]), rng).to_bytes()).unwrap()
        });
        let Product { constant: mut sum, left, right } =
            Product::evaluate(&Multipliers::of(run), Step::Blind, 0, sent, &key);
        let masks = [(); 2].map(|()| Mask::sample(rng));
        for (i, operand) in [left, right].into_iter().enumerate() {
            sum += &Share::from_bytes(&Share::new(operand.times(&secrets[i]), &masks[i], rng).to_bytes())
                .unwrap();
        }

        let (slots, margin) = sum.decode();
        let masks = masks.map(|mask| mask.slots());
        assert!((0..DEGREE).all(|i| slots[i] + masks[0][i] + masks[1][i] == values[0][i] * values[1][i]));
        // Two floods reach t·2³⁵² of q/2, which is 13.4 bits short of it. Less noise would show here.
        assert!((13.3..13.6).contains(&margin), "{margin}");
    }

    #[test]
    fn a_residue_at_its_prime_or_a_wrong_length_is_refused() {
        assert!(Element::from_bytes(&Element::zero().to_bytes()[1..]).is_none());
        // Each of the four places in 31 bytes, at both ends of the first and of the last row.
        for at in
            [0, DEGREE - 4, (PRIMES - 1) * DEGREE, PRIMES * DEGREE - 4].into_iter().flat_map(|at| at..at + 4)
        {
            let mut element = Element::zero();
            element.0[at] = BASIS.primes[at / DEGREE].modulus.get() - 1;
            assert!(Element::from_bytes(&element.to_bytes()).is_some_and(|read| read.0 == element.0));
            element.0[at] += 1;
            assert!(Element::from_bytes(&element.to_bytes()).is_none());
        }
    }
}
