//! The two operations on BN254 that take most of the time in folding.
//!
//! Each uses AVX-512 IFMA where the processor has it, and gives the same result without.

#[cfg(target_arch = "x86_64")]
#[macro_use]
mod lanes;

pub mod fft;
pub mod msm;
