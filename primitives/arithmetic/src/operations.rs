//! A field's arithmetic, as one kind of processor does it.

use ark_ff::Field;

pub trait Operations<F>: Copy + Send + Sync {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "only the code for x86-64 adds"))]
    fn add(self, a: &F, b: &F) -> F;
    fn sub(self, a: &F, b: &F) -> F;
    fn mul(self, a: &F, b: &F) -> F;
}

/// Arkworks' own, which runs anywhere.
#[derive(Clone, Copy)]
pub struct Portable;

impl<F: Field> Operations<F> for Portable {
    #[inline(always)]
    fn add(self, a: &F, b: &F) -> F {
        *a + b
    }

    #[inline(always)]
    fn sub(self, a: &F, b: &F) -> F {
        *a - b
    }

    #[inline(always)]
    fn mul(self, a: &F, b: &F) -> F {
        *a * b
    }
}
