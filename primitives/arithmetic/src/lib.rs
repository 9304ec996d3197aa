//! The two operations on BN254 that take most of the time in folding.
//!
//! Each uses AVX-512 IFMA where the processor has it, or else AVX2, BMI2 and ADX, and gives the same
//! result with none.

#[cfg(target_arch = "x86_64")]
mod adx;
#[cfg(target_arch = "x86_64")]
#[macro_use]
mod lanes;
mod operations;
#[cfg(target_arch = "x86_64")]
mod quads;

pub mod fft;
pub mod msm;
