//! Recomputes a transcript's challenges and products, and names the first mismatch.

use crate::submit::{PartError, read_part};
use crate::transcript::{BatchRecord, Cid, Part, RoundRecord, RunRecord, Store, StoreError};
use futures::future::join_all;
use serde::Serialize;
use std::collections::HashSet;
use tokio::task::block_in_place;
use zkams_folding::{OpenedGroup, Parameters};
use zkams_mkhe::{Progress, Prompt, Request, Worker};
use zkams_types::{Batch, Group, Transient};
use zkams_verifier::Context;

/// How many objects are looked for side by side, once some have expired.
const SOUGHT_TOGETHER: usize = 64;

/// What an audit checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Report {
    /// Batches whose challenges were derived and whose proof holds.
    pub batches: usize,
    pub members: usize,
    /// Tickets and groups whose openings hold.
    pub openings: usize,
    /// Runs that were replayed from the members' signed replies.
    pub runs: usize,
    /// Homomorphic products that were evaluated again in those.
    pub products: usize,
    /// Openings and runs that are no longer in the store, and so were not checked.
    pub expired: usize,
}

/// Why an audit stopped.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum AuditError {
    #[error("mismatch in {place}: {what}")]
    Mismatch { place: String, what: String },
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the transcript is made under parameters {0}; pass that file with --parameters")]
    OtherParameters(zkams_types::Digest),
}

impl Transient for AuditError {
    fn may_pass(&self) -> bool {
        matches!(self, Self::Store(error) if error.may_pass())
    }
}

fn mismatch(place: &str, what: impl ToString) -> AuditError {
    AuditError::Mismatch { place: place.into(), what: what.to_string() }
}

struct Auditor<'a> {
    parameters: &'a Parameters,
    context: Context,
    store: &'a dyn Store,
    report: Report,
    /// The openings and runs of the present batch that are known to be gone.
    gone: HashSet<Cid>,
}

/// Audits the pending groups, and then the `newest` batches from the last one back.
pub async fn audit(parameters: &Parameters, store: &dyn Store, newest: usize) -> Result<Report, AuditError> {
    let (_, manifest) = store.manifest().await?;
    if manifest.parameters != parameters.verifying_key().digest() {
        return Err(AuditError::OtherParameters(manifest.parameters));
    }
    let context = Context::new(manifest.realm, manifest.suite, &manifest.parameters);
    let mut auditor = Auditor { parameters, context, store, report: Report::default(), gone: HashSet::new() };
    for (index, part) in manifest.groups.iter().enumerate() {
        auditor.part(&format!("pending group {index}"), part, None).await?;
    }
    let mut next = manifest.batches;
    while let Some(cid) = next.filter(|_| auditor.report.batches < newest) {
        let record: BatchRecord = store.record(&cid).await?;
        auditor.batch(&record).await?;
        next = record.previous;
    }
    Ok(auditor.report)
}

impl Auditor<'_> {
    async fn batch(&mut self, record: &BatchRecord) -> Result<(), AuditError> {
        let place = format!("batch {}", record.batch);
        let batch = Batch::from_bytes(&self.store.get(&record.batch).await?)
            .map_err(|cause| mismatch(&place, cause))?;
        if batch.groups.len() != record.parts.len() {
            return Err(mismatch(&place, "its record names another number of groups"));
        }
        let mut sought = false;
        for (index, (part, group)) in record.parts.iter().zip(&batch.groups).enumerate() {
            if self.report.expired > 0 && !std::mem::replace(&mut sought, true) {
                self.seek(&record.parts[index..]).await;
            }
            self.part(&format!("{place}, group {index}"), part, Some(group)).await?;
        }
        let (key, context) = (self.parameters.verifying_key(), self.context);
        block_in_place(|| zkams_verifier::verify_batch(key, context.realm(), context.suite(), &batch))
            .map_err(|cause| mismatch(&place, cause))?;
        self.report.batches += 1;
        self.report.members += batch.statements().count();
        Ok(())
    }

    /// Finds out which of these have expired. On IPFS each takes a whole timeout to be missed.
    async fn seek(&mut self, parts: &[Part]) {
        let objects: Vec<_> =
            parts.iter().flat_map(|part| [part.run, Some(part.opening)]).flatten().collect();
        let store = self.store;
        self.gone.clear();
        for lot in objects.chunks(SOUGHT_TOGETHER) {
            let missed = join_all(lot.iter().map(|cid| async move {
                matches!(store.get(cid).await, Err(StoreError::Missing(_))).then_some(*cid)
            }));
            self.gone.extend(missed.await.into_iter().flatten());
        }
    }

    async fn part(&mut self, place: &str, part: &Part, in_batch: Option<&Group>) -> Result<(), AuditError> {
        if part.run.is_some_and(|run| self.gone.contains(&run)) {
            self.report.expired += 1;
        } else if let Some(run) = &part.run {
            match self.replay(place, run).await {
                Ok(opened) if Cid::of(&opened.to_bytes()) == part.opening => self.report.runs += 1,
                Ok(_) => return Err(mismatch(place, "the run gives another group than the one recorded")),
                Err(AuditError::Store(StoreError::Missing(_))) => self.report.expired += 1,
                Err(error) => return Err(error),
            }
        }
        if self.gone.contains(&part.opening) {
            self.report.expired += 1;
            return Ok(());
        }
        match read_part(self.parameters, &self.context, self.store, part).await {
            Ok(checked) if in_batch.is_none_or(|group| group == checked.group()) => self.report.openings += 1,
            Ok(_) => return Err(mismatch(place, "the batch holds another group than the one recorded")),
            Err(PartError::Store(StoreError::Missing(_))) => self.report.expired += 1,
            Err(PartError::Store(error)) => return Err(error.into()),
            Err(cause) => return Err(mismatch(place, cause)),
        }
        Ok(())
    }

    /// Puts the recorded replies to a worker of its own, which must ask what the recorded one asked.
    async fn replay(&mut self, place: &str, record: &Cid) -> Result<OpenedGroup, AuditError> {
        let record: RunRecord = self.store.record(record).await?;
        let (mut worker, mut prompts) = Worker::start(self.context, record.run, &record.statements)
            .map_err(|cause| mismatch(place, cause))?;
        for (turn, round) in record.rounds.iter().enumerate() {
            let place = format!("{place}, round {}", worker.round());
            self.compare(&place, &prompts, round).await?;
            for reply in &round.replies {
                let place = format!("{place}, seat {}", reply.seat);
                let signed = round
                    .request_to(reply.seat)
                    .zip(reply.signature.0[..].try_into().ok())
                    .is_some_and(|(request, signature)| {
                        let message = zkams_api::reply_message(
                            &self.context,
                            &record.run,
                            reply.seat,
                            turn as u32,
                            [&request, &reply.reply],
                        );
                        zkams_ring::verify_plain(
                            self.context.suite(),
                            &record.statements[reply.seat].seed_key,
                            &message,
                            signature,
                        )
                    });
                if !signed {
                    return Err(mismatch(&place, "the member did not sign this reply"));
                }
                let bytes = self.store.get(&reply.reply).await?;
                block_in_place(|| worker.accept(reply.seat, &bytes))
                    .map_err(|cause| mismatch(&place, cause))?;
            }
            (worker, prompts) = match block_in_place(|| worker.advance(self.parameters))
                .map_err(|cause| mismatch(&place, cause))?
            {
                Progress::Next(worker, prompts) => (*worker, prompts),
                Progress::Done(opened, _) => {
                    // One for each fold, and one for the blinder.
                    self.report.products += record.statements.len();
                    return Ok(*opened);
                }
            };
        }
        Err(mismatch(place, "the run's record ends early"))
    }

    async fn compare(&self, place: &str, derived: &[Prompt], round: &RoundRecord) -> Result<(), AuditError> {
        if !derived.iter().map(|prompt| &prompt.seats).eq(round.prompts.iter().map(|prompt| &prompt.seats)) {
            return Err(mismatch(place, "other seats were asked"));
        }
        for (derived, recorded) in derived.iter().zip(&round.prompts) {
            let request = self.store.get(&recorded.request).await?;
            if request == derived.request {
                continue;
            }
            let what = match (Request::from_bytes(&derived.request), Request::from_bytes(&request)) {
                (Ok(Request::Share { .. }), Ok(Request::Share { .. })) => {
                    "the product is not that of the members' ciphertexts".into()
                }
                (Ok(Request::Release { .. }), Ok(Request::Release { .. })) => {
                    "the blinder or its challenge is wrong".into()
                }
                (Ok(Request::Encrypt { folds: ours, .. }), Ok(Request::Encrypt { folds: theirs, .. })) => {
                    match ours.iter().zip(&theirs).position(|(ours, theirs)| ours != theirs) {
                        Some(fold) if ours[fold].0 == theirs[fold].0 => {
                            format!("the challenge of fold {fold} is wrong")
                        }
                        Some(fold) => format!("the cross term of fold {fold} is wrong"),
                        None => "the leaves or the number of folds are wrong".into(),
                    }
                }
                _ => "the request is not this round's".to_string(),
            };
            return Err(mismatch(&format!("{place}, seats {:?}", derived.seats), what));
        }
        Ok(())
    }
}
