//! Sends transactions, and sees each through to its confirmation depth.

use crate::Key;
use crate::node::{Node, request, sort};
use alloy::consensus::{SignableTransaction, TxEip1559, TxEnvelope};
use alloy::eips::{BlockId, Encodable2718};
use alloy::network::TxSignerSync;
use alloy::primitives::{Address, B256, Bytes, TxKind};
use alloy::providers::Provider;
use alloy::rpc::types::TransactionReceipt;
use std::time::Duration;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};
use zkams_ledger::{LedgerError, Result};

const POLL: Duration = Duration::from_millis(300);
/// A transaction is replaced at most this often, each time for a quarter more: about 15 times the
/// first fee in all. After that it is only sent again.
const MAX_REPLACEMENTS: usize = 12;
/// How many times `stuck_after` a transaction is watched for.
const PATIENCE: u32 = 60;

/// A funded key on one chain.
pub struct Sender {
    node: Node,
    key: Key,
    chain_id: u64,
    confirmations: u64,
    stuck_after: Duration,
    /// The endpoint's count of pending transactions can lag behind what it was just sent.
    next_nonce: Mutex<u64>,
}

impl Sender {
    /// A transaction is final under `confirmations` more blocks, and is replaced with a higher fee
    /// if it is in no block for `stuck_after`.
    pub fn new(node: Node, key: Key, chain_id: u64, confirmations: u64, stuck_after: Duration) -> Self {
        Self { node, key, chain_id, confirmations, stuck_after, next_nonce: Mutex::new(0) }
    }

    pub fn address(&self) -> Address {
        self.key.address()
    }

    /// Simulates a call or, without `to`, a creation, then sends it and waits until it is final.
    /// The receipt may still be of a revert, if the state changed in between.
    pub async fn send(&self, to: Option<Address>, data: &[u8]) -> Result<TransactionReceipt> {
        let estimate = self
            .node
            .provider
            .estimate_gas(request(Some(self.address()), to, data))
            .block(BlockId::latest())
            .await
            .map_err(sort)?;
        // Room for what may differ by the time it runs, such as a ring that fills.
        self.send_with_gas(to, data, estimate + estimate / 16 + 50_000).await
    }

    /// The same without the simulation.
    pub async fn send_with_gas(
        &self,
        to: Option<Address>,
        data: &[u8],
        gas: u64,
    ) -> Result<TransactionReceipt> {
        let (provider, head) = (&self.node.provider, self.node.header(BlockId::latest()).await?);
        let tip = provider.get_max_priority_fee_per_gas().await.map_err(sort)?.max(1);
        let mut transaction = TxEip1559 {
            chain_id: self.chain_id,
            // The next block's limit may be a 1,024th lower.
            gas_limit: gas.min(head.gas_limit - head.gas_limit / 512),
            max_fee_per_gas: tip.saturating_add(2 * u128::from(head.base_fee_per_gas.unwrap_or_default())),
            max_priority_fee_per_gas: tip,
            to: to.map_or(TxKind::Create, TxKind::Call),
            input: Bytes::copy_from_slice(data),
            ..Default::default()
        };
        let first = {
            let mut next = self.next_nonce.lock().await;
            transaction.nonce =
                provider.get_transaction_count(self.address()).pending().await.map_err(sort)?.max(*next);
            let (hash, raw) = self.sign(&transaction)?;
            provider.send_raw_transaction(&raw).await.map(drop).map_err(sort)?;
            *next = transaction.nonce + 1;
            hash
        };
        let outcome = self.watch(transaction, first).await;
        if outcome.is_err() {
            *self.next_nonce.lock().await = 0;
        }
        outcome
    }

    fn sign(&self, transaction: &TxEip1559) -> Result<(B256, Vec<u8>)> {
        let mut transaction = transaction.clone();
        let signature = self
            .key
            .0
            .sign_transaction_sync(&mut transaction)
            .map_err(|error| LedgerError::Failed(error.to_string()))?;
        let envelope = TxEnvelope::from(transaction.into_signed(signature));
        Ok((*envelope.tx_hash(), envelope.encoded_2718()))
    }

    async fn watch(&self, mut transaction: TxEip1559, first: B256) -> Result<TransactionReceipt> {
        let (mut versions, began, mut last_seen, mut block) =
            (vec![first], Instant::now(), Instant::now(), None);
        while began.elapsed() < PATIENCE * self.stuck_after
            || block.is_some() && last_seen.elapsed() < self.stuck_after
        {
            sleep(POLL).await;
            // An endpoint that fails now may answer next time, and the transaction is out either way.
            let Ok((height, nonce_is_spent, receipt)) = self.look(&versions, transaction.nonce).await else {
                continue;
            };
            let found = receipt.as_ref().and_then(|receipt| receipt.block_hash);
            if block.is_some() && found != block {
                tracing::warn!(
                    nonce = transaction.nonce,
                    "a reorganization took a transaction out of its block"
                );
            }
            block = found;
            match receipt {
                Some(receipt)
                    if receipt.block_number.is_some_and(|number| number + self.confirmations <= height) =>
                {
                    return Ok(receipt);
                }
                Some(_) => last_seen = Instant::now(),
                None if last_seen.elapsed() < self.stuck_after => {}
                None if nonce_is_spent => {
                    return Err(LedgerError::Unavailable(
                        "another transaction of this key took the nonce".into(),
                    ));
                }
                None => {
                    self.replace(&mut transaction, &mut versions).await?;
                    last_seen = Instant::now();
                }
            }
        }
        Err(LedgerError::Unavailable("a transaction is still in no block".into()))
    }

    /// The height, whether the nonce is spent at the confirmed depth, and the receipt of whichever
    /// version is in the chain. The receipt is read last, so that it is no older than the others.
    async fn look(&self, versions: &[B256], nonce: u64) -> Result<(u64, bool, Option<TransactionReceipt>)> {
        let (provider, height) = (&self.node.provider, self.node.height().await?);
        let spent = provider
            .get_transaction_count(self.address())
            .number(height.saturating_sub(self.confirmations))
            .await
            .map_err(sort)?
            > nonce;
        for hash in versions.iter().rev() {
            if let Some(receipt) = provider.get_transaction_receipt(*hash).await.map_err(sort)? {
                return Ok((height, spent, Some(receipt)));
            }
        }
        Ok((height, spent, None))
    }

    async fn replace(&self, transaction: &mut TxEip1559, versions: &mut Vec<B256>) -> Result<()> {
        let raise = versions.len() <= MAX_REPLACEMENTS;
        if raise {
            for fee in [&mut transaction.max_fee_per_gas, &mut transaction.max_priority_fee_per_gas] {
                *fee = fee.saturating_add(*fee / 4 + 1);
            }
        }
        let (hash, raw) = self.sign(transaction)?;
        versions.extend(raise.then_some(hash));
        tracing::warn!(
            nonce = transaction.nonce,
            tip = transaction.max_priority_fee_per_gas,
            "replacing a stuck transaction"
        );
        if let Err(error) = self.node.provider.send_raw_transaction(&raw).await {
            tracing::warn!(cause = %sort(error), "the endpoint did not take the replacement");
        }
        Ok(())
    }
}
