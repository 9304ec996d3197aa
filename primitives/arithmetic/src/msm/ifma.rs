//! Eight affine additions in G1 at once.
//!
//! In lanes, every coordinate reads as a sixteenth of itself. The slope λ is unaffected, and with
//! μ = λ/4 the sixteenths of the result are x₃ = μ² − x₁ − x₂ and y₃ = μ·4(x₁ − x₃) − y₁, so no
//! coordinate is ever converted.
#![allow(unsafe_code)]

use super::pairs::AddPairs;
use crate::lanes::*;
use ark_bn254::{Fq, G1Affine, g1};
use ark_ff::{BigInt, Field};
use std::arch::x86_64::*;
use std::hint::black_box;

/// This module's [`AddPairs`], if the processor can run it.
pub fn detect() -> Option<AddPairs<'static, g1::Config>> {
    // SAFETY: the function is handed out only when both features are present.
    supported().then_some(&|points, pairs| unsafe { add_pairs(points, pairs) })
}

/// Makes about `count` products for nothing, if the processor can.
pub fn multiply_idly(count: usize) -> bool {
    // SAFETY: it runs only when both features are present.
    supported().then(|| unsafe { products(count) }).is_some()
}

with_ifma! {
    fn products(count: usize) {
        let (factor, mut product) = (black_box([splat(1); 5]), [splat(1); 5]);
        for _ in 0..count / 8 {
            product = multiply::<Fq>(&product, &factor);
        }
        black_box(product);
    }

    fn add_pairs(points: &mut [G1Affine], pairs: &[[u32; 2]]) -> Option<()> {
        let mut product = [splat(1); 5];
        product[4] = splat(0);
        let mut prefixes = Vec::with_capacity(pairs.len().div_ceil(8));
        for group in pairs.chunks(8) {
            let ([x1, _], [x2, _]) = (load(points, group, 0), load(points, group, 1));
            prefixes.push(product);
            product = multiply::<Fq>(&product, &difference::<Fq>(&x2, &x1));
        }

        let mut inverse = invert_and_quarter(&product)?;
        for (group, prefix) in pairs.chunks(8).zip(&prefixes).rev() {
            let ([x1, y1], [x2, y2]) = (load(points, group, 0), load(points, group, 1));
            let mu = multiply::<Fq>(&difference::<Fq>(&y2, &y1), &multiply::<Fq>(&inverse, prefix));
            inverse = multiply::<Fq>(&inverse, &difference::<Fq>(&x2, &x1));
            let square = multiply::<Fq>(&mu, &mu);
            let x3 = reduce::<Fq>(&difference::<Fq>(&difference::<Fq>(&square, &x1), &x2));
            let mut run = difference::<Fq>(&x1, &x3);
            for limb in &mut run {
                *limb = _mm512_slli_epi64::<2>(*limb);
            }
            let y3 = reduce::<Fq>(&difference::<Fq>(&multiply::<Fq>(&mu, &carry(run)), &y1));
            for (&[a, _], row) in group.iter().zip(to_rows(&x3, &y3)) {
                points[a as usize] = point(row);
            }
        }
        Some(())
    }

    /// 1/(4a) in each lane. As arkworks reads it, the lane holds 16a and must hold 4/a.
    fn invert_and_quarter(a: &Lanes) -> Option<Lanes> {
        let reduced = reduce::<Fq>(a);
        let mut values = [Fq::ONE; 8];
        for (value, row) in values.iter_mut().zip(to_rows(&reduced, &reduced)) {
            *value = point(row).x;
        }
        let mut prefixes = [Fq::ONE; 9];
        for lane in 0..8 {
            prefixes[lane + 1] = prefixes[lane] * values[lane];
        }
        let (mut inverse, mut rows) = (prefixes[8].inverse()? * Fq::from(64), [splat(0); 8]);
        for lane in (0..8).rev() {
            rows[lane] = row((inverse * prefixes[lane]).0.0, [0; 4]);
            inverse *= values[lane];
        }
        Some(from_rows(rows)[0])
    }

    fn point(row: __m512i) -> G1Affine {
        let [a, b, c, d, e, f, g, h] = words(row);
        G1Affine::new_unchecked(Fq::new_unchecked(BigInt([a, b, c, d])), Fq::new_unchecked(BigInt([e, f, g, h])))
    }

    /// The x and y of one side of up to eight pairs. Spare lanes repeat the last pair.
    fn load(points: &[G1Affine], group: &[[u32; 2]], side: usize) -> [Lanes; 2] {
        let mut rows = [splat(0); 8];
        for (lane, slot) in rows.iter_mut().enumerate() {
            let point = &points[group[lane.min(group.len() - 1)][side] as usize];
            *slot = row(point.x.0.0, point.y.0.0);
        }
        from_rows(rows)
    }
}
