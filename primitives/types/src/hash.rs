//! Keccak-256 with domain tags. Every field that is hashed has a fixed width, so that
//! concatenation is unambiguous and the EVM can hash the same bytes cheaply.

use crate::Digest;
use sha3::{Digest as _, Keccak256};

/// Keccak-256 of the concatenated parts.
pub fn keccak(parts: &[&[u8]]) -> Digest {
    let mut hasher = Keccak256::new();
    parts.iter().for_each(|part| hasher.update(part));
    Digest(hasher.finalize().into())
}

/// A domain tag: ASCII, padded on the right to 32 bytes, as a Solidity `bytes32` literal is.
#[derive(Clone, Copy)]
pub struct Tag(pub [u8; 32]);

impl Tag {
    /// Meant for constants, where a name past 32 bytes fails to compile.
    pub const fn new(name: &str) -> Self {
        let mut bytes = [0; 32];
        bytes.split_at_mut(name.len()).0.copy_from_slice(name.as_bytes());
        Self(bytes)
    }

    /// Keccak-256 of this tag and the parts.
    pub fn hash(&self, parts: &[&[u8]]) -> Digest {
        let mut hasher = Keccak256::new_with_prefix(self.0);
        parts.iter().for_each(|part| hasher.update(part));
        Digest(hasher.finalize().into())
    }
}

/// Keeps the low 248 bits of a big-endian hash, which makes it a canonical scalar.
pub fn cut_to_248_bits(mut hash: [u8; 32]) -> [u8; 32] {
    hash[0] = 0;
    hash
}

/// Pads a big-endian number on the left to 32 bytes.
pub fn word<const N: usize>(number: &[u8; N]) -> [u8; 32] {
    const { assert!(N <= 32) };
    let mut word = [0; 32];
    word[32 - N..].copy_from_slice(number);
    word
}
