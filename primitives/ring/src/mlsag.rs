//! MLSAG with one layer, and the key image I = sk·H_p(pk).
//!
//! ```text
//! signature = image hint ‖ c₀ (32) ‖ for each ring member: s (32) ‖ step hint
//! ```
//!
//! The message must cover the ring's keys and the key image, as
//! [`zkams_types::Binding::ring_message`] does: the challenges hash nothing else of them.

use crate::suite::{Keypair, Step, Suite, decode_canonical_scalar, encode_scalar, hash_to_scalar};
use alloc::{vec, vec::Vec};
use group::Group;
use zeroize::Zeroizing;
use zkams_types::hash::Tag;
use zkams_types::{Digest, KeyImage, MAX_RING_SIZE, SeedKey, ring_digest};

const NONCE: Tag = Tag::new("zkams/ring/nonce");

/// The length of a signature over a ring of `size` keys.
pub const fn signature_len<S: Suite>(size: usize) -> usize {
    S::IMAGE_HINT_LEN + 32 + size * (32 + S::STEP_HINT_LEN)
}

/// Signs as one of `ring`. Gives `None` if the signer is not in it, or if a key is unusable.
///
/// The nonces hash the secret key, the ring and the message with `entropy`, so a weak random
/// source costs neither the key nor anonymity.
pub fn sign<S: Suite>(
    signer: &Keypair<S>,
    ring: &[SeedKey],
    message: &Digest,
    entropy: &[u8; 32],
) -> Option<Vec<u8>> {
    let place = ring.iter().position(|key| *key == signer.public)?;
    let members = ring.iter().map(decode_member::<S>).collect::<Option<Vec<_>>>()?;
    let (secret, keys) = (Zeroizing::new(encode_scalar::<S>(&signer.secret)), ring_digest(ring));
    let draw = |i: usize| {
        hash_to_scalar::<S>(NONCE, &[&*secret, entropy, &keys.0, &message.0, &(i as u64).to_be_bytes()])
    };

    let nonce = Zeroizing::new(draw(place));
    let mut challenge =
        S::challenge(message, &S::Point::mul_by_generator(&nonce), &(members[place].1 * *nonce))?;
    let mut first = challenge;
    let mut steps = vec![Vec::new(); ring.len()];
    for i in (place + 1..ring.len()).chain(0..=place) {
        if i == 0 {
            first = challenge;
        }
        let response = if i == place { *nonce - challenge * *signer.secret } else { draw(i) };
        let (key, base) = members[i];
        let (next, hint) = S::step(message, &Step { response, challenge, key, base, image: signer.image })?;
        steps[i] = [&encode_scalar::<S>(&response)[..], &hint].concat();
        challenge = next;
    }
    Some([&signer.encoded_image.1[..], &encode_scalar::<S>(&first), &steps.concat()].concat())
}

/// Whether the holder of one of the ring's keys, whose key image is `image`, signed the message.
pub fn verify<S: Suite>(ring: &[SeedKey], image: &KeyImage, message: &Digest, signature: &[u8]) -> bool {
    (1..=MAX_RING_SIZE as usize).contains(&ring.len())
        && signature.len() == signature_len::<S>(ring.len())
        && closes::<S>(ring, image, message, signature) == Some(true)
}

fn closes<S: Suite>(ring: &[SeedKey], image: &KeyImage, message: &Digest, signature: &[u8]) -> Option<bool> {
    let (image_hint, rest) = signature.split_at_checked(S::IMAGE_HINT_LEN)?;
    let image = S::decode_image(image, image_hint)?;
    let (first, steps) = rest.split_first_chunk()?;
    let first = decode_canonical_scalar::<S>(first)?;
    let mut challenge = first;
    for (key, step) in ring.iter().zip(steps.chunks(32 + S::STEP_HINT_LEN)) {
        let (response, hint) = step.split_first_chunk()?;
        let (response, (key, base)) = (decode_canonical_scalar::<S>(response)?, decode_member::<S>(key)?);
        let (next, true_hint) = S::step(message, &Step { response, challenge, key, base, image })?;
        // A contract relies on the hints, so a wrong one must be a refusal here too.
        if hint != true_hint {
            return None;
        }
        challenge = next;
    }
    Some(challenge == first)
}

fn decode_member<S: Suite>(key: &SeedKey) -> Option<(S::Point, S::Point)> {
    Some((S::decode_key(key)?, S::hash_to_point(key)?))
}
