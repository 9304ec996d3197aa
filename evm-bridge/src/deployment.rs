//! Deploying a realm, and the file that tells every other command where it is.

use crate::contracts::{self, Verifier};
use crate::node::sort;
use crate::{Key, Node, Sender};
use alloy::primitives::Address;
use alloy::providers::Provider;
use serde::{Deserialize, Serialize};
use std::time::Duration;
use zkams_ledger::{LedgerError, Result};
use zkams_types::{Realm, RingPolicy, VerifyingKey};

/// Where a realm's contracts are, and how to treat its chain.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Deployment {
    /// The format version, which is [`VERSION`](Self::VERSION).
    pub version: u32,
    pub endpoint: String,
    pub chain_id: u64,
    pub verifier: Address,
    pub registry: Address,
    /// The block that made the contracts. No log is older.
    pub block: u64,
    /// How many blocks on top of one make it final.
    pub confirmations: u64,
    /// How long a transaction may be in no block before it is replaced with a higher fee.
    pub stuck_after_seconds: u64,
}

impl Deployment {
    pub const VERSION: u32 = 1;

    pub fn realm(&self) -> Realm {
        Realm::of_contract(self.chain_id, &self.verifier.into())
    }

    pub(crate) fn sender(&self, node: Node, key: Key) -> Sender {
        Sender::new(
            node,
            key,
            self.chain_id,
            self.confirmations,
            Duration::from_secs(self.stuck_after_seconds.clamp(1, 86_400)),
        )
    }
}

/// Deploys both contracts, owned by `key`. The Verifier refuses development parameters unless the
/// realm is marked for `development`.
pub async fn deploy(
    endpoint: &str,
    key: Key,
    verifying_key: &VerifyingKey,
    development: bool,
    policy: RingPolicy,
    confirmations: u64,
) -> Result<Deployment> {
    let node = Node::new(endpoint)?;
    let mut deployment = Deployment {
        version: Deployment::VERSION,
        endpoint: endpoint.into(),
        chain_id: node.provider.get_chain_id().await.map_err(sort)?,
        verifier: Address::ZERO,
        registry: Address::ZERO,
        block: 0,
        confirmations,
        stuck_after_seconds: 60,
    };
    let receipt = deployment
        .sender(node.clone(), key)
        .send(None, &contracts::creation_code(verifying_key, development, policy))
        .await?;
    (deployment.verifier, deployment.block) = (receipt
        .contract_address
        .zip(receipt.block_number)
        .filter(|_| receipt.status()))
    .ok_or_else(|| {
        LedgerError::Failed(format!("the deployment reverted, in transaction {}", receipt.transaction_hash))
    })?;
    deployment.registry = node.view(deployment.verifier, Verifier::REGISTRYCall, deployment.block).await?;
    Ok(deployment)
}
