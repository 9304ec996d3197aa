//! The worker's batches, one after another. The next one forms while this one settles.

use crate::journal::Journal;
use crate::metrics::Metrics;
use crate::obstacles::{Obstacles, fit_for_anyone};
use crate::rings::Rings;
use crate::rivals;
use crate::scribe::Scribe;
use crate::settings::Settings;
use crate::shared::SharedQueue;
use crate::submit::{self, Assembly, Delivery, PartError, persistently};
use crate::transcript::{Keep, Recorder};
use async_trait::async_trait;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::task::block_in_place;
use tokio::time::{sleep, timeout};
use zkams_api::{Cause, Cid, Part, Status, StoreError};
use zkams_folding::Parameters;
use zkams_ledger::{Ledger, LedgerError};
use zkams_link::Store;
use zkams_types::{Batch, Statement, SuiteId};
use zkams_verifier::Context;

const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);
/// How often the issuers' limits are read between batches.
const RATION_PERIOD: Duration = Duration::from_secs(5);
/// How often the chain is asked whether held members are barred, or have got in by another way.
const SWEEP_PERIOD: Duration = Duration::from_secs(30);
/// How often the rest of an overtaken batch is proved again. Then it is sent as it is, so that members
/// who each get in by themselves in turn cannot hold up the others for good.
const PROOFS_AGAIN: usize = 3;

pub struct Settler {
    pub settings: Settings,
    /// How long a batch may take to become final before that is an obstacle.
    pub patience: Duration,
    pub parameters: Arc<Parameters>,
    pub context: Context,
    pub ledger: Arc<dyn Ledger>,
    pub queue: Arc<SharedQueue>,
    pub journal: Arc<Journal>,
    pub recorder: Arc<Recorder>,
    pub scribe: Arc<Scribe>,
    pub rings: Arc<Rings>,
    pub obstacles: Arc<Obstacles>,
    pub metrics: Arc<Metrics>,
}

/// The transcript, mended from the journal where that has a good copy.
#[async_trait]
impl Store for Settler {
    async fn head(&self) -> Result<Cid, StoreError> {
        self.recorder.head().await
    }

    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        let cause = match self.recorder.read_local(cid) {
            Ok(object) => return Ok(object),
            Err(cause) => cause,
        };
        let Ok(ticket) = self.journal.get(cid) else { return self.recorder.get(cid).await };
        tracing::warn!(%cause, "mending the transcript from the queue");
        self.recorder.put_as(Keep::Needed, cid, &ticket)?;
        Ok(ticket)
    }
}

impl Settler {
    pub async fn settle_batches(self) {
        let (mut changes, mut rationed, mut swept) = (self.queue.changes(), None::<Instant>, Instant::now());
        loop {
            let due = !self.queue.lock().due_parts(&self.settings).is_empty();
            if !due && rationed.is_some_and(|at| at.elapsed() < RATION_PERIOD) {
                changes.next().await;
                continue;
            }
            let sweep = swept.elapsed() >= SWEEP_PERIOD;
            let outcome = self.next_batch(sweep).await;
            (rationed, swept) = (Some(Instant::now()), if sweep { Instant::now() } else { swept });
            match outcome {
                Ok(settled) if settled || !self.queue.lock().has_due() => {
                    self.obstacles.clear(Cause::Settlement)
                }
                Ok(_) => {}
                Err(cause) => self.back_off(&cause).await,
            }
        }
    }

    /// Settles a batch if one is due within the issuers' limits, and says whether one was.
    async fn next_batch(&self, sweep: bool) -> anyhow::Result<bool> {
        let held = if sweep { self.queue.lock().held() } else { Vec::new() };
        if !held.is_empty() {
            self.reconcile(held, false).await?;
        }
        let issuers = self.queue.lock().issuers();
        if issuers.is_empty() {
            return Ok(false);
        }
        let allowances = persistently(|| self.ledger.allowances(&issuers)).await?;
        let parts = {
            let mut queue = self.queue.lock();
            queue.ration(issuers.into_iter().zip(allowances));
            let parts = queue.due_parts(&self.settings);
            queue.advance(&parts, Status::Proving);
            parts
        };
        if parts.is_empty() {
            return Ok(false);
        }
        let outcome = self.settle(parts.clone()).await;
        // Whoever is still queued goes into a later batch.
        parts.iter().for_each(|part| self.queue.lock().put_back(part));
        self.queue.changed();
        outcome.map(|()| true)
    }

    async fn back_off(&self, cause: &anyhow::Error) {
        self.metrics.settlements.with_label_values(&["failed"]).inc();
        tracing::error!(cause = format!("{cause:#}"), "a batch failed, and its members stay queued");
        self.obstacles
            .set(Cause::Settlement, Some(format!("the last batch failed: {}", fit_for_anyone(cause))));
        // Each attempt leaves a batch in the transcript for good, so one with no hope is put off.
        let began = Instant::now();
        let penniless = self.ledger.can_pay().await == Ok(false);
        if !penniless {
            return sleep(PAUSE_AFTER_FAILURE).await;
        }
        while began.elapsed() < 60 * PAUSE_AFTER_FAILURE {
            sleep(PAUSE_AFTER_FAILURE / 5).await;
            if self.ledger.can_pay().await == Ok(true) {
                return;
            }
        }
    }

    /// Settles the parts, in as many transactions as the chain needs for them.
    async fn settle(&self, parts: Vec<Part>) -> anyhow::Result<()> {
        let (mut parts, mut proofs_again) = (self.reconcile(parts, false).await?, 0);
        while !parts.is_empty() {
            let fitting = submit::fitting(&parts, &persistently(|| self.ledger.capacity()).await?);
            if fitting == 0 {
                let part = parts.remove(0);
                anyhow::ensure!(part.run.is_some(), "not even one ticket fits into this chain's blocks");
                tracing::warn!(
                    members = part.statements.len(),
                    "a group does not fit into a block, so its tickets settle"
                );
                self.queue.lock().ungroup(&part);
                continue;
            }
            let mut rest = parts.split_off(fitting);
            tracing::debug!(groups = parts.len(), "proving a batch");
            let Assembly { batch, included, rejected } =
                submit::assemble(&self.parameters, &self.context, self, parts).await?;
            for (part, cause) in rejected {
                match (part.run, cause) {
                    (_, PartError::Store(cause @ StoreError::Unavailable(_))) => return Err(cause.into()),
                    (Some(_), _) => self.queue.lock().ungroup(&part),
                    (None, _) => self.finish(&part.statements[0], Status::Dropped { reason: None }),
                }
            }
            parts = match batch {
                Some(batch) => match self.left_by_rivals(&batch, &included).await? {
                    Some(left) if left.is_empty() || proofs_again < PROOFS_AGAIN => {
                        tracing::info!(groups = left.len(), "a batch was overtaken, and is not sent");
                        self.metrics.settlements.with_label_values(&["overtaken"]).inc();
                        proofs_again += 1;
                        left.into_iter()
                            .chain(self.reconcile(std::mem::take(&mut rest), false).await?)
                            .collect()
                    }
                    _ => self.submit(&batch, included).await?,
                },
                None => Vec::new(),
            };
            parts.extend(rest);
        }
        Ok(())
    }

    /// What is left of a proved batch's parts, if another submission has admitted some of its members.
    async fn left_by_rivals(&self, batch: &Batch, parts: &[Part]) -> Result<Option<Vec<Part>>, LedgerError> {
        let anchors = batch.statements().map(|statement| statement.anchor);
        let queued: Vec<_> = anchors.filter(|anchor| self.queue.lock().get(anchor).is_some()).collect();
        if !rivals::is_overtaken(&*self.ledger, &queued, self.patience).await? {
            return Ok(None);
        }
        self.reconcile(parts.to_vec(), false).await.map(Some)
    }

    /// Gives the parts back if their batch turns out to be too large.
    async fn submit(&self, batch: &Batch, parts: Vec<Part>) -> anyhow::Result<Vec<Part>> {
        let (bytes, members) = (batch.to_bytes(), batch.statements().count());
        let cid = block_in_place(|| self.scribe.record_batch(&bytes, &parts))
            .inspect_err(|cause| self.obstacles.disk_failed(cause))?;
        self.queue.lock().advance(&parts, Status::Settling);
        tracing::info!(batch = %cid, members, groups = parts.len(), "proved a batch");
        let count = |outcome| self.metrics.settlements.with_label_values(&[outcome]).inc();
        let won = match self.deliver(&bytes).await? {
            Delivery::Final(receipt) => {
                tracing::info!(batch = %cid, members, gas = receipt.gas, "the batch is final");
                if let Some(skipped @ 1..) = receipt.skipped {
                    tracing::info!(batch = %cid, skipped, "the chain skipped members: they were settled by another submission, or are barred");
                }
                true
            }
            Delivery::AdmitsNobody => {
                tracing::info!(batch = %cid, "the batch admits nobody: its members were settled by another submission, or are skipped");
                false
            }
            Delivery::TooLarge => {
                count("split");
                self.queue.lock().advance(&parts, Status::Proving);
                return Ok(parts);
            }
        };
        count(if won { "final" } else { "overtaken" });
        self.obstacles.clear(Cause::Settlement);
        self.reconcile(parts, won).await?;
        Ok(Vec::new())
    }

    async fn deliver(&self, batch: &[u8]) -> Result<Delivery, LedgerError> {
        let mut delivery = std::pin::pin!(submit::deliver(&*self.ledger, batch));
        if let Ok(outcome) = timeout(self.patience, &mut delivery).await {
            return outcome;
        }
        let message = format!("a batch has waited more than {} s to become final", self.patience.as_secs());
        self.obstacles.set(Cause::Settlement, Some(message));
        delivery.await
    }

    /// Takes out of the queue those whom the final state admits or skips, and gives the parts that
    /// still have someone to admit. `submitted` says that these parts were just settled.
    ///
    /// A group that has lost a member to another submission is taken apart on the appchain, where a
    /// ticket's fee is refunded. On the EVM, skipping that member costs less than the others' tickets.
    async fn reconcile(&self, parts: Vec<Part>, submitted: bool) -> Result<Vec<Part>, LedgerError> {
        if parts.is_empty() {
            return Ok(parts);
        }
        let statements: Vec<_> = parts.iter().flat_map(|part| part.statements.clone()).collect();
        let anchors: Vec<_> = statements.iter().map(|statement| statement.anchor).collect();
        // In this order, an anchor that is found known is also found placed.
        let reasons = persistently(|| self.ledger.screen(&statements)).await?;
        let placements = persistently(|| self.ledger.placements(&anchors)).await?;
        let mut verdicts = reasons.into_iter().zip(placements);
        let mut left = Vec::new();
        for part in parts {
            let (mut pending, mut overtaken) = (false, false);
            for (statement, verdict) in part.statements.iter().zip(&mut verdicts) {
                match verdict {
                    (_, Some(placement)) => {
                        if !submitted {
                            overtaken = true;
                            tracing::info!(anchor = %statement.anchor, "a queued member was settled by another submission");
                        }
                        self.finish(
                            statement,
                            Status::Admitted { placement, folded: submitted && part.run.is_some() },
                        );
                    }
                    (reason @ Some(_), None) => self.finish(statement, Status::Dropped { reason }),
                    (None, None) => pending = true,
                }
            }
            if overtaken && self.context.suite() == SuiteId::Ristretto255 {
                left.extend(self.queue.lock().take_apart(&part));
            } else if pending {
                left.push(part);
            }
        }
        Ok(left)
    }

    fn finish(&self, Statement { anchor, issuer, .. }: &Statement, status: Status) {
        let Some(ticket) = self.queue.lock().finish(anchor, status.clone()) else { return };
        match status {
            Status::Admitted { placement, .. } => {
                self.metrics.admitted.inc();
                self.metrics.admitted_by_issuer.with_label_values(&[&issuer.to_string()]).inc();
                self.rings.grew(placement.ring);
            }
            dropped => tracing::warn!(%anchor, ?dropped, "dropped a member from the queue"),
        }
        self.journal.remove(&ticket);
    }
}
