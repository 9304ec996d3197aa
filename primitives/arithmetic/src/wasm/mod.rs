//! Four affine additions at once, in G1 or G2, with Wasm's 128-bit SIMD. A sum stays in limbs from
//! its first term to its last.
//!
//! A coordinate's words are 2²⁵⁶ times its value, and a product of quads is divided by 2²⁶¹. With
//! μ = 2²⁵⁸ times the slope, x₃ = 2μ·μ − x₁ − x₂ and y₃ = 8(x₁ − x₃)·μ − y₁, so no coordinate is ever
//! converted.

mod coordinate;
mod quads;

use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::serial_batch_inversion_and_mul;
use coordinate::Coordinate;

/// The sum of each column of terms, for at least one row, and none longer than the one before. A term
/// is twice the index of a point that is not the identity, plus one if that is to be negated. Gives
/// `None` if the two points of some addition share their x.
pub fn add_rows<F: Coordinate, P: SWCurveConfig<BaseField = F>>(
    points: &[Affine<P>],
    rows: &[&[u32]],
) -> Option<Vec<Affine<P>>> {
    let mut sums: Vec<_> = rows[0].chunks(4).map(|terms| load(points, terms)).collect();
    let (mut results, mut steps) = (vec![Affine::identity(); rows[0].len()], Vec::with_capacity(sums.len()));
    for (step, row) in rows.iter().enumerate() {
        if step > 0 {
            add_row(points, row, &mut sums[..row.len().div_ceil(4)], &mut steps)?;
        }
        // A column is read as soon as it ends, because the rest of its four go on.
        let ended = rows.get(step + 1).map_or(0, |next| next.len())..row.len();
        for column in ended.clone().filter(|column| *column == ended.start || column % 4 == 0) {
            let [xs, ys] = sums[column / 4].each_ref().map(F::join);
            for (result, lane) in results[column..ended.end].iter_mut().zip(column % 4..4) {
                *result = Affine::new_unchecked(xs[lane], ys[lane]);
            }
        }
    }
    Some(results)
}

/// The x and the y of up to four terms. A short group repeats its last.
#[target_feature(enable = "simd128")]
fn load<F: Coordinate, P: SWCurveConfig<BaseField = F>>(points: &[Affine<P>], group: &[u32]) -> [F::Four; 2] {
    let terms = [0, 1, 2, 3].map(|lane| group[lane.min(group.len() - 1)]);
    let [a, b, c, d] = terms.map(|term| &points[term as usize / 2]);
    let y = F::split([&a.y, &b.y, &c.y, &d.y]);
    [F::split([&a.x, &b.x, &c.x, &d.x]), F::each(&y, &y, |y, _| quads::signed(y, terms))]
}

/// Adds a term to each sum, whose coordinates are carried and below p before and after.
///
/// An engine optimizes a function between its calls and never during one, so this must stay a short call.
#[inline(never)]
#[target_feature(enable = "simd128")]
fn add_row<F: Coordinate, P: SWCurveConfig<BaseField = F>>(
    points: &[Affine<P>],
    row: &[u32],
    sums: &mut [[F::Four; 2]],
    steps: &mut Vec<[F::Four; 2]>,
) -> Option<()> {
    let difference = |a: &F::Four, b: &F::Four, shift| F::each(a, b, |a, b| quads::difference(a, b, shift));
    let sum = |a: &F::Four, b: &F::Four| F::each(a, b, |a, b| quads::sum(a, b));
    let residue = |a: &F::Four, b: &F::Four| F::each(a, b, |a, b| quads::residue(a, b));

    let mut product = F::split([&F::ONE; 4]);
    steps.clear();
    for (terms, [x1, y1]) in row.chunks(4).zip(&*sums) {
        let [x2, y2] = load(points, terms);
        steps.push([x2, F::multiply(&difference(&y2, y1, 0), &product)]);
        product = F::multiply(&difference(&x2, x1, 0), &product);
    }

    // Inverting words w gives 2⁵¹²/w, and μ needs 2⁵¹⁹/w.
    let mut totals = F::join(&residue(&product, &F::split([&F::ZERO; 4])));
    if totals.contains(&F::ZERO) {
        return None;
    }
    serial_batch_inversion_and_mul(&mut totals, &F::from(128));
    let mut inverse = F::split(totals.each_ref());

    for ([x, y], [x2, rise]) in sums.iter_mut().zip(&*steps).rev() {
        let mu = F::multiply(rise, &inverse);
        inverse = F::multiply(&difference(x2, x, 0), &inverse);
        let x3 = residue(&F::multiply(&sum(&mu, &mu), &mu), &sum(x, x2));
        *y = residue(&F::multiply(&difference(x, &x3, 3), &mu), y);
        *x = x3;
    }
    Some(())
}
