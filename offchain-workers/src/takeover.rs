//! Finishing another worker's batch from its transcript alone, and standing by to do so.

use crate::submit::{self, persistently};
use crate::transcript::{BatchRecord, Cid, Kubo, Manifest, Part, RunRecord, Shelf, Store, StoreError};
use anyhow::ensure;
use serde::Serialize;
use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::watch;
use zkams_folding::Parameters;
use zkams_ledger::{Ledger, LedgerError};
use zkams_types::Refusal;

/// What a takeover did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Outcome {
    /// The members that the manifest names as not settled.
    pub pending: usize,
    /// Those of them who are admitted now.
    pub admitted: usize,
    /// Those who could be, but whose tickets cannot be read or do not hold.
    pub left: usize,
    /// The batches that this took.
    pub batches: usize,
}

/// Settles everyone whom the manifest names: in their groups where those hold, and else by ticket.
pub async fn finish(
    parameters: &Parameters,
    ledger: &dyn Ledger,
    store: &dyn Store,
    manifest: &Manifest,
) -> anyhow::Result<Outcome> {
    let info = persistently(|| ledger.info()).await?;
    ensure!(
        manifest.realm == info.realm,
        "the transcript is of realm {}, and the chain is realm {}",
        manifest.realm,
        info.realm
    );
    let context = parameters.context(&info)?;
    let statements: Vec<_> = manifest.tickets.iter().flat_map(|ticket| ticket.statements.clone()).collect();
    let (mut outcome, mut tried) =
        (Outcome { pending: statements.len(), ..Default::default() }, HashSet::new());
    loop {
        let reasons = persistently(|| ledger.screen(&statements)).await?;
        let mut open: HashSet<_> = statements
            .iter()
            .zip(reasons)
            .filter(|(_, reason)| reason.is_none())
            .map(|(s, _)| s.anchor)
            .collect();
        outcome.left = open.len();
        let capacity = persistently(|| ledger.capacity()).await?;
        let usable = |part: &&Part| {
            !tried.contains(&part.opening) && submit::fitting(std::slice::from_ref(part), &capacity) == 1
        };
        let covers_someone = |part: &&Part| {
            part.statements.iter().filter(|statement| open.remove(&statement.anchor)).count() > 0
        };
        let mut parts: Vec<_> = manifest
            .groups
            .iter()
            .chain(&manifest.tickets)
            .filter(usable)
            .filter(covers_someone)
            .cloned()
            .collect();
        parts.truncate(submit::fitting(&parts, &capacity));
        if parts.is_empty() {
            break;
        }
        tried.extend(parts.iter().map(|part| part.opening));
        let Some(batch) = submit::assemble(parameters, &context, store, parts).await?.batch else { continue };
        let bytes = batch.to_bytes();
        match persistently(|| ledger.settle(&bytes)).await {
            Ok(_) => outcome.batches += 1,
            Err(LedgerError::Refused(Refusal::NobodyToAdmit)) => continue,
            Err(cause) => return Err(cause.into()),
        }
        tracing::info!(
            members = batch.statements().count(),
            groups = batch.groups.len(),
            "took over a batch, and it is final"
        );
    }
    let anchors: Vec<_> = statements.iter().map(|statement| statement.anchor).collect();
    outcome.admitted = persistently(|| ledger.placements(&anchors)).await?.iter().flatten().count();
    Ok(outcome)
}

/// Pins another worker's transcript as it grows.
pub struct Standby {
    kubo: Kubo,
    /// Marks for what is pinned: for good, and until the retention has passed.
    lasting: Shelf,
    passing: Shelf,
    retention: Duration,
}

impl Standby {
    /// `kubo` follows the worker's name, and `folder` remembers what is pinned.
    pub fn new(kubo: Kubo, folder: &Path, retention: Duration) -> std::io::Result<Self> {
        let [lasting, passing] = ["lasting-v1", "passing-v1"].map(|name| Shelf(folder.join(name)));
        lasting.prepare().and_then(|()| passing.prepare())?;
        Ok(Self { kubo, lasting, passing, retention })
    }

    /// Returns the last manifest, once there has been no newer one for `silence`.
    pub async fn wait_for_silence(self, silence: Duration) -> Manifest {
        let (standby, (latest, manifests)) = (Arc::new(self), watch::channel(None::<Manifest>));
        // MKHE data is large, so it is pinned on the side, and stops when this is dropped.
        let mut side = tokio::task::JoinSet::new();
        side.spawn(standby.clone().pin_history(manifests));
        let (mut heard, mut pinned) = (Instant::now(), Vec::new());
        loop {
            let last = latest.borrow().clone();
            match (&standby.kubo as &dyn Store).manifest().await {
                Ok((head, manifest))
                    if last.as_ref().is_none_or(|last| {
                        last.worker == manifest.worker && last.sequence < manifest.sequence
                    }) =>
                {
                    let openings: Vec<_> =
                        manifest.tickets.iter().chain(&manifest.groups).map(|part| part.opening).collect();
                    match standby.pin_all(&standby.passing, openings.iter().copied().chain([head])).await {
                        Ok(()) if pinned != openings => {
                            tracing::info!(
                                tickets = manifest.tickets.len(),
                                groups = manifest.groups.len(),
                                "pinned the pending members"
                            );
                            pinned = openings;
                        }
                        Ok(()) => {}
                        Err(cause) => tracing::warn!(%cause, "cannot pin all of the transcript"),
                    }
                    heard = Instant::now();
                    latest.send_replace(Some(manifest));
                    continue;
                }
                Ok(_) => {}
                Err(cause) => tracing::warn!(%cause, "cannot read the worker's manifest"),
            }
            if let Some(last) = last.filter(|_| heard.elapsed() >= silence) {
                tracing::warn!(
                    seconds = heard.elapsed().as_secs(),
                    "the worker fell silent, so the standby steps in"
                );
                return last;
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    }

    async fn pin_all(&self, marks: &Shelf, objects: impl IntoIterator<Item = Cid>) -> Result<(), StoreError> {
        for cid in objects {
            if !marks.path(&cid).exists() {
                self.kubo.pin(&cid).await?;
            }
            marks.mark(&cid)?;
        }
        Ok(())
    }

    async fn pin_history(self: Arc<Self>, mut manifests: watch::Receiver<Option<Manifest>>) {
        while manifests.changed().await.is_ok() {
            let Some(manifest) = manifests.borrow_and_update().clone() else { continue };
            if let Err(cause) = self.pin_batches(&manifest).await.and(self.expire().await) {
                tracing::warn!(%cause, "cannot pin the transcript's history");
            }
        }
    }

    /// Pins the new batches, the oldest first, and the runs of the newest and of pending groups.
    async fn pin_batches(&self, manifest: &Manifest) -> Result<(), StoreError> {
        let (store, mut next, mut new) = (&self.kubo as &dyn Store, manifest.batches, Vec::new());
        let mut runs: Vec<_> = manifest.groups.iter().filter_map(|group| group.run).collect();
        while let Some(cid) = next.filter(|cid| !self.lasting.path(cid).exists()) {
            let record: BatchRecord = store.record(&cid).await?;
            if new.is_empty() {
                runs.extend(record.parts.iter().filter_map(|part| part.run));
            }
            new.extend([cid, record.batch]);
            next = record.previous;
        }
        self.pin_all(&self.lasting, new.into_iter().rev()).await?;
        for run in runs.into_iter().filter(|run| !self.passing.path(run).exists()) {
            let record: RunRecord = store.record(&run).await?;
            self.pin_all(&self.passing, record.messages().chain([run]).collect::<Vec<_>>()).await?;
        }
        Ok(())
    }

    /// A pending member's mark is renewed with every manifest, so only settled data gets old.
    async fn expire(&self) -> Result<(), StoreError> {
        let mut marks = self.passing.list()?;
        marks.retain(|mark| mark.written.elapsed().unwrap_or_default() >= self.retention);
        self.kubo.release(&self.passing, &marks).await
    }
}
