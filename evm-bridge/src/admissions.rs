//! Counts admissions by issuer. The contracts keep no such count, which would cost every batch gas,
//! so it comes from each settlement's events and calldata.

use crate::contracts::IssuerLimits::OverLimit;
use crate::contracts::Verifier::{Admitted, Skipped, settleCall};
use crate::fault::{Cause, Fault};
use crate::history::{Entry, History};
use crate::reader::Reader;
use alloy::primitives::{Address, B256, Bytes, U64};
use alloy::providers::Provider;
use alloy::sol_types::{SolCall, SolEvent};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use zkams_ledger::{LedgerError, Result};
use zkams_types::{Batch, IssuerId};

/// Stands for the issuers of a batch that another contract settled. Only the transaction's own
/// calldata can be read, and that may show any other batch.
const UNKNOWN: IssuerId = IssuerId([0; 32]);

type Counts = BTreeMap<IssuerId, u64>;

/// As much of a transaction as every chain's kinds have.
#[derive(Debug, serde::Deserialize)]
struct Transaction {
    hash: B256,
    to: Option<Address>,
    input: Bytes,
}

pub(crate) struct Admissions {
    history: History,
    /// By block and transaction. `None` marks one that did not call the Verifier itself.
    counted: HashMap<(u64, B256), Option<Counts>>,
}

/// Whom a call of `settle` admitted, if it is the one that admitted these anchors.
fn count(input: &[u8], skipped: &BTreeSet<u32>, anchors: &[B256]) -> Option<Counts> {
    let batch = Batch::from_bytes(&settleCall::abi_decode(input).ok()?.batch).ok()?;
    let members = (0..).zip(batch.statements()).filter(|(index, _)| !skipped.contains(index));
    let (mut counts, mut admitted) = (Counts::new(), Vec::new());
    for (_, member) in members {
        *counts.entry(member.issuer).or_default() += 1;
        admitted.push(B256::from(member.anchor.0));
    }
    (admitted == anchors).then_some(counts)
}

/// By its place, since clients drop their index of old transactions' hashes.
async fn transaction_of(reader: &Reader, entry: &Entry) -> std::result::Result<Transaction, Fault> {
    let place = (U64::from(entry.block), U64::from(entry.position));
    let found: Option<Transaction> =
        reader.node.provider.client().request("eth_getTransactionByBlockNumberAndIndex", place).await?;
    found.filter(|found| found.hash == entry.transaction).ok_or_else(|| {
        LedgerError::Unavailable("the endpoint does not have a transaction that it named".into()).into()
    })
}

impl Admissions {
    pub fn new() -> Self {
        let kinds = [Admitted::SIGNATURE_HASH, Skipped::SIGNATURE_HASH, OverLimit::SIGNATURE_HASH];
        Self { history: History::of(&kinds), counted: HashMap::new() }
    }

    /// `None` if the endpoint has pruned some of the history.
    pub async fn read(&mut self, reader: &Reader) -> Result<Option<Vec<(IssuerId, u64)>>> {
        let block = reader.confirmed().await?;
        if !self.history.read_all(reader, block).await? {
            return Ok(None);
        }
        let (mut totals, mut skipped) = (Counts::new(), BTreeSet::new());
        for entry in self.history.until(block) {
            // A settlement tells of those that it skips before those that it admits.
            skipped.extend(entry.decode().map(|event: Skipped| event.index));
            skipped.extend(entry.decode().map(|event: OverLimit| event.index));
            let Some(Admitted { anchors }) = entry.decode() else { continue };
            let (skipped, key) = (std::mem::take(&mut skipped), (entry.block, entry.transaction));
            let counts = match self.counted.get(&key) {
                Some(counts) => counts.clone(),
                None => match transaction_of(reader, entry).await {
                    Ok(Transaction { to, input, .. }) => {
                        let is_direct = to == Some(reader.deployment.verifier);
                        let counts = count(&input, &skipped, &anchors).filter(|_| is_direct);
                        self.counted.insert(key, counts.clone());
                        counts
                    }
                    Err(Fault { cause: Cause::Pruned, .. }) => return Ok(None),
                    Err(fault) => return Err(fault.error),
                },
            };
            for (issuer, count) in counts.unwrap_or_else(|| [(UNKNOWN, anchors.len() as u64)].into()) {
                *totals.entry(issuer).or_default() += count;
            }
        }
        Ok(Some(totals.into_iter().collect()))
    }
}
