//! Finishing another worker's batch from its transcript alone, and standing by to do so.

use crate::rivals;
use crate::submit::{self, Delivery, persistently};
use crate::transcript::{Manifest, Part, Store};
use anyhow::ensure;
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use std::time::Duration;
use zkams_folding::Parameters;
use zkams_ledger::{Capacity, Ledger};
use zkams_types::{Anchor, IssuerId};

pub use crate::standby::Standby;

/// How long another submission's block may take to become final, before a batch is sent all the same.
const PATIENCE: Duration = Duration::from_secs(1_800);

/// What a takeover did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Outcome {
    /// The members that the manifest names as not settled.
    pub pending: usize,
    /// Those of them who are admitted now.
    pub admitted: usize,
    /// Those who could be, but whose tickets cannot be read or do not hold, or who are over their
    /// issuer's daily limit.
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
    let issuers = Vec::from_iter(statements.iter().map(|statement| statement.issuer).collect::<HashSet<_>>());
    let (mut outcome, mut tried) =
        (Outcome { pending: statements.len(), ..Default::default() }, HashSet::new());
    loop {
        let reasons = persistently(|| ledger.screen(&statements)).await?;
        let open: HashSet<_> = statements
            .iter()
            .zip(reasons)
            .filter(|(_, reason)| reason.is_none())
            .map(|(s, _)| s.anchor)
            .collect();
        outcome.left = open.len();
        let allowances = persistently(|| ledger.allowances(&issuers)).await?;
        let left = issuers.iter().zip(allowances).filter_map(|(id, allowance)| Some((*id, allowance?.left)));
        let left: HashMap<_, _> = left.collect();
        let capacity = persistently(|| ledger.capacity()).await?;
        let untried =
            manifest.groups.iter().chain(&manifest.tickets).filter(|part| !tried.contains(&part.opening));
        let parts = choose(untried, open.clone(), left.clone(), &capacity);
        if parts.is_empty() {
            let held =
                statements.iter().filter(|s| open.contains(&s.anchor) && left.get(&s.issuer) == Some(&0));
            if let members @ 1.. = held.count() {
                tracing::warn!(
                    members,
                    "some are over their issuer's daily limit; run this again after midnight UTC"
                );
            }
            break;
        }
        let assembly = submit::assemble(parameters, &context, store, parts).await?;
        tried.extend(assembly.rejected.iter().map(|(part, _)| part.opening));
        let Some(batch) = assembly.batch else { continue };
        let anchors: Vec<_> =
            batch.statements().map(|s| s.anchor).filter(|anchor| open.contains(anchor)).collect();
        if rivals::is_overtaken(ledger, &anchors, PATIENCE).await? {
            continue;
        }
        match submit::deliver(ledger, &batch.to_bytes()).await? {
            Delivery::TooLarge => continue,
            Delivery::AdmitsNobody => {}
            Delivery::Final(_) => {
                outcome.batches += 1;
                tracing::info!(
                    members = batch.statements().count(),
                    groups = batch.groups.len(),
                    "took over a batch, and it is final"
                );
            }
        }
        tried.extend(assembly.included.iter().map(|part| part.opening));
    }
    let anchors: Vec<_> = statements.iter().map(|statement| statement.anchor).collect();
    outcome.admitted = persistently(|| ledger.placements(&anchors)).await?.iter().flatten().count();
    Ok(outcome)
}

/// The parts of the next batch: each fits, admits someone who is `open`, and keeps within what is
/// `left` of its issuers' limits. A group that does not is passed over, and its tickets follow.
fn choose<'a>(
    candidates: impl Iterator<Item = &'a Part>,
    mut open: HashSet<Anchor>,
    mut left: HashMap<IssuerId, u32>,
    capacity: &Capacity,
) -> Vec<Part> {
    let mut parts = Vec::new();
    for part in candidates.filter(|part| submit::fitting(std::slice::from_ref(part), capacity) == 1) {
        let admitted: Vec<_> = part.statements.iter().filter(|s| open.contains(&s.anchor)).collect();
        let of = |issuer: &IssuerId| admitted.iter().filter(|s| s.issuer == *issuer).count() as u32;
        if admitted.is_empty() || left.iter().any(|(issuer, left)| of(issuer) > *left) {
            continue;
        }
        left.iter_mut().for_each(|(issuer, left)| *left -= of(issuer));
        for statement in admitted {
            open.remove(&statement.anchor);
        }
        parts.push(part.clone());
    }
    parts.truncate(submit::fitting(&parts, capacity));
    parts
}
