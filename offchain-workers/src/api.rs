//! The worker's JSON-RPC API, and what members sign. `docs/worker.md` is its manual.
//!
//! Ring elements are megabytes each, so they travel beside it as plain HTTP:
//! `GET /objects/<cid>` for a request, and `POST /replies/<token>/<turn>` for the signed reply.

use crate::transcript::Cid;
use base64::prelude::*;
use jsonrpsee::core::{RpcResult, SubscriptionResult};
use jsonrpsee::proc_macros::rpc;
use jsonrpsee::types::ErrorObjectOwned;
use serde::{Deserialize, Serialize};
use zkams_ledger::{LedgerError, Receipt};
use zkams_mkhe::RunId;
use zkams_types::hash::Tag;
use zkams_types::{Anchor, Digest, Placement, Realm, SkipReason, Statement};
use zkams_verifier::Context;

/// The version of this API.
pub const VERSION: u32 = 1;

const ATTACH: Tag = Tag::new("zkams/worker/attach");
const REPLY: Tag = Tag::new("zkams/worker/reply");

/// What a member signs to take turns for its anchor on one connection.
pub fn attach_message(context: &Context, nonce: &Digest, anchor: &Anchor) -> Digest {
    ATTACH.hash(&[&context.digest().0, &nonce.0, &anchor.0])
}

/// What a member signs with each reply: the run, its seat, the round, and both messages.
pub fn reply_message(
    context: &Context,
    run: &RunId,
    seat: usize,
    turn: u32,
    [request, reply]: [&Cid; 2],
) -> Digest {
    let numbers = [seat as u32, turn].map(u32::to_be_bytes);
    REPLY.hash(&[&context.digest().0, &run.0, numbers.as_flattened(), &request.to_bytes(), &reply.to_bytes()])
}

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
    /// What [`attach_message`] covers on this connection.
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

impl Code {
    pub(crate) fn error(self, message: impl ToString) -> ErrorObjectOwned {
        ErrorObjectOwned::owned(self as i32, message.to_string(), None::<()>)
    }

    pub(crate) fn with_data(self, cause: impl ToString + Serialize) -> ErrorObjectOwned {
        ErrorObjectOwned::owned(self as i32, cause.to_string(), Some(cause))
    }

    pub(crate) fn of_ledger(error: LedgerError) -> ErrorObjectOwned {
        match error {
            LedgerError::Refused(refusal) => Self::Refused.with_data(refusal),
            // The cause may hold the endpoint's URL, which may hold a key.
            other => {
                tracing::warn!(cause = %other, "a request failed at the chain");
                Self::Unavailable.error("the worker cannot use its chain endpoint")
            }
        }
    }
}

/// The methods, each under `pbs_`.
#[rpc(server, client, namespace = "pbs")]
pub trait Pbs {
    #[method(name = "info", with_extensions)]
    async fn info(&self) -> RpcResult<Info>;

    /// Queues a ticket, and answers once it is on disk, with the statement that is queued for its
    /// anchor. With `fold`, the worker waits for the member to attach.
    #[method(name = "submitTicket", with_extensions)]
    async fn submit_ticket(&self, ticket: Base64, fold: bool) -> RpcResult<Statement>;

    /// Carries a SCALE-encoded claim to the chain, and answers when it is final.
    #[method(name = "relay", with_extensions)]
    async fn relay(&self, claim: Base64) -> RpcResult<Receipt>;

    /// The anchor's status now, and after each change up to the last.
    #[subscription(name = "subscribeStatus" => "status", unsubscribe = "unsubscribeStatus", item = Status, with_extensions)]
    async fn subscribe_status(&self, anchor: Anchor) -> SubscriptionResult;

    /// Attaches the member of a queued ticket, by its seed key's signature of [`attach_message`].
    #[subscription(name = "subscribeTurns" => "turn", unsubscribe = "unsubscribeTurns", item = Notice, with_extensions)]
    async fn subscribe_turns(&self, anchor: Anchor, signature: Base64) -> SubscriptionResult;
}
