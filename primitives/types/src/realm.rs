//! A realm's name and settings.

use crate::hash::{Tag, cut_to_248_bits, word};
use crate::{Digest, Realm};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use serde::{Deserialize, Serialize};

/// The most keys that one ring holds.
pub const MAX_RING_SIZE: u32 = 256;

const APPCHAIN: Tag = Tag::new("zkams/realm/appchain");
const EVM: Tag = Tag::new("zkams/realm/evm");

impl Realm {
    /// The realm of the appchain with this genesis hash.
    pub fn of_appchain(genesis_hash: &[u8; 32]) -> Self {
        Self(cut_to_248_bits(APPCHAIN.hash(&[genesis_hash]).0))
    }

    /// The realm of the admission contract at this address.
    pub fn of_contract(chain_id: u64, address: &[u8; 20]) -> Self {
        Self(cut_to_248_bits(EVM.hash(&[&word(&chain_id.to_be_bytes()), &word(address)]).0))
    }
}

/// The group in which a realm's ring signatures are made.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
#[serde(rename_all = "lowercase")]
pub enum SuiteId {
    /// The appchain's suite.
    Ristretto255 = 1,
    /// The EVM's suite.
    Secp256k1 = 2,
}

/// When rings are sealed, and how often a key image may move.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RingPolicy {
    /// A ring is sealed as soon as it holds this many keys.
    pub size: u32,
    /// The fewest keys with which a ring is sealed after the timeout.
    pub minimum: u32,
    /// Seconds from a ring's first key until it may be sealed short.
    pub timeout: u32,
    /// Seconds that a key image stays with an account before it may move.
    pub cooldown: u32,
}

impl RingPolicy {
    /// Short enough for one developer to get through every step alone.
    pub const DEVELOPMENT: Self = Self { size: 16, minimum: 1, timeout: 30, cooldown: 30 };

    /// Whether `1 <= minimum <= size <= MAX_RING_SIZE`.
    pub fn is_valid(&self) -> bool {
        1 <= self.minimum && self.minimum <= self.size && self.size <= MAX_RING_SIZE
    }
}

impl Default for RingPolicy {
    fn default() -> Self {
        const DAY: u32 = 86_400;
        Self { size: 16, minimum: 8, timeout: DAY, cooldown: 7 * DAY }
    }
}

/// What a client needs to know of a realm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode, TypeInfo)]
#[serde(rename_all = "camelCase")]
pub struct RealmInfo {
    pub realm: Realm,
    pub suite: SuiteId,
    /// The digest of the parameters that proofs must be made with.
    pub parameters: Digest,
    /// Whether the realm is marked for development, and so may use forgeable parameters.
    pub development: bool,
    pub policy: RingPolicy,
    /// The chain's clock, in Unix seconds.
    pub now: u64,
}
