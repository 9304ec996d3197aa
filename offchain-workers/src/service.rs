//! The worker's shared state, and the tasks that keep it moving.

use crate::journal::{self, Journal};
use crate::metrics::Metrics;
use crate::queue::Queue;
use crate::run::Seat;
use crate::submit::persistently;
use crate::transcript::{self, Cid, Kubo, Manifest, Recorder, Store};
use crate::{Settings, files, server};
use anyhow::Context as _;
use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};
use tokio::sync::{Notify, Semaphore, watch};
use tokio::task::{JoinSet, block_in_place};
use tokio::time::{sleep, timeout};
use zkams_folding::Parameters;
use zkams_ledger::Ledger;
use zkams_types::Digest;
use zkams_verifier::Context;

/// How often timeouts are looked at.
const TICK: Duration = Duration::from_millis(200);
/// How often a manifest is written when nothing changes.
const HEARTBEAT: Duration = Duration::from_secs(3);
/// How many dropped runs the manifest names.
const DROPPED_RUNS: usize = 16;

pub struct Service {
    pub settings: Settings,
    pub parameters: Arc<Parameters>,
    pub context: Context,
    pub ledger: Arc<dyn Ledger>,
    pub journal: Journal,
    pub recorder: Recorder,
    pub metrics: Metrics,
    /// Tickets that are checked at one time. Peers take turns at it.
    pub checks: Semaphore,
    pub intake: tokio::sync::Mutex<()>,
    pub ledger_up: AtomicBool,
    pub kubo_up: AtomicBool,
    queue: Mutex<Queue>,
    seats: Mutex<HashMap<Digest, Seat>>,
    /// Locked before `queue`, where both are.
    manifest: Mutex<Manifest>,
    manifest_written: Notify,
    changes: watch::Sender<()>,
}

/// A started worker. Dropping it stops the worker.
pub struct Running {
    /// Where members reach it.
    pub url: String,
    /// The folder of its embedded transcript.
    pub transcript: PathBuf,
    tasks: JoinSet<()>,
    _lock: std::fs::File,
}

impl Running {
    /// Returns only if one of the worker's tasks dies.
    pub async fn failure(mut self) -> anyhow::Error {
        anyhow::anyhow!("a task of the worker ended: {:?}", self.tasks.join_next().await)
    }
}

pub struct Changes(watch::Receiver<()>);

impl Changes {
    /// Waits for the queue to change, or for the next tick.
    pub async fn next(&mut self) {
        let _ = timeout(TICK, self.0.changed()).await;
    }
}

/// Nothing that runs under these locks leaves their contents half changed.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts a worker on Tokio's multi-threaded runtime. Its folder is `settings.data`, or `folder`.
pub async fn start(
    settings: Settings,
    folder: &Path,
    parameters: Arc<Parameters>,
    ledger: Arc<dyn Ledger>,
) -> anyhow::Result<Running> {
    let folder = std::path::absolute(settings.data.as_deref().unwrap_or(folder))?;
    let (lock, transcript) = (files::lock(&folder)?, folder.join("transcript"));
    let info = persistently(|| ledger.info()).await?;
    let context = parameters.context(&info)?;
    let kubo = settings.ipfs.as_ref().map(Kubo::new).transpose()?;
    let recorder = Recorder::open(&transcript, journal::identity(&folder, info.realm)?, kubo)?;

    let previous = match (&recorder as &dyn Store).manifest().await {
        Ok((_, manifest)) => Some(manifest),
        Err(cause) => {
            if transcript.join("HEAD").exists() {
                tracing::error!(%cause, "the last manifest is lost, so the transcript starts anew");
            }
            None
        }
    };
    let manifest = previous.clone().unwrap_or_else(|| Manifest {
        version: transcript::VERSION,
        realm: info.realm,
        suite: info.suite,
        parameters: info.parameters,
        worker: recorder.worker_key(),
        sequence: 0,
        tickets: Vec::new(),
        groups: Vec::new(),
        dropped_runs: Vec::new(),
        batches: None,
    });
    let listener = server::bind(settings.listen).await?;
    let service = Arc::new(Service {
        settings,
        parameters,
        context,
        ledger,
        journal: Journal::open(&folder)?,
        recorder,
        metrics: Metrics::new()?,
        checks: Semaphore::new(2),
        intake: Default::default(),
        ledger_up: true.into(),
        kubo_up: true.into(),
        queue: Default::default(),
        seats: Default::default(),
        manifest: manifest.into(),
        manifest_written: Notify::new(),
        changes: watch::Sender::new(()),
    });
    service.recover(previous.as_ref()).await.context("cannot read the queue")?;
    service.write_manifest(|_| Ok(())).context("cannot write the transcript")?;

    let (url, mut tasks) = (format!("http://{}", listener.local_addr()?), JoinSet::new());
    tasks.spawn(server::serve(service.clone(), listener));
    tasks.spawn(service.clone().form_groups());
    tasks.spawn(service.clone().settle_batches());
    tasks.spawn(service.clone().keep_transcript());
    tasks.spawn(service.clone().watch_ledger());
    if let Some(kubo) = &service.recorder.kubo {
        tasks.spawn(service.clone().publish(kubo.clone()));
        tasks.spawn(service.clone().mirror_bulk(kubo.clone()));
    }
    files::replace(&folder.join("url"), url.as_bytes())?;
    tracing::info!(url, realm = %info.realm, transcript = %transcript.display(), "the worker is listening");
    Ok(Running { url, transcript, tasks, _lock: lock })
}

/// Logs when something that the worker depends on goes down, and when it returns.
fn track<T>(up: &AtomicBool, what: &str, outcome: Result<T, impl std::fmt::Display>) {
    match (up.swap(outcome.is_ok(), Ordering::Relaxed), outcome) {
        (true, Err(cause)) => tracing::warn!(%cause, "{what} is down"),
        (false, Ok(_)) => tracing::info!("{what} is back"),
        _ => {}
    }
}

impl Service {
    pub fn queue(&self) -> MutexGuard<'_, Queue> {
        locked(&self.queue)
    }

    pub fn seats(&self) -> MutexGuard<'_, HashMap<Digest, Seat>> {
        locked(&self.seats)
    }

    pub fn changed(&self) {
        self.changes.send_replace(());
    }

    pub fn changes(&self) -> Changes {
        Changes(self.changes.subscribe())
    }

    pub fn note_dropped_run(&self, record: Cid) {
        let runs = &mut locked(&self.manifest).dropped_runs;
        runs.insert(0, record);
        runs.truncate(DROPPED_RUNS);
    }

    /// Writes the next manifest, with the queue as it is now.
    pub fn write_manifest(&self, change: impl FnOnce(&mut Manifest) -> io::Result<()>) -> io::Result<()> {
        let mut manifest = locked(&self.manifest);
        change(&mut manifest)?;
        (manifest.tickets, manifest.groups) = self.queue().parts();
        manifest.sequence += 1;
        self.recorder.write_manifest(&manifest)?;
        self.manifest_written.notify_one();
        Ok(())
    }

    async fn form_groups(self: Arc<Self>) {
        let (mut changes, mut runs) = (self.changes(), JoinSet::new());
        loop {
            let group = self.queue().next_group(&self.settings);
            match group {
                Some(seats) => drop(runs.spawn(self.clone().fold_group(seats))),
                None => changes.next().await,
            }
            // A run that died would hold its members for good. A restart frees them.
            if let Some(Err(cause)) = runs.try_join_next() {
                return tracing::error!(%cause, "a run died");
            }
        }
    }

    async fn keep_transcript(self: Arc<Self>) {
        let mut changes = self.changes.subscribe();
        loop {
            let _ = timeout(HEARTBEAT, changes.changed()).await;
            if let Err(cause) =
                block_in_place(|| self.write_manifest(|_| Ok(())).and_then(|()| self.expire()))
            {
                tracing::error!(%cause, "cannot write the transcript");
            }
            sleep(HEARTBEAT / 6).await;
        }
    }

    fn expire(&self) -> io::Result<()> {
        let (running_for, (tickets, groups)) = {
            let queue = self.queue();
            (queue.oldest_run().map_or(Duration::ZERO, |began| began.elapsed()), queue.parts())
        };
        let in_use =
            tickets.iter().chain(&groups).flat_map(|part| [Some(part.opening), part.run]).flatten().collect();
        // The margin spares the newest manifests, and a ticket that is being queued.
        let horizon = SystemTime::now() - running_for - 2 * HEARTBEAT;
        let dropped = self.recorder.expire(
            self.settings.retention.0,
            u64::from(self.settings.retention_size) << 20,
            &in_use,
            horizon,
        )?;
        if dropped > 0 {
            tracing::debug!(dropped, "dropped expired objects");
        }
        Ok(())
    }

    async fn watch_ledger(self: Arc<Self>) {
        loop {
            let reached = self.ledger.info().await;
            if reached.is_ok()
                && let Err(cause) = self.ledger.seal_due_ring().await
            {
                tracing::warn!(%cause, "cannot seal the open ring");
            }
            track(&self.ledger_up, "the chain endpoint", reached);
            sleep(Duration::from_secs(2)).await;
        }
    }

    async fn publish(self: Arc<Self>, kubo: Kubo) {
        loop {
            track(&self.kubo_up, "Kubo", self.recorder.publish(&kubo).await);
            self.manifest_written.notified().await;
        }
    }

    async fn mirror_bulk(self: Arc<Self>, kubo: Kubo) {
        loop {
            if let Err(cause) = self.recorder.mirror_bulk(&kubo).await {
                tracing::debug!(%cause, "MKHE data is not pinned yet");
                sleep(HEARTBEAT).await;
            }
            let _ = timeout(10 * HEARTBEAT, self.recorder.bulk_written.notified()).await;
        }
    }
}
