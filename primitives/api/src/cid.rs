//! Content identifiers, computed here so that no store has to be trusted for them.
//!
//! A ciphertext is larger than one IPFS block, so an object is a UnixFS file: raw leaves of 1 MiB,
//! under one dag-pb node if there are several. That is what Kubo's `add` makes of the same bytes.

#[cfg(target_arch = "x86_64")]
mod pairs;

use prost::Message;
use sha2::{Digest, Sha256};
use std::fmt;
use std::str::FromStr;
use zkams_types::Transient;

/// No object is larger.
pub const MAX_OBJECT_LEN: usize = 16 << 20;
/// The size of an object's leaves.
pub const CHUNK_LEN: usize = 1 << 20;
const RAW: u8 = 0x55;
const DAG_PB: u8 = 0x70;
const SHA2_256: u8 = 0x12;

/// A version 1 CID with SHA-256.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cid([u8; 36]);

/// Why an object cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    #[error("object {0} is not in the store")]
    Missing(Cid),
    #[error("object {0} is corrupted: its bytes do not match its CID")]
    Corrupted(Cid),
    #[error("object {0} is not what it should be: {1}")]
    Malformed(Cid, String),
    #[error("the transcript store failed: {0}")]
    Unavailable(String),
}

impl Transient for StoreError {
    fn may_pass(&self) -> bool {
        matches!(self, Self::Unavailable(_))
    }
}

impl From<std::io::Error> for StoreError {
    fn from(error: std::io::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

/// Gives every cause, and leaves out the URL, which may hold a key.
#[cfg(feature = "reqwest")]
impl From<reqwest::Error> for StoreError {
    fn from(error: reqwest::Error) -> Self {
        let error: &dyn std::error::Error = &error.without_url();
        let causes = std::iter::successors(Some(error), |error| error.source());
        Self::Unavailable(causes.map(ToString::to_string).collect::<Vec<_>>().join(": "))
    }
}

/// dag-pb's `PBLink`.
#[derive(Message)]
struct Link {
    #[prost(bytes = "vec", required, tag = "1")]
    hash: Vec<u8>,
    #[prost(string, required, tag = "2")]
    name: String,
    #[prost(uint64, required, tag = "3")]
    size: u64,
}

/// UnixFS's `Data`, for a file whose bytes are all in its leaves.
#[derive(Message)]
struct File {
    #[prost(uint32, required, tag = "1")]
    kind: u32,
    #[prost(uint64, required, tag = "3")]
    size: u64,
    #[prost(uint64, repeated, packed = "false", tag = "4")]
    leaf_sizes: Vec<u64>,
}

/// The digests of one or two leaves.
fn digests(leaves: &[&[u8]]) -> Vec<[u8; 32]> {
    #[cfg(target_arch = "x86_64")]
    if let Some(both) = leaves.try_into().ok().and_then(pairs::digests) {
        return both.into();
    }
    leaves.iter().map(|leaf| Sha256::digest(leaf).into()).collect()
}

impl Cid {
    fn of_block(codec: u8, block: &[u8]) -> Self {
        Self::of_digest(codec, &Sha256::digest(block).into())
    }

    fn of_digest(codec: u8, digest: &[u8; 32]) -> Self {
        let mut bytes = [0; 36];
        bytes[..4].copy_from_slice(&[1, codec, SHA2_256, 32]);
        bytes[4..].copy_from_slice(digest);
        Self(bytes)
    }

    /// The CID of an object.
    pub fn of(object: &[u8]) -> Self {
        if object.len() <= CHUNK_LEN {
            return Self::of_block(RAW, object);
        }
        const UNIXFS_FILE: u32 = 2;
        let mut file = File { kind: UNIXFS_FILE, size: object.len() as u64, leaf_sizes: Vec::new() };
        // dag-pb puts field 2, the links, before field 1. A derived message would sort them.
        let mut node = Vec::new();
        let leaves: Vec<_> = object.chunks(CHUNK_LEN).collect();
        for (leaf, digest) in leaves.iter().zip(leaves.chunks(2).flat_map(digests)) {
            let (hash, size) = (Self::of_digest(RAW, &digest).0.to_vec(), leaf.len() as u64);
            prost::encoding::message::encode(2, &Link { hash, name: String::new(), size }, &mut node);
            file.leaf_sizes.push(size);
        }
        prost::encoding::message::encode(1, &file, &mut node);
        Self::of_block(DAG_PB, &node)
    }

    /// The object, if it is the one that this CID names.
    pub fn check(&self, object: Vec<u8>) -> Result<Vec<u8>, StoreError> {
        (Self::of(&object) == *self).then_some(object).ok_or(StoreError::Corrupted(*self))
    }

    /// Whether the object is larger than one block.
    pub fn is_chunked(&self) -> bool {
        self.0[1] == DAG_PB
    }

    /// The binary form.
    pub fn to_bytes(&self) -> [u8; 36] {
        self.0
    }
}

impl fmt::Display for Cid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&::cid::multibase::encode(::cid::multibase::Base::Base32Lower, self.0))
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
            Some(text).filter(|text| text.len() < 100).and_then(|text| ::cid::Cid::try_from(text).ok());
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
