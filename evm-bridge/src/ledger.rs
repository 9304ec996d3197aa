//! The ledger seam over the two contracts. Final means at the deployment's confirmation depth.

use crate::contracts::{self, SoulRegistry, Verifier};
use crate::node::{Node, request, sort};
use crate::{Deployment, Key, Sender};
use alloy::eips::BlockId;
use alloy::primitives::{Address, B256};
use alloy::providers::Provider;
use alloy::rpc::types::{Filter, Log};
use alloy::sol_types::{SolCall, SolEvent};
use async_trait::async_trait;
use std::collections::{BTreeMap, HashSet};
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};
use zkams_ledger::{Capacity, Console, Ledger, LedgerError, Order, Overview, Receipt, Result};
use zkams_types::{
    Anchor, Claim, Digest, IssuerId, KeyImage, Placement, RealmInfo, Refusal, Ring, RingId, RingPolicy,
    SeedKey, SkipReason, Soul, Statement, SuiteId, ring_digest,
};

/// Geth's pool takes 131,072 bytes, of which the envelope and the ABI need a few hundred.
const MAX_BATCH_BYTES: usize = 131_072 - 512;
/// Geth simulates no more by default.
const MAX_SIMULATED_GAS: u64 = 50_000_000;
/// Upper bounds on a settlement's gas, which the gas tests hold them to.
const BASE_GAS: u64 = 450_000;
const MEMBER_GAS: u64 = 53_000;
const GROUP_GAS: u64 = 25_000;
const RING_GAS: u64 = 30_000;
/// Members in one view call.
const PAGE: usize = 512;

/// A realm on an EVM chain.
pub struct EvmLedger {
    node: Node,
    deployment: Deployment,
    sender: Option<Sender>,
    /// The key images and accounts of the claims that are on their way.
    in_flight: Mutex<HashSet<[u8; 32]>>,
}

/// Takes a claim out of flight when dropped.
struct Flight<'a>(&'a EvmLedger, [[u8; 32]; 2]);

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        self.0.in_flight.lock().unwrap_or_else(PoisonError::into_inner).retain(|word| !self.1.contains(word));
    }
}

impl EvmLedger {
    /// Checks that the endpoint serves the deployment. Without a key, the ledger can only be read.
    pub async fn connect(deployment: Deployment, key: Option<Key>) -> Result<Self> {
        let node = Node::new(&deployment.endpoint)?;
        let chain_id = node.provider.get_chain_id().await.map_err(sort)?;
        if chain_id != deployment.chain_id {
            return Err(LedgerError::Failed(format!(
                "the deployment is on chain {}, and the endpoint serves chain {chain_id}",
                deployment.chain_id
            )));
        }
        let sender = key.map(|key| deployment.sender(node.clone(), key));
        let ledger = Self { node, deployment, sender, in_flight: Default::default() };
        if ledger
            .node
            .view(ledger.deployment.verifier, Verifier::REGISTRYCall, ledger.confirmed().await?)
            .await?
            != ledger.deployment.registry
        {
            return Err(LedgerError::Failed(
                "the deployment file names another registry than its Verifier does".into(),
            ));
        }
        Ok(ledger)
    }

    async fn confirmed(&self) -> Result<u64> {
        Ok(self.node.height().await?.saturating_sub(self.deployment.confirmations).max(self.deployment.block))
    }

    async fn policy(&self, block: u64) -> Result<RingPolicy> {
        let policy = self.node.view(self.deployment.registry, SoulRegistry::policyCall, block).await?;
        Ok(RingPolicy {
            size: policy.size,
            minimum: policy.minimum,
            timeout: policy.timeout,
            cooldown: policy.cooldown,
        })
    }

    /// Visits one kind of event from the newest back.
    async fn events<E: SolEvent>(
        &self,
        filter: Filter,
        block: u64,
        mut visit: impl FnMut(E, &Log) -> ControlFlow<()>,
    ) -> Result<()> {
        let decoded = |log: Log| {
            E::decode_log_data(log.data()).map_or(ControlFlow::Continue(()), |event| visit(event, &log))
        };
        self.node
            .scan_logs(filter.event_signature(E::SIGNATURE_HASH), self.deployment.block..=block, decoded)
            .await
    }

    async fn all_events<E: SolEvent>(&self, contract: Address, block: u64) -> Result<Vec<(E, Option<B256>)>> {
        let mut events = Vec::new();
        let keep = |event, log: &Log| {
            events.push((event, log.transaction_hash));
            ControlFlow::Continue(())
        };
        self.events(Filter::new().address(contract), block, keep).await?;
        Ok(events)
    }

    /// The gas of every final settlement, the newest first.
    pub async fn settlement_gas(&self) -> Result<Vec<u64>> {
        let mut gas = Vec::new();
        for (_, hash) in
            self.all_events::<Verifier::Settled>(self.deployment.verifier, self.confirmed().await?).await?
        {
            let receipt =
                self.node.provider.get_transaction_receipt(hash.unwrap_or_default()).await.map_err(sort)?;
            gas.extend(receipt.map(|receipt| receipt.gas_used));
        }
        Ok(gas)
    }

    fn sender(&self) -> Result<&Sender> {
        self.sender
            .as_ref()
            .ok_or_else(|| LedgerError::Failed("this needs a funded key: pass --key-file".into()))
    }

    /// Sends a call. A refusal is given only once the final state gives it too, since what the
    /// newest block refuses may be undone by a reorganization.
    async fn transact(&self, to: Address, data: &[u8]) -> Result<Receipt> {
        let sender = self.sender()?;
        let refusal = match sender.send(Some(to), data).await {
            Ok(receipt) if receipt.status() => {
                return Ok(Receipt {
                    transaction: Some(Digest(receipt.transaction_hash.0)),
                    gas: Some(receipt.gas_used),
                    skipped: receipt
                        .decoded_log::<Verifier::Settled>()
                        .map(|settled| settled.skipped as usize),
                });
            }
            Ok(_) => None,
            Err(LedgerError::Refused(refusal)) => Some(refusal),
            Err(other) => return Err(other),
        };
        let call = self.node.provider.call(request(Some(sender.address()), Some(to), data));
        match (call.block(self.confirmed().await?.into()).await.map_err(sort), refusal) {
            (Err(error), _) => Err(error),
            (Ok(_), Some(refusal)) => Err(LedgerError::Unavailable(format!("not final yet: {refusal}"))),
            (Ok(_), None) => {
                Err(LedgerError::Failed("the transaction reverted, though its simulation does not".into()))
            }
        }
    }
}

#[async_trait]
impl Ledger for EvmLedger {
    async fn info(&self) -> Result<RealmInfo> {
        let (block, verifier) = (self.confirmed().await?, self.deployment.verifier);
        Ok(RealmInfo {
            realm: self.deployment.realm(),
            suite: SuiteId::Secp256k1,
            parameters: Digest(self.node.view(verifier, Verifier::PARAMETERSCall, block).await?.0),
            development: self.node.view(verifier, Verifier::DEVELOPMENTCall, block).await?,
            policy: self.policy(block).await?,
            now: self.node.header(block.into()).await?.timestamp,
        })
    }

    async fn screen(&self, statements: &[Statement]) -> Result<Vec<Option<SkipReason>>> {
        let (block, mut reasons) = (self.confirmed().await?, Vec::new());
        for page in statements.chunks(PAGE) {
            let call = Verifier::screenCall { statements: page.iter().map(contracts::statement).collect() };
            reasons.extend(
                self.node
                    .view(self.deployment.verifier, call, block)
                    .await?
                    .into_iter()
                    .map(contracts::skip_reason),
            );
        }
        Ok(reasons)
    }

    async fn placements(&self, anchors: &[Anchor]) -> Result<Vec<Option<Placement>>> {
        let (block, mut placements) = (self.confirmed().await?, Vec::new());
        for page in anchors.chunks(PAGE) {
            let call =
                Verifier::placementsCall { wanted: page.iter().map(|anchor| anchor.0.into()).collect() };
            let found = self.node.view(self.deployment.verifier, call, block).await?;
            placements.extend(
                found.into_iter().map(|found| {
                    found.admitted.then_some(Placement { ring: found.ring, place: found.place })
                }),
            );
        }
        Ok(placements)
    }

    async fn ring(&self, id: RingId) -> Result<Option<Ring>> {
        let (block, registry) = (self.confirmed().await?, self.deployment.registry);
        let digest = self.node.view(registry, SoulRegistry::ringDigestCall { ring: id }, block).await?;
        if digest.is_zero() {
            return Ok(None);
        }
        let mut keys = Vec::new();
        let prepend = |added: SoulRegistry::KeysAdded, _: &Log| {
            keys.splice(..0, added.keys.iter().map(|key| SeedKey(key.0)));
            if added.firstPlace == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.events(
            Filter::new().address(registry).topic1(alloy::primitives::U256::from(id)),
            block,
            prepend,
        )
        .await?;
        if ring_digest(&keys).0 != digest {
            return Err(LedgerError::Unavailable(format!("the endpoint's logs do not add up to ring {id}")));
        }
        Ok(Some(Ring {
            keys,
            sealed: id < self.node.view(registry, SoulRegistry::openRingCall, block).await?.id,
        }))
    }

    async fn soul(&self, key_image: &KeyImage) -> Result<Option<Soul>> {
        let call = SoulRegistry::soulsCall { keyImage: key_image.0.into() };
        let soul = self.node.view(self.deployment.registry, call, self.confirmed().await?).await?;
        let account = contracts::account(soul.account);
        Ok((!soul.account.is_zero()).then(|| Soul {
            account,
            ring: soul.ring,
            counter: soul.counter.to(),
            since: soul.since.to(),
        }))
    }

    async fn capacity(&self) -> Result<Capacity> {
        let head = self.node.header(BlockId::latest()).await?;
        let (limit, ring_size) =
            (head.gas_limit.min(MAX_SIMULATED_GAS), self.policy(head.number).await?.size);
        Ok(Capacity {
            max_bytes: MAX_BATCH_BYTES,
            budget: (limit - limit / 32).saturating_sub(BASE_GAS),
            per_member: MEMBER_GAS + RING_GAS.div_ceil(ring_size.max(1).into()),
            per_group: GROUP_GAS,
        })
    }

    async fn settle(&self, batch: &[u8]) -> Result<Receipt> {
        self.transact(
            self.deployment.verifier,
            &Verifier::settleCall { batch: batch.to_vec().into() }.abi_encode(),
        )
        .await
    }

    async fn claim(&self, claim: &Claim) -> Result<Receipt> {
        let ring = self.ring(claim.ring).await?.filter(|ring| ring.sealed).ok_or(Refusal::RingNotSealed)?;
        let data = contracts::claim_call(claim, &ring.keys)?;
        // Copies of one claim would each pass their simulation, and all but one revert at our cost.
        let words = [claim.binding.key_image.0, claim.binding.account.0];
        let _flight = {
            let mut in_flight = self.in_flight.lock().unwrap_or_else(PoisonError::into_inner);
            if words.iter().any(|word| in_flight.contains(word)) {
                return Err(LedgerError::Unavailable(
                    "a claim for this key image or account is on its way".into(),
                ));
            }
            in_flight.extend(words);
            Flight(self, words)
        };
        self.transact(self.deployment.registry, &data).await
    }

    async fn seal_due_ring(&self) -> Result<()> {
        if self
            .node
            .view(self.deployment.registry, SoulRegistry::isRingDueCall, self.node.height().await?)
            .await?
        {
            self.transact(self.deployment.registry, &SoulRegistry::sealRingCall.abi_encode()).await?;
        }
        Ok(())
    }
}

#[async_trait]
impl Console for EvmLedger {
    async fn overview(&self) -> Result<Overview> {
        let (block, Deployment { verifier, registry, .. }) = (self.confirmed().await?, &self.deployment);
        let mut issuers = BTreeMap::new();
        for (added, _) in self.all_events::<Verifier::IssuerAdded>(*verifier, block).await? {
            let controller =
                self.node.view(*verifier, Verifier::controllerOfCall { issuer: added.issuer }, block).await?;
            issuers.extend(
                (!controller.is_zero()).then(|| (IssuerId(added.issuer.0), contracts::account(controller))),
            );
        }
        let provisioned = self
            .all_events::<SoulRegistry::Provisioned>(*registry, block)
            .await?
            .into_iter()
            .map(|(event, _)| (event.keyImage, event.account));
        let moved = self
            .all_events::<SoulRegistry::Rebound>(*registry, block)
            .await?
            .into_iter()
            .rev()
            .map(|(event, _)| (event.keyImage, event.to));
        let mut souls = BTreeMap::new();
        souls.extend(
            provisioned.chain(moved).map(|(image, address)| (KeyImage(image.0), contracts::account(address))),
        );
        let open_ring = self.node.view(*registry, SoulRegistry::openRingCall, block).await?.id;
        Ok(Overview { issuers: issuers.into_iter().collect(), open_ring, souls: souls.into_iter().collect() })
    }

    async fn order(&self, order: Order) -> Result<Receipt> {
        let contract = if matches!(order, Order::SetPolicy(_)) {
            self.deployment.registry
        } else {
            self.deployment.verifier
        };
        self.transact(contract, &contracts::order_call(order)?).await
    }
}
