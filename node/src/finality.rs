//! What a validator votes for in GRANDPA, and when.
//!
//! A round's timers know nothing of slots, so most blocks would just miss a vote and wait for the next
//! round. Here a validator with nothing new to vote for holds its prevote until a block comes. Rounds
//! then fall into step with blocks, and each block is final as soon as the votes have travelled.

use crate::stack::{Backend, Client};
use async_trait::async_trait;
use futures::StreamExt;
use sc_client_api::BlockchainEvents;
use sc_consensus::LongestChain;
use sp_consensus::{Error, SelectChain};
use sp_core::H256;
use sp_runtime::traits::Block;
use std::sync::Arc;
use std::time::Duration;
use zkams_runtime::{BlockNumber, OpaqueBlock};

/// The longest chain, whose finality target waits for the next block.
#[derive(Clone)]
pub struct NextBlock {
    pub chain: LongestChain<Backend, OpaqueBlock>,
    pub client: Arc<Client>,
    /// The longest wait, so that rounds go on where no block is made.
    pub patience: Duration,
}

#[async_trait]
impl SelectChain<OpaqueBlock> for NextBlock {
    async fn leaves(&self) -> Result<Vec<H256>, Error> {
        SelectChain::leaves(&self.chain).await
    }

    async fn best_chain(&self) -> Result<<OpaqueBlock as Block>::Header, Error> {
        SelectChain::best_chain(&self.chain).await
    }

    async fn finality_target(&self, base: H256, highest: Option<BlockNumber>) -> Result<H256, Error> {
        let mut imports = self.client.import_notification_stream();
        if self.client.chain_info().best_hash == base {
            let _ = tokio::time::timeout(self.patience, imports.next()).await;
        }
        SelectChain::finality_target(&self.chain, base, highest).await
    }
}
