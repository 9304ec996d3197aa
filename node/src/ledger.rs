//! The ledger as the worker inside the node sees it: the node's own client, pool and hook.

use crate::service::{Backend, Client, Pool};
use async_trait::async_trait;
use codec::{Decode, Encode};
use futures::StreamExt;
use pallet_zkams_admission::{AdmissionApi, offchain::OUTBOX};
use pallet_zkams_soul_registry::{Call, SoulRegistryApi};
use sc_client_api::{BlockBackend, BlockchainEvents};
use sc_transaction_pool_api::error::{Error as PoolError, IntoPoolError};
use sc_transaction_pool_api::{TransactionPool, TransactionSource};
use sp_api::ProvideRuntimeApi;
use sp_core::H256;
use sp_core::offchain::{OffchainStorage, STORAGE_PREFIX};
use sp_runtime::transaction_validity::InvalidTransaction;
use std::sync::Arc;
use std::time::Duration;
use zkams_ledger::{Capacity, Ledger, LedgerError, Receipt, Result};
use zkams_runtime::{OpaqueBlock, UncheckedExtrinsic};
use zkams_types::{
    Account, Anchor, Batch, Claim, Digest, KeyImage, Placement, Realm, RealmInfo, Refusal, Ring, RingId,
    SkipReason, Soul, Statement,
};

const FINALITY_TIMEOUT: Duration = Duration::from_secs(120);

pub struct NodeLedger {
    client: Arc<Client>,
    pool: Arc<Pool>,
    offchain: <Backend as sc_client_api::Backend<OpaqueBlock>>::OffchainStorage,
}

fn unavailable(cause: impl ToString) -> LedgerError {
    LedgerError::Unavailable(cause.to_string())
}

impl NodeLedger {
    pub fn new(
        client: Arc<Client>,
        backend: &Backend,
        pool: Arc<Pool>,
    ) -> std::result::Result<Self, &'static str> {
        let mut offchain =
            sc_client_api::Backend::offchain_storage(backend).ok_or("the worker needs offchain storage")?;
        // The worker proves its queue again after a restart.
        offchain.remove(STORAGE_PREFIX, OUTBOX);
        Ok(Self { client, pool, offchain })
    }

    fn finalized(&self) -> H256 {
        self.client.chain_info().finalized_hash
    }

    /// The hash of the extrinsic in this block that ends in these bytes.
    fn find_extrinsic(&self, block: H256, ending: &[u8]) -> Option<Digest> {
        let mut extrinsics =
            self.client.block_body(block).ok()??.into_iter().map(|extrinsic| extrinsic.encode());
        extrinsics
            .find(|bytes| bytes.ends_with(ending))
            .map(|bytes| Digest(sp_io::hashing::blake2_256(&bytes)))
    }

    async fn await_settlement(&self, batch: &[u8]) -> Result<Receipt> {
        let statements: Vec<_> = Batch::from_bytes(batch)?.statements().copied().collect();
        let (mut finality, mut transaction) = (self.client.finality_notification_stream(), None);
        self.offchain.clone().set(STORAGE_PREFIX, OUTBOX, batch);
        while let Some(last) = finality.next().await {
            transaction = transaction.or(last
                .tree_route
                .iter()
                .chain([&last.hash])
                .find_map(|block| self.find_extrinsic(*block, batch)));
            let reasons =
                self.client.runtime_api().screen(last.hash, statements.clone()).map_err(unavailable)?;
            match (transaction, reasons.contains(&None)) {
                (Some(_), false) => return Ok(Receipt { transaction, ..Default::default() }),
                (None, false) => return Err(Refusal::NobodyToAdmit.into()),
                (Some(_), true) => {
                    return Err(LedgerError::Failed(
                        "the batch is in a final block, and failed there".into(),
                    ));
                }
                (None, true) => {}
            }
        }
        Err(unavailable("the node is stopping"))
    }
}

#[async_trait]
impl Ledger for NodeLedger {
    async fn info(&self) -> Result<RealmInfo> {
        let info = self.client.runtime_api().realm_info(self.finalized()).map_err(unavailable)?;
        let info =
            info.ok_or_else(|| LedgerError::Failed("this chain's genesis has no verifying key".into()))?;
        Ok(RealmInfo { realm: Realm::of_appchain(&self.client.chain_info().genesis_hash.0), ..info })
    }

    async fn screen(&self, statements: &[Statement]) -> Result<Vec<Option<SkipReason>>> {
        self.client.runtime_api().screen(self.finalized(), statements.to_vec()).map_err(unavailable)
    }

    async fn placements(&self, anchors: &[Anchor]) -> Result<Vec<Option<Placement>>> {
        self.client.runtime_api().placements(self.finalized(), anchors.to_vec()).map_err(unavailable)
    }

    async fn ring(&self, id: RingId) -> Result<Option<Ring>> {
        self.client.runtime_api().ring(self.finalized(), id).map_err(unavailable)
    }

    async fn soul(&self, key_image: &KeyImage) -> Result<Option<Soul>> {
        let soul = self.client.runtime_api().soul(self.finalized(), *key_image).map_err(unavailable)?;
        Ok(soul.map(|Soul { account, ring, counter, since }| Soul {
            account: Account(account.into()),
            ring,
            counter,
            since,
        }))
    }

    async fn capacity(&self) -> Result<Capacity> {
        Ok(Capacity::UNLIMITED)
    }

    async fn settle(&self, batch: &[u8]) -> Result<Receipt> {
        let outcome = tokio::time::timeout(FINALITY_TIMEOUT, self.await_settlement(batch)).await;
        self.offchain.clone().remove(STORAGE_PREFIX, OUTBOX);
        outcome
            .map_err(|_| unavailable("the batch is not final yet; see what the offchain worker hook logs"))?
    }

    async fn claim(&self, claim: &Claim) -> Result<Receipt> {
        let Claim { ring, binding, signature, consent } = claim.clone();
        let (key_image, account) = (binding.key_image, binding.account.0.into());
        let call = match binding.counter {
            0 => Call::provision { ring, key_image, account, signature, consent },
            _ => Call::rebind { key_image, account, signature, consent },
        };
        let bytes = UncheckedExtrinsic::new_bare(call.into()).encode();
        let (mut finality, extrinsic) = (
            self.client.finality_notification_stream(),
            Decode::decode(&mut &bytes[..]).map_err(unavailable)?,
        );
        if let Err(error) = self
            .pool
            .submit_one(self.client.chain_info().best_hash, TransactionSource::External, extrinsic)
            .await
        {
            return Err(match error.into_pool_error() {
                Ok(PoolError::InvalidTransaction(InvalidTransaction::Custom(code))) => {
                    Refusal::from_code(code).unwrap_or(Refusal::InvalidSignature).into()
                }
                Ok(error) => unavailable(error),
                Err(error) => unavailable(error),
            });
        }
        let included = async {
            while finality.next().await.is_some() {
                if self.soul(&key_image).await?.is_some_and(|soul| soul.account == binding.account) {
                    return Ok(Receipt {
                        transaction: Some(Digest(sp_io::hashing::blake2_256(&bytes))),
                        ..Default::default()
                    });
                }
            }
            Err(unavailable("the node is stopping"))
        };
        tokio::time::timeout(FINALITY_TIMEOUT, included)
            .await
            .map_err(|_| unavailable("the claim is not final yet"))?
    }

    async fn seal_due_ring(&self) -> Result<()> {
        // The pallet seals by itself, at the start of each block.
        Ok(())
    }
}
