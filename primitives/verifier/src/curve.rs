//! Strict conversion between bytes and BN254's scalars and points. Each value has one encoding.

use ark_bn254::{Fq, Fq2, Fr, G1Affine, G2Affine};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::{BigInt, PrimeField, Zero};
use zkams_types::{G1, G2, Refusal};

/// The field element with these big-endian bytes, if they are below its modulus.
pub fn decode_canonical<F: PrimeField<BigInt = BigInt<4>>>(bytes: &[u8; 32]) -> Option<F> {
    let (limbs, _) = bytes.as_chunks();
    F::from_bigint(BigInt(core::array::from_fn(|i| u64::from_be_bytes(limbs[3 - i]))))
}

/// A field element as 32 big-endian bytes.
pub fn encode_field<F: PrimeField<BigInt = BigInt<4>>>(element: &F) -> [u8; 32] {
    let limbs = element.into_bigint().0;
    core::array::from_fn(|i| limbs[3 - i / 8].to_be_bytes()[i % 8])
}

/// The scalar with these big-endian bytes.
pub fn decode_scalar(bytes: &[u8; 32]) -> Result<Fr, Refusal> {
    decode_canonical(bytes).ok_or(Refusal::NonCanonicalScalar)
}

/// The point with these bytes.
pub fn decode_g1(point: &G1) -> Result<G1Affine, Refusal> {
    let [x, y] = coordinates(&point.0)?;
    checked(x, y)
}

/// The point with these bytes, which is in the prime-order subgroup.
pub fn decode_g2(point: &G2) -> Result<G2Affine, Refusal> {
    let [x1, x0, y1, y0] = coordinates(&point.0)?;
    checked(Fq2::new(x0, x1), Fq2::new(y0, y1))
}

/// The bytes of a point.
pub fn encode_g1(point: impl Into<G1Affine>) -> G1 {
    let (x, y) = point.into().xy().unwrap_or_default();
    G1(packed([x, y]))
}

/// The bytes of a point.
pub fn encode_g2(point: impl Into<G2Affine>) -> G2 {
    let (x, y) = point.into().xy().unwrap_or_default();
    G2(packed([x.c1, x.c0, y.c1, y.c0]))
}

fn coordinates<const N: usize>(bytes: &[u8]) -> Result<[Fq; N], Refusal> {
    let mut coordinates = [Fq::zero(); N];
    for (coordinate, word) in coordinates.iter_mut().zip(bytes.as_chunks().0) {
        *coordinate = decode_canonical(word).ok_or(Refusal::InvalidPoint)?;
    }
    Ok(coordinates)
}

fn packed<const N: usize, const BYTES: usize>(coordinates: [Fq; N]) -> [u8; BYTES] {
    let words = coordinates.map(|coordinate| encode_field(&coordinate));
    core::array::from_fn(|i| words[i / 32][i % 32])
}

fn checked<P: SWCurveConfig>(x: P::BaseField, y: P::BaseField) -> Result<Affine<P>, Refusal> {
    if x.is_zero() && y.is_zero() {
        return Ok(Affine::identity());
    }
    let point = Affine::new_unchecked(x, y);
    let valid = point.is_on_curve() && point.is_in_correct_subgroup_assuming_on_curve();
    valid.then_some(point).ok_or(Refusal::InvalidPoint)
}
