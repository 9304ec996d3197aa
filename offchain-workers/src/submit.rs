//! What any batch submitter does: check the parts, fold, prove, and see the batch to finality.

use crate::transcript::{Part, Store, StoreError};
use tokio::task::block_in_place;
use zkams_folding::{CheckedGroup, Finalizer, GroupError, OpenedGroup, Parameters};
use zkams_ledger::{Capacity, Ledger, LedgerError, Receipt};
use zkams_types::{Batch, Refusal, Shape};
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
    block_in_place(|| parameters.error_bases().expect(parts.len().saturating_sub(1)));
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
        drop(groups);
        let mut holding = Vec::new();
        for (part, verdict) in readable.into_iter().zip(verdicts) {
            match verdict {
                Ok(checked) => {
                    holding.push(checked);
                    included.push(part.clone());
                }
                Err(cause) => reject(part, cause.into()),
            }
        }
        block_in_place(|| finalizer.push_all(holding))?;
    }
    let batch =
        if included.is_empty() { None } else { Some(block_in_place(|| finalizer.finish()?.prove())?) };
    Ok(Assembly { batch, included, rejected })
}

/// Repeats a call for as long as the chain cannot be reached.
pub async fn persistently<T, F: Future<Output = Result<T, LedgerError>>>(
    call: impl Fn() -> F,
) -> Result<T, LedgerError> {
    zkams_link::retry::persistently(call).await
}

/// What became of a batch.
pub(crate) enum Delivery {
    Final(Receipt),
    /// Its members were settled by another submission, or are all skipped.
    AdmitsNobody,
    /// The ledger has learned a limit that this batch is past. Smaller ones may pass.
    TooLarge,
}

/// Submits a batch until the chain has given its answer.
pub(crate) async fn deliver(ledger: &dyn Ledger, batch: &[u8]) -> Result<Delivery, LedgerError> {
    let shape = Shape::of(batch)?;
    persistently(|| async {
        match ledger.settle(batch).await {
            Ok(receipt) => Ok(Delivery::Final(receipt)),
            Err(LedgerError::Refused(Refusal::NobodyToAdmit)) => Ok(Delivery::AdmitsNobody),
            Err(cause) if ledger.capacity().await?.holds(shape) => Err(cause),
            Err(cause) => {
                tracing::warn!(%cause, members = shape.members, "the batch is too large for the chain, so it is split");
                Ok(Delivery::TooLarge)
            }
        }
    })
    .await
}
