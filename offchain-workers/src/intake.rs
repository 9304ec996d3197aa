//! Taking tickets in: from members, and from the journal after a restart.

use crate::api::Code;
use crate::service::Service;
use crate::transcript::{Cid, Keep, Manifest, Store};
use jsonrpsee::core::RpcResult;
use tokio::task::block_in_place;
use zkams_folding::OpenedGroup;
use zkams_types::Statement;

fn decode(bytes: &[u8]) -> Result<(OpenedGroup, Statement), String> {
    let ticket = OpenedGroup::from_bytes(bytes).map_err(|error| error.to_string())?;
    match ticket.group.leaves[..] {
        [leaf] => Ok((ticket, leaf.statement)),
        _ => Err("a ticket is a group of one".into()),
    }
}

impl Service {
    /// Checks a ticket, the cheapest things first, and queues it. Gives the queued statement.
    pub(crate) async fn take_ticket(&self, bytes: &[u8], fold: bool) -> RpcResult<Statement> {
        let invalid = |cause| Code::Invalid.error(format_args!("the ticket is invalid: {cause}"));
        let ((ticket, statement), cid) = (decode(bytes).map_err(invalid)?, Cid::of(bytes));
        let has_room = || {
            let queue = self.queue();
            let full = || {
                Code::Limit.error(format_args!("the queue is full, at {} tickets", self.settings.max_queue))
            };
            (queue.get(&statement.anchor).is_some() || queue.len() < self.settings.max_queue)
                .then_some(())
                .ok_or_else(full)
        };
        has_room()?;
        if let [Some(reason)] = self.ledger.screen(&[statement]).await.map_err(Code::of_ledger)?[..] {
            return Err(Code::Skipped.with_data(reason));
        }
        {
            let _turn = self.checks.acquire().await;
            block_in_place(|| ticket.check(&self.parameters, &self.context))
                .map_err(|error| invalid(error.to_string()))?;
        }

        // One at a time from here, so that an anchor never has two tickets on disk.
        let _writing = self.intake.lock().await;
        has_room()?;
        let queued = self.queue().get(&statement.anchor).map(|entry| entry.statement);
        match queued {
            Some(queued) if queued.seed_key == statement.seed_key => return Ok(queued),
            Some(_) => {
                return Err(
                    Code::AnchorTaken.error("this person already has a ticket queued, with another seed key")
                );
            }
            None => {}
        }
        block_in_place(|| {
            self.recorder.put_as(Keep::Needed, &cid, bytes).and_then(|()| self.journal.put(&cid, bytes, fold))
        })
        .map_err(|cause| {
            tracing::error!(%cause, "cannot store a ticket");
            Code::Unavailable.error("the worker cannot store the ticket")
        })?;
        self.queue().insert(statement, cid, fold);
        self.changed();
        tracing::info!(anchor = %statement.anchor, ticket = %cid, fold, "queued a ticket");
        Ok(statement)
    }

    /// Queues the journal's tickets again, with the groups that were finished.
    pub(crate) async fn recover(&self, manifest: Option<&Manifest>) -> anyhow::Result<()> {
        for (cid, fold) in self.journal.list()? {
            let bytes = match self.journal.get(&cid) {
                Ok(bytes) => Ok(bytes),
                Err(cause) => {
                    tracing::warn!(%cause, "taking a queued ticket from the transcript");
                    self.recorder.get(&cid).await
                }
            };
            match bytes.map_err(|error| error.to_string()).and_then(|bytes| Ok((decode(&bytes)?.1, bytes))) {
                Ok((statement, bytes)) if self.queue().insert(statement, cid, fold).ticket == cid => {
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
        let mut queue = self.queue();
        for group in manifest.iter().flat_map(|manifest| &manifest.groups) {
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
