//! The ledger as the worker inside the node sees it: the node's own client, pool and hook.
//!
//! The runtime can be upgraded under it, so each call asks anew which APIs the runtime has.

mod aliases;

use crate::fees;
use crate::stack::{Backend, Client, Pool};
use async_trait::async_trait;
use codec::{Decode, Encode};
use futures::StreamExt;
use pallet_zkams_admission::offchain::{KEY_TYPE, OUTBOX};
use pallet_zkams_admission::{AdmissionApi, SettlementApi};
use pallet_zkams_issuer_limits::IssuerLimitsApi;
use pallet_zkams_soul_registry::{Call, SoulRegistryApi};
use sc_client_api::{BlockBackend, BlockchainEvents};
use sc_transaction_pool_api::error::{Error as PoolError, IntoPoolError};
use sc_transaction_pool_api::{InPoolTransaction, TransactionPool, TransactionSource};
use sp_api::{ApiExt, ProvideRuntimeApi, RuntimeApiInfo};
use sp_core::H256;
use sp_core::offchain::{OffchainStorage, STORAGE_PREFIX};
use sp_keystore::KeystorePtr;
use sp_runtime::transaction_validity::InvalidTransaction;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use tokio::sync::Notify;
use zkams_ledger::{AliasError, Aliases, Allowance, Capacity, Ledger, LedgerError, Receipt, Result, Rival};
use zkams_runtime::{OpaqueBlock, RuntimeCall, UncheckedExtrinsic};
use zkams_types::{
    Account, Anchor, Batch, Claim, Digest, IssuerId, KeyImage, Placement, Realm, RealmInfo, Refusal, Ring,
    RingId, Shape, SkipReason, Soul, Statement,
};

const FINALITY_TIMEOUT: Duration = Duration::from_secs(120);

pub struct NodeLedger {
    client: Arc<Client>,
    pool: Arc<Pool>,
    offchain: <Backend as sc_client_api::Backend<OpaqueBlock>>::OffchainStorage,
    keystore: KeystorePtr,
    /// Has the hook run now.
    hook: Arc<Notify>,
    /// For a runtime that does not tell its capacity: the most members that a batch may have.
    most_members: AtomicU64,
}

fn unavailable(cause: impl ToString) -> LedgerError {
    LedgerError::Unavailable(cause.to_string())
}

impl NodeLedger {
    pub fn new(
        client: Arc<Client>,
        backend: &Backend,
        pool: Arc<Pool>,
        keystore: KeystorePtr,
        hook: Arc<Notify>,
    ) -> std::result::Result<Self, &'static str> {
        let mut offchain =
            sc_client_api::Backend::offchain_storage(backend).ok_or("the worker needs offchain storage")?;
        // The worker proves its queue again after a restart.
        offchain.remove(STORAGE_PREFIX, OUTBOX);
        Ok(Self { client, pool, offchain, keystore, hook, most_members: u64::MAX.into() })
    }

    fn finalized(&self) -> H256 {
        self.client.chain_info().finalized_hash
    }

    fn has_api<Api: RuntimeApiInfo + ?Sized>(&self, at: H256) -> Result<bool> {
        self.client.runtime_api().has_api::<Api>(at).map_err(unavailable)
    }

    fn allowances_at(&self, at: H256, issuers: Vec<IssuerId>) -> Result<Vec<Option<Allowance>>> {
        if !self.has_api::<dyn IssuerLimitsApi<OpaqueBlock>>(at)? {
            return Ok(vec![None; issuers.len()]);
        }
        let told = self.client.runtime_api().allowances(at, issuers).map_err(unavailable)?;
        let convert = |pallet_zkams_issuer_limits::Allowance { limit, left, renews_at }| Allowance {
            limit,
            left,
            renews_at,
        };
        Ok(told.into_iter().map(|told| told.map(convert)).collect())
    }

    /// Whether a settlement of these would admit anyone after this block.
    fn admits_anyone(&self, at: H256, statements: &[Statement]) -> Result<bool> {
        let reasons = self.client.runtime_api().screen(at, statements.to_vec()).map_err(unavailable)?;
        let passed = statements.iter().zip(reasons).filter(|(_, reason)| reason.is_none());
        let allowances = self.allowances_at(at, passed.map(|(statement, _)| statement.issuer).collect())?;
        Ok(allowances.iter().any(|allowance| allowance.is_none_or(|allowance| allowance.left > 0)))
    }

    /// The hash of the extrinsic in this block that ends in these bytes.
    fn find_extrinsic(&self, block: H256, ending: &[u8]) -> Option<Digest> {
        let mut extrinsics =
            self.client.block_body(block).ok()??.into_iter().map(|extrinsic| extrinsic.encode());
        extrinsics
            .find(|bytes| bytes.ends_with(ending))
            .map(|bytes| Digest(sp_io::hashing::blake2_256(&bytes)))
    }

    /// Hands a call to the pool, and gives its extrinsic's hash. `refused` reads a pallet's own code.
    async fn submit_unsigned(&self, call: RuntimeCall, refused: fn(u8) -> LedgerError) -> Result<Digest> {
        let bytes = UncheckedExtrinsic::new_bare(call).encode();
        let extrinsic = Decode::decode(&mut &bytes[..]).map_err(unavailable)?;
        let best = self.client.chain_info().best_hash;
        match self.pool.submit_one(best, TransactionSource::External, extrinsic).await {
            Ok(_) => Ok(Digest(sp_io::hashing::blake2_256(&bytes))),
            Err(error) => Err(match error.into_pool_error() {
                Ok(PoolError::InvalidTransaction(InvalidTransaction::Custom(code))) => refused(code),
                Ok(error) => unavailable(error),
                Err(error) => unavailable(error),
            }),
        }
    }

    async fn await_settlement(&self, batch: &[u8]) -> Result<Receipt> {
        let statements: Vec<_> = Batch::from_bytes(batch)?.statements().copied().collect();
        let (mut finality, mut transaction) = (self.client.finality_notification_stream(), None);
        self.offchain.clone().set(STORAGE_PREFIX, OUTBOX, batch);
        self.hook.notify_one();
        while let Some(last) = finality.next().await {
            transaction = transaction.or(last
                .tree_route
                .iter()
                .chain([&last.hash])
                .find_map(|block| self.find_extrinsic(*block, batch)));
            match (transaction, self.admits_anyone(last.hash, &statements)?) {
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
        let at = self.finalized();
        if !self.has_api::<dyn SettlementApi<OpaqueBlock>>(at)? {
            let budget = self.most_members.load(Ordering::Relaxed);
            return Ok(Capacity { budget, per_member: 1, ..Capacity::UNLIMITED });
        }
        let told = self.client.runtime_api().capacity(at).map_err(unavailable)?;
        Ok(Capacity {
            max_bytes: told.max_bytes as usize,
            budget: told.budget,
            per_member: told.per_member,
            per_group: told.per_group,
        })
    }

    async fn settle(&self, batch: &[u8]) -> Result<Receipt> {
        // The hook would send such a batch again and again, and could tell nobody.
        let (at, shape) = (self.finalized(), Shape::of(batch)?);
        let fits = if self.has_api::<dyn SettlementApi<OpaqueBlock>>(at)? {
            self.capacity().await?.holds(shape)
        } else {
            fees::fits(&self.client, at, batch).map_err(unavailable)?
        };
        if !fits {
            self.most_members.fetch_min(shape.members as u64 * 3 / 4, Ordering::Relaxed);
            return Err(LedgerError::Failed("the batch does not fit into a block".into()));
        }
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
        let mut finality = self.client.finality_notification_stream();
        let refused = |code| Refusal::from_code(code).unwrap_or(Refusal::InvalidSignature).into();
        let transaction = Some(self.submit_unsigned(call.into(), refused).await?);
        let included = async {
            while finality.next().await.is_some() {
                if self.soul(&key_image).await?.is_some_and(|soul| soul.account == binding.account) {
                    return Ok(Receipt { transaction, ..Default::default() });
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

    async fn rival(&self, anchors: &[Anchor]) -> Result<Option<Rival>> {
        // In this order, one that moves from the pool into a block is seen in either.
        let pooled = Rival::in_pool(self.pool.ready().map(|ready| ready.data().encode()), anchors);
        let best = self.client.chain_info().best_hash;
        let placements = self.client.runtime_api().placements(best, anchors.to_vec()).map_err(unavailable)?;
        Ok(Rival::in_block(&placements).or(pooled))
    }

    async fn can_pay(&self) -> Result<bool> {
        // The hook tries each of these keys in turn.
        for key in self.keystore.sr25519_public_keys(KEY_TYPE) {
            if fees::can_pay(&self.client, self.finalized(), &key.into()).map_err(unavailable)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn allowances(&self, issuers: &[IssuerId]) -> Result<Vec<Option<Allowance>>> {
        self.allowances_at(self.finalized(), issuers.to_vec())
    }

    async fn admissions_by_issuer(&self) -> Result<Option<Vec<(IssuerId, u64)>>> {
        let at = self.finalized();
        let read = || self.client.runtime_api().admissions(at).map_err(unavailable);
        self.has_api::<dyn IssuerLimitsApi<OpaqueBlock>>(at)?.then(read).transpose()
    }

    fn aliases(&self) -> std::result::Result<&dyn Aliases, AliasError> {
        Ok(self)
    }
}
