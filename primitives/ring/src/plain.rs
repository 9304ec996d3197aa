//! Schnorr signatures under a seed key, for a member's messages to a worker.
//!
//! They show no key image. Their hash and nonces have tags of their own, so neither kind of
//! signature can stand for the other, and no nonce is shared between the two.

use crate::suite::{Keypair, Suite, decode_canonical_scalar, encode_scalar, hash_to_scalar};
use group::{Group, GroupEncoding};
use zeroize::Zeroizing;
use zkams_types::hash::Tag;
use zkams_types::{Digest, SeedKey};

const NONCE: Tag = Tag::new("zkams/plain/nonce");
const CHALLENGE: Tag = Tag::new("zkams/plain/challenge");

/// The challenge, then the response.
pub type Signature = [u8; 64];

/// Signs deterministically.
pub fn sign<S: Suite>(signer: &Keypair<S>, message: &Digest) -> Signature {
    let secret = Zeroizing::new(encode_scalar::<S>(&signer.secret));
    let nonce = Zeroizing::new(hash_to_scalar::<S>(NONCE, &[&*secret, &message.0]));
    let challenge = challenge::<S>(&signer.public, message, &S::Point::mul_by_generator(&nonce));
    let mut signature = [0; 64];
    signature[..32].copy_from_slice(&encode_scalar::<S>(&challenge));
    signature[32..].copy_from_slice(&encode_scalar::<S>(&(*nonce - challenge * *signer.secret)));
    signature
}

/// Whether the holder of `key` signed the message.
pub fn verify<S: Suite>(key: &SeedKey, message: &Digest, signature: &Signature) -> bool {
    let [claimed, response] = [0, 1].map(|half| decode_canonical_scalar::<S>(&signature.as_chunks().0[half]));
    let (Some(point), Some(claimed), Some(response)) = (S::decode_key(key), claimed, response) else {
        return false;
    };
    claimed == challenge::<S>(key, message, &(S::Point::mul_by_generator(&response) + point * claimed))
}

fn challenge<S: Suite>(key: &SeedKey, message: &Digest, commitment: &S::Point) -> S::Scalar {
    hash_to_scalar::<S>(CHALLENGE, &[&key.0, &message.0, commitment.to_bytes().as_ref()])
}
