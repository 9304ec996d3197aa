//! Arithmetic modulo a prime just below 2⁶², without a branch on any value.

/// The low 62 bits of a word.
pub const LOW_BITS: u64 = u64::MAX >> 2;

/// A prime p = 2⁶² − c with c below 2²⁵. What a number has above 62 bits folds down, times c.
#[derive(Clone, Copy)]
pub struct Modulus {
    p: u64,
    c: u64,
}

impl Modulus {
    pub const fn new(p: u64) -> Self {
        let c = (1 << 62) - p;
        assert!(c < 1 << 25);
        Self { p, c }
    }

    pub fn get(self) -> u64 {
        self.p
    }

    /// The residue of a number from −p to p − 1, in two's complement.
    #[inline]
    pub fn of_signed(self, value: u64) -> u64 {
        value.wrapping_add(self.p & (value as i64 >> 63) as u64)
    }

    #[inline]
    pub fn reduce(self, value: u128) -> u64 {
        // Below 2⁹², and then below 2⁶² + 2⁵⁵.
        let once = (value >> 64) * u128::from(4 * self.c) + u128::from(value as u64);
        let twice = (once >> 62) as u64 * self.c + (once as u64 & LOW_BITS);
        self.sub(twice, self.p)
    }

    #[inline]
    pub fn add(self, a: u64, b: u64) -> u64 {
        self.sub(a + b, self.p)
    }

    #[inline]
    pub fn sub(self, a: u64, b: u64) -> u64 {
        self.of_signed(a.wrapping_sub(b))
    }

    #[inline]
    pub fn neg(self, a: u64) -> u64 {
        self.sub(0, a)
    }

    #[inline]
    pub fn mul(self, a: u64, b: u64) -> u64 {
        self.reduce(wide(a, b))
    }

    /// Its time depends on the exponent.
    pub fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// The inverse of a number that is no multiple of p.
    pub fn invert(self, value: u64) -> u64 {
        self.pow(value, self.p - 2)
    }
}

/// The whole product of two words.
#[inline]
pub fn wide(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

#[cfg(test)]
mod tests {
    use super::super::basis::BASIS;
    use super::*;

    #[test]
    fn every_operation_agrees_with_division_on_extreme_and_random_values() {
        for q in BASIS.primes.iter().map(|prime| prime.modulus) {
            let p = q.get();
            let remainder = |value: u128| (value % u128::from(p)) as u64;
            let edges = [0, 1, q.c, p - 1, p, p + 1, LOW_BITS, 1 << 62, 2 * p, 1 << 63, 4 * p, u64::MAX];
            let words: Vec<u64> = edges.into_iter().chain((0..100).map(|_| rand::random())).collect();
            for (a, b) in words.iter().flat_map(|a| words.iter().map(move |b| (*a, *b))) {
                let joined = u128::from(a) << 64 | u128::from(b);
                assert_eq!([q.reduce(joined), q.mul(a, b)], [joined, wide(a, b)].map(remainder));
                let (a, b) = (a % p, b % p);
                assert_eq!([q.add(a, b), q.sub(a, b), q.neg(a)], [a + b, a + p - b, p - a].map(|x| x % p));
            }
            assert!(words.iter().filter(|a| *a % p != 0).all(|a| q.mul(q.invert(*a), *a) == 1));
        }
    }
}
