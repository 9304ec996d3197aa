//! Baby Jubjub in circomlib's coordinates (ERC-2494): 168700·x² + y² = 1 + 168696·x²·y².
//!
//! `ark-ed-on-bn254` is the same curve with x rescaled. Coordinates are hashed, so this module
//! takes only its fields.

use ark_bn254::Fr;
use ark_ec::CurveConfig;
use ark_ec::twisted_edwards::{Affine, MontCurveConfig, TECurveConfig};
use ark_ed_on_bn254::EdwardsConfig;
use ark_ff::MontFp;

/// A scalar modulo the order of the prime subgroup.
pub type Scalar = ark_ed_on_bn254::Fr;
/// A point in circomlib's coordinates.
pub type Point = Affine<Curve>;

/// The curve. Its generator is circomlib's `Base8`, of prime order.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Curve;

impl CurveConfig for Curve {
    type BaseField = Fr;
    type ScalarField = Scalar;

    const COFACTOR: &'static [u64] = EdwardsConfig::COFACTOR;
    const COFACTOR_INV: Scalar = EdwardsConfig::COFACTOR_INV;
}

impl TECurveConfig for Curve {
    const COEFF_A: Fr = MontFp!("168700");
    const COEFF_D: Fr = MontFp!("168696");
    const GENERATOR: Point = Point::new_unchecked(
        MontFp!("5299619240641551281634865583518297030282874472190772894086521144482721001553"),
        MontFp!("16950150798460657717958625567821834550301663161624707787222815936182638968203"),
    );

    type MontCurveConfig = Self;
}

impl MontCurveConfig for Curve {
    const COEFF_A: Fr = MontFp!("168698");
    const COEFF_B: Fr = MontFp!("1");

    type TECurveConfig = Self;
}
