//! From a credential to admission.

mod fold;

use crate::worker::sort;
use crate::{Chain, Connection, Error, POLL, Progress, WorkerClient, rings};
use backon::{ConstantBuilder, Retryable};
use reqwest::Url;
use serde::Serialize;
use std::convert::Infallible;
use std::time::{Duration, Instant};
use tokio::task::block_in_place;
use tokio::time::sleep;
use zkams_api::{Base64, Status};
use zkams_credential::Credential;
use zkams_files::text::format_time;
use zkams_folding::{Assignment, OpenedGroup, Parameters};
use zkams_ledger::LedgerError;
use zkams_link::retry::persistently;
use zkams_link::{PbsClient, Store};
use zkams_member::{Candidate, Keys};
use zkams_types::{Anchor, Batch, IssuerId, Placement, Refusal, SkipReason, Statement, Transient};

/// How long a worker that is busy is asked again, before it has taken the ticket.
const BUSY_PATIENCE: Duration = Duration::from_secs(120);
/// How often a waiting member asks what is in the worker's way.
const HEALTH_POLL: Duration = Duration::from_secs(3);
/// How many times, a second apart, a new admission's ring is asked for.
const RING_ATTEMPTS: usize = 120;

/// How a member gets into a batch.
#[derive(Clone, Copy)]
pub enum Mode<'a> {
    /// Stay online and fold under MKHE, perhaps fetching the worker's requests from a store.
    Fold(Option<&'a dyn Store>),
    /// Hand in the ticket alone, which hides the witness from anyone.
    TicketOnly,
}

/// A final admission.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Admission {
    pub anchor: Anchor,
    #[serde(flatten)]
    pub placement: Placement,
    /// Whether this call folded the member into a group.
    pub folded: bool,
}

/// A person who asks a realm for admission. Every call may be interrupted and made again.
pub struct Applicant<'a> {
    chain: Chain,
    candidate: Candidate<'a>,
    issuer: IssuerId,
    /// The worker to ask for a ring that the chain has forgotten.
    pub(crate) ring_source: Option<Url>,
    folded: bool,
    acknowledged: bool,
}

fn skipped(reason: SkipReason) -> Error {
    let advice = match reason {
        SkipReason::IssuerNotTrusted => {
            "ask the realm's operator to add the issuer, or the issuer to renew the credential under its present key"
        }
        SkipReason::DeadlinePassed => "join again, or ask the issuer to renew the credential",
        _ => "ask the issuer",
    };
    Error::Refused(format!("the realm will not admit this credential: {reason}; {advice}"))
}

/// When an issuer may admit people again, if it has reached its daily limit.
pub(crate) async fn limited_until(chain: &Chain, issuer: IssuerId) -> Result<Option<u64>, Error> {
    let allowance = chain.ledger.allowances(&[issuer]).await?.first().copied().flatten();
    Ok(allowance.filter(|allowance| allowance.left == 0).map(|allowance| allowance.renews_at))
}

pub(crate) fn limit_notice(until: u64) -> String {
    format!("the issuer has reached its daily limit, so this admission waits until {}", format_time(until))
}

/// Says what keeps a queued member out whenever that changes, and when nothing does any more.
async fn watch(worker: &WorkerClient, anchor: Anchor, progress: Progress<'_>) -> Infallible {
    let mut told = Vec::new();
    loop {
        let mut obstacles = worker.obstacles().await;
        obstacles.extend(worker.turn_of(anchor).await.map(limit_notice));
        match &obstacles[..] {
            same if *same == told => {}
            [] => progress("the worker can admit people again"),
            some => progress(&format!("held up, with the ticket kept: {}", some.join("; "))),
        }
        told = obstacles;
        sleep(HEALTH_POLL).await;
    }
}

impl<'a> Applicant<'a> {
    /// Checks that the parameters are the realm's.
    pub fn new(
        chain: &Chain,
        parameters: &'a Parameters,
        keys: &Keys,
        credential: &'a Credential,
    ) -> Result<Self, Error> {
        Ok(Self {
            chain: chain.clone(),
            candidate: Candidate::new(&chain.info, parameters, keys, credential)?,
            issuer: credential.issuer(),
            ring_source: None,
            folded: false,
            acknowledged: false,
        })
    }

    pub fn anchor(&self) -> Anchor {
        self.candidate.anchor()
    }

    /// The witness for a deadline.
    pub fn assignment(&self, deadline: u64) -> Result<Assignment, Error> {
        Ok(self.candidate.assignment(deadline)?)
    }

    /// A fresh ticket.
    pub fn ticket(&self) -> Result<OpenedGroup, Error> {
        Ok(self.candidate.ticket(self.chain.now())?)
    }

    /// A batch of a fresh ticket alone.
    pub fn own_batch(&self) -> Result<Batch, Error> {
        Ok(self.candidate.own_batch(self.chain.now())?)
    }

    /// The admission, if the chain has this person, and has them with this wallet's seed key.
    async fn admission(&self) -> Result<Option<Admission>, Error> {
        let anchor = self.anchor();
        let Some(placement) = rings::placement(&self.chain, anchor).await? else { return Ok(None) };
        rings::look_at(&self.chain, self.ring_source.as_ref(), placement, &self.candidate.seed().public())
            .await?;
        Ok(Some(Admission { anchor, placement, folded: self.folded }))
    }

    async fn screen(&self, statement: Statement) -> Result<(), Error> {
        match self.chain.ledger.screen(&[statement]).await?.first() {
            Some(&Some(reason)) if reason != SkipReason::AnchorKnown => Err(skipped(reason)),
            _ => Ok(()),
        }
    }

    /// Settles a ticket with no worker. The chain's sender pays, and is seen beside the anchor.
    pub async fn self_submit(&self, progress: Progress<'_>) -> Result<Admission, Error> {
        if let Some(admission) = self.admission().await? {
            return Ok(admission);
        }
        progress("proving");
        let batch = block_in_place(|| self.own_batch())?;
        self.screen(batch.groups[0].leaves[0].statement).await?;
        if limited_until(&self.chain, self.issuer).await?.is_none() {
            progress("waiting for finality");
            let bytes = batch.to_bytes();
            match persistently(|| self.chain.ledger.settle(&bytes)).await {
                Ok(_) | Err(LedgerError::Refused(Refusal::NobodyToAdmit)) => {}
                Err(error) => return Err(error.into()),
            }
        }
        match self.admission().await? {
            Some(admission) => Ok(admission),
            None => Err(match limited_until(&self.chain, self.issuer).await? {
                Some(until) => Error::NotYet(limit_notice(until)),
                None => Error::Refused("the chain skipped the ticket; `zkams status` says why".into()),
            }),
        }
    }

    /// Joins through a worker, and returns when the chain shows the admission as final. Once the
    /// worker has the ticket, its going away ends nothing: it may return, or another may take over.
    pub async fn join(
        &mut self,
        url: &Url,
        mode: Mode<'_>,
        progress: Progress<'_>,
    ) -> Result<Admission, Error> {
        self.ring_source = Some(url.clone());
        if let Some(admission) = self.admission().await? {
            return Ok(admission);
        }
        progress("making a ticket");
        let ticket = block_in_place(|| self.ticket())?;
        let (statement, ticket, began, chain) =
            (ticket.group.leaves[0].statement, ticket.to_bytes(), Instant::now(), self.chain.clone());
        self.screen(statement).await?;
        // The chain has the last word, whatever the worker does or says.
        let mut admitted = std::pin::pin!(async {
            while !matches!(rings::placement(&chain, statement.anchor).await, Ok(Some(_))) {
                sleep(2 * POLL).await;
            }
        });
        let mut connected = false;
        loop {
            let attempt = async {
                let worker = WorkerClient::connect(url, &chain.info.realm).await?;
                connected = true;
                self.attend(&worker, &ticket, mode, progress).await
            };
            let outcome = tokio::select! {
                () = &mut admitted => break,
                outcome = attempt => outcome,
            };
            if let Err(error) = outcome {
                if !(self.acknowledged || error.may_pass() && connected && began.elapsed() < BUSY_PATIENCE) {
                    return self.admission().await?.ok_or(error);
                }
                progress(&format!("trying again: {error}"));
            }
            // Both share one connection, so `admitted` must be polled while the other waits for it.
            let verdict = tokio::select! {
                () = &mut admitted => break,
                verdict = async { sleep(2 * POLL).await; self.screen(statement).await } => verdict,
            };
            if let Some(refusal) = verdict.err().filter(|error| !error.may_pass()) {
                return Err(refusal);
            }
        }
        let confirm = || async {
            self.admission()
                .await?
                .ok_or_else(|| Error::Unreachable("the endpoint took back an admission".into()))
        };
        confirm.retry(ConstantBuilder::new().with_max_times(RING_ATTEMPTS)).when(Error::may_pass).await
    }

    /// Hands in the ticket, and stays with it to its end.
    async fn attend(
        &mut self,
        worker: &WorkerClient,
        ticket: &[u8],
        mode: Mode<'_>,
        progress: Progress<'_>,
    ) -> Result<(), Error> {
        let queued = worker
            .rpc
            .submit_ticket(Base64(ticket.to_vec()), matches!(mode, Mode::Fold(_)))
            .await
            .map_err(sort)?;
        self.acknowledged = true;
        progress("the worker has the ticket");
        if let Mode::Fold(store) = mode {
            self.folded = self.fold(worker, &queued, store, progress).await?;
        }
        let mut statuses = worker.rpc.subscribe_status(queued.anchor).await.map_err(sort)?;
        let follow = async {
            while let Some(Ok(status)) = statuses.next().await {
                match status {
                    Status::Queued | Status::Folding | Status::Ready => progress("waiting for a batch"),
                    Status::Proving => progress("the batch is being proved"),
                    Status::Settling => progress("waiting for finality"),
                    Status::Unknown | Status::Admitted { .. } | Status::Dropped { .. } => return Ok(()),
                }
            }
            Err(Error::Unreachable("the worker went away".into()))
        };
        tokio::select! {
            outcome = follow => outcome,
            never = watch(worker, queued.anchor, progress) => match never {},
        }
    }

    /// Stays online for a group, and says whether it was folded into one. If not, or if the worker
    /// breaks the protocol, the member's secrets are wiped and their ticket settles instead.
    ///
    /// `statement` is the one that the worker has queued. `store` is tried first for its requests.
    pub async fn fold<'w>(
        &mut self,
        worker: impl Into<Connection<'w>>,
        statement: &Statement,
        store: Option<&dyn Store>,
        progress: Progress<'_>,
    ) -> Result<bool, Error> {
        fold::take_part(&mut self.candidate, (statement, self.chain.now()), worker.into(), store, progress)
            .await
    }
}
