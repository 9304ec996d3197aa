//! Four affine additions in G1 at once.
//!
//! A coordinate's words are 2²⁵⁶ times its value, and a product of quads is divided by 2²⁶¹. With
//! μ = 2²⁵⁸ times the slope, x₃ = 2μ·μ − x₁ − x₂ and y₃ = 8(x₁ − x₃)·μ − y₁, so no coordinate is ever
//! converted.
#![allow(unsafe_code)]

use super::AddPairs;
use crate::adx::{Adx, reduced};
use crate::operations::Operations;
use crate::quads::{Quad, carried, difference, join, multiply, split, sum};
use ark_bn254::{Fq, FqConfig, G1Affine, g1};
use ark_ff::{Field, serial_batch_inversion_and_mul};

/// This module's [`AddPairs`], if the processor can run it.
pub fn detect() -> Option<AddPairs<'static, g1::Config>> {
    // SAFETY: the function is handed out only when the feature is present.
    (is_x86_feature_detected!("avx2") && Adx::detect().is_some())
        .then_some(&|points, pairs| unsafe { add_pairs(Adx::detect()?, points, pairs) })
}

/// The two sides of up to four pairs. A short group repeats its last pair.
#[inline(always)]
fn sides<'a>(points: &'a [G1Affine], group: &[[u32; 2]]) -> [[&'a G1Affine; 4]; 2] {
    let point = |lane: usize, side: usize| &points[group[lane.min(group.len() - 1)][side] as usize];
    [
        [point(0, 0), point(1, 0), point(2, 0), point(3, 0)],
        [point(0, 1), point(1, 1), point(2, 1), point(3, 1)],
    ]
}

#[inline]
#[target_feature(enable = "avx2")]
fn xs([a, b, c, d]: [&G1Affine; 4]) -> Quad {
    split([&a.x, &b.x, &c.x, &d.x])
}

#[inline]
#[target_feature(enable = "avx2")]
fn ys([a, b, c, d]: [&G1Affine; 4]) -> Quad {
    split([&a.y, &b.y, &c.y, &d.y])
}

#[target_feature(enable = "avx2")]
fn add_pairs(field: Adx, points: &mut [G1Affine], pairs: &[[u32; 2]]) -> Option<()> {
    let mut product = split([&Fq::ONE; 4]);
    let mut prefixes = Vec::with_capacity(pairs.len().div_ceil(4));
    for group in pairs.chunks(4) {
        let [p, q] = sides(points, group);
        prefixes.push(product);
        product = multiply::<FqConfig>(&difference::<FqConfig>(&xs(q), &xs(p)), &product);
    }

    // Inverting words w gives 2⁵¹²/w, and μ needs 2⁵¹⁹/w.
    let mut totals: [Fq; 4] = join(&product).map(reduced);
    if totals.contains(&Fq::default()) {
        return None;
    }
    serial_batch_inversion_and_mul(&mut totals, &Fq::from(128));
    let mut inverse = split(totals.each_ref());

    for (group, prefix) in pairs.chunks(4).zip(&prefixes).rev() {
        let [p, q] = sides(points, group);
        let (x1, x2, own) = (xs(p), xs(q), multiply::<FqConfig>(&inverse, prefix));
        inverse = multiply::<FqConfig>(&difference::<FqConfig>(&x2, &x1), &inverse);
        let mu = multiply::<FqConfig>(&difference::<FqConfig>(&ys(q), &ys(p)), &own);
        let square = multiply::<FqConfig>(&sum(&mu, &mu), &mu);
        // 8(x₁ − x₃) is below 40p, so every product here is below 1.3p.
        let rise = multiply::<FqConfig>(
            &carried::<3>(&difference::<FqConfig>(&sum(&sum(&x1, &x1), &x2), &square)),
            &mu,
        );
        for (&[a, b], (square, rise)) in group.iter().zip(join(&square).into_iter().zip(join(&rise))) {
            let (p, q) = (&points[a as usize], &points[b as usize]);
            let x = field.sub(&field.sub(&reduced(square), &p.x), &q.x);
            points[a as usize] = G1Affine::new_unchecked(x, field.sub(&reduced(rise), &p.y));
        }
    }
    Some(())
}
