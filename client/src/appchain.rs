//! The ledger seam over an appchain node's RPC, with `subxt`.

use async_trait::async_trait;
use codec::{Decode, Encode};
use std::sync::Arc;
use std::time::Duration;
use subxt::backend::LegacyBackend;
use subxt::config::{DefaultExtrinsicParamsBuilder, RpcConfigFor};
use subxt::error::{DispatchError, TransactionEventsError, TransactionFinalizedSuccessError};
use subxt::rpcs::{LegacyRpcMethods, RpcClient};
use subxt::transactions::{TransactionInvalid, ValidationResult};
use subxt::{Metadata, OnlineClient, SubstrateConfig};
use subxt_signer::sr25519::Keypair;
use tokio::sync::Mutex;
use tokio::time::timeout;
use zkams_ledger::{Capacity, Console, Ledger, LedgerError, Order, Overview, Receipt, Result};
use zkams_types::{
    Account, Anchor, Claim, Digest, KeyImage, Placement, Realm, RealmInfo, Refusal, Ring, RingId, SkipReason,
    Soul, Statement,
};

const READ_TIMEOUT: Duration = Duration::from_secs(20);
const FINALITY_TIMEOUT: Duration = Duration::from_secs(120);
/// How many blocks a signed transaction stays valid.
const MORTALITY: u64 = 256;

#[derive(Clone)]
struct Connection {
    client: OnlineClient<SubstrateConfig>,
    rpc: LegacyRpcMethods<RpcConfigFor<SubstrateConfig>>,
}

/// A realm on an appchain. It connects again by itself after the endpoint drops.
pub struct Appchain {
    url: String,
    realm: Realm,
    connection: Mutex<Option<Connection>>,
    /// Locked from reading a nonce until the pool has the transaction.
    signer: Option<Mutex<Keypair>>,
}

/// Who sends a call.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Nobody,
    Signer,
    /// The signer, as the sudo key.
    Root,
}

fn unavailable(cause: impl ToString) -> LedgerError {
    LedgerError::Unavailable(cause.to_string())
}

fn not_zkams(what: &str) -> LedgerError {
    LedgerError::Failed(format!(
        "this is not a ZK-AMS chain that this release knows: {what} is missing or different"
    ))
}

fn call_index(metadata: &Metadata, pallet: &str, call: &str) -> Result<[u8; 2]> {
    let found = metadata
        .pallet_by_name(pallet)
        .and_then(|pallet| Some([pallet.call_index(), pallet.call_variant_by_name(call)?.index]));
    found.ok_or_else(|| not_zkams(call))
}

fn dispatch_failure(error: DispatchError) -> LedgerError {
    match &error {
        DispatchError::Module(module) if let Ok(details) = module.details() => {
            LedgerError::named(&details.variant.name)
        }
        _ => LedgerError::Failed(error.to_string()),
    }
}

impl Connection {
    async fn open(url: &str) -> Result<Self> {
        let open = async {
            let rpc = RpcClient::from_insecure_url(url).await.map_err(unavailable)?;
            let client = OnlineClient::from_backend(Arc::new(LegacyBackend::builder().build(rpc.clone())))
                .await
                .map_err(unavailable)?;
            Ok(Self { client, rpc: LegacyRpcMethods::new(rpc) })
        };
        timeout(READ_TIMEOUT, open).await.map_err(|_| unavailable("the node does not answer"))?
    }

    fn realm(&self) -> Realm {
        Realm::of_appchain(&self.client.genesis_hash().0)
    }
}

impl Appchain {
    /// Connects to a `ws://` or `wss://` URL. An `http` one is taken to mean the same port.
    pub async fn connect(url: &str, signer: Option<Keypair>) -> Result<Self> {
        let url = url.strip_prefix("http").map_or_else(|| url.into(), |rest| format!("ws{rest}"));
        let connection = Connection::open(&url).await?;
        Ok(Self {
            url,
            realm: connection.realm(),
            connection: Mutex::new(Some(connection)),
            signer: signer.map(Mutex::new),
        })
    }

    /// Runs `work` on the connection, and forgets the connection if the node was unreachable.
    async fn with<T, F: Future<Output = Result<T>>>(
        &self,
        patience: Duration,
        work: impl FnOnce(Connection) -> F,
    ) -> Result<T> {
        let connection = {
            let mut slot = self.connection.lock().await;
            let connection = match slot.take() {
                Some(connection) => connection,
                None => Connection::open(&self.url).await?,
            };
            if connection.realm() != self.realm {
                return Err(LedgerError::Failed("the endpoint now serves another chain".into()));
            }
            slot.insert(connection).clone()
        };
        let outcome = timeout(patience, work(connection))
            .await
            .unwrap_or_else(|_| Err(unavailable("the node took too long")));
        if matches!(outcome, Err(LedgerError::Unavailable(_))) {
            *self.connection.lock().await = None;
        }
        outcome
    }

    /// Calls a runtime API at the finalized block.
    async fn read<T: Decode>(&self, method: &str, arguments: impl Encode) -> Result<T> {
        let arguments = arguments.encode();
        let call = |Connection { rpc, .. }| async move {
            let finalized = rpc.chain_get_finalized_head().await.map_err(unavailable)?;
            match rpc.state_call(method, Some(&arguments), Some(finalized)).await {
                Err(error) if error.to_string().contains("Exported method") => Err(not_zkams(method)),
                other => other.map_err(unavailable),
            }
        };
        T::decode(&mut &self.with(READ_TIMEOUT, call).await?[..]).map_err(|_| not_zkams(method))
    }

    /// Submits a call, and waits for its block to be final.
    async fn write(
        &self,
        origin: Origin,
        (pallet, call): (&str, &str),
        arguments: Vec<u8>,
    ) -> Result<Receipt> {
        let submit = |Connection { client, rpc }| async move {
            let at = client.at_current_block().await.map_err(unavailable)?;
            let sudo = if origin == Origin::Root {
                call_index(at.metadata_ref(), "Sudo", "sudo")?.to_vec()
            } else {
                Vec::new()
            };
            let data = [&sudo[..], &call_index(at.metadata_ref(), pallet, call)?, &arguments].concat();
            let payload = at.tx().from_call_data_bytes(&data).map_err(|_| not_zkams(call))?;

            let (transaction, signer) = if origin == Origin::Nobody {
                (at.tx().create_v4_unsigned(&payload), None)
            } else {
                let signer = self
                    .signer
                    .as_ref()
                    .ok_or_else(|| LedgerError::Failed("this needs a funded key: pass --key-file".into()))?
                    .lock()
                    .await;
                let nonce = rpc
                    .system_account_next_index(&signer.public_key().to_account_id())
                    .await
                    .map_err(unavailable)?;
                let params = DefaultExtrinsicParamsBuilder::new().nonce(nonce).mortal(MORTALITY).build();
                (at.tx().create_signed(&payload, &*signer, params).await, Some(signer))
            };
            let transaction = transaction.map_err(unavailable)?;
            match transaction.validate().await.map_err(unavailable)? {
                ValidationResult::Invalid(TransactionInvalid::Custom(code))
                    if let Some(refusal) = Refusal::from_code(code) =>
                {
                    return Err(refusal.into());
                }
                ValidationResult::Invalid(TransactionInvalid::Payment) => {
                    return Err(LedgerError::Failed("the key's account cannot pay the fee; fund it".into()));
                }
                ValidationResult::Invalid(TransactionInvalid::ExhaustsResources) => {
                    return Err(LedgerError::Failed("the call does not fit into a block".into()));
                }
                _ => {}
            }
            let progress = transaction.submit_and_watch().await.map_err(unavailable)?;
            drop(signer);

            let events = progress.wait_for_finalized_success().await.map_err(|error| match error {
                TransactionFinalizedSuccessError::SuccessError(TransactionEventsError::ExtrinsicFailed(
                    error,
                )) => dispatch_failure(error),
                other => unavailable(other),
            })?;
            // Sudo succeeds whatever its call does, and tells in an event.
            for event in events
                .iter()
                .flatten()
                .filter(|event| (event.pallet_name(), event.event_name()) == ("Sudo", "Sudid"))
            {
                if let [1, error @ ..] = event.field_bytes() {
                    return Err(DispatchError::decode_from(error, at.metadata())
                        .map_or_else(|_| not_zkams("Sudid"), dispatch_failure));
                }
            }
            let skipped = (call == "settle")
                .then(|| events.iter().flatten().filter(|event| event.event_name() == "Skipped").count());
            Ok(Receipt { transaction: Some(Digest(events.extrinsic_hash().0)), gas: None, skipped })
        };
        self.with(FINALITY_TIMEOUT, submit).await
    }
}

#[async_trait]
impl Ledger for Appchain {
    async fn info(&self) -> Result<RealmInfo> {
        let info: Option<RealmInfo> = self.read("AdmissionApi_realm_info", ()).await?;
        Ok(RealmInfo { realm: self.realm, ..info.ok_or_else(|| not_zkams("the verifying key"))? })
    }

    async fn screen(&self, statements: &[Statement]) -> Result<Vec<Option<SkipReason>>> {
        self.read("AdmissionApi_screen", statements).await
    }

    async fn placements(&self, anchors: &[Anchor]) -> Result<Vec<Option<Placement>>> {
        self.read("AdmissionApi_placements", anchors).await
    }

    async fn ring(&self, id: RingId) -> Result<Option<Ring>> {
        self.read("SoulRegistryApi_ring", id).await
    }

    async fn soul(&self, key_image: &KeyImage) -> Result<Option<Soul>> {
        self.read("SoulRegistryApi_soul", key_image).await
    }

    async fn capacity(&self) -> Result<Capacity> {
        Ok(Capacity::UNLIMITED)
    }

    async fn settle(&self, batch: &[u8]) -> Result<Receipt> {
        self.write(Origin::Signer, ("Admission", "settle"), batch.encode()).await
    }

    async fn claim(&self, Claim { ring, binding, signature, consent }: &Claim) -> Result<Receipt> {
        let arguments = (binding.key_image, binding.account, signature, consent).encode();
        match binding.counter {
            0 => {
                self.write(Origin::Nobody, ("SoulRegistry", "provision"), [ring.encode(), arguments].concat())
                    .await
            }
            _ => self.write(Origin::Nobody, ("SoulRegistry", "rebind"), arguments).await,
        }
    }

    async fn seal_due_ring(&self) -> Result<()> {
        // The pallet seals by itself, at the start of each block.
        Ok(())
    }
}

#[async_trait]
impl Console for Appchain {
    async fn overview(&self) -> Result<Overview> {
        let mut souls: Vec<(KeyImage, Account)> = Vec::new();
        loop {
            let page: Vec<(KeyImage, Account)> =
                self.read("SoulRegistryApi_souls", souls.last().map(|soul| soul.0)).await?;
            if page.is_empty() {
                break;
            }
            souls.extend(page);
        }
        // The open ring's record starts with its id.
        Ok(Overview {
            issuers: self.read("AdmissionApi_issuers", ()).await?,
            open_ring: self.read("SoulRegistryApi_open_ring", ()).await?,
            souls,
        })
    }

    async fn order(&self, order: Order) -> Result<Receipt> {
        match order {
            Order::AddIssuer { issuer, controller } => {
                self.write(Origin::Root, ("Admission", "add_issuer"), (issuer, controller).encode()).await
            }
            Order::RemoveIssuer { issuer } => {
                self.write(Origin::Root, ("Admission", "remove_issuer"), issuer.encode()).await
            }
            Order::SetPolicy(policy) => {
                self.write(Origin::Root, ("SoulRegistry", "set_policy"), policy.encode()).await
            }
            Order::Revoke { issuer, anchor } => {
                self.write(Origin::Signer, ("Admission", "revoke"), (issuer, anchor).encode()).await
            }
        }
    }
}
