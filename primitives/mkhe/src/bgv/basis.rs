//! The primes of q, the slots of t, and rows of residues as bytes.

use super::{DEGREE, PRIMES};
use ark_bn254::Fr;
use ark_ff::PrimeField;
use fhe_math::ntt::NttOperator;
use fhe_math::zq::{Modulus, primes::generate_prime};
use rayon::prelude::*;
use std::sync::LazyLock;
use zkams_arithmetic::fft::Slots;

/// Bytes in a row of n residues, at 62 bits each.
pub const ROW_LEN: usize = DEGREE / 4 * 31;

pub static BASIS: LazyLock<Basis> = LazyLock::new(|| Basis::new().expect("the fixed parameters are valid"));

pub struct Basis {
    /// The largest 62-bit primes that are 1 modulo 2n, in falling order.
    pub primes: Vec<Prime>,
    /// The roots of Xⁿ+1 modulo t.
    pub slots: Slots,
}

pub struct Prime {
    pub modulus: Modulus,
    pub ntt: NttOperator,
    /// t, reduced.
    pub t: u64,
    /// 2⁶⁴ⁱ, reduced.
    word_powers: [u64; 4],
}

impl Basis {
    fn new() -> Option<Self> {
        let (mut bound, mut primes) = (1 << 62, Vec::new());
        for _ in 0..PRIMES {
            bound = generate_prime(62, 2 * DEGREE as u64, bound)?;
            let modulus = Modulus::new(bound).ok()?;
            let word_powers = [0, 1, 2, 3].map(|i| modulus.pow(2, 64 * i));
            let mut prime = Prime { ntt: NttOperator::new(&modulus, DEGREE)?, modulus, t: 0, word_powers };
            prime.t = prime.modulus.reduce_u128(prime.fold_words(&Fr::MODULUS.0));
            primes.push(prime);
        }
        Some(Self { primes, slots: Slots::new(DEGREE)? })
    }
}

impl Prime {
    /// A number congruent to one below 2²⁵⁴, and itself below 2¹²⁷ + 2¹²⁵.
    pub fn fold_words(&self, words: &[u64; 4]) -> u128 {
        words.iter().zip(self.word_powers).map(|(word, power)| u128::from(*word) * u128::from(power)).sum()
    }
}

/// Packs rows of residues, four to every 31 bytes, little-endian.
pub fn pack(residues: &[u64]) -> Vec<u8> {
    let mut bytes = vec![0; residues.len() / 4 * 31];
    for (out, &[a, b, c, d]) in bytes.as_chunks_mut::<31>().0.iter_mut().zip(residues.as_chunks().0) {
        let words = [a | b << 62, b >> 2 | c << 60, c >> 4 | d << 58, d >> 6].map(u64::to_le_bytes);
        out.copy_from_slice(&words.as_flattened()[..31]);
    }
    bytes
}

/// Reads exactly `rows` rows, if every residue is below its prime.
pub fn unpack(bytes: &[u8], rows: usize) -> Option<Vec<u64>> {
    if bytes.len() != rows * ROW_LEN {
        return None;
    }
    let mut residues = vec![0; rows * DEGREE];
    let canonical = residues.par_chunks_mut(DEGREE).zip(bytes.par_chunks(ROW_LEN)).zip(&BASIS.primes).all(
        |((row, bytes), prime)| {
            for (out, chunk) in row.as_chunks_mut().0.iter_mut().zip(bytes.as_chunks::<31>().0) {
                let mut words = [[0; 8]; 4];
                words.as_flattened_mut()[..31].copy_from_slice(chunk);
                let [a, b, c, d] = words.map(u64::from_le_bytes);
                *out = [a, a >> 62 | b << 2, b >> 60 | c << 4, c >> 58 | d << 6]
                    .map(|word| word & (u64::MAX >> 2));
            }
            row.iter().all(|residue| *residue < *prime.modulus)
        },
    );
    canonical.then_some(residues)
}
