//! Checks on long lists of points, each at the cost of a few multi-scalar multiplications.

use ark_bn254::{Bn254, Fq, Fr, G1Projective, G2Projective, g1, g2};
use ark_ec::CurveGroup;
use ark_ec::pairing::Pairing;
use ark_ec::scalar_mul::glv::GLVConfig;
use ark_ec::short_weierstrass::{Affine, Projective};
use ark_ff::{Field, Zero};
use rand::Rng;
use zkams_arithmetic::msm;

/// The curve of G1 or of G2.
pub(crate) trait Curve: GLVConfig<ScalarField = Fr, BaseField: Field<BasePrimeField = Fq>> {
    /// Σ scalarᵢ·pointᵢ, over the shorter list.
    fn sum(points: &[Affine<Self>], scalars: &[Fr]) -> Projective<Self>;

    /// Whether these points of the curve are all in its subgroup of prime order.
    fn in_subgroup(points: &[Affine<Self>]) -> bool;
}

impl Curve for g1::Config {
    fn sum(points: &[Affine<Self>], scalars: &[Fr]) -> Projective<Self> {
        msm::g1(points, scalars)
    }

    /// The subgroup is the whole curve.
    fn in_subgroup(_: &[Affine<Self>]) -> bool {
        true
    }
}

/// No prime below this divides G2's cofactor.
const SMALL_WEIGHTS: u64 = 1 << 13;

impl Curve for g2::Config {
    fn sum(points: &[Affine<Self>], scalars: &[Fr]) -> Projective<Self> {
        msm::g2(points, scalars)
    }

    /// With the other weights fixed, at most one small weight of a point outside the subgroup brings
    /// the sum into it. So ten sums miss such a point once in 2¹³⁰.
    fn in_subgroup(points: &[Affine<Self>]) -> bool {
        (0..10).all(|_| {
            let mut rng = rand::thread_rng();
            let weights: Vec<_> = points.iter().map(|_| rng.gen_range(0..SMALL_WEIGHTS).into()).collect();
            Self::sum(points, &weights).into_affine().is_in_correct_subgroup_assuming_on_curve()
        })
    }
}

/// Fresh weights of 128 bits. Two lists that differ have the same weighted sum once in 2¹²⁸.
pub(crate) fn weights(count: usize) -> Vec<Fr> {
    let mut rng = rand::thread_rng();
    (0..count).map(|_| rng.r#gen::<u128>().into()).collect()
}

/// Whether the second point of G1 is the same multiple of the first as that of G2 is.
pub(crate) fn same_ratio([a, b]: [G1Projective; 2], [c, d]: [G2Projective; 2]) -> bool {
    Bn254::multi_pairing([a, -b], [d, c]).is_zero()
}

#[cfg(test)]
mod tests {
    use super::*;
    use ark_bn254::{Fq2, G2Affine};
    use ark_ec::{AffineRepr, CurveConfig};
    use ark_ff::{PrimeField, UniformRand};

    /// G2's cofactor divided by a number, with the remainder.
    fn cofactor_over(divisor: u64) -> (Vec<u64>, u64) {
        let (mut quotient, mut rest) = (g2::Config::COFACTOR.to_vec(), 0);
        for limb in quotient.iter_mut().rev() {
            let value = u128::from(rest) << 64 | u128::from(*limb);
            (*limb, rest) = ((value / u128::from(divisor)) as u64, (value % u128::from(divisor)) as u64);
        }
        (quotient, rest)
    }

    #[test]
    fn a_part_of_the_smallest_order_that_the_curve_has_is_found() {
        let order = (2..).find(|divisor| cofactor_over(*divisor).1 == 0).unwrap();
        assert!(order > SMALL_WEIGHTS);
        let small = (1u64..)
            .filter_map(|x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), false))
            .map(|point| point.mul_bigint(Fr::MODULUS).into_affine().mul_bigint(cofactor_over(order).0))
            .find(|point| !point.is_zero())
            .unwrap();
        assert!(small.into_affine().mul_bigint([order]).is_zero());

        let mut points: Vec<_> = (0..40).map(|_| G2Affine::rand(&mut rand::thread_rng())).collect();
        assert!(g2::Config::in_subgroup(&points));
        points[7] = (points[7] + small).into_affine();
        points[8] = (points[8] - small).into_affine();
        assert!(!g2::Config::in_subgroup(&points));
    }
}
