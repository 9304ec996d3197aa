//! Compares the arithmetic that is compiled only for Wasm with arkworks. Each export gives the number of
//! results that it found equal, and traps at one that is not.
#![cfg(target_arch = "wasm32")]
#![allow(unsafe_code, reason = "an export needs its own name")]

use ark_bn254::{Fq, Fq2, Fr, g1, g2};
use ark_ec::short_weierstrass::{Affine, Projective, SWCurveConfig};
use ark_ec::{CurveGroup, PrimeGroup};
use ark_ff::{AdditiveGroup, BigInt, BigInteger, Field, PrimeField};
use std::iter::successors;
use zkams_arithmetic::{msm, wasm};

type Add<P> = fn(&[Affine<P>], &[&[u32]]) -> Option<Vec<Affine<P>>>;
type Sum<P> = fn(&[Affine<P>], &[Fr]) -> Projective<P>;

/// Values with no pattern in their words.
fn scattered<F: Field>() -> impl Iterator<Item = F> {
    successors(Some(F::from(3)), |value| Some(value.square() + F::ONE)).skip(10)
}

/// Elements whose words, as they are stored, end a limb or fill all below it, or lie as far under p.
fn edges() -> Vec<Fq> {
    let powers = [0, 1, 29, 32, 58, 64, 116, 128, 203, 232, 253].map(|bit| BigInt::one() << bit);
    let words = powers.into_iter().flat_map(|power| {
        let mut below = power;
        below.sub_with_borrow(&BigInt::one());
        [power, below]
    });
    words.map(Fq::new_unchecked).flat_map(|element| [element, -element]).collect()
}

fn named<P: SWCurveConfig>(points: &[Affine<P>], term: u32) -> Affine<P> {
    let point = points[term as usize / 2];
    Affine::new_unchecked(point.x, if term % 2 == 1 { -point.y } else { point.y })
}

/// Adds each value's point to each other's. The chord through two points does not depend on the curve's
/// constant, so they need not lie on it.
fn chords<P: SWCurveConfig>(add: Add<P>, values: &[P::BaseField]) -> usize {
    let point = |x: usize, y: usize| Affine::<P>::new_unchecked(values[x], values[y % values.len()]);
    let all = (0..values.len()).flat_map(|i| (0..values.len()).map(move |j| (i, j)));
    let cases: Vec<_> = (all.filter(|&(i, j)| values[i] != values[j]))
        .flat_map(|(i, j)| {
            [[point(i, j), point(j, i)], [point(i, j), point(j, j)], [point(i, i * j), point(j, i + j)]]
        })
        .collect();
    let (mut rest, mut count) = (&cases[..], 1);
    // Batches of every length leave every number of spare lanes.
    while !rest.is_empty() {
        let batch;
        ((batch, rest), count) = (rest.split_at(count.min(rest.len())), count + 1);
        let term = |case: usize, side: usize| (2 * (2 * case + side) + (case >> side) % 2) as u32;
        let [first, second] =
            [0, 1].map(|side| (0..batch.len()).map(|case| term(case, side)).collect::<Vec<_>>());
        let points = batch.concat();
        let chord = |(p, q): (&u32, &u32)| {
            let (p, q) = (named(&points, *p), named(&points, *q));
            let slope = (q.y - p.y) / (q.x - p.x);
            let x = slope.square() - p.x - q.x;
            Affine::new_unchecked(x, slope * (p.x - x) - p.y)
        };
        assert!(add(&points, &[&first, &second]) == Some(first.iter().zip(&second).map(chord).collect()));
    }
    cases.len()
}

fn multiples<P: SWCurveConfig>(count: usize) -> Vec<Affine<P>> {
    let step = |point: &Projective<P>| Some(point.double().double() + Projective::generator());
    Projective::normalize_batch(
        &successors(Some(Projective::generator()), step).take(count).collect::<Vec<_>>(),
    )
}

/// Columns of unequal lengths are summed, and an equal or opposite point is refused in every lane.
fn columns<P: SWCurveConfig>(add: Add<P>) -> usize {
    let (points, mut terms) = (multiples::<P>(500), (0..).map(|index| 2 * index + u32::from(index % 3 == 0)));
    let lengths = [23, 22, 22, 17, 16, 16, 13].into_iter().chain([9; 32]).chain([4, 3, 1]);
    let rows: Vec<Vec<_>> = lengths.map(|length| terms.by_ref().take(length).collect()).collect();
    let column = |at: usize| {
        let terms = rows.iter().filter_map(|row| row.get(at));
        terms.map(|term| named(&points, *term)).sum::<Projective<P>>().into_affine()
    };
    assert!(
        add(&points, &rows.iter().map(|row| &row[..]).collect::<Vec<_>>())
            == Some((0..23).map(column).collect())
    );
    for (at, negated) in (0..22).flat_map(|at| [(at, 0), (at, 1)]) {
        let mut second = rows[1].clone();
        second[at] = rows[0][at] ^ negated;
        assert!(add(&points, &[&rows[0], &second]).is_none());
    }
    rows[0].len()
}

/// The bases are known multiples of the generator, so one product gives what their sum must be.
fn sums<P: SWCurveConfig<ScalarField = Fr>>(sum: Sum<P>, counts: &[usize]) -> usize {
    for &count in counts {
        let logs = successors(Some(Fr::ONE), |log| Some(log.double().double() + Fr::ONE));
        let small = [Fr::ZERO, Fr::ONE, -Fr::ONE, Fr::from(u128::MAX)];
        let scalars: Vec<_> = small.into_iter().chain(scattered()).take(count).collect();
        let log: Fr = logs.zip(&scalars).map(|(log, scalar)| log * scalar).sum();
        assert!(sum(&multiples(count), &scalars) == Projective::generator().mul_bigint(log.into_bigint()));
    }
    counts.len()
}

#[unsafe(no_mangle)]
extern "C" fn additions_in_g1() -> usize {
    let values: Vec<_> = edges().into_iter().chain(scattered().take(8)).collect();
    chords::<g1::Config>(wasm::add_rows, &values) + columns::<g1::Config>(wasm::add_rows)
}

#[unsafe(no_mangle)]
extern "C" fn additions_in_g2() -> usize {
    let parts = edges().into_iter().step_by(3).zip(scattered());
    let values: Vec<_> = parts
        .flat_map(|(edge, any)| [(edge, Fq::ZERO), (Fq::ZERO, edge), (edge, edge), (any, -edge)])
        .map(|(c0, c1)| Fq2::new(c0, c1))
        .collect();
    chords::<g2::Config>(wasm::add_rows, &values) + columns::<g2::Config>(wasm::add_rows)
}

#[unsafe(no_mangle)]
extern "C" fn sums_in_both_groups() -> usize {
    sums(msm::g1, &[0, 1, 5, 63, 600, 10_500]) + sums(msm::g2, &[0, 1, 5, 600])
}
