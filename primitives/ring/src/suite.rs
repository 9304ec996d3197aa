//! What the signatures need from a group.

use alloc::vec::Vec;
use group::{Group, GroupEncoding};
use sha2::{Digest as _, Sha512};
use zeroize::{Zeroize, Zeroizing};
use zkams_types::hash::Tag;
use zkams_types::{Digest, KeyImage, SeedKey, SuiteId};

const SEED: Tag = Tag::new("zkams/seed-key");

/// A prime-order group with its encodings. Every decoder accepts one encoding of each value.
pub trait Suite: Sized + 'static {
    const ID: SuiteId;
    /// Bytes at the head of a ring signature that complete the key image to a point.
    const IMAGE_HINT_LEN: usize;
    /// Bytes after each response of a ring signature.
    const STEP_HINT_LEN: usize;

    type Scalar: group::ff::PrimeField + Zeroize;
    type Point: Group<Scalar = Self::Scalar> + GroupEncoding;

    /// Reduces 64 uniform bytes.
    fn reduce_wide(bytes: &[u8; 64]) -> Self::Scalar;

    /// The encoding of a public key, if the point has one.
    fn encode_key(point: &Self::Point) -> Option<SeedKey>;
    /// A public key, which is never the identity.
    fn decode_key(key: &SeedKey) -> Option<Self::Point>;
    /// H_p: a point of which nobody knows a discrete logarithm.
    fn hash_to_point(key: &SeedKey) -> Option<Self::Point>;

    /// A key image and its hint, if the point has an encoding.
    fn encode_image(point: &Self::Point) -> Option<(KeyImage, Vec<u8>)>;
    /// A key image, which is never the identity.
    fn decode_image(image: &KeyImage, hint: &[u8]) -> Option<Self::Point>;

    /// The challenge that follows the commitments L and R.
    fn challenge(message: &Digest, left: &Self::Point, right: &Self::Point) -> Option<Self::Scalar>;
    /// The challenge that follows one step round the ring, and that step's hint. It may take
    /// variable time: every value of a step is public, and a whole signature's time does not depend
    /// on where the signer stands. Whoever can time a signer's single steps learns their order, and so
    /// the signer's place.
    fn step(message: &Digest, step: &Step<Self>) -> Option<(Self::Scalar, Vec<u8>)>;
}

/// One ring member's equations: L = s·G + c·P and R = s·H + c·I.
pub struct Step<S: Suite> {
    /// s.
    pub response: S::Scalar,
    /// c.
    pub challenge: S::Scalar,
    /// P.
    pub key: S::Point,
    /// H = H_p(P).
    pub base: S::Point,
    /// I.
    pub image: S::Point,
}

/// A uniform scalar from fixed-width parts, under a tag and the suite.
pub(crate) fn hash_to_scalar<S: Suite>(tag: Tag, parts: &[&[u8]]) -> S::Scalar {
    let mut hasher = Sha512::new_with_prefix(tag.0).chain_update([S::ID as u8]);
    parts.iter().for_each(|part| hasher.update(part));
    S::reduce_wide(&Zeroizing::new(hasher.finalize().into()))
}

pub(crate) fn encode_scalar<S: Suite>(scalar: &S::Scalar) -> [u8; 32] {
    let mut bytes = [0; 32];
    bytes.copy_from_slice(group::ff::PrimeField::to_repr(scalar).as_ref());
    bytes
}

pub(crate) fn decode_canonical_scalar<S: Suite>(bytes: &[u8; 32]) -> Option<S::Scalar> {
    let mut repr = <S::Scalar as group::ff::PrimeField>::Repr::default();
    repr.as_mut().copy_from_slice(bytes);
    <S::Scalar as group::ff::PrimeField>::from_repr(repr).into()
}

/// A secret key whose public key is usable and whose key image has an encoding.
#[derive(Clone)]
pub struct Keypair<S: Suite> {
    pub(crate) secret: Zeroizing<S::Scalar>,
    pub(crate) public: SeedKey,
    pub(crate) image: S::Point,
    pub(crate) encoded_image: (KeyImage, Vec<u8>),
}

impl<S: Suite> Keypair<S> {
    /// The first usable key in the sequence that the seed stands for. In secp256k1 one in four is.
    pub fn derive(seed: &[u8; 32]) -> Self {
        let mut attempt = 0u64;
        loop {
            if let Some(keypair) =
                Self::from_secret(hash_to_scalar::<S>(SEED, &[seed, &attempt.to_be_bytes()]))
            {
                return keypair;
            }
            attempt += 1;
        }
    }

    fn from_secret(secret: S::Scalar) -> Option<Self> {
        let secret = Zeroizing::new(secret);
        let public = S::encode_key(&S::Point::mul_by_generator(&secret))?;
        let image = S::hash_to_point(&public)? * *secret;
        Some(Self { secret, public, image, encoded_image: S::encode_image(&image)? })
    }

    pub fn public(&self) -> SeedKey {
        self.public
    }

    pub fn key_image(&self) -> KeyImage {
        self.encoded_image.0
    }
}
