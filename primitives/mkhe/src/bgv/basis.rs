//! The primes of q, the slots of t, and rows of residues as bytes.

use super::modulus::{LOW_BITS, Modulus, wide};
use super::ntt::Ntt;
use super::{DEGREE, PRIMES};
use ark_bn254::Fr;
use ark_ff::PrimeField;
use std::sync::LazyLock;
use zkams_arithmetic::fft::Slots;

/// Bytes in a row of n residues, at 62 bits each.
pub const ROW_LEN: usize = DEGREE / 4 * 31;

/// The largest 62-bit primes that are 1 modulo 2n, in falling order, and a root of Xⁿ+1 modulo each.
const PRIMES_AND_ROOTS: [(u64, u64); PRIMES] = [
    (4_611_686_018_427_322_369, 2_170_293_061_235_240_501),
    (4_611_686_018_425_815_041, 1_438_749_178_188_284_452),
    (4_611_686_018_423_390_209, 3_945_864_462_143_052_871),
    (4_611_686_018_423_062_529, 4_565_751_721_317_057_868),
    (4_611_686_018_422_669_313, 2_217_205_792_693_389_603),
    (4_611_686_018_421_293_057, 904_919_817_952_225_585),
    (4_611_686_018_418_147_329, 4_567_161_904_111_122_108),
    (4_611_686_018_416_115_713, 4_261_887_745_199_980_849),
    (4_611_686_018_413_166_593, 2_575_764_733_532_586_653),
    (4_611_686_018_408_316_929, 4_546_836_127_399_529_240),
];

pub static BASIS: LazyLock<Basis> = LazyLock::new(|| Basis::new().expect("the fixed parameters are valid"));

pub struct Basis {
    pub primes: Vec<Prime>,
    /// The roots of Xⁿ+1 modulo t.
    pub slots: Slots,
}

pub struct Prime {
    pub modulus: Modulus,
    pub ntt: Ntt,
    /// t, reduced.
    pub t: u64,
    /// 2⁶⁴, 2¹²⁸ and 2¹⁹², reduced.
    word_powers: [u64; 3],
}

impl Basis {
    fn new() -> Option<Self> {
        let prime = |&(p, root)| {
            let modulus = Modulus::new(p);
            let word_powers = [1, 2, 3].map(|i| modulus.pow(2, 64 * i));
            let mut prime = Prime { ntt: Ntt::new(modulus, root)?, modulus, t: 0, word_powers };
            prime.t = modulus.reduce(prime.fold_words(&Fr::MODULUS.0));
            Some(prime)
        };
        let primes = PRIMES_AND_ROOTS.iter().map(prime).collect::<Option<_>>()?;
        Some(Self { primes, slots: Slots::new(DEGREE)? })
    }
}

impl Prime {
    /// A number congruent to one below 2²⁵⁴, and itself below 2¹²⁷ + 2¹²⁵.
    #[inline]
    pub fn fold_words(&self, &[low, a, b, c]: &[u64; 4]) -> u128 {
        let [x, y, z] = self.word_powers;
        u128::from(low) + wide(a, x) + wide(b, y) + wide(c, z)
    }
}

/// Packs rows of residues, four to every 31 bytes, little-endian.
pub fn pack(residues: &[u64]) -> Vec<u8> {
    let mut bytes = vec![0; residues.len() / 4 * 31];
    for (out, &[a, b, c, d]) in bytes.as_chunks_mut::<31>().0.iter_mut().zip(residues.as_chunks().0) {
        // The last two words overlap by a byte.
        let words = [(0, a | b << 62), (8, b >> 2 | c << 60), (16, c >> 4 | d << 58), (23, c >> 60 | d << 2)];
        for (at, word) in words {
            out[at..at + 8].copy_from_slice(&word.to_le_bytes());
        }
    }
    bytes
}

/// Reads exactly `rows` rows, if every residue is below its prime.
pub fn unpack(bytes: &[u8], rows: usize) -> Option<Vec<u64>> {
    if bytes.len() != rows * ROW_LEN {
        return None;
    }
    let mut residues = Vec::with_capacity(rows * DEGREE / 4);
    for (row, prime) in bytes.chunks(ROW_LEN).zip(&BASIS.primes) {
        let mut largest = 0;
        residues.extend(row.as_chunks::<31>().0.iter().map(|chunk| {
            let word = |at: usize| u64::from_le_bytes(chunk[at..at + 8].as_chunks().0[0]);
            let (a, b, c, d) = (word(0), word(8), word(16), word(23));
            let four = [a & LOW_BITS, (a >> 62 | b << 2) & LOW_BITS, (b >> 60 | c << 4) & LOW_BITS, d >> 2];
            largest = largest.max(four[0].max(four[1]).max(four[2].max(four[3])));
            four
        }));
        (largest < prime.modulus.get()).then_some(())?;
    }
    Some(residues.into_flattened())
}
