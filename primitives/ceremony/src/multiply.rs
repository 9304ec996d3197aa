//! Many separate scalar multiplications, which is most of the work of making a state.
//!
//! The curve's endomorphism splits a scalar into two halves, each is written in signed odd digits,
//! and all the terms of a sum share their doublings. The time taken depends on the scalars.

use crate::group::Curve;
use crate::progress::Meter;
use ark_bn254::Fr;
use ark_ec::short_weierstrass::{Affine, Projective};
use ark_ff::{AdditiveGroup, BigInteger, Field, PrimeField, Zero, serial_batch_inversion_and_mul};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use rayon::prelude::*;
use std::marker::PhantomData;
use zeroize::Zeroizing;

/// Digits are zero, or odd and between −7 and 7.
const WINDOW: usize = 4;
/// A point's multiples by 1, 3, 5 and 7.
const TABLE: usize = 1 << (WINDOW - 2);
/// How many points share one inversion.
const LOT: usize = 256;

/// The digits of k₁ and k₂, lowest first, for a scalar k₁ + λ·k₂. Each curve has its own λ.
struct Digits<P>([Zeroizing<Vec<i8>>; 2], PhantomData<P>);

impl<P: Curve> Digits<P> {
    fn new(scalar: &Fr) -> Self {
        let half = |(positive, size): (bool, Fr)| {
            let digits = Zeroizing::new(size.into_bigint().find_wnaf(WINDOW).unwrap_or_default());
            Zeroizing::new(digits.iter().map(|digit| if positive { *digit } else { -digit } as i8).collect())
        };
        Self(<[_; 2]>::from(P::scalar_decomposition(*scalar)).map(half), PhantomData)
    }
}

/// With one inversion, and on this thread.
fn to_affine<P: Curve>(points: &[Projective<P>]) -> Vec<Affine<P>> {
    let mut inverses: Vec<_> = points.iter().map(|point| point.z).collect();
    serial_batch_inversion_and_mul(&mut inverses, &P::BaseField::ONE);
    let affine = |(point, inverse): (&Projective<P>, P::BaseField)| {
        let square = inverse.square();
        match point.is_zero() {
            true => Affine::identity(),
            false => Affine::new_unchecked(point.x * square, point.y * square * inverse),
        }
    };
    points.iter().zip(inverses).map(affine).collect()
}

/// Each point's table, one after another.
fn tables<P: Curve>(points: impl Iterator<Item = Affine<P>>) -> Vec<Affine<P>> {
    let mut multiples = Vec::new();
    for point in points.map(Projective::from) {
        let double = point.double();
        multiples.push(point);
        for _ in 1..TABLE {
            multiples.push(multiples[multiples.len() - 1] + double);
        }
    }
    to_affine(&multiples)
}

/// Σ scalarᵢ·pointᵢ, from the points' tables.
fn weigh<P: Curve>(tables: &[Affine<P>], scalars: &[Digits<P>]) -> Projective<P> {
    let len = scalars.iter().flat_map(|digits| &digits.0).map(|half| half.len()).max().unwrap_or(0);
    let mut sum = Projective::ZERO;
    for place in (0..len).rev() {
        sum.double_in_place();
        for (table, digits) in tables.chunks(TABLE).zip(scalars) {
            for (half, digits) in digits.0.iter().enumerate() {
                let Some(digit) = digits.get(place).filter(|digit| **digit != 0) else { continue };
                let point = &table[usize::from(digit.unsigned_abs() / 2)];
                let point = if half == 0 { *point } else { P::endomorphism_affine(point) };
                sum += if *digit < 0 { -point } else { point };
            }
        }
    }
    sum
}

/// Σ scalarᵢ·pointᵢ, for a few terms of which many are ±1.
pub(crate) fn combination<P: Curve>(terms: impl Iterator<Item = (Affine<P>, Fr)>) -> Projective<P> {
    let (units, others): (Vec<_>, Vec<_>) = terms.partition(|(_, k)| *k == Fr::ONE || *k == -Fr::ONE);
    let sum = units.into_iter().map(|(point, k)| if k == Fr::ONE { point } else { -point }).sum();
    if others.is_empty() {
        return sum;
    }
    let digits: Vec<_> = others.iter().map(|(_, k)| Digits::new(k)).collect();
    weigh(&tables(others.iter().map(|(point, _)| *point)), &digits) + sum
}

/// `point(i)` for each i below `count`, on all cores. The meter advances by `count`.
pub(crate) fn each<P: Curve>(
    count: usize,
    meter: &Meter,
    point: impl Fn(usize) -> Projective<P> + Sync,
) -> Vec<Affine<P>> {
    in_lots(count, meter, |lot| lot.map(&point).collect())
}

fn in_lots<P: Curve>(
    count: usize,
    meter: &Meter,
    work: impl Fn(std::ops::Range<usize>) -> Vec<Projective<P>> + Sync,
) -> Vec<Affine<P>> {
    let lot = |number: usize| {
        let points = to_affine(&work(number * LOT..count.min((number + 1) * LOT)));
        meter.advance(points.len());
        points
    };
    (0..count.div_ceil(LOT)).into_par_iter().with_max_len(1).flat_map_iter(lot).collect()
}

/// Each point times the scalar for its place.
fn multiply<'a, P: Curve>(
    points: &[Affine<P>],
    meter: &Meter,
    scalar: impl Fn(usize) -> &'a Digits<P> + Sync,
) -> Vec<Affine<P>> {
    in_lots(points.len(), meter, |lot| {
        let tables = tables(points[lot.clone()].iter().copied());
        tables
            .chunks(TABLE)
            .zip(lot)
            .map(|(table, i)| weigh(table, std::slice::from_ref(scalar(i))))
            .collect()
    })
}

/// Each point times one factor, which may be secret. The meter advances by one for each.
pub(crate) fn scale<P: Curve>(points: &[Affine<P>], factor: &Fr, meter: &Meter) -> Vec<Affine<P>> {
    let digits = Digits::new(factor);
    multiply(points, meter, |_| &digits)
}

/// How far [`lagrange`] advances its meter.
pub(crate) fn lagrange_work(domain: &Radix2EvaluationDomain<Fr>, count: usize) -> usize {
    domain.log_size_of_group as usize * domain.size() / 2 * 3 + count
}

/// The first `count` of Lⱼ(τ)·P, from τⁱ·P for each i below the domain's size: an inverse FFT.
pub(crate) fn lagrange<P: Curve>(
    powers: &[Affine<P>],
    domain: &Radix2EvaluationDomain<Fr>,
    count: usize,
    meter: &Meter,
) -> Vec<Affine<P>> {
    let (size, bits) = (domain.size(), domain.log_size_of_group);
    let twiddle = |j: usize| Digits::new(&domain.group_gen_inv.pow([j as u64]));
    let twiddles: Vec<_> = (0..size / 2).into_par_iter().map(twiddle).collect();
    let mut points: Vec<_> = (0..size).map(|i| powers[i.reverse_bits() >> (usize::BITS - bits)]).collect();
    for half in (0..bits).map(|stage| 1 << stage) {
        let odd: Vec<_> = points.chunks(2 * half).flat_map(|block| &block[half..]).copied().collect();
        let odd = multiply(&odd, meter, |i| &twiddles[i % half * (size / 2 / half)]);
        points = each(size, meter, |i| {
            let (even, odd) = (points[i & !half], odd[i / (2 * half) * half + i % half]);
            if i & half == 0 { even + odd } else { even - odd }
        });
    }
    scale(&points[..count], &domain.size_inv, meter)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::progress::Step;
    use ark_bn254::{g1, g2};
    use ark_ff::UniformRand;

    fn agrees_with_arkworks<P: Curve>() {
        let (rng, meter) = (&mut rand::thread_rng(), Meter::start(&|_| (), Step::Contributing, 0));
        let mut points: Vec<_> = (0..LOT + 3).map(|_| Affine::<P>::rand(rng)).collect();
        (points[1], points[2], points[3]) = (points[0], -points[0], Affine::identity());
        let edges = [Fr::ZERO, Fr::ONE, -Fr::ONE, Fr::from(-7), Fr::from(u128::MAX), P::LAMBDA, -P::LAMBDA];
        let scalars: Vec<_> = edges.into_iter().chain((0..40).map(|_| Fr::rand(rng))).collect();
        let scaled = |points: &[Affine<P>], k: &Fr| {
            assert!(
                scale(points, k, &meter)
                    .iter()
                    .map(|point| Projective::from(*point))
                    .eq(points.iter().map(|point| *point * k))
            );
        };
        scalars.iter().for_each(|k| scaled(&points[..4], k));
        scaled(&points, &Fr::rand(rng));
        let terms = || points.iter().copied().zip(scalars.iter().copied());
        assert_eq!(combination(terms()), terms().map(|(point, k)| point * k).sum::<Projective<P>>());
    }

    #[test]
    fn multiples_and_sums_agree_with_arkworks_in_both_groups() {
        agrees_with_arkworks::<g1::Config>();
        agrees_with_arkworks::<g2::Config>();
    }
}
