//! The connection, which is made again after the endpoint drops.

use crate::failure::{failed, unavailable};
use crate::transport;
use backon::Retryable;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;
use subxt::backend::LegacyBackend;
use subxt::config::RpcConfigFor;
use subxt::rpcs::{LegacyRpcMethods, RpcClient};
use subxt::{OnlineClient, SubstrateConfig};
use subxt_signer::sr25519::Keypair;
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout};
use zkams_ledger::{LedgerError, Result};
use zkams_types::{Account, Realm, Transient};

pub const READ_TIMEOUT: Duration = Duration::from_secs(20);
pub const FINALITY_TIMEOUT: Duration = Duration::from_secs(120);
/// How long work is begun anew after a drop. A longer outage is the caller's to wait out.
const RECONNECT_SECONDS: u64 = 4;

#[derive(Clone)]
pub struct Connection {
    pub client: OnlineClient<SubstrateConfig>,
    pub rpc: LegacyRpcMethods<RpcConfigFor<SubstrateConfig>>,
    pub raw: RpcClient,
}

impl Connection {
    async fn open(url: &str) -> Result<Self> {
        let open = async {
            let raw = transport::open(url).await.map_err(unavailable)?;
            let backend = Arc::new(LegacyBackend::builder().build(raw.clone()));
            let client = OnlineClient::from_backend(backend).await.map_err(unavailable)?;
            Ok(Self { client, rpc: LegacyRpcMethods::new(raw.clone()), raw })
        };
        timeout(READ_TIMEOUT, open).await.map_err(|_| unavailable("the node does not answer"))?
    }

    fn realm(&self) -> Realm {
        Realm::of_appchain(&self.client.genesis_hash().0)
    }
}

/// A realm on an appchain. It waits out rate limits, and connects again after the endpoint drops.
pub struct Appchain {
    url: String,
    pub(crate) realm: Realm,
    connection: Mutex<Option<Connection>>,
    /// Locked from reading a nonce until the pool has the transaction.
    pub(crate) signer: Option<Mutex<Keypair>>,
    pub(crate) sender: Option<Account>,
    /// The members of the smallest batch that did not fit into a block.
    pub(crate) too_many: AtomicUsize,
}

impl Appchain {
    /// Connects to a `ws://` or `wss://` URL. An `http` one is taken to mean the same port.
    pub async fn connect(url: &str, signer: Option<Keypair>) -> Result<Self> {
        let url = url.strip_prefix("http").map_or_else(|| url.into(), |rest| format!("ws{rest}"));
        // Briefly, since most often the URL is wrong.
        let connection = again(1, || true, || Connection::open(&url)).await?;
        Ok(Self {
            url,
            realm: connection.realm(),
            connection: Mutex::new(Some(connection)),
            sender: signer.as_ref().map(|signer| Account(signer.public_key().0)),
            signer: signer.map(Mutex::new),
            too_many: usize::MAX.into(),
        })
    }

    async fn connection(&self) -> Result<Connection> {
        let mut slot = self.connection.lock().await;
        let connection = match slot.take() {
            Some(connection) => connection,
            None => Connection::open(&self.url).await?,
        };
        if connection.realm() != self.realm {
            return Err(failed("the endpoint now serves another chain"));
        }
        Ok(slot.insert(connection).clone())
    }

    /// Runs `work` on the connection. If the node was unreachable the connection is forgotten, and
    /// the work is begun anew as long as it is `repeatable`.
    pub(crate) async fn with<T, F: Future<Output = Result<T>>>(
        &self,
        patience: Duration,
        repeatable: impl Fn() -> bool,
        work: impl Fn(Connection) -> F,
    ) -> Result<T> {
        let attempt = || async {
            let outcome = timeout(patience, work(self.connection().await?))
                .await
                .unwrap_or_else(|_| Err(unavailable("the node took too long")));
            if outcome.as_ref().is_err_and(LedgerError::may_pass) {
                *self.connection.lock().await = None;
            }
            outcome
        };
        again(RECONNECT_SECONDS, repeatable, attempt).await
    }
}

async fn again<T, F: Future<Output = Result<T>>>(
    seconds: u64,
    repeatable: impl Fn() -> bool,
    attempt: impl FnMut() -> F,
) -> Result<T> {
    // An attempt that has used up its own patience gets no second one.
    let deadline = Instant::now() + READ_TIMEOUT / 2;
    let worth_it = |error: &LedgerError| error.may_pass() && repeatable() && Instant::now() < deadline;
    attempt.retry(transport::pauses(seconds)).when(worth_it).await
}
