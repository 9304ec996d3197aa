//! Content identifiers, computed here so that no store has to be trusted for them.
//!
//! A ciphertext is larger than one IPFS block, so an object is a UnixFS file: raw leaves of 1 MiB,
//! under one dag-pb node if there are several. That is what Kubo's `add` makes of the same bytes.

use super::StoreError;
use sha2::{Digest, Sha256};
use std::fmt;
use std::str::FromStr;

pub(super) const CHUNK_LEN: usize = 1 << 20;
const RAW: u8 = 0x55;
const DAG_PB: u8 = 0x70;
const SHA2_256: u8 = 0x12;

/// A version 1 CID with SHA-256.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cid([u8; 36]);

fn varint(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn number_field(out: &mut Vec<u8>, field: u8, number: usize) {
    out.push(field << 3);
    varint(out, number);
}

fn bytes_field(out: &mut Vec<u8>, field: u8, bytes: &[u8]) {
    out.push(field << 3 | 2);
    varint(out, bytes.len());
    out.extend(bytes);
}

impl Cid {
    fn of_block(codec: u8, block: &[u8]) -> Self {
        let mut bytes = [0; 36];
        bytes[..4].copy_from_slice(&[1, codec, SHA2_256, 32]);
        bytes[4..].copy_from_slice(&Sha256::digest(block));
        Self(bytes)
    }

    /// The CID of an object.
    pub fn of(object: &[u8]) -> Self {
        if object.len() <= CHUNK_LEN {
            return Self::of_block(RAW, object);
        }
        const UNIXFS_FILE: usize = 2;
        let (mut node, mut file) = (Vec::new(), Vec::new());
        number_field(&mut file, 1, UNIXFS_FILE);
        number_field(&mut file, 3, object.len());
        for chunk in object.chunks(CHUNK_LEN) {
            let mut link = Vec::new();
            bytes_field(&mut link, 1, &Self::of_block(RAW, chunk).0);
            bytes_field(&mut link, 2, b"");
            number_field(&mut link, 3, chunk.len());
            bytes_field(&mut node, 2, &link);
            number_field(&mut file, 4, chunk.len());
        }
        bytes_field(&mut node, 1, &file);
        Self::of_block(DAG_PB, &node)
    }

    /// The object, if it is the one that this CID names.
    pub fn check(&self, object: Vec<u8>) -> Result<Vec<u8>, StoreError> {
        (Self::of(&object) == *self).then_some(object).ok_or(StoreError::Corrupted(*self))
    }

    /// Whether the object is larger than one block.
    pub(super) fn is_chunked(&self) -> bool {
        self.0[1] == DAG_PB
    }

    /// The binary form.
    pub fn to_bytes(&self) -> [u8; 36] {
        self.0
    }
}

impl fmt::Display for Cid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&cid::multibase::encode(cid::multibase::Base::Base32Lower, self.0))
    }
}

impl fmt::Debug for Cid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Cid {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parsed =
            Some(text).filter(|text| text.len() < 100).and_then(|text| cid::Cid::try_from(text).ok());
        match parsed.and_then(|cid| <[u8; 36]>::try_from(cid.to_bytes()).ok()) {
            Some(bytes @ [1, RAW | DAG_PB, SHA2_256, 32, ..]) => Ok(Self(bytes)),
            _ => Err("not a version 1 CID with SHA-256"),
        }
    }
}

impl serde::Serialize for Cid {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Cid {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
