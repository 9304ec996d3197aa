//! Affine additions of points that stay in arkworks' form.

use super::buckets::{Term, point};
use crate::operations::Operations;
use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::Field;

/// Sets `points[a] += points[b]` for each pair, where no index stands twice and no point is the
/// identity. Gives `None`, with the points unchanged, if the points of some pair share their x.
pub type AddPairs<'a, P> = &'a (dyn Fn(&mut [Affine<P>], &[[u32; 2]]) -> Option<()> + Sync);

/// [`AddRows`](super::buckets::AddRows), by one batch of pairs for each row.
pub fn by_pairs<P: SWCurveConfig>(
    points: &[Affine<P>],
    rows: &[&[Term]],
    add: AddPairs<P>,
) -> Option<Vec<Affine<P>>> {
    let columns = rows[0].len();
    let pairs: Vec<_> = (0..columns as u32).map(|column| [column, columns as u32 + column]).collect();
    let mut sums = Vec::with_capacity(2 * columns);
    sums.extend(rows[0].iter().map(|term| point(points, *term)));
    for row in &rows[1..] {
        sums.extend(row.iter().map(|term| point(points, *term)));
        add(&mut sums, &pairs[..row.len()])?;
        sums.truncate(columns);
    }
    Some(sums)
}

/// [`AddPairs`] without vector instructions.
pub fn add_pairs<P: SWCurveConfig>(
    field: impl Operations<P::BaseField>,
    points: &mut [Affine<P>],
    pairs: &[[u32; 2]],
) -> Option<()> {
    let mut product = P::BaseField::ONE;
    let mut prefixes = Vec::with_capacity(pairs.len());
    for &[a, b] in pairs {
        prefixes.push(product);
        product = field.mul(&product, &field.sub(&points[b as usize].x, &points[a as usize].x));
    }
    let mut inverse = product.inverse()?;
    for (&[a, b], prefix) in pairs.iter().zip(&prefixes).rev() {
        let (p, q) = (&points[a as usize], &points[b as usize]);
        let slope = field.mul(&field.sub(&q.y, &p.y), &field.mul(&inverse, prefix));
        inverse = field.mul(&inverse, &field.sub(&q.x, &p.x));
        let x = field.sub(&field.sub(&field.mul(&slope, &slope), &p.x), &q.x);
        let y = field.sub(&field.mul(&slope, &field.sub(&p.x, &x)), &p.y);
        points[a as usize] = Affine::new_unchecked(x, y);
    }
    Some(())
}
