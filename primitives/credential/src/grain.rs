//! The Grain generator of the Poseidon paper, sixteen steps at a time. Every process that hashes runs
//! two million steps of it first.

use ark_bn254::Fr;
use ark_ff::{BigInt, BigInteger, PrimeField};

const BITS: u32 = Fr::MODULUS_BIT_SIZE;

pub struct Grain {
    /// Eighty bits, the oldest lowest.
    state: u128,
    /// The low `count` bits are output that is not yet taken, the oldest highest.
    output: u128,
    count: u32,
}

impl Grain {
    /// The generator for a prime field and a positive power as the S-box.
    pub fn new(width: usize, full_rounds: usize, partial_rounds: usize) -> Self {
        let fields =
            [(1, 2), (0, 4), (BITS as usize, 12), (width, 12), (full_rounds, 10), (partial_rounds, 10)];
        let seed = (fields.into_iter().chain([((1 << 30) - 1, 30)]))
            .fold(0, |seed, (value, bits)| seed << bits | value as u128);
        let mut grain = Self { state: seed.reverse_bits() >> 48, output: 0, count: 0 };
        (0..10).for_each(|_| _ = grain.advance());
        grain
    }

    fn advance(&mut self) -> u16 {
        let new = [0, 13, 23, 38, 51, 62].iter().fold(0, |sum, tap| sum ^ (self.state >> tap) as u16);
        self.state = self.state >> 16 | u128::from(new) << 64;
        new
    }

    /// The next 1 to 64 bits. Of each pair of steps, the first says whether the second counts.
    fn take(&mut self, bits: u32) -> u64 {
        while self.count < bits {
            let steps = u32::from(self.advance());
            let (kept, count) = (0..8).fold((0, 0), |(kept, count), pair| {
                let counts = steps >> (2 * pair) & 1;
                (kept << counts | steps >> (2 * pair + 1) & counts, count + counts)
            });
            (self.output, self.count) = (self.output << count | u128::from(kept), self.count + count);
        }
        self.count -= bits;
        (self.output >> self.count) as u64 & u64::MAX >> (64 - bits)
    }

    fn integer(&mut self) -> BigInt<4> {
        let [d, c, b, a] = [BITS - 192, 64, 64, 64].map(|bits| self.take(bits));
        BigInt([a, b, c, d])
    }

    /// The next integer that is below the modulus.
    pub fn uniform(&mut self) -> Fr {
        loop {
            if let Some(element) = Fr::from_bigint(self.integer()) {
                return element;
            }
        }
    }

    /// The next integer, reduced.
    pub fn reduced(&mut self) -> Fr {
        Fr::from_le_bytes_mod_order(&self.integer().to_bytes_le())
    }
}
