//! Drives MKHE runs over the network, and falls back when one fails.

use crate::metrics::Metrics;
use crate::queue::Link;
use crate::scribe::Scribe;
use crate::settings::Settings;
use crate::shared::{SharedQueue, locked};
use crate::transcript::{Keep, Recorder};
use futures::{FutureExt, future};
use hyper::body::Bytes;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::task::{JoinSet, block_in_place};
use tokio::time::Instant;
use zkams_api::{
    Base64, Cid, Notice, Part, PromptRecord, RECORD_VERSION, ReplyRecord, RoundRecord, RunRecord, Turn,
    reply_message, to_json,
};
use zkams_folding::{OpenedGroup, Parameters};
use zkams_mkhe::{Fault, Progress, Prompt, RunId, Worker};
use zkams_types::{Digest, Statement};
use zkams_verifier::Context;

/// With no more members than this in runs, freed memory is little, and is kept for the next round.
const FEW_SEATS: usize = 32;

/// What a member's token stands for while its run lasts.
#[derive(Clone)]
pub struct Seat {
    pub number: usize,
    pub uploads: mpsc::Sender<Upload>,
    /// One permit, so that a seat has one reply in memory at a time.
    pub sending: Arc<Semaphore>,
}

/// The seats of all runs in progress, by token.
#[derive(Default)]
pub struct Seats(Mutex<HashMap<Digest, Seat>>);

impl Seats {
    pub fn get(&self, token: &Digest) -> Option<Seat> {
        locked(&self.0).get(token).cloned()
    }
}

/// Forms groups from the queue, and folds them side by side.
pub struct Runs {
    pub settings: Settings,
    pub parameters: Arc<Parameters>,
    pub context: Context,
    pub queue: Arc<SharedQueue>,
    pub seats: Arc<Seats>,
    pub recorder: Arc<Recorder>,
    pub scribe: Arc<Scribe>,
    pub metrics: Arc<Metrics>,
}

/// A signed reply on its way to the run.
pub struct Upload {
    pub seat: usize,
    pub turn: u32,
    /// `None` if the body is too short for a signature.
    pub signed: Option<Signed>,
    pub verdict: oneshot::Sender<Result<(), &'static str>>,
}

/// A reply, with its CID and a signature that is not checked yet.
pub struct Signed {
    signature: [u8; 64],
    reply: Bytes,
    cid: Cid,
}

impl Signed {
    /// Reads the signature, then the reply. Replies tend to come at once, so each connection hashes its own.
    pub fn read(body: &Bytes) -> Option<Self> {
        let (signature, reply) = body.split_first_chunk()?;
        Some(Self { signature: *signature, reply: body.slice_ref(reply), cid: Cid::of(reply) })
    }
}

/// Why a run is dropped.
#[derive(Debug, thiserror::Error)]
enum Breakdown {
    #[error("{0}")]
    Run(#[from] Fault),
    #[error("seat {0} went offline")]
    Offline(usize),
    #[error("the transcript cannot be written: {0}")]
    Disk(#[from] std::io::Error),
}

impl Breakdown {
    fn culprits(&self) -> &[usize] {
        match self {
            Self::Run(fault) => fault.culprits(),
            Self::Offline(seat) => std::slice::from_ref(seat),
            Self::Disk(_) => &[],
        }
    }

    fn label(&self) -> &'static str {
        match self {
            Self::Offline(_) | Self::Run(Fault::Missing(_)) => "late",
            Self::Run(Fault::Malformed(_)) => "reply",
            Self::Run(Fault::WrongRelease(_)) => "release",
            _ => "unattributed",
        }
    }
}

struct Run<'a> {
    runs: &'a Runs,
    seats: &'a [(Statement, Link)],
    tokens: Vec<Digest>,
    uploads: mpsc::Receiver<Upload>,
    record: RunRecord,
    /// The round in progress, for the log.
    round: String,
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        locked(&self.runs.seats.0).retain(|token, _| !self.tokens.contains(token));
    }
}

impl Runs {
    pub async fn form_groups(self: Arc<Self>) {
        let (mut changes, mut runs) = (self.queue.changes(), JoinSet::new());
        loop {
            let group = self.queue.lock().next_group(&self.settings);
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

    /// Folds a group. If a member is at fault, the others are regrouped once, with fresh secrets.
    async fn fold_group(self: Arc<Self>, mut seats: Vec<(Statement, Link)>) {
        while !seats.is_empty() {
            let mut run = Run::new(&self, &seats);
            tracing::info!(run = %run.record.run, members = seats.len(), "started a run");
            let breakdown = match run.drive().await.and_then(|opened| run.store(&opened)) {
                Ok(part) => {
                    tracing::info!(run = %run.record.run, members = seats.len(), "folded a group");
                    self.queue.lock().grouped(part);
                    break;
                }
                Err(breakdown) => breakdown,
            };
            run.report(&breakdown);
            drop(run);
            seats = self.queue.lock().regroup(&seats, breakdown.culprits());
            match seats.len() {
                0 => tracing::info!("falling back to the members' tickets"),
                members => tracing::info!(members, "regrouping the others"),
            }
        }
        self.queue.changed();
    }
}

impl<'a> Run<'a> {
    fn new(runs: &'a Runs, seats: &'a [(Statement, Link)]) -> Self {
        let (sender, uploads) = mpsc::channel(seats.len());
        let tokens: Vec<_> = seats.iter().map(|_| Digest(rand::random())).collect();
        let seat = |(number, token): (usize, &Digest)| {
            (*token, Seat { number, uploads: sender.clone(), sending: Arc::new(Semaphore::new(1)) })
        };
        locked(&runs.seats.0).extend(tokens.iter().enumerate().map(seat));
        let statements = seats.iter().map(|(statement, _)| *statement).collect();
        let record = RunRecord {
            version: RECORD_VERSION,
            run: RunId::from(rand::random::<[u8; 32]>()),
            statements,
            rounds: Vec::new(),
            fault: None,
        };
        Self { runs, seats, tokens, uploads, record, round: String::new() }
    }

    async fn drive(&mut self) -> Result<OpenedGroup, Breakdown> {
        let (mut worker, mut prompts) =
            block_in_place(|| Worker::start(self.runs.context, self.record.run, &self.record.statements))?;
        loop {
            let began = Instant::now();
            self.round = worker.round().to_string();
            tracing::debug!(run = %self.record.run, round = self.round, "opened a round");
            let shared = block_in_place(|| self.ask(prompts))?;
            self.release_memory();
            self.collect(&mut worker).await?;
            drop(shared);
            self.release_memory();
            let progress = block_in_place(|| worker.advance(&self.runs.parameters))?;
            self.runs.metrics.rounds.observe(began.elapsed().as_secs_f64());
            (worker, prompts) = match progress {
                Progress::Next(worker, prompts) => (*worker, prompts),
                Progress::Done(opened, _) => return Ok(*opened),
            };
        }
    }

    fn release_memory(&self) {
        if locked(&self.runs.seats.0).len() > FEW_SEATS {
            block_in_place(crate::heap::release);
        }
    }

    /// Opens a round. Gives the requests that go to several seats, to be kept until it closes.
    fn ask(&mut self, prompts: Vec<Prompt>) -> Result<Vec<Arc<Vec<u8>>>, Breakdown> {
        let (turn, mut round) = (self.record.rounds.len() as u32, RoundRecord::default());
        let mut shared = Vec::new();
        for Prompt { seats, request } in prompts {
            let object = Arc::new(request);
            let request = self.runs.recorder.put_shared(Keep::Bulk, &object)?;
            shared.extend((seats.len() > 1).then_some(object));
            for seat in seats.clone() {
                // A member who cannot be told is noticed as offline or late.
                let _ = self.seats[seat].1.try_send(Notice::Turn(Turn {
                    run: self.record.run,
                    seat,
                    turn,
                    request,
                    token: self.tokens[seat],
                }));
            }
            round.prompts.push(PromptRecord { seats, request });
        }
        self.record.rounds.push(round);
        Ok(shared)
    }

    /// Takes replies until the round is complete or its time is up.
    async fn collect(&mut self, worker: &mut Worker) -> Result<(), Breakdown> {
        let mut deadline = Instant::now() + self.runs.settings.round_timeout.0;
        while !worker.awaited().is_empty() {
            let offline = future::select_all(
                worker.awaited().iter().map(|&seat| self.seats[seat].1.closed().map(move |()| seat).boxed()),
            );
            // Replies that have arrived come first, so that a busy worker blames nobody.
            let upload = tokio::select! {
                biased;
                Some(upload) = self.uploads.recv() => upload,
                (seat, ..) = offline => return Err(Breakdown::Offline(seat)),
                () = tokio::time::sleep_until(deadline) => return Ok(()),
            };
            let (began, Upload { seat, turn, signed, verdict }) = (Instant::now(), upload);
            let outcome = block_in_place(|| self.take(worker, seat, turn, signed))?;
            match outcome {
                Ok(()) => deadline += began.elapsed(),
                Err(cause) => {
                    self.runs.metrics.refuse("reply");
                    tracing::warn!(run = %self.record.run, anchor = %self.seats[seat].0.anchor, cause, "refused a reply");
                    if Instant::now() >= deadline + self.runs.settings.round_timeout.0 {
                        return Ok(());
                    }
                }
            }
            let _ = verdict.send(outcome);
        }
        Ok(())
    }

    /// A reply that is unsigned or repeated is only refused. One that is malformed ends the run.
    fn take(
        &mut self,
        worker: &mut Worker,
        seat: usize,
        turn: u32,
        signed: Option<Signed>,
    ) -> Result<Result<(), &'static str>, Breakdown> {
        let (context, is_current) = (&self.runs.context, turn as usize + 1 == self.record.rounds.len());
        let Some(round) = self.record.rounds.get_mut(turn as usize) else {
            return Ok(Err("that round has not begun"));
        };
        let Some(request) = round.request_to(seat) else {
            return Ok(Err("this member is not part of that round"));
        };
        if !is_current || !worker.awaited().contains(&seat) {
            return Ok(Err("this member answered twice; the first answer stands"));
        }
        let Some(Signed { signature, reply, cid }) = signed else {
            return Ok(Err("the reply has no signature"));
        };
        let message = reply_message(context, &self.record.run, seat, turn, [&request, &cid]);
        if !zkams_ring::verify_plain(context.suite(), &self.seats[seat].0.seed_key, &message, &signature) {
            return Ok(Err("the reply is not signed by this seat's seed key"));
        }
        // The reply is added up on the pool while this thread waits for the disk.
        let mut accepted = Ok(());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| accepted = worker.accept(seat, &reply));
            self.runs.recorder.put_as(Keep::Bulk, &cid, &reply)
        })?;
        round.replies.push(ReplyRecord { seat, reply: cid, signature: Base64(signature.to_vec()) });
        Ok(Ok(accepted?))
    }

    fn store(&self, opened: &OpenedGroup) -> Result<Part, Breakdown> {
        let put = |object: &[u8]| self.runs.recorder.put(Keep::Needed, object);
        let (opening, run) = (put(&opened.to_bytes())?, put(&to_json(&self.record))?);
        Ok(Part { statements: self.record.statements.clone(), opening, run: Some(run) })
    }

    fn report(&mut self, breakdown: &Breakdown) {
        let blamed: Vec<_> = breakdown.culprits().iter().map(|seat| self.seats[*seat].0.anchor).collect();
        tracing::warn!(run = %self.record.run, round = self.round, cause = %breakdown, ?blamed, "dropped a run");
        self.runs.metrics.fallbacks.with_label_values(&[breakdown.label()]).inc();
        self.record.fault = Some(breakdown.to_string());
        match self.runs.recorder.put(Keep::Needed, &to_json(&self.record)) {
            Ok(record) => self.runs.scribe.note_dropped_run(record),
            Err(cause) => tracing::error!(%cause, "cannot record a dropped run"),
        }
    }
}
