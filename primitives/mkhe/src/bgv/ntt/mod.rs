//! Between a row of coefficients and its values at the roots of Xⁿ+1, modulo one prime.

#[cfg(target_arch = "x86_64")]
mod avx2;

use super::DEGREE;
use super::modulus::Modulus;
use fhe_math::ntt::NttOperator;

/// Value j is that at ψ²ᵏ⁺¹, where k is j with its bits in the other order. Both directions take
/// and give n reduced residues.
pub enum Ntt {
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Plan),
    Portable(Box<NttOperator>),
}

impl Ntt {
    /// `root` is the ψ that `fhe-math` finds for this prime.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn new(modulus: Modulus, root: u64) -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if let Some(plan) = avx2::Plan::new(modulus, root) {
            return Some(Self::Avx2(plan));
        }
        Self::portable(modulus)
    }

    fn portable(modulus: Modulus) -> Option<Self> {
        let operator = NttOperator::new(&fhe_math::zq::Modulus::new(modulus.get()).ok()?, DEGREE)?;
        Some(Self::Portable(Box::new(operator)))
    }

    pub fn forward(&self, row: &mut [u64]) {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(plan) => plan.forward(row),
            Self::Portable(operator) => operator.forward(row),
        }
    }

    pub fn backward(&self, row: &mut [u64]) {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(plan) => plan.backward(row),
            Self::Portable(operator) => operator.backward(row),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::basis::BASIS;
    use super::*;
    use rand::Rng;

    #[test]
    fn both_directions_agree_with_the_library_on_random_and_extreme_rows() {
        for prime in &BASIS.primes {
            let (library, p) = (Ntt::portable(prime.modulus).unwrap(), prime.modulus.get());
            let rows: [&dyn Fn(usize) -> u64; 5] = [
                &|_| rand::thread_rng().gen_range(0..p),
                &|_| u64::from(rand::random::<bool>()) * (p - 1),
                &|i| i as u64 % 2 * (p - 1),
                &|_| p - 1,
                &|_| 0,
            ];
            for row in rows.map(|residue| (0..DEGREE).map(residue).collect::<Vec<_>>()) {
                let both_ways = |ntt: &Ntt| {
                    let (mut there, mut back) = (row.clone(), row.clone());
                    ntt.forward(&mut there);
                    ntt.backward(&mut back);
                    [there, back]
                };
                assert!(both_ways(&prime.ntt) == both_ways(&library), "{p}");
            }
        }
    }
}
