//! The values in a worker's JSON-RPC calls.

use crate::Cid;
use base64::prelude::*;
use serde::{Deserialize, Serialize};
use zkams_types::{Digest, Placement, Realm, SkipReason};

/// The version of the API. A method that is added leaves it as it is.
pub const VERSION: u32 = 1;

/// The error code of a relayer that has carried all of today's claims. It renews at midnight UTC.
pub const RELAY_BUDGET_SPENT: i32 = 4030;

/// Names one run of a group under MKHE.
pub type RunId = Digest;

/// Bytes, written in JSON as base64.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Base64(pub Vec<u8>);

impl Serialize for Base64 {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Base64 {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(deserializer)?).map(Self).map_err(serde::de::Error::custom)
    }
}

/// What a worker says of itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Info {
    pub version: u32,
    pub realm: Realm,
    pub parameters: Digest,
    pub group_size: usize,
    /// The transcript's IPNS name, once Kubo has given one.
    pub ipns: Option<String>,
    /// What [`attach_message`](crate::attach_message) covers on this connection.
    pub nonce: Digest,
}

/// Where an anchor stands with a worker.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "stage", rename_all = "camelCase")]
pub enum Status {
    /// Not in the queue, or no longer.
    Unknown,
    /// Waiting for a group.
    Queued,
    /// In a run.
    Folding,
    /// Waiting for a batch.
    Ready,
    /// In a batch that is being folded and proved.
    Proving,
    /// In a batch that is proved, and not final yet.
    Settling,
    /// Final, and `folded` if this worker settled it in a group.
    Admitted { placement: Placement, folded: bool },
    /// Out of the queue, for the chain's reason or, without one, because the ticket was lost.
    Dropped { reason: Option<SkipReason> },
}

impl Status {
    /// Whether nothing follows.
    pub fn is_last(&self) -> bool {
        matches!(self, Self::Unknown | Self::Admitted { .. } | Self::Dropped { .. })
    }
}

/// A request that a member must answer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Turn {
    pub run: RunId,
    pub seat: usize,
    /// The round's number in the run, from 0.
    pub turn: u32,
    pub request: Cid,
    /// Lets this seat post its replies.
    pub token: Digest,
}

/// What an attached member is told.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "notice", rename_all = "camelCase")]
pub enum Notice {
    Turn(Turn),
    /// The member may go offline. Unless it is `folded` into a group, its ticket settles.
    Over {
        folded: bool,
    },
}

/// Why a worker refuses a request, as its JSON-RPC error code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// The ticket or claim is malformed or false.
    Invalid = 4000,
    /// The chain would skip this member. The data is the reason.
    Skipped = 4001,
    /// The chain refused the claim. The data is the refusal.
    Refused = 4002,
    /// The signature is not by the queued ticket's seed key.
    Unauthorized = 4003,
    /// This anchor is queued with another seed key.
    AnchorTaken = 4004,
    /// A limit is reached. Try again later.
    Limit = 4029,
    /// The chain or the disk failed the worker. Try again later.
    Unavailable = 5003,
}
