//! A member's side of the MKHE rounds, over the network.

use super::{Applicant, Progress, WorkerClient};
use crate::Failure;
use tokio::task::block_in_place;
use zkams_mkhe::{Member, Refused, RunId};
use zkams_types::Statement;
use zkams_worker::api::{self, Notice, Turn};
use zkams_worker::transcript::{Cid, Store};

/// An honest worker needs two runs at most. A few more allow for its restarts.
const MAX_RUNS: usize = 6;

/// Why a member stops answering.
#[derive(Debug, thiserror::Error)]
enum Objection {
    #[error(transparent)]
    Round(#[from] Refused),
    #[error("the worker asked again in a run that is over; a member never releases twice")]
    RunOver,
    #[error("the worker started more than {MAX_RUNS} runs")]
    TooManyRuns,
}

impl Applicant<'_> {
    /// Stays online for a group, and says whether it was folded into one. If not, or if the worker
    /// breaks the protocol, the member's secrets are wiped and their ticket settles instead.
    ///
    /// `statement` is the one that the worker has queued. `store` is tried first for its requests.
    pub async fn fold(
        &mut self,
        worker: &WorkerClient,
        statement: &Statement,
        store: Option<&dyn Store>,
        progress: Progress<'_>,
    ) -> anyhow::Result<bool> {
        // The statement is the worker's word, and must not make the holder sign a deadline that
        // marks them or outlasts their own.
        if !self.credential.is_usual_deadline(statement.deadline, self.now()) {
            return Ok(false);
        }
        let assignment = self.assignment(statement.deadline)?;
        if assignment.statement() != statement || self.runs.len() >= MAX_RUNS {
            return Ok(false);
        }
        let mut notices = worker.attach(&self.context, &self.seed, statement.anchor).await?;
        let mut member: Option<Member> = None;
        progress("waiting for a group");
        loop {
            let turn = match notices.next().await {
                Some(Ok(Notice::Turn(turn))) => turn,
                Some(Ok(Notice::Over { folded })) => return Ok(folded),
                _ => {
                    return Err(Failure::Unreachable("the worker went away during the folding".into()).into());
                }
            };
            let request = match fetch(worker, store, &turn.request).await {
                Ok(request) => request,
                Err(cause) => return Err(Failure::Unreachable(cause.to_string()).into()),
            };
            let answer = self.member_for(&turn.run, member.take(), || {
                Member::new(self.context, &assignment, turn.run, turn.seat, &mut rand::rngs::OsRng)
            });
            let answer = answer.and_then(|member| {
                progress(&format!("folding under MKHE: {}", member.due()));
                Ok(block_in_place(|| member.answer(self.parameters, &request, &mut rand::rngs::OsRng))?)
            });
            if self.runs.last() != Some(&turn.run) {
                self.runs.push(turn.run);
            }
            let reply = match answer {
                Ok((reply, next)) => {
                    member = next;
                    reply
                }
                Err(cause) => {
                    tracing::warn!(%cause, "refusing the worker's request; the ticket settles instead");
                    self.runs.resize(MAX_RUNS, turn.run);
                    return Ok(false);
                }
            };
            self.send(worker, &turn, &reply).await;
        }
    }

    /// The member for a turn: the one that is in this run, or one with fresh secrets for a new run.
    fn member_for(
        &self,
        run: &RunId,
        current: Option<Member>,
        fresh: impl FnOnce() -> Member,
    ) -> Result<Member, Objection> {
        match current {
            Some(member) if self.runs.last() == Some(run) => Ok(member),
            _ if self.runs.contains(run) => Err(Objection::RunOver),
            _ if self.runs.len() >= MAX_RUNS => Err(Objection::TooManyRuns),
            _ => Ok(fresh()),
        }
    }

    /// A reply that does not arrive only makes this member late, and the worker says what follows.
    async fn send(&self, worker: &WorkerClient, turn: &Turn, reply: &[u8]) {
        let message = api::reply_message(
            &self.context,
            &turn.run,
            turn.seat,
            turn.turn,
            [&turn.request, &Cid::of(reply)],
        );
        if let Err(cause) = worker.http.post_reply(turn, &self.seed.sign_plain(&message), reply).await {
            tracing::info!(%cause, "the worker did not take a reply");
        }
    }
}

async fn fetch(
    worker: &WorkerClient,
    store: Option<&dyn Store>,
    cid: &Cid,
) -> Result<Vec<u8>, zkams_worker::transcript::StoreError> {
    if let Some(store) = store {
        match store.get(cid).await {
            Ok(request) => return Ok(request),
            Err(cause) => tracing::warn!(%cause, "fetching from the worker instead of IPFS"),
        }
    }
    worker.http.get(cid).await
}
