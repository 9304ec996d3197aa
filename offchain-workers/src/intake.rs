//! Taking tickets in: from members, and from the journal after a restart.

mod lots;

use crate::journal::Journal;
use crate::obstacles::Obstacles;
use crate::rejection::Rejection;
use crate::shared::SharedQueue;
use crate::transcript::{Keep, Recorder};
use lots::Lots;
use std::io;
use std::sync::Arc;
use tokio::sync::{Mutex, Semaphore};
use tokio::task::block_in_place;
use zkams_api::{Cid, Manifest};
use zkams_folding::{OpenedGroup, Parameters};
use zkams_ledger::Ledger;
use zkams_link::Store;
use zkams_types::Statement;
use zkams_verifier::Context;

pub struct Intake {
    pub max_queue: usize,
    pub parameters: Arc<Parameters>,
    pub context: Context,
    pub ledger: Arc<dyn Ledger>,
    pub queue: Arc<SharedQueue>,
    pub journal: Arc<Journal>,
    pub recorder: Arc<Recorder>,
    pub obstacles: Arc<Obstacles>,
    pub processor: Arc<Semaphore>,
    pub lots: Lots,
    /// Held while a ticket is written, so that an anchor never has two on disk.
    pub writing: Mutex<()>,
}

fn decode(bytes: &[u8]) -> Result<(OpenedGroup, Statement), String> {
    let ticket = OpenedGroup::from_bytes(bytes).map_err(|error| error.to_string())?;
    match ticket.group.leaves[..] {
        [leaf] => Ok((ticket, leaf.statement)),
        _ => Err("a ticket is a group of one".into()),
    }
}

impl Intake {
    /// Checks a ticket, the cheapest things first, and queues it. Gives the queued statement.
    /// `turn` is its peer's one place in the line.
    pub async fn take(&self, bytes: &[u8], fold: bool, turn: &Semaphore) -> Result<Statement, Rejection> {
        let screening = turn.acquire().await;
        let invalid = |cause| Rejection::Invalid(format!("the ticket is invalid: {cause}"));
        let ((ticket, statement), cid) = (decode(bytes).map_err(invalid)?, Cid::of(bytes));
        self.has_room(&statement)?;
        if let [Some(reason)] = self.ledger.screen(&[statement]).await?[..] {
            return Err(Rejection::Skipped(reason));
        }
        // The peer's other tickets come this far meanwhile, and so are checked with this one.
        let waiting = self.lots.enter(ticket);
        drop(screening);
        let _turn = turn.acquire().await;
        if !waiting.holds() {
            let _processor = self.processor.acquire().await;
            self.has_room(&statement)?;
            block_in_place(|| self.lots.check(&waiting, &self.parameters, &self.context))
                .map_err(|error| invalid(error.to_string()))?;
        }
        // The settler keeps up with the limits of those who are queued already.
        let is_first = !self.queue.lock().issuers().contains(&statement.issuer);
        let allowance =
            if is_first { self.ledger.allowances(&[statement.issuer]).await? } else { Vec::new() };

        let _writing = self.writing.lock().await;
        self.has_room(&statement)?;
        let queued = (self.queue.lock().get(&statement.anchor))
            .map(|entry| (entry.statement, entry.ticket, entry.is_renewed_by(&statement)));
        match queued {
            Some((queued, ..)) if queued.seed_key != statement.seed_key => {
                return Err(Rejection::AnchorTaken);
            }
            Some((queued, _, false)) => return Ok(queued),
            Some((queued, old, true)) => {
                self.store(|| self.recorder.put_as(Keep::Needed, &cid, bytes))?;
                if !self.queue.lock().renew(statement, cid) {
                    return Ok(queued);
                }
                self.store(|| self.journal.renew(&old, &cid, bytes))?;
            }
            None => {
                self.store(|| self.recorder.put_as(Keep::Needed, &cid, bytes))?;
                self.store(|| self.journal.put(&cid, bytes, fold))?;
                let mut queue = self.queue.lock();
                queue.insert(statement, cid, fold);
                queue.ration([statement.issuer].into_iter().zip(allowance));
            }
        }
        self.queue.changed();
        tracing::info!(anchor = %statement.anchor, ticket = %cid, fold, "queued a ticket");
        Ok(statement)
    }

    fn has_room(&self, statement: &Statement) -> Result<(), Rejection> {
        let queue = self.queue.lock();
        if queue.get(&statement.anchor).is_some() {
            Ok(())
        } else if queue.len() >= self.max_queue {
            Err(Rejection::Limit(format!("the queue is full, at {} tickets", self.max_queue)))
        } else if queue.is_crowded_by(&statement.issuer, self.max_queue) {
            Err(Rejection::Limit("too many of this issuer's members are waiting for its daily limit".into()))
        } else {
            Ok(())
        }
    }

    fn store(&self, write: impl FnOnce() -> io::Result<()>) -> Result<(), Rejection> {
        block_in_place(write).map_err(|cause| {
            self.obstacles.disk_failed(&cause);
            Rejection::Unavailable("the worker cannot store the ticket")
        })
    }

    /// Queues the journal's tickets again, with the groups that were finished.
    pub async fn recover(&self, manifest: &Manifest) -> anyhow::Result<()> {
        for (cid, fold) in self.journal.list()? {
            let bytes = match self.journal.get(&cid) {
                Ok(bytes) => Ok(bytes),
                Err(cause) => {
                    tracing::warn!(%cause, "taking a queued ticket from the transcript");
                    self.recorder.get(&cid).await
                }
            };
            match bytes.map_err(|error| error.to_string()).and_then(|bytes| Ok((decode(&bytes)?.1, bytes))) {
                Ok((statement, bytes)) if self.queue.lock().insert(statement, cid, fold).ticket == cid => {
                    self.journal.put(&cid, &bytes, fold)?;
                    self.recorder.put_as(Keep::Needed, &cid, &bytes)?;
                }
                Ok(_) => self.journal.remove(&cid),
                Err(cause) => {
                    tracing::error!(%cause, "a queued ticket is lost, and its member must send it again");
                    self.journal.remove(&cid);
                }
            }
        }
        let mut queue = self.queue.lock();
        for group in &manifest.groups {
            if group.statements.iter().all(|statement| queue.get(&statement.anchor).is_some()) {
                queue.grouped(group.clone());
            }
        }
        if queue.len() > 0 {
            tracing::info!(tickets = queue.len(), "recovered the queue after a restart");
        }
        Ok(())
    }
}
