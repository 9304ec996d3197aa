//! The nouns of ZK-AMS, with their encodings and limits.
//!
//! Everything here is bytes as they travel. Whether a [`G1`] is a point, or a [`SeedKey`] a usable
//! key, is for `zkams-verifier` and `zkams-ring` to say.
//!
//! ```
//! use zkams_types::{Batch, Realm, Refusal, Shape};
//!
//! // A client works out a realm's name from the chain, and writes it as hexadecimal.
//! let realm = Realm::of_appchain(&[7; 32]);
//! assert_eq!(realm.to_string().parse(), Ok(realm));
//!
//! // A batch's length follows from the sizes of its groups, and no other length is read.
//! assert_eq!(Shape::of_sizes([16, 1])?.encoded_len(), 4_525);
//! assert_eq!(Batch::from_bytes(&[1, 0, 2, 16, 1]), Err(Refusal::MalformedBatch));
//! # Ok::<(), Refusal>(())
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod batch;
mod bytes;
pub mod hash;
mod key;
mod realm;
mod soul;
mod statement;
mod transient;
pub mod tree;
mod verdict;

pub use batch::{
    BATCH_VERSION, Batch, Blinder, Group, Leaf, MAX_BATCH_MEMBERS, MAX_GROUP_SIZE, Proof, Shape,
};
pub use bytes::{Account, Anchor, Digest, G1, G2, HexError, IssuerId, KeyImage, Realm, SeedKey, parse_hex};
pub use key::VerifyingKey;
pub use realm::{MAX_RING_SIZE, RealmInfo, RingPolicy, SuiteId};
pub use soul::{Binding, Claim, Placement, Ring, RingId, Soul, ring_digest};
pub use statement::{PUBLIC_INPUTS, Statement};
pub use transient::{Classify, Kind, Transient};
pub use verdict::{Refusal, SkipReason};
