//! Giving way to another submitter, so that nobody's admission is paid for twice.
//!
//! A person may hand their ticket to several workers. A chain admits them once, and charges the later
//! batch for skipping them. So a submitter looks for a rival last of all, when its proof is made.

use crate::submit::persistently;
use std::time::{Duration, Instant};
use tokio::time::{sleep, timeout};
use zkams_ledger::{Ledger, LedgerError, Rival};
use zkams_types::Anchor;

const POLL: Duration = Duration::from_millis(250);
/// An endpoint that is slow to tell of a rival holds no batch up for longer.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a rival may stay in the pool. Anyone can put a false one there for a fee, so this is
/// little more than a block of a public chain.
const POOL_PATIENCE: Duration = Duration::from_secs(15);

/// Whether another submission admits one of these in the final state. It waits for the outcome of one
/// that is on its way, for up to `patience` if that is in a block.
pub async fn is_overtaken(
    ledger: &dyn Ledger,
    anchors: &[Anchor],
    patience: Duration,
) -> Result<bool, LedgerError> {
    let (began, mut seen) = (Instant::now(), None);
    loop {
        let Ok(Ok(Some(rival))) = timeout(ANSWER_TIMEOUT, ledger.rival(anchors)).await else {
            return Ok(false);
        };
        if persistently(|| ledger.placements(anchors)).await?.iter().any(Option::is_some) {
            return Ok(true);
        }
        if began.elapsed() >= if rival == Rival::InBlock { patience } else { POOL_PATIENCE } {
            return Ok(false);
        }
        if seen.replace(rival).is_none() {
            tracing::info!(?rival, "another submission has some of this batch's members, and is waited for");
        }
        sleep(POLL).await;
    }
}
