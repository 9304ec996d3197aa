//! Reads a realm's final state, from an endpoint that is checked to be on the realm's chain.

use crate::fault::sort;
use crate::sender::POLL;
use crate::{Deployment, Node};
use alloy::eips::BlockId;
use alloy::primitives::{Address, B256};
use alloy::providers::Provider;
use alloy::sol_types::SolCall;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use zkams_ledger::{LedgerError, Result};

/// How long a check of the endpoint's chain holds.
const CHECK_HOLDS: Duration = Duration::from_secs(1);
/// How long a block may take to become final.
const LONGEST_FINALITY: Duration = Duration::from_secs(3_600);
/// The most items in one view call.
const PAGE: usize = 512;

pub(crate) struct Reader {
    pub node: Node,
    pub deployment: Deployment,
    checked: Mutex<Option<Instant>>,
    /// The hash of the deployment's block. A chain that is started anew keeps its id, and may get
    /// contracts at the same addresses.
    first_block: OnceLock<B256>,
}

impl Reader {
    pub fn new(deployment: Deployment) -> Result<Self> {
        let (checked, first_block) = Default::default();
        Ok(Self { node: Node::new(&deployment.endpoint)?, deployment, checked, first_block })
    }

    /// The block whose state is final.
    pub async fn confirmed(&self) -> Result<u64> {
        let checked = || self.checked.lock().unwrap_or_else(PoisonError::into_inner);
        let is_due = checked().is_none_or(|then| then.elapsed() >= CHECK_HOLDS);
        if is_due {
            self.check_chain_id().await?;
        }
        let last = self.node.final_block(self.deployment.confirmations).await?;
        if is_due {
            self.check_first_block(last).await?;
            *checked() = Some(Instant::now());
        }
        Ok(last.max(self.deployment.block))
    }

    /// Waits until a block that the chain has now is final.
    pub async fn wait_until_confirmed(&self, block: u64) -> Result<()> {
        let began = Instant::now();
        while self.confirmed().await? < block {
            if began.elapsed() > LONGEST_FINALITY {
                return Err(LedgerError::Unavailable(format!("block {block} is still not final")));
            }
            tokio::time::sleep((began.elapsed() / 32).clamp(POLL[0], POLL[1])).await;
        }
        Ok(())
    }

    async fn check_chain_id(&self) -> Result<()> {
        let (ours, theirs) =
            (self.deployment.chain_id, self.node.provider.get_chain_id().await.map_err(sort)?);
        if ours != theirs {
            return Err(LedgerError::Failed(format!(
                "the deployment is on chain {ours}, and the endpoint serves chain {theirs}"
            )));
        }
        Ok(())
    }

    async fn check_first_block(&self, last: u64) -> Result<()> {
        let first = self.deployment.block;
        let Some(header) = self.node.header_if_served(first.into()).await? else {
            // An endpoint may have pruned it.
            return match self.node.height().await? {
                height if height >= first => Ok(()),
                height => Err(LedgerError::Unavailable(format!(
                    "the endpoint is at block {height}, before the deployment's {first}: it is behind, or serves another chain"
                ))),
            };
        };
        let known = if first <= last {
            Some(self.first_block.get_or_init(|| header.hash))
        } else {
            self.first_block.get()
        };
        if known.is_some_and(|known| *known != header.hash) {
            return Err(LedgerError::Failed(format!(
                "the endpoint now serves another chain with the same id: its block {first} has changed"
            )));
        }
        Ok(())
    }

    /// Asks a contract about each item, in calls that are small enough for the endpoint.
    pub async fn each<T: Sync, U, C: SolCall<Return = Vec<U>>>(
        &self,
        contract: Address,
        items: &[T],
        block: impl Into<BlockId>,
        call: impl Fn(&[T]) -> C,
    ) -> Result<Vec<U>> {
        let (mut answers, mut most, block) = (Vec::new(), PAGE, block.into());
        while answers.len() < items.len() {
            let page = &items[answers.len()..items.len().min(answers.len() + most)];
            match self.node.try_view(contract, call(page), block).await {
                Ok(more) if more.len() == page.len() => answers.extend(more),
                Ok(_) => {
                    return Err(LedgerError::Unavailable(
                        "the endpoint's answer has the wrong length".into(),
                    ));
                }
                Err(fault) if page.len() > 1 && fault.is_too_large() => most = page.len() / 2,
                Err(fault) => return Err(fault.error),
            }
        }
        Ok(answers)
    }
}
