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
    path: Path,
}

/// The code that runs, with its forward and its backward plan.
enum Path {
    #[cfg(target_arch = "x86_64")]
    Ifma(ifma::Plans),
    #[cfg(target_arch = "x86_64")]
    Avx2(Box<[avx2::Plan; 2]>),
    Portable,
}

/// Gives a path, if the processor can run it at that size.
type Planner = fn(&Radix2EvaluationDomain<Fr>) -> Option<Path>;

/// The fastest comes first.
const PATHS: &[Planner] = &[
    #[cfg(target_arch = "x86_64")]
    |domain| ifma::Plans::new(domain).map(Path::Ifma),
    #[cfg(target_arch = "x86_64")]
    |domain| avx2::Plan::pair(domain).map(|plans| Path::Avx2(plans.into())),
    |_| Some(Path::Portable),
];

impl Slots {
    /// The transform of n values, where n is a power of two.
    pub fn new(n: usize) -> Option<Self> {
        let domain = Radix2EvaluationDomain::new_coset(n, Fr::get_root_of_unity(2 * n as u64)?)?;
        Some(Self { path: PATHS.iter().find_map(|path| path(&domain))?, domain })
    }

    /// Turns coefficients into slots. The list is first padded with zeros, or cut, to n.
    pub fn evaluate(&self, values: &mut Vec<Fr>) {
        values.resize(self.domain.size(), Fr::default());
        match &self.path {
            #[cfg(target_arch = "x86_64")]
            Path::Ifma(plans) => plans.forward.run(values),
            #[cfg(target_arch = "x86_64")]
            Path::Avx2(plans) => plans[0].run(values),
            Path::Portable => self.domain.fft_in_place(values),
        }
    }

    /// Turns slots into coefficients. The list is first padded with zeros, or cut, to n.
    pub fn interpolate(&self, values: &mut Vec<Fr>) {
        values.resize(self.domain.size(), Fr::default());
        match &self.path {
            #[cfg(target_arch = "x86_64")]
            Path::Ifma(plans) => plans.backward.run(values),
            #[cfg(target_arch = "x86_64")]
            Path::Avx2(plans) => plans[1].run(values),
            Path::Portable => self.domain.ifft_in_place(values),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ark_ff::{AdditiveGroup, BigInteger, Field, PrimeField, UniformRand};

    #[test]
    fn both_directions_of_every_path_agree_with_arkworks_on_random_and_extreme_values() {
        let mut largest = Fr::MODULUS;
        largest.sub_with_borrow(&1u64.into());
        for n in [4, 8, 16, 32, 64, 128, 1_024, 32_768] {
            let domain = Slots::new(n).unwrap().domain;
            let paths: Vec<_> =
                PATHS.iter().filter_map(|path| Some(Slots { path: path(&domain)?, domain })).collect();
            let random = (0..n).map(|_| Fr::rand(&mut rand::thread_rng())).collect();
            for values in [random, vec![Fr::new_unchecked(largest); n], vec![Fr::ZERO; n], vec![Fr::ONE]] {
                let expected = [domain.fft(&values), domain.ifft(&values)];
                for slots in &paths {
                    let (mut forward, mut backward) = (values.clone(), values.clone());
                    slots.evaluate(&mut forward);
                    slots.interpolate(&mut backward);
                    assert!([forward, backward] == expected, "{n}");
                }
            }
        }
    }
}
