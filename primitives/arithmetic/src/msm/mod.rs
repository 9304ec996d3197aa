//! Multi-scalar multiplication by Pippenger's method, with every addition in affine coordinates.
//!
//! An affine addition costs six field multiplications once a batch of them shares one inversion,
//! and a batch is regular enough for vector instructions. The time taken depends on the scalars.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod ifma;

#[cfg(target_arch = "x86_64")]
use crate::adx::Adx;
use crate::operations::{Operations, Portable};
use ark_bn254::{Fr, g1, g2};
use ark_ec::short_weierstrass::{Affine, Projective, SWCurveConfig};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::{AdditiveGroup, BigInt, Field, PrimeField};
use rayon::prelude::*;
use zeroize::Zeroizing;

/// Sets `points[a] += points[b]` for each pair, where no index stands twice and no point is the
/// identity. Gives `None`, with the points unchanged, if the points of some pair share their x.
type AddPairs<'a, P> = &'a (dyn Fn(&mut [Affine<P>], &[[u32; 2]]) -> Option<()> + Sync);

/// Σ scalarᵢ·baseᵢ in G1, over the shorter of the two lists, as fast as this processor can.
pub fn g1(bases: &[Affine<g1::Config>], scalars: &[Fr]) -> Projective<g1::Config> {
    #[cfg(target_arch = "x86_64")]
    if let Some(add_pairs) = ifma::detect().or_else(avx2::detect) {
        return pippenger(bases, scalars, add_pairs);
    }
    g1_portable(bases, scalars)
}

/// The same as [`g1()`], with no instruction that only some processors have.
pub fn g1_portable(bases: &[Affine<g1::Config>], scalars: &[Fr]) -> Projective<g1::Config> {
    one_by_one(Portable, bases, scalars)
}

/// The same as [`g1()`], in G2.
pub fn g2(bases: &[Affine<g2::Config>], scalars: &[Fr]) -> Projective<g2::Config> {
    #[cfg(target_arch = "x86_64")]
    if let Some(adx) = Adx::detect() {
        return one_by_one(adx, bases, scalars);
    }
    one_by_one(Portable, bases, scalars)
}

fn one_by_one<P: SWCurveConfig>(
    field: impl Operations<P::BaseField>,
    bases: &[Affine<P>],
    scalars: &[Fr],
) -> Projective<P> {
    pippenger(bases, scalars, &|points, pairs| add_pairs(field, points, pairs))
}

fn pippenger<P: SWCurveConfig>(bases: &[Affine<P>], scalars: &[Fr], add: AddPairs<P>) -> Projective<P> {
    let term = |(base, scalar): (&Affine<P>, &Fr)| {
        ([*base, -*base], if base.is_zero() { BigInt::zero() } else { scalar.into_bigint() })
    };
    let (mut signed, mut words) = (Vec::new(), Zeroizing::new(Vec::new()));
    bases.par_iter().zip(scalars).map(term).unzip_into_vecs(&mut signed, &mut words);
    let width = (words.len().max(64).ilog2() as usize - 2).min(14);
    let windows = (Fr::MODULUS_BIT_SIZE as usize + 1).div_ceil(width);
    // Each round of additions costs an inversion, so a task weighs several windows together.
    let windows: Vec<_> = (0..windows).collect();
    let tasks = windows.par_chunks(windows.len().div_ceil(2 * rayon::current_num_threads()));
    let by_bit: Vec<_> = tasks
        .flat_map_iter(|windows| {
            let scratch = &mut Vec::new();
            let buckets = windows.iter().map(|&window| {
                let digits: Vec<_> = words.iter().map(|scalar| booth_digit(scalar, window, width)).collect();
                let digits = Zeroizing::new(digits);
                let entries = (digits.iter().zip(&signed))
                    .map(|(digit, base)| (digit.unsigned_abs() as usize, &base[usize::from(*digit < 0)]));
                sum_by_bucket((1 << (width - 1)) + 1, entries, scratch, add)
            });
            sum_by_bit(&buckets.collect::<Vec<_>>(), width, scratch, add)
        })
        .collect();
    by_bit.iter().rev().fold(Projective::ZERO, |total, sum| total.double() + sum)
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

/// For each window, and each of its `width` bits, the sum of the buckets whose number has that bit.
fn sum_by_bit<P: SWCurveConfig>(
    windows: &[Vec<Affine<P>>],
    width: usize,
    scratch: &mut Vec<Affine<P>>,
    add: AddPairs<P>,
) -> Vec<Affine<P>> {
    // Summing by each half of the number first leaves two short lists for a window.
    let (half, side) = (width / 2, 1 << width.div_ceil(2));
    let halves = windows.iter().enumerate().flat_map(|(window, buckets)| {
        buckets.iter().enumerate().filter(|(_, sum)| !sum.is_zero()).flat_map(move |(k, sum)| {
            let place = |list, at| if at == 0 { 0 } else { (2 * window + list) * side + at };
            [place(0, k % (1 << half)), place(1, k >> half)].map(|to| (to, sum))
        })
    });
    let lists = sum_by_bucket(2 * windows.len() * side, halves, scratch, add);
    let bits = lists.iter().enumerate().filter(|(_, sum)| !sum.is_zero()).flat_map(|(place, sum)| {
        let (list, at) = (place / side, place % side);
        let first = 1 + list / 2 * width + list % 2 * half;
        (0..width - half).filter(move |bit| at >> bit & 1 == 1).map(move |bit| (first + bit, sum))
    });
    sum_by_bucket(1 + windows.len() * width, bits, scratch, add).split_off(1)
}

/// Adds up the points of each bucket but the zeroth. No such point is the identity.
fn sum_by_bucket<'a, P: SWCurveConfig>(
    buckets: usize,
    entries: impl Iterator<Item = (usize, &'a Affine<P>)> + Clone,
    points: &mut Vec<Affine<P>>,
    add: AddPairs<P>,
) -> Vec<Affine<P>> {
    let entries = entries.filter(|(bucket, _)| *bucket != 0);
    let mut runs = vec![0..0u32; buckets];
    entries.clone().for_each(|(bucket, _)| runs[bucket].end += 1);
    let mut total = 0;
    for run in &mut runs {
        (*run, total) = (total..total, total + run.end);
    }
    points.resize(points.len().max(total as usize), Affine::identity());
    entries.for_each(|(bucket, point)| {
        let run = &mut runs[bucket];
        points[run.end as usize] = *point;
        run.end += 1;
    });

    // Before each round, a bucket's partial sums stand `stride` apart in its run.
    let (mut pairs, mut stride) = (Vec::with_capacity(total as usize / 2), 1);
    loop {
        pairs.clear();
        for run in &runs {
            pairs.extend((run.start + stride..run.end).step_by(2 * stride as usize).map(|b| [b - stride, b]));
        }
        if pairs.is_empty() {
            let sum = |run: &std::ops::Range<u32>| {
                if run.is_empty() { Affine::identity() } else { points[run.start as usize] }
            };
            return runs.iter().map(sum).collect();
        }
        if add(points, &pairs).is_none() {
            // Equal or opposite points met, which independent bases never do.
            let sum = |run: &std::ops::Range<u32>| {
                run.clone().step_by(stride as usize).map(|i| points[i as usize]).sum()
            };
            return Projective::normalize_batch(&runs.iter().map(sum).collect::<Vec<_>>());
        }
        stride *= 2;
    }
}

/// [`AddPairs`] without vector instructions.
fn add_pairs<P: SWCurveConfig>(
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

#[cfg(test)]
mod tests {
    use super::*;
    use ark_bn254::{G1Affine, G1Projective, G2Affine, G2Projective};
    use ark_ec::VariableBaseMSM;
    use ark_ff::UniformRand;

    fn agrees(bases: &[G1Affine], scalars: &[Fr]) {
        let expected = G1Projective::msm_unchecked(bases, scalars);
        assert_eq!(g1(bases, scalars), expected);
        assert_eq!(g1_portable(bases, scalars), expected);
        #[cfg(target_arch = "x86_64")]
        if let Some(add_pairs) = avx2::detect() {
            assert_eq!(pippenger(bases, scalars, add_pairs), expected);
        }
    }

    fn random<T: UniformRand>(count: usize) -> Vec<T> {
        (0..count).map(|_| T::rand(&mut rand::thread_rng())).collect()
    }

    #[test]
    fn all_paths_agree_with_arkworks_at_window_widths_4_to_11() {
        let (bases, scalars) = (random(9_000), random(9_000));
        for count in [0, 1, 2, 7, 8, 9, 63, 128, 300, 600, 1_100, 2_100, 4_100, 9_000] {
            agrees(&bases[..count], &scalars[..count]);
        }
        let bases = random::<G2Affine>(200);
        assert_eq!(g2(&bases, &scalars[..200]), G2Projective::msm_unchecked(&bases, &scalars));
    }

    #[test]
    fn extreme_scalars_and_repeated_opposite_or_zero_bases_agree_too() {
        let edges = [Fr::ZERO, Fr::ONE, -Fr::ONE, Fr::from(1024), Fr::from(u128::MAX)];
        agrees(&random(500), &edges.repeat(100));
        let point = random::<G1Affine>(1)[0];
        let bases = [point, point, -point, G1Affine::identity(), point].repeat(100);
        agrees(&bases, &random(500));
        agrees(&bases, &random(1).repeat(500));
    }
}
