//! The appchain's suite.

use crate::suite::{Step, Suite, hash_to_scalar};
use alloc::vec::Vec;
use curve25519_dalek::ristretto::{CompressedRistretto, RistrettoPoint};
use curve25519_dalek::scalar::Scalar;
use curve25519_dalek::traits::{IsIdentity, VartimeMultiscalarMul};
use sha2::{Digest as _, Sha512};
use zkams_types::hash::Tag;
use zkams_types::{Digest, KeyImage, SeedKey, SuiteId};

const POINT: Tag = Tag::new("zkams/ring/point");
const CHALLENGE: Tag = Tag::new("zkams/ring/challenge");

/// Ristretto255 with SHA-512. Scalars are little-endian, and there are no hints.
#[derive(Clone)]
pub struct Ristretto255;

fn encode(point: &RistrettoPoint) -> Option<[u8; 32]> {
    (!point.is_identity()).then(|| point.compress().0)
}

fn decode(bytes: [u8; 32]) -> Option<RistrettoPoint> {
    CompressedRistretto(bytes).decompress().filter(|point| !point.is_identity())
}

impl Suite for Ristretto255 {
    const ID: SuiteId = SuiteId::Ristretto255;
    const IMAGE_HINT_LEN: usize = 0;
    const STEP_HINT_LEN: usize = 0;

    type Scalar = Scalar;
    type Point = RistrettoPoint;

    fn reduce_wide(bytes: &[u8; 64]) -> Scalar {
        Scalar::from_bytes_mod_order_wide(bytes)
    }

    fn encode_key(point: &RistrettoPoint) -> Option<SeedKey> {
        encode(point).map(SeedKey)
    }

    fn decode_key(key: &SeedKey) -> Option<RistrettoPoint> {
        decode(key.0)
    }

    fn hash_to_point(key: &SeedKey) -> Option<RistrettoPoint> {
        let hash = Sha512::new_with_prefix(POINT.0).chain_update(key.0).finalize();
        Some(RistrettoPoint::from_uniform_bytes(&hash.into()))
    }

    fn encode_image(point: &RistrettoPoint) -> Option<(KeyImage, Vec<u8>)> {
        Some((KeyImage(encode(point)?), Vec::new()))
    }

    fn decode_image(image: &KeyImage, _: &[u8]) -> Option<RistrettoPoint> {
        decode(image.0)
    }

    fn challenge(message: &Digest, left: &RistrettoPoint, right: &RistrettoPoint) -> Option<Scalar> {
        Some(hash_to_scalar::<Self>(CHALLENGE, &[&message.0, &left.compress().0, &right.compress().0]))
    }

    fn step(message: &Digest, step: &Step<Self>) -> Option<(Scalar, Vec<u8>)> {
        let left =
            RistrettoPoint::vartime_double_scalar_mul_basepoint(&step.challenge, &step.key, &step.response);
        let right =
            RistrettoPoint::vartime_multiscalar_mul([step.response, step.challenge], [step.base, step.image]);
        Some((Self::challenge(message, &left, &right)?, Vec::new()))
    }
}
