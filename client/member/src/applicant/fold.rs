//! A member's side of the MKHE rounds, over the network.

use crate::{Connection, Error, Progress};
use tokio::task::block_in_place;
use zkams_api::{Cid, Notice, StoreError};
use zkams_link::Store;
use zkams_member::Candidate;
use zkams_types::Statement;

/// Stays online for a group, and says whether the member was folded into one.
pub(super) async fn take_part(
    candidate: &mut Candidate<'_>,
    (statement, now): (&Statement, u64),
    worker: Connection<'_>,
    store: Option<&dyn Store>,
    progress: Progress<'_>,
) -> Result<bool, Error> {
    let (context, seed) = (*candidate.context(), candidate.seed().clone());
    let Some(mut folding) = candidate.fold(statement, now)? else { return Ok(false) };
    let mut notices = worker.attach(&context, &seed, statement.anchor).await?;
    progress("waiting for a group");
    loop {
        let turn = match notices.next().await {
            Some(Ok(Notice::Turn(turn))) => turn,
            Some(Ok(Notice::Over { folded })) => return Ok(folded),
            _ => return Err(Error::Unreachable("the worker went away during the folding".into())),
        };
        let request = fetch(worker, store, &turn.request)
            .await
            .map_err(|cause| Error::Unreachable(cause.to_string()))?;
        progress(&format!("folding under MKHE: {}", folding.round(&turn)));
        let answer = match block_in_place(|| folding.answer(&turn, &request)) {
            Ok(answer) => answer,
            Err(cause) => {
                tracing::warn!(%cause, "refusing the worker's request; the ticket settles instead");
                return Ok(false);
            }
        };
        // A reply that does not arrive only makes this member late, and the worker says what follows.
        if let Err(cause) = worker.http.post_reply(&turn, &answer.signature, &answer.reply).await {
            tracing::info!(%cause, "the worker did not take a reply");
        }
    }
}

async fn fetch(worker: Connection<'_>, store: Option<&dyn Store>, cid: &Cid) -> Result<Vec<u8>, StoreError> {
    if let Some(store) = store {
        match store.get(cid).await {
            Ok(request) => return Ok(request),
            Err(cause) => tracing::warn!(%cause, "fetching from the worker instead of IPFS"),
        }
    }
    worker.http.get(cid).await
}
