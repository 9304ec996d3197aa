//! Between a polynomial over Fr and its values at the roots of Xⁿ+1.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod ifma;

use ark_bn254::Fr;
use ark_ff::FftField;
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};

/// Slot j is the value at ψ²ʲ⁺¹, where ψ is arkworks' root of unity of order 2n.
pub struct Slots {
    domain: Radix2EvaluationDomain<Fr>,
    #[cfg(target_arch = "x86_64")]
    plans: Option<ifma::Plans>,
    #[cfg(target_arch = "x86_64")]
    narrow: Option<[avx2::Plan; 2]>,
}

impl Slots {
    /// The transform of n values, where n is a power of two.
    pub fn new(n: usize) -> Option<Self> {
        let domain = Radix2EvaluationDomain::new_coset(n, Fr::get_root_of_unity(2 * n as u64)?)?;
        Some(Self {
            #[cfg(target_arch = "x86_64")]
            plans: ifma::Plans::new(&domain),
            #[cfg(target_arch = "x86_64")]
            narrow: avx2::Plan::pair(&domain),
            domain,
        })
    }

    /// Turns coefficients into slots. The list is first padded with zeros, or cut, to n.
    pub fn evaluate(&self, values: &mut Vec<Fr>) {
        values.resize(self.domain.size(), Fr::default());
        #[cfg(target_arch = "x86_64")]
        if let Some(plans) = &self.plans {
            return plans.forward.run(values);
        } else if let Some([forward, _]) = &self.narrow {
            return forward.run(values);
        }
        self.domain.fft_in_place(values);
    }

    /// Turns slots into coefficients. The list is first padded with zeros, or cut, to n.
    pub fn interpolate(&self, values: &mut Vec<Fr>) {
        values.resize(self.domain.size(), Fr::default());
        #[cfg(target_arch = "x86_64")]
        if let Some(plans) = &self.plans {
            return plans.backward.run(values);
        } else if let Some([_, backward]) = &self.narrow {
            return backward.run(values);
        }
        self.domain.ifft_in_place(values);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ark_ff::{AdditiveGroup, BigInteger, Field, PrimeField, UniformRand};

    #[test]
    fn both_directions_agree_with_arkworks_on_random_and_extreme_values() {
        let mut largest = Fr::MODULUS;
        largest.sub_with_borrow(&1u64.into());
        for n in [4, 8, 64, 128, 1_024, 32_768] {
            let slots = Slots::new(n).unwrap();
            let random = (0..n).map(|_| Fr::rand(&mut rand::thread_rng())).collect();
            for values in [random, vec![Fr::new_unchecked(largest); n], vec![Fr::ZERO; n], vec![Fr::ONE]] {
                let (mut forward, mut backward) = (values.clone(), values.clone());
                slots.evaluate(&mut forward);
                slots.interpolate(&mut backward);
                assert!(
                    forward == slots.domain.fft(&values) && backward == slots.domain.ifft(&values),
                    "{n}"
                );
                #[cfg(target_arch = "x86_64")]
                if let Some([there, back]) = &slots.narrow {
                    back.run(&mut forward);
                    there.run(&mut backward);
                    assert!(forward == backward && forward.starts_with(&values), "{n}");
                }
            }
        }
    }
}
