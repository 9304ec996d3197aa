//! Many independent sums of points, advanced together so that each step shares one inversion.

use ark_ec::short_weierstrass::{Affine, Projective, SWCurveConfig};
use ark_ec::{AffineRepr, CurveGroup};
use rayon::prelude::*;
use std::ops::Range;
use zeroize::Zeroizing;

/// How many sums advance together. More share each inversion, and fewer stay in the cache.
pub const TILE: usize = 1536;
/// The most terms that one sum takes in a pass. A longer list is cut into pieces.
const LONGEST: usize = 32;

/// Twice a point's index, plus one if the point is to be negated. It never names the identity.
pub type Term = u32;

/// The sum of each column of terms. There are at least two rows, none empty and none longer than the
/// one before. It may give `None` if two points of an addition share their x.
pub type AddRows<'a, P> = &'a (dyn Fn(&[Affine<P>], &[&[Term]]) -> Option<Vec<Affine<P>>> + Sync);

pub fn term(index: usize, negated: bool) -> Term {
    2 * index as Term + Term::from(negated)
}

#[inline]
pub fn point<P: SWCurveConfig>(points: &[Affine<P>], term: Term) -> Affine<P> {
    let point = points[term as usize / 2];
    Affine::new_unchecked(point.x, [point.y, -point.y][term as usize % 2])
}

/// The sum of each bucket's terms, from a list of (bucket, term).
pub fn sum_by_bucket<P: SWCurveConfig>(
    points: &[Affine<P>],
    buckets: usize,
    entries: impl Iterator<Item = (usize, Term)> + Clone,
    add: AddRows<P>,
) -> Vec<Affine<P>> {
    let mut runs = vec![0..0u32; buckets];
    entries.clone().for_each(|(bucket, _)| runs[bucket].end += 1);
    let mut total = 0;
    for run in &mut runs {
        (*run, total) = (total..total, total + run.end);
    }
    let mut terms = Zeroizing::new(vec![0; total as usize]);
    entries.for_each(|(bucket, term)| {
        let run = &mut runs[bucket];
        terms[run.end as usize] = term;
        run.end += 1;
    });
    sum_runs(points, &terms, &runs, add)
}

/// Some consecutive terms, and the place of their sum.
struct Piece {
    terms: Range<u32>,
    place: u32,
}

fn sum_runs<P: SWCurveConfig>(
    points: &[Affine<P>],
    terms: &[Term],
    runs: &[Range<u32>],
    add: AddRows<P>,
) -> Vec<Affine<P>> {
    // A run that is cut has the sums of its pieces after those of all the runs.
    let longest = (terms.len() / TILE).clamp(2, LONGEST);
    let mut by_length: Vec<Vec<Piece>> = (0..=longest).map(|_| Vec::new()).collect();
    let (mut cut, mut places) = (Vec::new(), runs.len() as u32);
    for (run, place) in runs.iter().zip(0..) {
        if run.len() <= longest {
            by_length[run.len()].push(Piece { terms: run.clone(), place });
            continue;
        }
        let (first, length) = (places, run.len().div_ceil(run.len().div_ceil(longest)));
        for start in run.clone().step_by(length) {
            let terms = start..run.end.min(start + length as u32);
            by_length[terms.len()].push(Piece { terms, place: places });
            places += 1;
        }
        cut.push((place as usize, first as usize..places as usize));
    }

    let mut sums = vec![Affine::identity(); places as usize];
    for piece in &by_length[1] {
        sums[piece.place as usize] = point(points, terms[piece.terms.start as usize]);
    }
    let pieces: Vec<_> = by_length.drain(2..).rev().flatten().collect();
    let tile = pieces.len().div_ceil(pieces.len().div_ceil(TILE).max(1)).max(1);
    let tiles: Vec<_> = pieces.par_chunks(tile).map(|tile| sum_tile(points, terms, tile, add)).collect();
    for (piece, sum) in pieces.iter().zip(tiles.iter().flatten()) {
        sums[piece.place as usize] = *sum;
    }

    if !cut.is_empty() {
        let entries = cut.iter().enumerate().flat_map(|(bucket, (_, places))| {
            places
                .clone()
                .filter(|place| !sums[*place].is_zero())
                .map(move |place| (bucket, term(place, false)))
        });
        let whole = sum_by_bucket(&sums, cut.len(), entries.collect::<Vec<_>>().into_iter(), add);
        cut.iter().zip(whole).for_each(|((place, _), sum)| sums[*place] = sum);
    }
    sums.truncate(runs.len());
    sums
}

/// The sums of some pieces, which come longest first.
fn sum_tile<P: SWCurveConfig>(
    points: &[Affine<P>],
    terms: &[Term],
    tile: &[Piece],
    add: AddRows<P>,
) -> Vec<Affine<P>> {
    let row = |step: usize| {
        let reached = &tile[..tile.partition_point(|piece| piece.terms.len() > step)];
        Zeroizing::new(
            reached.iter().map(|piece| terms[piece.terms.start as usize + step]).collect::<Vec<_>>(),
        )
    };
    let rows: Vec<_> = (0..tile[0].terms.len()).map(row).collect();
    if let Some(sums) = add(points, &rows.iter().map(|row| &row[..]).collect::<Vec<_>>()) {
        return sums;
    }
    // Equal or opposite points met, which independent bases never do. Only their neighbours go slowly.
    if tile.len() > 64 {
        return tile
            .chunks(tile.len().div_ceil(4))
            .flat_map(|part| sum_tile(points, terms, part, add))
            .collect();
    }
    let sum = |piece: &Piece| piece.terms.clone().map(|at| point(points, terms[at as usize])).sum();
    Projective::normalize_batch(&tile.iter().map(sum).collect::<Vec<_>>())
}
