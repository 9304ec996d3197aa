//! Puts a worker together: opens its folder, hands each part what it needs, and starts their tasks.

use crate::aliases::{Enroller, Follower};
use crate::budget::Budget;
use crate::health::Reporter;
use crate::intake::Intake;
use crate::journal::{self, Journal};
use crate::lookout::Lookout;
use crate::metrics::Metrics;
use crate::obstacles::Obstacles;
use crate::overview::Overview;
use crate::relay::Relay;
use crate::rings::Rings;
use crate::run::{Runs, Seats};
use crate::scribe::Scribe;
use crate::settings::{Safeguards, Settings};
use crate::settle::Settler;
use crate::shared::SharedQueue;
use crate::submit::persistently;
use crate::transcript::Recorder;
use crate::wallet::{Mirror, Site};
use crate::{files, server};
use anyhow::Context as _;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use zkams_api::{Manifest, RECORD_VERSION};
use zkams_folding::Parameters;
use zkams_ledger::Ledger;
use zkams_link::{Kubo, Store};
use zkams_types::RealmInfo;

/// How many tickets, claims and enrolments are checked at one time. Peers take turns at it.
const CHECKS_AT_ONCE: usize = 2;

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

/// The same as [`start_with`], with the default [`Safeguards`].
pub async fn start(
    settings: Settings,
    folder: &Path,
    parameters: Arc<Parameters>,
    ledger: Arc<dyn Ledger>,
) -> anyhow::Result<Running> {
    start_with(settings, Safeguards::default(), folder, parameters, ledger).await
}

/// The transcript's last manifest, or else an empty one.
async fn last_manifest(recorder: &Recorder, transcript: &Path, info: &RealmInfo) -> Manifest {
    match (recorder as &dyn Store).manifest().await {
        Ok((_, manifest)) => return manifest,
        Err(cause) if transcript.join("HEAD").exists() => {
            tracing::error!(%cause, "the last manifest is lost, so the transcript starts anew");
        }
        Err(_) => {}
    }
    Manifest {
        version: RECORD_VERSION,
        realm: info.realm,
        suite: info.suite,
        parameters: info.parameters,
        worker: recorder.worker_key(),
        sequence: 0,
        tickets: Vec::new(),
        groups: Vec::new(),
        dropped_runs: Vec::new(),
        batches: None,
    }
}

/// Starts a worker on Tokio's multi-threaded runtime. Its folder is `settings.data`, or `folder`.
pub async fn start_with(
    settings: Settings,
    safeguards: Safeguards,
    folder: &Path,
    parameters: Arc<Parameters>,
    ledger: Arc<dyn Ledger>,
) -> anyhow::Result<Running> {
    let folder = std::path::absolute(settings.data.as_deref().unwrap_or(folder))?;
    let (lock, transcript) = (files::lock(&folder)?, folder.join("transcript"));
    let info = persistently(|| ledger.info()).await?;
    let context = parameters.context(&info)?;
    let page = &safeguards.wallet;
    let site =
        page.wallet_page.as_deref().map(|built| Site::assemble(built, page, (&info, &parameters), None));
    let wallet = site.transpose()?.map(|site| (site, Arc::new(Mirror::new(page))));
    let kubo = settings.ipfs.as_ref().map(Kubo::at).transpose()?;
    let recorder = Arc::new(Recorder::open(&transcript, journal::identity(&folder, info.realm)?, kubo)?);
    let manifest = last_manifest(&recorder, &transcript, &info).await;
    let listener = server::bind(settings.listen).await?;

    let (queue, seats) = (Arc::new(SharedQueue::default()), Arc::new(Seats::default()));
    let (obstacles, metrics) = (Arc::new(Obstacles::default()), Arc::new(Metrics::new()?));
    let (journal, processor) = (Arc::new(Journal::open(&folder)?), Arc::new(Semaphore::new(CHECKS_AT_ONCE)));
    let rings = Arc::new(Rings::open(&folder, ledger.clone(), obstacles.clone())?);
    let budget = Arc::new(Budget::open(&folder, safeguards.relay_budget(info.suite))?);

    let intake = Intake {
        max_queue: settings.max_queue,
        parameters: parameters.clone(),
        context,
        ledger: ledger.clone(),
        queue: queue.clone(),
        journal: journal.clone(),
        recorder: recorder.clone(),
        obstacles: obstacles.clone(),
        processor: processor.clone(),
        lots: Default::default(),
        writing: Default::default(),
    };
    intake.recover(&manifest).await.context("cannot read the queue")?;
    let scribe = Arc::new(Scribe {
        retention: settings.retention.0,
        retention_bytes: u64::from(settings.retention_size) << 20,
        queue: queue.clone(),
        recorder: recorder.clone(),
        journal: journal.clone(),
        obstacles: obstacles.clone(),
        manifest: manifest.into(),
        written: Default::default(),
    });
    scribe.write_manifest().context("cannot write the transcript")?;
    let runs = Arc::new(Runs {
        settings: settings.clone(),
        parameters: parameters.clone(),
        context,
        queue: queue.clone(),
        seats: seats.clone(),
        recorder: recorder.clone(),
        scribe: scribe.clone(),
        metrics: metrics.clone(),
    });
    let settler = Settler {
        settings: settings.clone(),
        patience: 2 * safeguards.finality_timeout(),
        parameters,
        context,
        ledger: ledger.clone(),
        queue: queue.clone(),
        journal,
        recorder: recorder.clone(),
        scribe: scribe.clone(),
        rings: rings.clone(),
        obstacles: obstacles.clone(),
        metrics: metrics.clone(),
    };
    let (follower, following) = Follower::open(&folder, ledger.clone(), obstacles.clone());
    let enroller = Arc::new(Enroller {
        wait: safeguards.enrol_wait(info.development),
        max_queue: settings.max_queue,
        context,
        ledger: ledger.clone(),
        rings: rings.clone(),
        processor: processor.clone(),
        metrics: metrics.clone(),
        line: Default::default(),
        arrival: Default::default(),
    });
    let relay = Relay {
        context,
        ledger: ledger.clone(),
        rings: rings.clone(),
        budget: budget.clone(),
        processor,
        on_their_way: Default::default(),
    };
    let reporter = Arc::new(Reporter {
        max_queue: settings.max_queue,
        obstacles: obstacles.clone(),
        queue: queue.clone(),
        budget,
        follower: follower.clone(),
        enroller: enroller.clone(),
        recorder: recorder.clone(),
        metrics: metrics.clone(),
    });
    let methods = server::Methods {
        context,
        parameters: info.parameters,
        group_size: settings.group_size,
        intake,
        relay,
        queue,
        rings: rings.clone(),
        follower: follower.clone(),
        enroller: enroller.clone(),
        recorder: recorder.clone(),
        reporter: reporter.clone(),
        metrics: metrics.clone(),
    };
    let routes = server::Routes::new(recorder.clone(), seats, reporter.clone(), metrics.clone());
    let finality_timeout = safeguards.finality_timeout();
    let lookout = Arc::new(Lookout {
        info,
        finality_timeout,
        ledger,
        obstacles,
        metrics: metrics.clone(),
        seen: Default::default(),
    });
    let mirror = wallet.as_ref().map(|(_, mirror)| mirror.clone());
    let overview = Overview {
        reporter: reporter.clone(),
        lookout: lookout.clone(),
        rings: rings.clone(),
        has_wallet_page: wallet.is_some(),
    };
    let pages = server::Pages { overview, wallet };
    let server = server::Server::new(&settings, &safeguards, methods, routes, pages, metrics)?;

    let (url, mut tasks) = (format!("http://{}", listener.local_addr()?), JoinSet::new());
    tasks.spawn(server.serve(listener));
    tasks.spawn(runs.form_groups());
    tasks.spawn(settler.settle_batches());
    tasks.spawn(scribe.clone().keep_transcript());
    tasks.spawn(rings.follow());
    tasks.spawn(following);
    tasks.spawn(enroller.send_batches());
    tasks.spawn(reporter.keep_current());
    tasks.spawn(lookout.clone().watch_finality());
    tasks.spawn(lookout.clone().watch_means());
    tasks.spawn(lookout.clone().count_admissions());
    tasks.spawn(lookout.clone().seal_rings());
    if let Some(mirror) = mirror {
        tasks.spawn(mirror.keep_stocked(follower));
    }
    if let Some(kubo) = &recorder.kubo {
        tasks.spawn(scribe.clone().publish(kubo.clone()));
        tasks.spawn(scribe.mirror_bulk(kubo.clone()));
    }
    files::replace(&folder.join("url"), url.as_bytes())?;
    if page.wallet_page.is_some() {
        tracing::info!("the wallet page is at {url}/wallet/");
    }
    tracing::info!(url, realm = %lookout.info.realm, transcript = %transcript.display(), "the worker is listening");
    Ok(Running { url, transcript, tasks, _lock: lock })
}
