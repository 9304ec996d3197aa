//! Keeps the manifest up with the queue, drops what has expired, and mirrors all of it to Kubo.

use crate::journal::Journal;
use crate::obstacles::Obstacles;
use crate::shared::{SharedQueue, locked};
use crate::transcript::{Keep, Recorder};
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};
use tokio::sync::Notify;
use tokio::task::block_in_place;
use tokio::time::{sleep, timeout};
use zkams_api::{BatchRecord, Cause, Cid, Manifest, Part, RECORD_VERSION, to_json};
use zkams_link::Kubo;

/// How often a manifest is written when nothing changes.
const HEARTBEAT: Duration = Duration::from_secs(3);
/// How many dropped runs the manifest names.
const DROPPED_RUNS: usize = 16;

pub struct Scribe {
    pub retention: Duration,
    pub retention_bytes: u64,
    pub queue: Arc<SharedQueue>,
    pub recorder: Arc<Recorder>,
    pub journal: Arc<Journal>,
    pub obstacles: Arc<Obstacles>,
    /// Locked before the queue, where both are.
    pub manifest: Mutex<Manifest>,
    pub written: Notify,
}

impl Scribe {
    pub fn note_dropped_run(&self, record: Cid) {
        let runs = &mut locked(&self.manifest).dropped_runs;
        runs.insert(0, record);
        runs.truncate(DROPPED_RUNS);
    }

    /// Adds a proved batch to the chain of batches.
    pub fn record_batch(&self, bytes: &[u8], parts: &[Part]) -> io::Result<Cid> {
        let (batch, mut manifest) = (self.recorder.put(Keep::Lasting, bytes)?, locked(&self.manifest));
        let record =
            BatchRecord { version: RECORD_VERSION, previous: manifest.batches, batch, parts: parts.to_vec() };
        manifest.batches = Some(self.recorder.put(Keep::Lasting, &to_json(&record))?);
        drop(manifest);
        self.write_manifest().map(|()| batch)
    }

    /// Writes the next manifest, with the queue as it is now.
    pub fn write_manifest(&self) -> io::Result<()> {
        let mut manifest = locked(&self.manifest);
        (manifest.tickets, manifest.groups) = self.queue.lock().parts();
        manifest.sequence += 1;
        self.recorder.write_manifest(&manifest)?;
        self.written.notify_one();
        Ok(())
    }

    pub async fn keep_transcript(self: Arc<Self>) {
        let mut changes = self.queue.changes();
        loop {
            changes.within(HEARTBEAT).await;
            match block_in_place(|| self.beat()) {
                Ok(()) => self.obstacles.clear(Cause::Disk),
                Err(cause) => self.obstacles.disk_failed(&cause),
            }
            sleep(HEARTBEAT / 6).await;
        }
    }

    fn beat(&self) -> io::Result<()> {
        // On a full disk the manifest fails, and expiry is what makes room.
        self.write_manifest().and(self.expire())?;
        // A disk with room for a manifest may have none for a ticket.
        if self.obstacles.has(Cause::Disk) { self.journal.probe() } else { Ok(()) }
    }

    fn expire(&self) -> io::Result<()> {
        let (running_for, (tickets, groups)) = {
            let queue = self.queue.lock();
            (queue.oldest_run().map_or(Duration::ZERO, |began| began.elapsed()), queue.parts())
        };
        let parts = tickets.iter().chain(&groups).flat_map(|part| [Some(part.opening), part.run]);
        let in_use = parts.chain([self.recorder.local_head().ok()]).flatten().collect();
        // The margin spares the newest manifests, and a ticket that is being queued.
        let horizon = SystemTime::now() - running_for - 2 * HEARTBEAT;
        let dropped = self.recorder.expire(self.retention, self.retention_bytes, &in_use, horizon)?;
        if dropped > 0 {
            tracing::debug!(dropped, "dropped expired objects");
        }
        Ok(())
    }

    pub async fn publish(self: Arc<Self>, kubo: Kubo) {
        loop {
            match self.recorder.publish(&kubo).await {
                Ok(()) => self.obstacles.clear(Cause::Ipfs),
                Err(cause) => {
                    self.obstacles.post(
                        Cause::Ipfs,
                        "Kubo is down, so no standby can follow this worker",
                        &cause,
                    );
                }
            }
            self.written.notified().await;
        }
    }

    pub async fn mirror_bulk(self: Arc<Self>, kubo: Kubo) {
        loop {
            if let Err(cause) = self.recorder.mirror_bulk(&kubo).await {
                tracing::debug!(%cause, "MKHE data is not pinned yet");
                sleep(HEARTBEAT).await;
            }
            let _ = timeout(10 * HEARTBEAT, self.recorder.bulk_written.notified()).await;
        }
    }
}
