//! What a member signs for a worker, with the seed key of their ticket.

use crate::{Cid, RunId};
use zkams_types::hash::Tag;
use zkams_types::{Anchor, Digest};
use zkams_verifier::Context;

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
