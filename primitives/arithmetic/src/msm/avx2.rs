//! Four affine additions in G1 at once. A sum stays in limbs from its first term to its last.
//!
//! A coordinate's words are 2²⁵⁶ times its value, and a product of quads is divided by 2²⁶¹. With
//! μ = 2²⁵⁸ times the slope, x₃ = 2μ·μ − x₁ − x₂ and y₃ = 8(x₁ − x₃)·μ − y₁, so no coordinate is ever
//! converted.
#![allow(unsafe_code)]

use super::buckets::{AddRows, Term};
use crate::adx::reduced;
use crate::inverse::inverse;
use crate::quads::{
    Quad, carried, difference, join, multiply, shrunk, signed, split, sum, twice_square, wide_difference,
};
use ark_bn254::{Fq, FqConfig, G1Affine, g1};
use ark_ff::Field;
use std::arch::x86_64::*;
use std::hint::black_box;

/// How many terms ahead a point is fetched into the cache.
const AHEAD: usize = 12;

/// This module's [`AddRows`], if the processor can run it.
pub fn detect() -> Option<AddRows<'static, g1::Config>> {
    // SAFETY: the function is handed out only when the feature is present.
    is_x86_feature_detected!("avx2").then_some(&|points, rows| unsafe { add_rows(points, rows) })
}

/// Makes about `count` products for nothing, if the processor can.
pub fn multiply_idly(count: usize) -> bool {
    #[target_feature(enable = "avx2")]
    fn run(count: usize) {
        let factor = black_box(split([&Fq::ONE; 4]));
        black_box((0..count / 4).fold(factor, |product, _| multiply::<FqConfig>(&factor, &product)));
    }
    // SAFETY: it runs only when the feature is present.
    is_x86_feature_detected!("avx2").then(|| unsafe { run(count) }).is_some()
}

/// The x and the −y of the four terms from `first` on, with the limbs of y signed. A short group repeats
/// its last term.
#[inline]
#[target_feature(enable = "avx2")]
fn load(points: &[G1Affine], row: &[Term], first: usize) -> [Quad; 2] {
    for term in row.iter().skip(first + AHEAD).take(4) {
        let point = points.as_ptr().wrapping_add(*term as usize / 2).cast::<i8>();
        _mm_prefetch::<_MM_HINT_T0>(point);
        _mm_prefetch::<_MM_HINT_T0>(point.wrapping_add(size_of::<G1Affine>() - 1));
    }
    let term = |lane: usize| row[(first + lane).min(row.len() - 1)];
    let (point, sign) = (|lane| &points[term(lane) as usize / 2], |lane| i64::from(term(lane) % 2) - 1);
    let [a, b, c, d] = [point(0), point(1), point(2), point(3)];
    let signs = _mm256_setr_epi64x(sign(0), sign(1), sign(2), sign(3));
    [split([&a.x, &b.x, &c.x, &d.x]), signed(&split([&a.y, &b.y, &c.y, &d.y]), signs)]
}

#[target_feature(enable = "avx2")]
fn add_rows(points: &[G1Affine], rows: &[&[Term]]) -> Option<Vec<G1Affine>> {
    let groups = rows[0].len().div_ceil(4);
    let (mut sums, mut steps) = (Vec::with_capacity(groups), Vec::with_capacity(groups));
    for group in 0..groups {
        let [x, minus_y] = load(points, rows[0], 4 * group);
        sums.push([x, shrunk::<FqConfig>(&difference::<FqConfig>(&[_mm256_setzero_si256(); 9], &minus_y))]);
    }
    // A column is read as soon as it ends, because the rest of its group goes on.
    let mut results = vec![G1Affine::identity(); rows[0].len()];
    for (step, row) in rows.iter().enumerate() {
        if step > 0 {
            add_row(points, row, &mut sums[..row.len().div_ceil(4)], &mut steps)?;
        }
        let ended = rows.get(step + 1).map_or(0, |next| next.len())..row.len();
        for (group, [x, y]) in sums[..ended.end.div_ceil(4)].iter().enumerate().skip(ended.start / 4) {
            for (column, (x, y)) in (4 * group..).zip(join(x).into_iter().zip(join(y))) {
                if ended.contains(&column) {
                    results[column] = G1Affine::new_unchecked(reduced(x), reduced(y));
                }
            }
        }
    }
    Some(results)
}

/// Adds a term to each sum, whose coordinates are carried and below 1.01p before and after.
#[target_feature(enable = "avx2")]
fn add_row(
    points: &[G1Affine],
    row: &[Term],
    sums: &mut [[Quad; 2]],
    steps: &mut Vec<[Quad; 2]>,
) -> Option<()> {
    let mut product = split([&Fq::ONE; 4]);
    steps.clear();
    for (group, [x1, y1]) in sums.iter().enumerate() {
        let [x2, minus_y2] = load(points, row, 4 * group);
        // Both are below 4p. The rise's limbs are below 5·2²⁹, which a product's columns still hold.
        let run = difference::<FqConfig>(&x2, x1);
        let rise = wide_difference::<FqConfig, 3>(&[_mm256_setzero_si256(); 9], &sum(&minus_y2, y1));
        steps.push([run, multiply::<FqConfig>(&rise, &product)]);
        product = multiply::<FqConfig>(&run, &product);
    }

    // Inverting words w gives 2⁵¹²/w, and μ needs 2⁵¹⁹/w.
    let [a, b, c, d]: [Fq; 4] = join(&product).map(reduced);
    let (ab, cd) = (a * b, c * d);
    let over_all = inverse(&(ab * cd))? * Fq::from(128);
    let (over_ab, over_cd) = (over_all * cd, over_all * ab);
    let mut inverse = split([over_ab * b, over_ab * a, over_cd * d, over_cd * c].each_ref());

    for ([x, y], [run, rise]) in sums.iter_mut().zip(steps.iter()).rev() {
        let mu = multiply::<FqConfig>(rise, &inverse);
        inverse = multiply::<FqConfig>(run, &inverse);
        let square = twice_square::<FqConfig>(&mu);
        // x₁ + x₂ is below 4.1p here, and 8(x₁ − x₃) below 57p, so the last product is below 1.5p.
        let both = sum(&sum(x, x), run);
        let fall = carried::<3>(&difference::<FqConfig>(&sum(&both, x), &square));
        *x = shrunk::<FqConfig>(&wide_difference::<FqConfig, 6>(&square, &both));
        *y = shrunk::<FqConfig>(&difference::<FqConfig>(&multiply::<FqConfig>(&fall, &mu), y));
    }
    Some(())
}
