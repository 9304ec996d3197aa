//! The contracts' events, read once and kept.
//!
//! A request names kinds of event and nothing else, so every reader of a realm asks the same.

use crate::contracts::Verifier;
use crate::fault::{Cause, Fault};
use crate::node::End;
use crate::reader::Reader;
use alloy::primitives::{B256, LogData};
use alloy::rpc::types::{Filter, Log};
use alloy::sol_types::SolEvent;
use std::collections::VecDeque;
use std::ops::Range;
use zkams_ledger::{LedgerError, Result};

/// How many of the newest blocks are read again. Behind one URL may be several nodes, and one that
/// lags gives no logs for the blocks that it lacks, and no error.
const OVERLAP: u64 = 16;

/// One event.
pub(crate) struct Entry {
    pub block: u64,
    pub transaction: B256,
    /// Its transaction's place in the block.
    pub position: u64,
    pub data: LogData,
}

impl Entry {
    fn of(log: Log) -> Option<Self> {
        Some(Self {
            block: log.block_number?,
            transaction: log.transaction_hash?,
            position: log.transaction_index?,
            data: log.inner.data,
        })
    }

    pub fn decode<E: SolEvent>(&self) -> Option<E> {
        let is_one = self.data.topics().first() == Some(&E::SIGNATURE_HASH);
        is_one.then(|| E::decode_log_data(&self.data).ok()).flatten()
    }

    /// Whether this is the event with which the Verifier began.
    fn is_first(&self) -> bool {
        self.decode::<Verifier::OwnershipTransferred>().is_some_and(|event| event.previousOwner.is_zero())
    }
}

/// Some kinds of event, from an unbroken range of blocks that grows at both ends. What was read
/// stays when a request fails.
pub(crate) struct History {
    kinds: Vec<B256>,
    blocks: Range<u64>,
    entries: VecDeque<Entry>,
    /// The most blocks to go back by. It shrinks to zero at the edge of what the endpoint keeps.
    stride: u64,
}

/// The error for something that needs events which the endpoint does not have.
pub(crate) fn pruned(what: &str) -> LedgerError {
    LedgerError::Unavailable(format!(
        "the endpoint has pruned the old logs that hold {what}; use one that keeps the whole history"
    ))
}

impl History {
    pub fn of(kinds: &[B256]) -> Self {
        // The realm's first event comes along, and shows that nothing is pruned.
        let kinds = [kinds, &[Verifier::OwnershipTransferred::SIGNATURE_HASH]].concat();
        Self { kinds, blocks: 0..0, entries: VecDeque::new(), stride: u64::MAX }
    }

    /// Forgets everything.
    pub fn clear(&mut self) {
        (self.blocks, self.entries, self.stride) = (0..0, VecDeque::new(), u64::MAX);
    }

    /// The events up to a block, the oldest first.
    pub fn until(&self, last: u64) -> impl DoubleEndedIterator<Item = &Entry> {
        self.entries.range(..self.entries.partition_point(|entry| entry.block <= last))
    }

    /// Whether it reaches back to the realm's beginning.
    pub fn is_whole(&self) -> bool {
        self.entries.iter().take_while(|entry| Some(entry.block) == self.first_block()).any(Entry::is_first)
    }

    fn first_block(&self) -> Option<u64> {
        self.entries.front().map(|entry| entry.block)
    }

    async fn fetch(
        &self,
        reader: &Reader,
        blocks: Range<u64>,
        end: End,
    ) -> std::result::Result<(Range<u64>, Vec<Entry>), Fault> {
        let contracts = vec![reader.deployment.verifier, reader.deployment.registry];
        let filter = Filter::new().address(contracts).event_signature(self.kinds.clone());
        let (page, mut logs) = reader.node.some_logs(&filter, blocks, end).await?;
        logs.sort_by_key(|log| (log.block_number, log.log_index));
        let entries =
            logs.into_iter().filter_map(Entry::of).filter(|entry| page.contains(&entry.block)).collect();
        Ok((page, entries))
    }

    /// Reads on to this block. A history that is empty starts there.
    pub async fn catch_up(&mut self, reader: &Reader, last: u64) -> Result<()> {
        let (end, mut overlap) = (last.saturating_add(1), OVERLAP.min(reader.node.log_span() / 2));
        while !self.blocks.is_empty() && self.blocks.end < end {
            let start = self.blocks.end.saturating_sub(std::mem::take(&mut overlap)).max(self.blocks.start);
            match self.fetch(reader, start..end, End::Oldest).await {
                Ok((page, entries)) => {
                    self.entries.truncate(self.entries.partition_point(|entry| entry.block < page.start));
                    self.entries.extend(entries);
                    self.blocks.end = page.end;
                }
                Err(Fault { cause: Cause::Pruned, .. }) => self.clear(),
                Err(fault) => return Err(fault.error),
            }
        }
        if self.blocks.is_empty() {
            (self.blocks, self.stride) = (end..end, u64::MAX);
        }
        Ok(())
    }

    /// Reads some older blocks, and says whether there were any.
    pub async fn go_back(&mut self, reader: &Reader) -> Result<bool> {
        while self.stride > 0 && self.blocks.start > reader.deployment.block {
            let start = self.blocks.start.saturating_sub(self.stride).max(reader.deployment.block);
            match self.fetch(reader, start..self.blocks.start, End::Newest).await {
                Ok((page, entries)) => {
                    entries.into_iter().rev().for_each(|entry| self.entries.push_front(entry));
                    self.blocks.start = page.start;
                    return Ok(true);
                }
                // The newer part of the range may still be kept.
                Err(Fault { cause: Cause::Pruned, .. }) => {
                    self.stride = (self.blocks.start - start).min(reader.node.log_span()) / 2;
                }
                Err(fault) => return Err(fault.error),
            }
        }
        Ok(false)
    }

    /// Reads all that the endpoint has up to this block, and says whether that is the whole history.
    pub async fn read_all(&mut self, reader: &Reader, last: u64) -> Result<bool> {
        let is_short = !self.is_whole() && (self.stride == 0 || self.blocks.start <= reader.deployment.block);
        if is_short && !self.blocks.is_empty() && has_beginning(reader).await? {
            self.clear();
        }
        self.catch_up(reader, last).await?;
        while self.go_back(reader).await? {}
        Ok(self.is_whole())
    }
}

/// Whether the endpoint has the realm's first event now. It takes one request.
pub(crate) async fn has_beginning(reader: &Reader) -> Result<bool> {
    let first = reader.deployment.block;
    match History::of(&[]).fetch(reader, first..first.saturating_add(1), End::Oldest).await {
        Ok((_, entries)) => Ok(entries.iter().any(Entry::is_first)),
        Err(Fault { cause: Cause::Pruned, .. }) => Ok(false),
        Err(fault) => Err(fault.error),
    }
}
