//! What any batch submitter does: check the parts, fold, prove, and see the batch to finality.

use crate::transcript::{Part, Store, StoreError};
use std::time::Duration;
use tokio::task::block_in_place;
use zkams_folding::{CheckedGroup, Finalizer, GroupError, OpenedGroup, Parameters};
use zkams_ledger::{Capacity, LedgerError};
use zkams_types::{Batch, Shape};
use zkams_verifier::Context;

/// How many parts share one check. Each takes 1 MB meanwhile.
const CHECKED_TOGETHER: usize = 48;

/// Why a part is left out of a batch.
#[derive(Debug, thiserror::Error)]
pub enum PartError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Group(#[from] GroupError),
    #[error("its members are not those that its record names")]
    OtherMembers,
}

/// A proved batch of the parts that held, if any did.
pub struct Assembly {
    pub batch: Option<Batch>,
    pub included: Vec<Part>,
    pub rejected: Vec<(Part, PartError)>,
}

/// How many parts from the start fit into one transaction. A proof covers its whole batch, so this
/// is where a batch is split.
pub fn fitting(parts: &[Part], capacity: &Capacity) -> usize {
    let shapes = parts.iter().scan(Shape::default(), |shape, part| {
        *shape = shape.with_group(part.statements.len());
        Some(*shape)
    });
    shapes.take_while(|shape| capacity.holds(*shape)).count()
}

async fn open_part(store: &dyn Store, part: &Part) -> Result<OpenedGroup, PartError> {
    let opened = OpenedGroup::from_bytes(&store.get(&part.opening).await?)?;
    if !opened.group.statements().eq(&part.statements) {
        return Err(PartError::OtherMembers);
    }
    Ok(opened)
}

/// Reads a part, and checks it in full.
pub async fn read_part(
    parameters: &Parameters,
    context: &Context,
    store: &dyn Store,
    part: &Part,
) -> Result<CheckedGroup, PartError> {
    let opened = open_part(store, part).await?;
    Ok(block_in_place(|| opened.check(parameters, context))?)
}

/// Folds and proves the parts that hold. It has a few of them in memory at a time.
pub async fn assemble(
    parameters: &Parameters,
    context: &Context,
    store: &dyn Store,
    parts: Vec<Part>,
) -> Result<Assembly, GroupError> {
    let (mut finalizer, mut included, mut rejected) = (Finalizer::new(parameters), Vec::new(), Vec::new());
    let mut reject = |part: &Part, cause: PartError| {
        tracing::warn!(opening = %part.opening, %cause, "left a ticket or group out of the batch");
        rejected.push((part.clone(), cause));
    };
    for lot in parts.chunks(CHECKED_TOGETHER) {
        let (mut readable, mut groups) = (Vec::new(), Vec::new());
        for part in lot {
            match open_part(store, part).await {
                Ok(opened) => {
                    readable.push(part);
                    groups.push(opened);
                }
                Err(cause) => reject(part, cause),
            }
        }
        let verdicts = block_in_place(|| OpenedGroup::check_all(parameters, context, &groups));
        for (part, verdict) in readable.into_iter().zip(verdicts) {
            match verdict {
                Ok(checked) => {
                    block_in_place(|| finalizer.push(checked))?;
                    included.push(part.clone());
                }
                Err(cause) => reject(part, cause.into()),
            }
        }
    }
    let batch =
        if included.is_empty() { None } else { Some(block_in_place(|| finalizer.finish()?.prove())?) };
    Ok(Assembly { batch, included, rejected })
}

/// Repeats a call for as long as the chain cannot be reached.
pub async fn persistently<T, F: Future<Output = Result<T, LedgerError>>>(
    call: impl Fn() -> F,
) -> Result<T, LedgerError> {
    let mut pause = Duration::from_millis(500);
    loop {
        match call().await {
            Err(cause @ LedgerError::Unavailable(_)) => tracing::warn!(%cause, "waiting for the chain"),
            outcome => return outcome,
        }
        tokio::time::sleep(pause).await;
        pause = (2 * pause).min(Duration::from_secs(5));
    }
}
