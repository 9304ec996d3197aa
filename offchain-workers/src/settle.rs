//! The worker's batches, one after another. The next one forms while this one settles.

use crate::api::Status;
use crate::service::Service;
use crate::submit::{self, Assembly, PartError, persistently};
use crate::transcript::{self, BatchRecord, Cid, Keep, Part, Store, StoreError};
use async_trait::async_trait;
use std::sync::Arc;
use std::time::Duration;
use tokio::task::block_in_place;
use zkams_ledger::LedgerError;
use zkams_types::{Anchor, Batch, Refusal};

const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

/// The transcript, mended from the journal where that has a good copy.
#[async_trait]
impl Store for Service {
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

impl Service {
    pub(crate) async fn settle_batches(self: Arc<Self>) {
        let mut changes = self.changes();
        loop {
            let parts = {
                let mut queue = self.queue();
                let parts = queue.due_parts(&self.settings);
                queue.advance(&parts, Status::Proving);
                parts
            };
            if parts.is_empty() {
                changes.next().await;
                continue;
            }
            let outcome = self.settle(parts.clone()).await;
            // Whoever is still queued goes into a later batch.
            parts.iter().for_each(|part| self.queue().put_back(part));
            self.changed();
            if let Err(cause) = outcome {
                self.metrics.settlements.with_label_values(&["failed"]).inc();
                tracing::error!(cause = format!("{cause:#}"), "a batch failed, and its members stay queued");
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }

    /// Settles the parts, in as many transactions as the chain needs for them.
    async fn settle(&self, parts: Vec<Part>) -> anyhow::Result<()> {
        let mut parts = self.reconcile(parts, false).await?;
        while !parts.is_empty() {
            let fitting = submit::fitting(&parts, &persistently(|| self.ledger.capacity()).await?);
            if fitting == 0 {
                let part = parts.remove(0);
                anyhow::ensure!(part.run.is_some(), "not even one ticket fits into this chain's blocks");
                tracing::warn!(
                    members = part.statements.len(),
                    "a group does not fit into a block, so its tickets settle"
                );
                self.queue().ungroup(&part);
                continue;
            }
            let rest = parts.split_off(fitting);
            let Assembly { batch, included, rejected } =
                submit::assemble(&self.parameters, &self.context, self, parts).await?;
            for (part, cause) in rejected {
                match (part.run, cause) {
                    (_, PartError::Store(cause @ StoreError::Unavailable(_))) => return Err(cause.into()),
                    (Some(_), _) => self.queue().ungroup(&part),
                    (None, _) => self.finish(&part.statements[0].anchor, Status::Dropped { reason: None }),
                }
            }
            if let Some(batch) = batch {
                self.submit(&batch, included).await?;
            }
            parts = rest;
        }
        Ok(())
    }

    async fn submit(&self, batch: &Batch, parts: Vec<Part>) -> anyhow::Result<()> {
        let (bytes, members) = (batch.to_bytes(), batch.statements().count());
        let cid = block_in_place(|| self.record_batch(&bytes, &parts))?;
        self.queue().advance(&parts, Status::Settling);
        tracing::info!(batch = %cid, members, groups = parts.len(), "proved a batch");
        let won = match persistently(|| self.ledger.settle(&bytes)).await {
            Ok(receipt) => {
                tracing::info!(batch = %cid, members, gas = receipt.gas, "the batch is final");
                if let Some(skipped @ 1..) = receipt.skipped {
                    tracing::info!(batch = %cid, skipped, "the chain skipped members: they were settled by another submission, or are barred");
                }
                true
            }
            Err(LedgerError::Refused(Refusal::NobodyToAdmit)) => {
                tracing::info!(batch = %cid, "the batch admits nobody: its members were settled by another submission, or are skipped");
                false
            }
            Err(cause) => return Err(cause.into()),
        };
        self.metrics.settlements.with_label_values(&[if won { "final" } else { "overtaken" }]).inc();
        self.reconcile(parts, won).await?;
        Ok(())
    }

    fn record_batch(&self, bytes: &[u8], parts: &[Part]) -> std::io::Result<Cid> {
        let batch = self.recorder.put(Keep::Lasting, bytes)?;
        self.write_manifest(|manifest| {
            let record = BatchRecord {
                version: transcript::VERSION,
                previous: manifest.batches,
                batch,
                parts: parts.to_vec(),
            };
            manifest.batches = Some(self.recorder.put(Keep::Lasting, &transcript::to_json(&record))?);
            Ok(())
        })?;
        Ok(batch)
    }

    /// Takes out of the queue those whom the final state admits or skips, and gives the parts that
    /// still have someone to admit. `submitted` says that these parts were just settled.
    async fn reconcile(&self, parts: Vec<Part>, submitted: bool) -> Result<Vec<Part>, LedgerError> {
        let statements: Vec<_> = parts.iter().flat_map(|part| part.statements.clone()).collect();
        let anchors: Vec<_> = statements.iter().map(|statement| statement.anchor).collect();
        // In this order, an anchor that is found known is also found placed.
        let reasons = persistently(|| self.ledger.screen(&statements)).await?;
        let placements = persistently(|| self.ledger.placements(&anchors)).await?;
        let mut verdicts = reasons.into_iter().zip(placements);
        let is_pending = |part: &Part| {
            let mut pending = false;
            for (statement, verdict) in part.statements.iter().zip(&mut verdicts) {
                match verdict {
                    (_, Some(placement)) => {
                        if !submitted {
                            tracing::info!(anchor = %statement.anchor, "a queued member was settled by another submission");
                        }
                        self.finish(
                            &statement.anchor,
                            Status::Admitted { placement, folded: submitted && part.run.is_some() },
                        );
                    }
                    (reason @ Some(_), None) => self.finish(&statement.anchor, Status::Dropped { reason }),
                    (None, None) => pending = true,
                }
            }
            pending
        };
        Ok(parts.into_iter().filter(is_pending).collect())
    }

    fn finish(&self, anchor: &Anchor, status: Status) {
        let Some(ticket) = self.queue().finish(anchor, status.clone()) else { return };
        match status {
            Status::Admitted { .. } => self.metrics.admitted.inc(),
            dropped => tracing::warn!(%anchor, ?dropped, "dropped a member from the queue"),
        }
        self.journal.remove(&ticket);
    }
}
