//! The two operations on BN254 that take most of the time in folding.
//!
//! Each uses AVX-512 IFMA where the processor has it, or else AVX2, BMI2 and ADX, and gives the same
//! result with none.
//!
//! ```
//! use ark_bn254::{Fr, G1Affine};
//! use ark_ec::AffineRepr;
//! use zkams_arithmetic::{fft::Slots, msm};
//!
//! let g = G1Affine::generator();
//! assert_eq!(msm::g1(&[g, -g], &[Fr::from(5), Fr::from(3)]), g * Fr::from(2));
//!
//! // Multiplying polynomials modulo X⁴ + 1 is multiplying their slots. Here X² · X² = −1.
//! let slots = Slots::new(4).expect("a power of two");
//! let mut values = [0, 0, 1, 0].map(Fr::from).to_vec();
//! slots.evaluate(&mut values);
//! values.iter_mut().for_each(|value| *value = *value * *value);
//! slots.interpolate(&mut values);
//! assert_eq!(values, [-1, 0, 0, 0].map(Fr::from));
//! ```

#[cfg(target_arch = "x86_64")]
mod adx;
#[cfg(target_arch = "x86_64")]
mod inverse;
#[cfg(target_arch = "x86_64")]
#[macro_use]
mod lanes;
mod operations;
#[cfg(target_arch = "x86_64")]
mod quads;

pub mod fft;
pub mod msm;
#[cfg(target_arch = "wasm32")]
pub mod wasm;
