//! The EVM's suite, shaped so that a contract can verify it with `ecrecover`.
//!
//! `ecrecover` lifts an x below the group's order n to a point, and gives the address of a
//! combination of that point and G. So keys, H_p and key images all have x below n, the challenge
//! hashes the address of L, and each step carries as its hint U = s·H, V = c·I and the slope of the
//! line through them. What `ecrecover` cannot express is refused here as well: a zero s or c, an L
//! at infinity, and U = ±V.

use crate::suite::{Step, Suite, decode_canonical_scalar};
use alloc::{vec, vec::Vec};
use group::{Group, GroupEncoding, ff::FromUniformBytes};
use k256::elliptic_curve::bigint::{Odd, U256};
use k256::elliptic_curve::ops::{LinearCombination, MulVartime};
use k256::elliptic_curve::point::AffineCoordinates;
use k256::{ProjectivePoint, Scalar};
use zkams_types::hash::{Tag, keccak};
use zkams_types::{Digest, KeyImage, SeedKey, SuiteId};

const POINT: Tag = Tag::new("zkams/ring/point");
const CHALLENGE: Tag = Tag::new("zkams/ring/challenge");
const FIELD: Odd<U256> =
    Odd::<U256>::from_be_hex("fffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2f");

/// secp256k1 with Keccak-256. Scalars are big-endian. A key is the x of a point with even y. A key
/// image is an x too: only one of its two points can verify, and the signature says which.
#[derive(Clone)]
pub struct Secp256k1;

/// x ‖ y, unless the point is at infinity.
fn coordinates(point: &ProjectivePoint) -> Option<[[u8; 32]; 2]> {
    let affine = point.to_affine();
    (!bool::from(point.is_identity())).then(|| [affine.x().into(), affine.y().into()])
}

/// The x of a point, if that is below n, and the parity of its y.
fn compress(point: &ProjectivePoint) -> Option<([u8; 32], u8)> {
    let [x, y] = coordinates(point)?;
    decode_canonical_scalar::<Secp256k1>(&x).map(|_| (x, y[31] & 1))
}

/// The inverse of [`compress`].
fn lift(x: &[u8; 32], parity: u8) -> Option<ProjectivePoint> {
    decode_canonical_scalar::<Secp256k1>(x).filter(|_| parity < 2)?;
    let mut bytes = <ProjectivePoint as GroupEncoding>::Repr::default();
    bytes[0] = 2 + parity;
    bytes[1..].copy_from_slice(x);
    ProjectivePoint::from_bytes(&bytes).into()
}

/// The slope of the line through two points with different x.
fn slope(from: &[[u8; 32]; 2], to: &[[u8; 32]; 2]) -> Option<[u8; 32]> {
    let modulus = FIELD.as_nz_ref();
    let [run, rise] =
        [0, 1].map(|i| U256::from_be_slice(&to[i]).sub_mod(&U256::from_be_slice(&from[i]), modulus));
    let inverse = run.invert_odd_mod_vartime(&FIELD).into_option()?;
    Some(rise.mul_mod(&inverse, modulus).to_be_bytes().into())
}

impl Suite for Secp256k1 {
    const ID: SuiteId = SuiteId::Secp256k1;
    const IMAGE_HINT_LEN: usize = 1;
    const STEP_HINT_LEN: usize = 160;

    type Scalar = Scalar;
    type Point = ProjectivePoint;

    fn reduce_wide(bytes: &[u8; 64]) -> Scalar {
        Scalar::from_uniform_bytes(bytes)
    }

    fn encode_key(point: &ProjectivePoint) -> Option<SeedKey> {
        compress(point).and_then(|(x, parity)| (parity == 0).then_some(SeedKey(x)))
    }

    fn decode_key(key: &SeedKey) -> Option<ProjectivePoint> {
        lift(&key.0, 0)
    }

    fn hash_to_point(key: &SeedKey) -> Option<ProjectivePoint> {
        lift(&POINT.hash(&[&key.0]).0, 0)
    }

    fn encode_image(point: &ProjectivePoint) -> Option<(KeyImage, Vec<u8>)> {
        compress(point).map(|(x, parity)| (KeyImage(x), vec![parity]))
    }

    fn decode_image(image: &KeyImage, hint: &[u8]) -> Option<ProjectivePoint> {
        lift(&image.0, *hint.first()?)
    }

    fn challenge(message: &Digest, left: &ProjectivePoint, right: &ProjectivePoint) -> Option<Scalar> {
        let mut address = keccak(&[coordinates(left)?.as_flattened()]).0;
        address[..12].fill(0);
        let mut wide = [0; 64];
        wide[32..]
            .copy_from_slice(&CHALLENGE.hash(&[&message.0, &address, coordinates(right)?.as_flattened()]).0);
        Some(Self::reduce_wide(&wide))
    }

    fn step(message: &Digest, step: &Step<Self>) -> Option<(Scalar, Vec<u8>)> {
        let left = ProjectivePoint::lincomb_vartime(&[
            (ProjectivePoint::GENERATOR, step.response),
            (step.key, step.challenge),
        ]);
        let (u, v) = (step.base.mul_vartime(&step.response), step.image.mul_vartime(&step.challenge));
        let (from, to) = (coordinates(&u)?, coordinates(&v)?);
        let hint = [from.as_flattened(), to.as_flattened(), &slope(&from, &to)?].concat();
        Some((Self::challenge(message, &left, &(u + v))?, hint))
    }
}
