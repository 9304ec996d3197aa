//! The ledger seam over the realm's contracts. The deployment says which block is final.

use crate::admissions::Admissions;
use crate::capacity::{self, Caps};
use crate::contracts::{self, ALIASES_ID, IssuerLimits, SoulRegistry, Verifier};
use crate::fault::{Cause, Fault, sort};
use crate::history::{self, Entry, History};
use crate::node::request;
use crate::reader::Reader;
use crate::rings::Rings;
use crate::{Deployment, Key, OwnerCall, Sender, owner};
use alloy::eips::BlockId;
use alloy::primitives::Address;
use alloy::providers::Provider;
use alloy::sol_types::{SolCall, SolEvent};
use async_trait::async_trait;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;
use tokio::sync::OnceCell;
use zkams_ledger::{
    AliasError, Aliases, Allowance, Capacity, Console, Ledger, LedgerError, Order, Overview, Receipt, Result,
    Rival,
};
use zkams_types::{
    Account, Anchor, Claim, Digest, IssuerId, KeyImage, Placement, RealmInfo, Refusal, Ring, RingId,
    RingPolicy, SeedKey, Shape, SkipReason, Soul, Statement, SuiteId,
};

const DAY: u64 = 86_400;

/// A realm on an EVM chain.
pub struct EvmLedger {
    pub(crate) reader: Reader,
    sender: Option<Sender>,
    pub(crate) rings: Rings,
    /// Who got which account, and which issuers were added.
    register: tokio::sync::Mutex<History>,
    admissions: tokio::sync::Mutex<Admissions>,
    caps: Mutex<Caps>,
    has_limits: OnceCell<bool>,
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

/// The account that an event gives to a key image.
fn binding(entry: &Entry) -> Option<(KeyImage, Account)> {
    let first = entry.decode().map(|event: SoulRegistry::Provisioned| (event.keyImage, event.account));
    let later = || entry.decode().map(|event: SoulRegistry::Rebound| (event.keyImage, event.to));
    first.or_else(later).map(|(image, address)| (KeyImage(image.0), contracts::account(address)))
}

impl EvmLedger {
    /// Checks that the endpoint serves the deployment, as every later call does again. Without a
    /// key, the ledger can only be read.
    pub async fn connect(deployment: Deployment, key: Option<Key>) -> Result<Self> {
        let reader = Reader::new(deployment)?;
        let (Deployment { verifier, registry, .. }, block) = (&reader.deployment, reader.confirmed().await?);
        if reader.node.view(*verifier, Verifier::REGISTRYCall, block).await? != *registry {
            return Err(LedgerError::Failed(
                "the deployment file names another registry than its Verifier does".into(),
            ));
        }
        let register = History::of(&[
            SoulRegistry::Provisioned::SIGNATURE_HASH,
            SoulRegistry::Rebound::SIGNATURE_HASH,
            Verifier::IssuerAdded::SIGNATURE_HASH,
        ]);
        Ok(Self {
            sender: key.map(|key| reader.deployment.sender(reader.node.clone(), key)),
            reader,
            rings: Rings::new(),
            register: register.into(),
            admissions: Admissions::new().into(),
            caps: Default::default(),
            has_limits: OnceCell::new(),
            in_flight: Default::default(),
        })
    }

    async fn ask_verifier<C: SolCall>(&self, call: C, block: u64) -> Result<C::Return> {
        self.reader.node.view(self.reader.deployment.verifier, call, block).await
    }

    async fn ask_registry<C: SolCall>(&self, call: C, block: u64) -> Result<C::Return> {
        self.reader.node.view(self.reader.deployment.registry, call, block).await
    }

    async fn placements_at(&self, anchors: &[Anchor], block: BlockId) -> Result<Vec<Option<Placement>>> {
        let call = |page: &[Anchor]| Verifier::placementsCall {
            wanted: page.iter().map(|anchor| anchor.0.into()).collect(),
        };
        let found = self.reader.each(self.reader.deployment.verifier, anchors, block, call).await?;
        Ok(found
            .into_iter()
            .map(|found| found.admitted.then_some(Placement { ring: found.ring, place: found.place }))
            .collect())
    }

    async fn policy(&self, block: u64) -> Result<RingPolicy> {
        let SoulRegistry::policyReturn { size, minimum, timeout, cooldown } =
            self.ask_registry(SoulRegistry::policyCall, block).await?;
        Ok(RingPolicy { size, minimum, timeout, cooldown })
    }

    /// The gas of every final settlement, the newest first.
    pub async fn settlement_gas(&self) -> Result<Vec<u64>> {
        let (block, mut gas) = (self.reader.confirmed().await?, Vec::new());
        let mut settlements = History::of(&[Verifier::Settled::SIGNATURE_HASH]);
        if !settlements.read_all(&self.reader, block).await? {
            return Err(history::pruned("the settlements"));
        }
        for entry in settlements.until(block).rev() {
            if entry.decode::<Verifier::Settled>().is_some() {
                let receipt = self.reader.node.provider.get_transaction_receipt(entry.transaction).await;
                gas.extend(receipt.map_err(sort)?.map(|receipt| receipt.gas_used));
            }
        }
        Ok(gas)
    }

    /// Whether the Verifier's code names the function that sets a limit. Clients word the revert of
    /// an unknown function in too many ways to go by that.
    async fn has_limits(&self) -> Result<bool> {
        let look = || async {
            let block = self.reader.confirmed().await?;
            let code = self.reader.node.provider.get_code_at(self.reader.deployment.verifier).number(block);
            let code = code.await.map_err(sort)?;
            if code.is_empty() {
                return Err(LedgerError::Unavailable(
                    "the endpoint does not have the Verifier's code".into(),
                ));
            }
            Ok(code.windows(4).any(|bytes| bytes == IssuerLimits::limitIssuerCall::SELECTOR))
        };
        self.has_limits.get_or_try_init(look).await.copied()
    }

    /// Fails, and says why, if the realm's contracts have no daily limits for issuers.
    pub async fn require_limits(&self) -> Result<()> {
        let older = "this realm's contracts are from release 1, and have no limits for issuers; a contract \
                     cannot change, so limits need a new deployment, which is a new realm";
        if self.has_limits().await? { Ok(()) } else { Err(LedgerError::Failed(older.into())) }
    }

    /// Offers the realm to a new owner. Nothing changes until that one accepts it.
    pub async fn offer_ownership(&self, heir: Account) -> Result<Receipt> {
        self.give(owner::offer_call_of(&self.reader.deployment, heir)?).await
    }

    /// Takes the realm, which its owner has offered to this ledger's sender.
    pub async fn accept_ownership(&self) -> Result<Receipt> {
        let (sender, block) = (self.sender()?.address(), self.reader.confirmed().await?);
        if self.ask_verifier(Verifier::pendingOwnerCall, block).await? != sender {
            return Err(LedgerError::Failed(format!(
                "the realm is not offered to {sender}; its owner must first run `zkams evm transfer-ownership`"
            )));
        }
        self.give(owner::acceptance_call_of(&self.reader.deployment)).await
    }

    pub(crate) fn sender(&self) -> Result<&Sender> {
        self.sender
            .as_ref()
            .ok_or_else(|| LedgerError::Failed("this needs a funded key: pass --key-file".into()))
    }

    async fn give(&self, call: OwnerCall) -> Result<Receipt> {
        Ok(self.transact(call.to, &call.data).await?)
    }

    /// Sends a call. A refusal is given only once the final state gives it too, since what the
    /// newest block refuses may be undone by a reorganization.
    async fn transact(&self, to: Address, data: &[u8]) -> std::result::Result<Receipt, Fault> {
        let sender = self.sender()?;
        // On another chain there is no code at the address, and any call to it succeeds.
        self.reader.confirmed().await?;
        let refusal = match sender.try_send(Some(to), data, &|_| Ok(())).await {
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
            Err(Fault { error: LedgerError::Refused(refusal), .. }) => Some(refusal),
            Err(other) => return Err(other),
        };
        let call = self.reader.node.provider.call(request(Some(sender.address()), Some(to), data));
        call.block(self.reader.confirmed().await?.into()).await?;
        Err(match refusal {
            // A point is valid in every state or in none, so its check had too little gas.
            None | Some(Refusal::InvalidPoint) => Fault {
                cause: Cause::Gas(None),
                error: LedgerError::Failed("the transaction reverted, though its simulation does not".into()),
            },
            Some(refusal) => LedgerError::Unavailable(format!("not final yet: {refusal}")).into(),
        })
    }

    /// Tells a settlement that ran out of gas from one that is wrong. A precompile fails alike for
    /// both, and a call to the registry that runs out reverts with no data.
    async fn explain(&self, fault: Fault, shape: Shape) -> Result<Fault> {
        let cap = if fault.cause == Cause::BareRevert {
            None
        } else if fault.error == Refusal::InvalidPoint.into() {
            match self.reader.node.simulated_gas().await? {
                gas if gas < capacity::most_gas(shape) => Some(gas),
                _ => return Ok(fault),
            }
        } else {
            return Ok(fault);
        };
        let error = LedgerError::Failed("the batch needs more gas than the endpoint allows".into());
        Ok(Fault { cause: Cause::Gas(cap), error })
    }
}

#[async_trait]
impl Ledger for EvmLedger {
    async fn info(&self) -> Result<RealmInfo> {
        let block = self.reader.confirmed().await?;
        Ok(RealmInfo {
            realm: self.reader.deployment.realm(),
            suite: SuiteId::Secp256k1,
            parameters: Digest(self.ask_verifier(Verifier::PARAMETERSCall, block).await?.0),
            development: self.ask_verifier(Verifier::DEVELOPMENTCall, block).await?,
            policy: self.policy(block).await?,
            now: self.reader.node.header(block.into()).await?.timestamp,
        })
    }

    async fn screen(&self, statements: &[Statement]) -> Result<Vec<Option<SkipReason>>> {
        let call = |page: &[Statement]| Verifier::screenCall {
            statements: page.iter().map(contracts::statement).collect(),
        };
        let reasons = self
            .reader
            .each(self.reader.deployment.verifier, statements, self.reader.confirmed().await?, call)
            .await?;
        Ok(reasons.into_iter().map(contracts::skip_reason).collect())
    }

    async fn placements(&self, anchors: &[Anchor]) -> Result<Vec<Option<Placement>>> {
        self.placements_at(anchors, self.reader.confirmed().await?.into()).await
    }

    async fn rival(&self, anchors: &[Anchor]) -> Result<Option<Rival>> {
        if let newest @ Some(_) = Rival::in_block(&self.placements_at(anchors, BlockId::latest()).await?) {
            return Ok(newest);
        }
        // Many endpoints build no pending block.
        let pending = self.placements_at(anchors, BlockId::pending()).await.unwrap_or_default();
        Ok(Rival::in_block(&pending).and(Some(Rival::Pooled)))
    }

    async fn ring(&self, id: RingId) -> Result<Option<Ring>> {
        self.rings.read(&self.reader, id).await
    }

    fn offer_ring(&self, id: RingId, keys: &[SeedKey]) {
        self.rings.offer(id, keys);
    }

    async fn soul(&self, key_image: &KeyImage) -> Result<Option<Soul>> {
        let call = SoulRegistry::soulsCall { keyImage: key_image.0.into() };
        let soul = self.ask_registry(call, self.reader.confirmed().await?).await?;
        let account = contracts::account(soul.account);
        Ok((!soul.account.is_zero()).then(|| Soul {
            account,
            ring: soul.ring,
            counter: soul.counter.to(),
            since: soul.since.to(),
        }))
    }

    async fn lists_accounts(&self) -> Result<bool> {
        let block = self.reader.confirmed().await?;
        self.register.lock().await.read_all(&self.reader, block).await
    }

    async fn find_account(&self, key_image: &KeyImage) -> Result<Option<Account>> {
        let (block, mut register) = (self.reader.confirmed().await?, self.register.lock().await);
        // All of it is read, since where the reading stopped would mark the account.
        let is_whole = register.read_all(&self.reader, block).await?;
        let newest = register.until(block).rev().filter_map(binding).find(|(image, _)| image == key_image);
        drop(register);
        if is_whole || newest.is_some() {
            return Ok(newest.map(|(_, account)| account));
        }
        tracing::warn!("the endpoint has pruned old logs, so it is asked for the account by its key image");
        Ok(self.soul(key_image).await?.map(|soul| soul.account))
    }

    async fn capacity(&self) -> Result<Capacity> {
        let head = self.reader.node.header(BlockId::latest()).await?;
        let ring_size = self.policy(head.number).await?.size;
        let caps = self.caps.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(caps.capacity(head.gas_limit, ring_size, Instant::now()))
    }

    async fn can_pay(&self) -> Result<bool> {
        let Some(sender) = &self.sender else { return Ok(false) };
        sender.can_pay(capacity::ticket_gas()).await
    }

    async fn settle(&self, batch: &[u8]) -> Result<Receipt> {
        let data = Verifier::settleCall { batch: batch.to_vec().into() }.abi_encode();
        let (fault, shape) =
            match (self.transact(self.reader.deployment.verifier, &data).await, Shape::of(batch)) {
                (Err(fault), Ok(shape)) => (self.explain(fault, shape).await?, shape),
                (outcome, _) => return Ok(outcome?),
            };
        if matches!(fault.cause, Cause::Gas(_) | Cause::Size(_)) {
            tracing::warn!(members = shape.members, cause = %fault.error, "the batch is too large for this chain");
            let ring_size = self.policy(self.reader.node.height().await?).await?.size;
            let mut caps = self.caps.lock().unwrap_or_else(PoisonError::into_inner);
            caps.learn(fault.cause, shape, ring_size, Instant::now());
        }
        Err(fault.error)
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
        Ok(self.transact(self.reader.deployment.registry, &data).await?)
    }

    async fn seal_due_ring(&self) -> Result<()> {
        if self.ask_registry(SoulRegistry::isRingDueCall, self.reader.node.height().await?).await? {
            self.transact(self.reader.deployment.registry, &SoulRegistry::sealRingCall.abi_encode()).await?;
        }
        Ok(())
    }

    async fn allowances(&self, issuers: &[IssuerId]) -> Result<Vec<Option<Allowance>>> {
        if issuers.is_empty() || !self.has_limits().await? {
            return Ok(vec![None; issuers.len()]);
        }
        let call = |page: &[IssuerId]| IssuerLimits::allowancesCall {
            wanted: page.iter().map(|issuer| issuer.0.into()).collect(),
        };
        let block = self.reader.confirmed().await?;
        let found =
            self.reader.each(self.reader.deployment.verifier, issuers, block, call).await?.into_iter();
        let renews_at =
            (self.reader.node.header(block.into()).await?.timestamp / DAY + 1).saturating_mul(DAY);
        Ok(found
            .map(|found| {
                found.limited.then_some(Allowance { limit: found.daily, left: found.left, renews_at })
            })
            .collect())
    }

    /// People whom another contract settled are counted under the all-zero id.
    async fn admissions_by_issuer(&self) -> Result<Option<Vec<(IssuerId, u64)>>> {
        self.admissions.lock().await.read(&self.reader).await
    }

    /// Each call looks for the contract anew, so a ledger finds aliases that are added while it runs.
    fn aliases(&self) -> std::result::Result<&dyn Aliases, AliasError> {
        Ok(self)
    }
}

#[async_trait]
impl Console for EvmLedger {
    async fn overview(&self) -> Result<Overview> {
        let (block, mut register) = (self.reader.confirmed().await?, self.register.lock().await);
        if !register.read_all(&self.reader, block).await? {
            return Err(history::pruned("the realm's issuers and accounts"));
        }
        let added: BTreeSet<_> = register
            .until(block)
            .filter_map(Entry::decode)
            .map(|added: Verifier::IssuerAdded| added.issuer)
            .filter(|issuer| *issuer != ALIASES_ID)
            .collect();
        let mut souls = BTreeMap::new();
        souls.extend(register.until(block).filter_map(binding));
        drop(register);
        let mut issuers = Vec::new();
        for issuer in added {
            let controller = self.ask_verifier(Verifier::controllerOfCall { issuer }, block).await?;
            issuers.extend(
                (!controller.is_zero()).then(|| (IssuerId(issuer.0), contracts::account(controller))),
            );
        }
        let open_ring = self.ask_registry(SoulRegistry::openRingCall, block).await?.id;
        Ok(Overview { issuers, open_ring, souls: souls.into_iter().collect() })
    }

    async fn order(&self, order: Order) -> Result<Receipt> {
        self.give(owner::call_of(&self.reader.deployment, order)?).await
    }

    async fn limit_issuer(&self, issuer: IssuerId, daily: Option<u32>) -> Result<Receipt> {
        self.require_limits().await?;
        self.give(owner::limit_call_of(&self.reader.deployment, issuer, daily)?).await
    }
}
