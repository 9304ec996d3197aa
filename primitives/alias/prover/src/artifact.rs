//! Which proving key a group takes, and how to know its file.

use sha2::{Digest as _, Sha256};
use zkams_types::{Classify, Digest, Kind, Transient};

/// Why some bytes are not a proving key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    #[error("it has {found} bytes, and Semaphore's {} has {}", artifact.file_name(), artifact.size())]
    OtherSize { artifact: Artifact, found: usize },
    #[error("it is not Semaphore's {}: its SHA-256 is not {}", .0.file_name(), .0.sha256())]
    OtherHash(Artifact),
    #[error("it is not a Groth16 key for Semaphore's circuit")]
    Malformed,
}

impl Classify for KeyError {
    fn kind(&self) -> Kind {
        Kind::Input
    }
}

impl Transient for KeyError {
    fn may_pass(&self) -> bool {
        false
    }
}

/// A proving key's file, as Semaphore's ceremony made it.
///
/// A proof shows its depth, so everyone in a group uses the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Artifact(&'static Pin);

#[derive(Debug, PartialEq, Eq, Hash)]
struct Pin {
    depth: u8,
    file_name: &'static str,
    size: usize,
    sha256: [u128; 2],
}

impl Artifact {
    /// The release of Semaphore's files that the hashes are of.
    pub const RELEASE: &str = "4.13.0";

    /// Both files, the smaller first.
    pub const ALL: [Self; 2] = [
        Self(&Pin {
            depth: 20,
            file_name: "semaphore-20.zkey",
            size: 3_890_175,
            sha256: [0x33f9a067a80c7daf90e085449073613a, 0x9559a1904dd40aeb6d603afb7988c2cc],
        }),
        Self(&Pin {
            depth: 32,
            file_name: "semaphore-32.zkey",
            size: 5_850_470,
            sha256: [0x2e5f7a9f880c337134ee4c7fc4e53573, 0x813b4c9c6ae46221c0b56e7992304650],
        }),
    ];

    /// The file for a group of so many leaves, with those that were removed.
    pub fn for_group(size: u32) -> Self {
        let [shallow, deep] = Self::ALL;
        if size <= 1 << shallow.depth() { shallow } else { deep }
    }

    /// The file of this depth, if we prove with it.
    pub fn for_depth(depth: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|artifact| artifact.depth() == depth)
    }

    /// The longest path that its circuit takes.
    pub fn depth(&self) -> u8 {
        self.0.depth
    }

    /// Its name, in a folder and on a mirror.
    pub fn file_name(&self) -> &'static str {
        self.0.file_name
    }

    /// Its length in bytes.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// Its SHA-256.
    pub fn sha256(&self) -> Digest {
        Digest(std::array::from_fn(|i| self.0.sha256[i / 16].to_be_bytes()[i % 16]))
    }

    /// Checks that these bytes are this file. A key from anyone else could leak the prover's secret.
    pub fn check(&self, bytes: &[u8]) -> Result<(), KeyError> {
        if bytes.len() != self.size() {
            return Err(KeyError::OtherSize { artifact: *self, found: bytes.len() });
        }
        // In pieces, because a browser optimizes a function only between calls.
        let hash = bytes.chunks(1 << 14).fold(Sha256::new(), Sha256::chain_update).finalize();
        if Digest(hash.into()) != self.sha256() {
            return Err(KeyError::OtherHash(*self));
        }
        Ok(())
    }
}
