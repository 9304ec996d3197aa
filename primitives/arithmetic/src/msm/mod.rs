//! Multi-scalar multiplication by Pippenger's method, with every addition in affine coordinates.
//!
//! An affine addition costs six field multiplications once a batch of them shares one inversion,
//! and a batch is regular enough for vector instructions. The time taken depends on the scalars.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod buckets;
#[cfg(target_arch = "x86_64")]
mod ifma;
mod pairs;
mod table;
pub mod units;

pub use table::Table;

#[cfg(target_arch = "x86_64")]
use crate::adx::Adx;
use crate::operations::{Operations, Portable};
use ark_bn254::{Fr, G1Affine, G2Affine, g1, g2};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective, SWCurveConfig};
use ark_ff::{AdditiveGroup, BigInt, PrimeField};
use buckets::{AddRows, Term, sum_by_bucket, term};
use pairs::{add_pairs, by_pairs};
use rayon::prelude::*;
use zeroize::Zeroizing;

/// The most digits that one task sorts, unless a single window has more.
const SORTED_TOGETHER: usize = 1 << 18;

/// Σ scalarᵢ·baseᵢ in G1, over the shorter of the two lists, as fast as this processor can.
pub fn g1(bases: &[Affine<g1::Config>], scalars: &[Fr]) -> Projective<g1::Config> {
    pippenger(bases, scalars, &fastest_g1)
}

/// The same as [`g1()`], with no instruction that only some processors have.
pub fn g1_portable(bases: &[Affine<g1::Config>], scalars: &[Fr]) -> Projective<g1::Config> {
    pippenger(bases, scalars, &|points, rows| one_by_one(Portable, points, rows))
}

/// The same as [`g1()`], in G2.
pub fn g2(bases: &[Affine<g2::Config>], scalars: &[Fr]) -> Projective<g2::Config> {
    pippenger(bases, scalars, &fastest_g2)
}

fn fastest_g1(points: &[G1Affine], rows: &[&[Term]]) -> Option<Vec<G1Affine>> {
    #[cfg(target_arch = "x86_64")]
    if let Some(add_pairs) = ifma::detect() {
        return by_pairs(points, rows, add_pairs);
    } else if let Some(add_rows) = avx2::detect() {
        return add_rows(points, rows);
    }
    #[cfg(target_arch = "wasm32")]
    return crate::wasm::add_rows(points, rows);
    #[cfg(not(target_arch = "wasm32"))]
    one_by_one(Portable, points, rows)
}

fn fastest_g2(points: &[G2Affine], rows: &[&[Term]]) -> Option<Vec<G2Affine>> {
    #[cfg(target_arch = "x86_64")]
    if let Some(adx) = Adx::detect() {
        return one_by_one(adx, points, rows);
    }
    #[cfg(target_arch = "wasm32")]
    return crate::wasm::add_rows(points, rows);
    #[cfg(not(target_arch = "wasm32"))]
    one_by_one(Portable, points, rows)
}

fn one_by_one<P: SWCurveConfig>(
    field: impl Operations<P::BaseField>,
    points: &[Affine<P>],
    rows: &[&[Term]],
) -> Option<Vec<Affine<P>>> {
    by_pairs(points, rows, &|points, pairs| add_pairs(field, points, pairs))
}

fn pippenger<P: SWCurveConfig>(bases: &[Affine<P>], scalars: &[Fr], add: AddRows<P>) -> Projective<P> {
    let words = words(bases.par_iter(), scalars);
    let width = (words.len().max(64).ilog2() as usize - 2).min(14);
    // Each step of additions costs an inversion, so a task weighs several windows together.
    let windows: Vec<_> = (0..windows(width)).collect();
    let tasks = (windows.len() * words.len()).div_ceil(SORTED_TOGETHER).max(1);
    let together = windows.len().div_ceil(tasks.next_multiple_of(rayon::current_num_threads()));
    let task = |windows: &[usize]| {
        let mut digits = Zeroizing::new(Vec::with_capacity(windows.len() * words.len()));
        for window in windows {
            digits.extend(words.iter().map(|scalar| booth_digit(scalar, *window, width)));
        }
        let entries = digits.chunks(words.len().max(1)).enumerate().flat_map(|(window, digits)| {
            digits.iter().enumerate().filter(|(_, digit)| **digit != 0).map(move |(index, digit)| {
                ((window << (width - 1)) + digit.unsigned_abs() as usize - 1, term(index, *digit < 0))
            })
        });
        weigh(&sum_by_bucket(bases, windows.len() << (width - 1), entries, add), width, add)
    };
    let sums: Vec<_> = windows.par_chunks(together).map(task).collect();
    let shifted = |total: Projective<P>| (0..together * width).fold(total, |total, _| total.double());
    sums.iter().rev().fold(Projective::ZERO, |total, sum| shifted(total) + sum)
}

/// The scalars as integers, with zero for each whose base is the identity.
fn words<'a, P: SWCurveConfig>(
    bases: impl IndexedParallelIterator<Item = &'a Affine<P>>,
    scalars: &[Fr],
) -> Zeroizing<Vec<BigInt<4>>> {
    let word = |(base, scalar): (&Affine<P>, &Fr)| {
        if base.is_zero() { BigInt::zero() } else { scalar.into_bigint() }
    };
    Zeroizing::new(bases.zip(scalars).with_min_len(1024).map(word).collect())
}

/// How many signed digits a scalar has.
fn windows(width: usize) -> usize {
    (Fr::MODULUS_BIT_SIZE as usize + 1).div_ceil(width)
}

/// The signed digit of a window, in −2^(width−1)..=2^(width−1). It needs no carry from the others.
fn booth_digit(scalar: &BigInt<4>, window: usize, width: usize) -> i32 {
    let limb = |i: usize| u128::from(scalar.0.get(i).copied().unwrap_or(0));
    let bits = match (window * width).checked_sub(1) {
        Some(start) => (limb(start / 64) | limb(start / 64 + 1) << 64) >> (start % 64),
        None => limb(0) << 1,
    } as i32
        & ((2 << width) - 1);
    ((bits + 1) >> 1) - ((bits >> width) << width)
}

/// The sum of each bucket times its digit, shifted to its window. A window's buckets are those of the
/// digits from 1 to 2^(width−1).
fn weigh<P: SWCurveConfig>(buckets: &[Affine<P>], width: usize, add: AddRows<P>) -> Projective<P> {
    // Summing by each half of the digit first leaves two short lists for a window.
    let (windows, half, side) = (buckets.len() >> (width - 1), width / 2, 1 << width.div_ceil(2));
    let halves = filled(buckets).flat_map(|index| {
        let (window, digit) = (index >> (width - 1), index % (1 << (width - 1)) + 1);
        let parts = [digit % (1 << half), digit >> half].into_iter().enumerate().filter(|(_, at)| *at != 0);
        parts.map(move |(list, at)| ((2 * window + list) * side + at, term(index, false)))
    });
    let lists = sum_by_bucket(buckets, 2 * windows * side, halves, add);
    let bits = filled(&lists).flat_map(|index| {
        let (list, at) = (index / side, index % side);
        let first = list / 2 * width + list % 2 * half;
        (0..width - half)
            .filter(move |bit| at >> bit & 1 == 1)
            .map(move |bit| (first + bit, term(index, false)))
    });
    let by_bit = sum_by_bucket(&lists, windows * width, bits, add);
    by_bit.iter().rev().fold(Projective::ZERO, |total, sum| total.double() + sum)
}

/// Where the points are not the identity.
fn filled<P: SWCurveConfig>(points: &[Affine<P>]) -> impl Iterator<Item = usize> + Clone {
    (0..points.len()).filter(|index| !points[*index].is_zero())
}

#[cfg(test)]
mod tests {
    use super::*;
    use ark_bn254::{G1Projective, G2Projective};
    use ark_ec::{CurveGroup, VariableBaseMSM};
    use ark_ff::{Field, UniformRand};

    fn agrees(bases: &[G1Affine], scalars: &[Fr]) {
        let (expected, table) = (G1Projective::msm_unchecked(bases, scalars), Table::new(bases));
        assert_eq!([g1(bases, scalars), g1_portable(bases, scalars), table.sum(scalars)], [expected; 3]);
        assert_eq!(table.sum_with(scalars, &|points, rows| one_by_one(Portable, points, rows)), expected);
        #[cfg(target_arch = "x86_64")]
        if let Some(add_rows) = avx2::detect() {
            assert_eq!(
                [pippenger(bases, scalars, add_rows), table.sum_with(scalars, add_rows)],
                [expected; 2]
            );
        }
    }

    fn random<T: UniformRand>(count: usize) -> Vec<T> {
        (0..count).map(|_| T::rand(&mut rand::thread_rng())).collect()
    }

    #[test]
    fn all_paths_agree_with_arkworks_at_window_widths_4_to_12_and_with_tables_of_6_to_16() {
        let (bases, scalars) = (random(17_000), random(17_000));
        for count in [0, 1, 2, 7, 8, 9, 63, 64, 128, 300, 600, 1_100, 2_100, 4_100, 9_000, 17_000] {
            agrees(&bases[..count], &scalars[..count]);
        }
        agrees(&bases[..100], &scalars[..70]);
        agrees(&bases[..70], &scalars[..100]);
        let bases = random::<G2Affine>(200);
        assert_eq!(g2(&bases, &scalars[..200]), G2Projective::msm_unchecked(&bases, &scalars));
    }

    #[test]
    fn extreme_scalars_and_repeated_opposite_or_zero_bases_agree_too() {
        let edges = [Fr::ZERO, Fr::ONE, -Fr::ONE, Fr::from(1024), Fr::from(u128::MAX)];
        agrees(&random(500), &edges.repeat(100));
        let powers: Vec<_> =
            (0..254).map(|bit| Fr::from(2).pow([bit])).flat_map(|k| [k, k - Fr::ONE]).collect();
        agrees(&random(powers.len()), &powers);
        let point = random::<G1Affine>(1)[0];
        let bases = [point, point, -point, G1Affine::identity(), point].repeat(100);
        agrees(&bases, &random(500));
        agrees(&bases, &random(1).repeat(500));
        agrees(&[point, -point].repeat(100), &random(1).repeat(200));
        // In a table, one base's second window is the other's first.
        agrees(&[point, (point * Fr::from(64)).into_affine()], &[Fr::from(64), Fr::ONE]);
        let point = random::<G2Affine>(1)[0];
        let (bases, scalars) = ([point, -point, G2Affine::identity(), point].repeat(10), edges.repeat(8));
        assert_eq!(g2(&bases, &scalars), G2Projective::msm_unchecked(&bases, &scalars));
    }

    /// A wrong refusal would cost only time, so no test of results would see it.
    #[test]
    fn the_fastest_additions_take_long_and_ragged_columns_and_refuse_only_a_shared_x() {
        let points = random::<G1Affine>(2_000);
        let mut terms = (0..points.len()).map(|index| term(index, index % 3 == 0));
        let lengths = [23, 23, 22, 17, 16, 16, 13].into_iter().chain([9; 100]).chain([4, 3, 1]);
        let rows: Vec<Vec<_>> = lengths.map(|length| terms.by_ref().take(length).collect()).collect();
        let column = |at: usize| -> G1Projective {
            rows.iter().filter_map(|row| row.get(at)).map(|term| buckets::point(&points, *term)).sum()
        };
        let sums = fastest_g1(&points, &rows.iter().map(|row| &row[..]).collect::<Vec<_>>());
        assert_eq!(sums, Some((0..23).map(|at| column(at).into_affine()).collect()));
        for negated in [false, true] {
            assert_eq!(fastest_g1(&points, &[&[0, 2, 4], &[6, term(1, negated)]]), None);
        }
    }
}
