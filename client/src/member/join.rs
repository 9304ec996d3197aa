//! From a credential to admission.

use super::worker::sort;
use super::{POLL, Progress, WorkerClient};
use crate::wallet::Keys;
use crate::{Chain, Failure};
use reqwest::Url;
use serde::Serialize;
use std::time::{Duration, Instant};
use tokio::task::block_in_place;
use tokio::time::sleep;
use zkams_credential::{Credential, SigningKey};
use zkams_folding::{Assignment, Finalizer, OpenedGroup, Parameters, Relation};
use zkams_ledger::LedgerError;
use zkams_mkhe::RunId;
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, Batch, Placement, Refusal, SkipReason, Statement};
use zkams_verifier::Context;
use zkams_worker::api::{Base64, PbsClient, Status};
use zkams_worker::submit::persistently;
use zkams_worker::transcript::Store;

/// How long a worker that is busy is asked again, before it has taken the ticket.
const BUSY_PATIENCE: Duration = Duration::from_secs(120);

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
    chain: &'a Chain,
    pub(super) parameters: &'a Parameters,
    pub(super) context: Context,
    pub(super) credential: &'a Credential,
    holder: SigningKey,
    pub(super) seed: SeedSecret,
    /// The runs that this member was in, none of which it enters again.
    pub(super) runs: Vec<RunId>,
    folded: bool,
    acknowledged: bool,
}

fn skipped(reason: SkipReason) -> Failure {
    let advice = match reason {
        SkipReason::IssuerNotTrusted => {
            "ask the realm's operator to add the issuer, or the issuer to renew the credential under its present key"
        }
        SkipReason::DeadlinePassed => "check this machine's clock, or ask the issuer to renew the credential",
        _ => "ask the issuer",
    };
    Failure::Refused(format!("the realm will not admit this credential: {reason}; {advice}"))
}

impl<'a> Applicant<'a> {
    /// Checks that the parameters are the realm's.
    pub fn new(
        chain: &'a Chain,
        parameters: &'a Parameters,
        keys: &Keys,
        credential: &'a Credential,
    ) -> anyhow::Result<Self> {
        let (context, holder, seed) =
            (parameters.context(&chain.info)?, keys.holder(), keys.seed(&chain.info));
        Ok(Self {
            chain,
            parameters,
            context,
            credential,
            holder,
            seed,
            runs: Vec::new(),
            folded: false,
            acknowledged: false,
        })
    }

    pub fn anchor(&self) -> Anchor {
        self.credential.anchor(&self.chain.info.realm)
    }

    /// A chain at its genesis has no clock yet.
    pub(super) fn now(&self) -> u64 {
        crate::now().max(self.chain.info.now)
    }

    /// The witness for a deadline.
    pub fn assignment(&self, deadline: u64) -> anyhow::Result<Assignment> {
        let realm = (self.context.realm(), self.context.suite());
        let (statement, witness) =
            self.credential.present(&self.holder, realm, self.seed.public(), deadline)?;
        Ok(Relation::get().assign(&self.context, &statement, &witness)?)
    }

    /// A fresh ticket.
    pub fn ticket(&self) -> anyhow::Result<OpenedGroup> {
        let assignment = self.assignment(self.credential.deadline(self.now())?)?;
        Ok(OpenedGroup::ticket(self.parameters, &self.context, &assignment, &mut rand::thread_rng())?)
    }

    /// A batch of a fresh ticket alone.
    pub fn own_batch(&self) -> anyhow::Result<Batch> {
        let mut finalizer = Finalizer::new(self.parameters);
        finalizer.push(self.ticket()?.check(self.parameters, &self.context)?)?;
        Ok(finalizer.finish()?.prove()?)
    }

    /// The admission, if the chain has this person, and has them with this wallet's seed key.
    async fn admission(&self) -> anyhow::Result<Option<Admission>> {
        let (ledger, anchor) = (&self.chain.ledger, self.anchor());
        let Some(&Some(placement)) = ledger.placements(&[anchor]).await?.first() else { return Ok(None) };
        super::claim::ring_at(self.chain, placement, &self.seed).await?;
        Ok(Some(Admission { anchor, placement, folded: self.folded }))
    }

    async fn screen(&self, statement: Statement) -> anyhow::Result<()> {
        match self.chain.ledger.screen(&[statement]).await?.first() {
            Some(&Some(reason)) if reason != SkipReason::AnchorKnown => Err(skipped(reason).into()),
            _ => Ok(()),
        }
    }

    /// Settles a ticket with no worker. The chain's sender pays, and is seen beside the anchor.
    pub async fn self_submit(&self, progress: Progress<'_>) -> anyhow::Result<Admission> {
        if let Some(admission) = self.admission().await? {
            return Ok(admission);
        }
        progress("proving");
        let batch = block_in_place(|| self.own_batch())?;
        self.screen(batch.groups[0].leaves[0].statement).await?;
        progress("waiting for finality");
        let bytes = batch.to_bytes();
        match persistently(|| self.chain.ledger.settle(&bytes)).await {
            Ok(_) | Err(LedgerError::Refused(Refusal::NobodyToAdmit)) => {}
            Err(error) => return Err(error.into()),
        }
        self.admission().await?.ok_or_else(|| {
            Failure::Refused("the chain skipped the ticket; `zkams status` says why".into()).into()
        })
    }

    /// Joins through a worker, and returns when the chain shows the admission as final. Once the
    /// worker has the ticket, its going away ends nothing: it may return, or another may take over.
    pub async fn join(
        &mut self,
        url: &Url,
        mode: Mode<'_>,
        progress: Progress<'_>,
    ) -> anyhow::Result<Admission> {
        if let Some(admission) = self.admission().await? {
            return Ok(admission);
        }
        progress("making a ticket");
        let ticket = block_in_place(|| self.ticket())?;
        let (statement, ticket, began, chain) =
            (ticket.group.leaves[0].statement, ticket.to_bytes(), Instant::now(), self.chain);
        self.screen(statement).await?;
        // The chain has the last word, whatever the worker does or says.
        let mut admitted = std::pin::pin!(async {
            while !matches!(chain.ledger.placements(&[statement.anchor]).await.as_deref(), Ok([Some(_)])) {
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
                let passing = matches!(error.downcast_ref(), Some(Failure::Unreachable(_)));
                if !(self.acknowledged || passing && connected && began.elapsed() < BUSY_PATIENCE) {
                    return self.admission().await?.ok_or(error);
                }
                progress(&format!("trying again: {error}"));
            }
            if let Err(error) = self.screen(statement).await
                && error.is::<Failure>()
            {
                return Err(error);
            }
            tokio::select! {
                () = &mut admitted => break,
                () = sleep(2 * POLL) => {}
            }
        }
        loop {
            match self.admission().await {
                Ok(Some(admission)) => return Ok(admission),
                Err(error) if !matches!(error.downcast_ref(), Some(LedgerError::Unavailable(_))) => {
                    return Err(error);
                }
                _ => sleep(POLL).await,
            }
        }
    }

    /// Hands in the ticket, folds if asked to, and follows the status to its end.
    async fn attend(
        &mut self,
        worker: &WorkerClient,
        ticket: &[u8],
        mode: Mode<'_>,
        progress: Progress<'_>,
    ) -> anyhow::Result<()> {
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
        while let Some(Ok(status)) = statuses.next().await {
            match status {
                Status::Queued | Status::Folding | Status::Ready => progress("waiting for a batch"),
                Status::Proving => progress("the batch is being proved"),
                Status::Settling => progress("waiting for finality"),
                Status::Unknown | Status::Admitted { .. } | Status::Dropped { .. } => return Ok(()),
            }
        }
        Err(Failure::Unreachable("the worker went away".into()).into())
    }
}
