//! For tests: takes the noise back out of what a member sent, given its secrets.

use super::basis::BASIS;
use super::{DEGREE, Element, Mask, Share};
use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, PrimeField};
use num_bigint::BigUint;
use zkams_folding::sample::is_fair;

/// The coefficients modulo the first prime.
fn first_row(element: &Element) -> Vec<u64> {
    let mut row = element.0[..DEGREE].to_vec();
    BASIS.primes[0].ntt.backward(&mut row);
    row
}

fn centred(residue: u64) -> i64 {
    let q = BASIS.primes[0].modulus.get();
    if residue > q / 2 { residue as i64 - q as i64 } else { residue as i64 }
}

/// The coefficients of a secret key.
pub fn secret(key: &Element) -> Vec<i64> {
    first_row(key).into_iter().map(centred).collect()
}

/// The coefficients of e, where `sent` is a·s + t·e + encode(values).
pub fn noise(sent: &[u8], a: Element, key: &Element, values: &[Fr]) -> Vec<i64> {
    let (prime, mut rest) = (&BASIS.primes[0], Element::from_bytes(sent).unwrap());
    rest -= &a.times(key);
    let mut plaintext = values.to_vec();
    plaintext.resize(DEGREE, Fr::ZERO);
    BASIS.slots.interpolate(&mut plaintext);
    let (q, over_t) = (prime.modulus, prime.modulus.invert(prime.t));
    let error = |(residue, value): (u64, Fr)| {
        centred(q.mul(q.sub(residue, q.reduce(prime.fold_words(&value.into_bigint().0))), over_t))
    };
    first_row(&rest).into_iter().zip(plaintext).map(error).collect()
}

/// A share's mask, by slots, and by how many bits its flood stays below half the modulus.
pub fn mask_and_margin(sent: &[u8], keyed: Element) -> (Vec<Fr>, f64) {
    let mut rest = Share::from_bytes(sent).unwrap();
    rest += &Share::of_constant(keyed.negated());
    let (slots, margin) = rest.decode();
    (slots.into_iter().map(|slot| -slot).collect(), margin)
}

/// Switching down rounds all but the top of a flood away, so this looks at a share before that.
#[test]
fn every_bit_of_a_flood_is_a_fair_coin() {
    let rng = &mut rand::thread_rng();
    let residues = Share::flooded(Element::zero(), &Mask::sample(rng), rng);
    let q: BigUint = BASIS.primes.iter().map(|prime| BigUint::from(prime.modulus.get())).product();
    let unit = |prime: u64| &q / prime * (&q / prime).modpow(&(prime - 2).into(), &prime.into());
    let units: Vec<_> = BASIS.primes.iter().map(|prime| unit(prime.modulus.get())).collect();
    let t = BigUint::from(Fr::MODULUS);
    // A coefficient is t·flood plus less than t, and the flood starts at −2³⁵¹.
    let flood = |i: usize| {
        let sum: BigUint = units.iter().zip(residues.chunks(DEGREE)).map(|(unit, row)| unit * row[i]).sum();
        (sum + (&t << 351)) % &q / &t
    };
    let floods: std::collections::HashSet<BigUint> = (0..DEGREE).map(flood).collect();
    assert_eq!((floods.len(), floods.iter().map(BigUint::bits).max()), (DEGREE, Some(352)));
    for bit in 0..352 {
        assert!(is_fair(floods.iter().filter(|flood| flood.bit(bit)).count(), DEGREE), "bit {bit}");
    }
}
