//! Keeps a copy of another worker's transcript, and notices when that worker falls silent.

use crate::transcript::{BatchRecord, Cid, Kubo, Manifest, RunRecord, Shelf, Store, StoreError};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::watch;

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

    /// Returns the last manifest, once there has been no newer one for `silence`. While its own
    /// Kubo is down the standby can hear nothing, so the wait starts again when that returns.
    pub async fn wait_for_silence(self, silence: Duration) -> Manifest {
        let (standby, (latest, manifests)) = (Arc::new(self), watch::channel(None::<Manifest>));
        // MKHE data is large, so it is pinned on the side, and stops when this is dropped.
        let mut side = tokio::task::JoinSet::new();
        side.spawn(standby.clone().pin_history(manifests));
        let (mut heard, mut pinned) = (Instant::now(), Vec::new());
        loop {
            // Only a look that begins after the silence shows that it lasted.
            let (last, overdue) = (latest.borrow().clone(), heard.elapsed() >= silence);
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
                Err(cause) if standby.kubo.ping().await.is_ok() => {
                    tracing::warn!(%cause, "cannot read the worker's manifest");
                }
                Err(cause) => {
                    tracing::warn!(%cause, "the standby's own Kubo is down, which says nothing of the worker");
                    while standby.kubo.ping().await.is_err() {
                        tokio::time::sleep(Duration::from_millis(500)).await;
                    }
                    tracing::info!("the standby's own Kubo is back");
                    heard = Instant::now();
                    continue;
                }
            }
            if let Some(last) = last.filter(|_| overdue) {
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
        self.passing.unpin(&self.kubo, &marks).await
    }
}
