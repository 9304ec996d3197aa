//! BN254's fields, one element at a time, with the BMI2 and ADX instructions.
//!
//! Values stay in arkworks' Montgomery form, fully reduced. Both moduli are below 2²⁵⁴, so a sum
//! needs no fifth word and a product no sixth. Nothing here branches on a value.
#![allow(unsafe_code)]

use crate::operations::Operations;
use ark_bn254::Fq2;
use ark_ff::{BigInt, Fp256, MontBackend, MontConfig};
use std::arch::asm;

pub type Element<C> = Fp256<MontBackend<C, 4>>;

/// Exists only where the processor has the instructions.
#[derive(Clone, Copy)]
pub struct Adx(());

impl Adx {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("adx")).then_some(Self(()))
    }
}

/// The modulus p, and then −1/p modulo 2⁶⁴.
fn constants<C: MontConfig<4>>() -> &'static [u64; 5] {
    const {
        let [a, b, c, d] = C::MODULUS.0;
        assert!(d >> 62 == 0);
        &[a, b, c, d, C::INV]
    }
}

/// Assembly text, from instructions that are given in pieces.
macro_rules! lines {
    ($($($piece:expr),+;)+) => { concat!($($($piece,)+ "\n",)+) };
}

/// Adds rdx times the four words at `$words` to five registers, on two carry chains.
macro_rules! add_product {
    ($words:literal, $t0:literal, $t1:literal, $t2:literal, $t3:literal, $t4:literal) => {
        lines! {
            "xor {lo:e}, {lo:e}";
            "mulx {hi}, {lo}, [", $words, "]"; "adox ", $t0, ", {lo}"; "adcx ", $t1, ", {hi}";
            "mulx {hi}, {lo}, [", $words, " + 8]"; "adox ", $t1, ", {lo}"; "adcx ", $t2, ", {hi}";
            "mulx {hi}, {lo}, [", $words, " + 16]"; "adox ", $t2, ", {lo}"; "adcx ", $t3, ", {hi}";
            "mulx {hi}, {lo}, [", $words, " + 24]"; "adox ", $t3, ", {lo}"; "adcx ", $t4, ", {hi}";
            "mov {lo:e}, 0"; "adox ", $t4, ", {lo}";
        }
    };
}

/// Adds a times one word of b, and then the multiple of p that clears the lowest register. That
/// register is the next round's highest.
macro_rules! round {
    ($offset:literal, $t0:literal, $($rest:literal),+) => {
        lines! {
            "mov rdx, [{b} + ", $offset, "]"; add_product!("{a}", $t0, $($rest),+);
            "mov rdx, ", $t0; "imul rdx, [{p} + 32]"; add_product!("{p}", $t0, $($rest),+);
        }
    };
}

/// a − b, plus p if that is negative.
#[inline(always)]
fn subtract<C: MontConfig<4>>(mut a: [u64; 4], b: &[u64]) -> Element<C> {
    let b = &b[..4];
    // SAFETY: it reads four words of `b` and of the constants, with baseline instructions.
    unsafe {
        asm!(
            "sub {0}, [{b}]", "sbb {1}, [{b} + 8]", "sbb {2}, [{b} + 16]", "sbb {3}, [{b} + 24]",
            "sbb {4}, {4}", "mov {5}, {4}", "mov {6}, {4}", "mov {b}, {4}",
            "and {4}, [{p}]", "and {5}, [{p} + 8]", "and {6}, [{p} + 16]", "and {b}, [{p} + 24]",
            "add {0}, {4}", "adc {1}, {5}", "adc {2}, {6}", "adc {3}, {b}",
            inout(reg) a[0], inout(reg) a[1], inout(reg) a[2], inout(reg) a[3],
            out(reg) _, out(reg) _, out(reg) _,
            b = inout(reg) b.as_ptr() => _, p = in(reg) constants::<C>().as_ptr(),
            options(pure, readonly, nostack),
        );
    }
    Element::new_unchecked(BigInt(a))
}

/// The element with these words, which are below 2p.
#[inline(always)]
pub fn reduced<C: MontConfig<4>>(words: [u64; 4]) -> Element<C> {
    subtract(words, constants::<C>())
}

impl<C: MontConfig<4>> Operations<Element<C>> for Adx {
    #[inline(always)]
    fn add(self, a: &Element<C>, b: &Element<C>) -> Element<C> {
        let mut carry = 0;
        let sum = std::array::from_fn(|i| {
            carry = (carry >> 64) + u128::from(a.0.0[i]) + u128::from(b.0.0[i]);
            carry as u64
        });
        reduced(sum)
    }

    #[inline(always)]
    fn sub(self, a: &Element<C>, b: &Element<C>) -> Element<C> {
        subtract(a.0.0, &b.0.0)
    }

    #[inline(always)]
    fn mul(self, a: &Element<C>, b: &Element<C>) -> Element<C> {
        let mut t = [0u64; 4];
        // SAFETY: `self` shows that the instructions exist. They read four words of each operand,
        // and the five constants.
        unsafe {
            asm!(
                round!("0", "{1}", "{2}", "{3}", "{4}", "{0}"),
                round!("8", "{2}", "{3}", "{4}", "{0}", "{1}"),
                round!("16", "{3}", "{4}", "{0}", "{1}", "{2}"),
                round!("24", "{4}", "{0}", "{1}", "{2}", "{3}"),
                inout(reg) t[0], inout(reg) t[1], inout(reg) t[2], inout(reg) t[3], inout(reg) 0u64 => _,
                a = in(reg) a.0.0.as_ptr(), b = in(reg) b.0.0.as_ptr(), p = in(reg) constants::<C>().as_ptr(),
                lo = out(reg) _, hi = out(reg) _, out("rdx") _,
                options(pure, readonly, nostack),
            );
        }
        reduced(t)
    }
}

/// Fq2 is Fq with a square root of −1.
impl Operations<Fq2> for Adx {
    #[inline(always)]
    fn add(self, a: &Fq2, b: &Fq2) -> Fq2 {
        Fq2::new(self.add(&a.c0, &b.c0), self.add(&a.c1, &b.c1))
    }

    #[inline(always)]
    fn sub(self, a: &Fq2, b: &Fq2) -> Fq2 {
        Fq2::new(self.sub(&a.c0, &b.c0), self.sub(&a.c1, &b.c1))
    }

    fn mul(self, a: &Fq2, b: &Fq2) -> Fq2 {
        let (low, high) = (self.mul(&a.c0, &b.c0), self.mul(&a.c1, &b.c1));
        let all = self.mul(&self.add(&a.c0, &a.c1), &self.add(&b.c0, &b.c1));
        Fq2::new(self.sub(&low, &high), self.sub(&self.sub(&all, &low), &high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operations::Portable;
    use ark_bn254::{Fq, FqConfig, Fr, FrConfig};
    use ark_ff::{Field, UniformRand};

    fn agrees<F: Field>(field: impl Operations<F>, values: &[F]) {
        for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
            assert_eq!(
                [field.add(a, b), field.sub(a, b), field.mul(a, b)],
                [Portable.add(a, b), Portable.sub(a, b), Portable.mul(a, b)]
            );
        }
    }

    /// Words that carry and borrow as far as they can, their negatives, and random values.
    fn extremes<C: MontConfig<4>>() -> Vec<Element<C>> {
        let words = |bits: u64| [0, 1, 2, 3].map(|i| ((bits >> i & 1) * u64::MAX) >> (i / 3 * 3));
        let raw = (0..16).map(words).chain([[1, 0, 0, 0]]).map(|words| Element::new_unchecked(BigInt(words)));
        let random = (0..100).map(|_| Element::rand(&mut rand::thread_rng()));
        raw.chain(random).flat_map(|value| [value, -value]).collect()
    }

    #[test]
    fn every_operation_agrees_with_arkworks_in_all_three_fields() {
        // Without the instructions, this processor never runs the code.
        let Some(adx) = Adx::detect() else { return };
        let base = extremes::<FqConfig>();
        agrees::<Fq>(adx, &base);
        agrees::<Fr>(adx, &extremes::<FrConfig>());
        agrees(
            adx,
            &base.iter().zip(base.iter().cycle().skip(3)).map(|(a, b)| Fq2::new(*a, *b)).collect::<Vec<_>>(),
        );
    }
}
