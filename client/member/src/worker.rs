//! A connection to a worker.

use crate::Error;
use backon::{ExponentialBuilder, Retryable};
use jsonrpsee::core::ClientError;
use jsonrpsee::core::client::Subscription;
use jsonrpsee::ws_client::{PingConfig, WsClient, WsClientBuilder};
use reqwest::Url;
use std::time::Duration;
use tokio::time::timeout;
use zkams_api::{Base64, Code, Info, Notice};
use zkams_link::{AidClient, PbsClient, Remote};
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, Realm};
use zkams_verifier::Context;

/// How long a worker may take over a question that needs no work of it.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(20);
/// The HTTP statuses with which a worker, or a proxy before it, says that it is busy.
const BUSY: [u16; 3] = [429, 502, 503];

/// A worker of a known realm. [`PbsClient`] and [`AidClient`] have the methods of `rpc`.
pub struct WorkerClient {
    pub rpc: WsClient,
    /// Its objects, and where replies go.
    pub http: Remote,
    pub info: Info,
}

/// A [`WorkerClient`]'s parts, borrowed.
#[derive(Clone, Copy)]
pub struct Connection<'a> {
    pub rpc: &'a WsClient,
    pub http: &'a Remote,
    pub info: &'a Info,
}

impl<'a> From<&'a WorkerClient> for Connection<'a> {
    fn from(WorkerClient { rpc, http, info }: &'a WorkerClient) -> Self {
        Self { rpc, http, info }
    }
}

/// Sorts a worker's error by whether asking again may help.
pub(crate) fn sort(error: ClientError) -> Error {
    match error {
        ClientError::Call(error)
            if error.code() == Code::Limit as i32 || error.code() == Code::Unavailable as i32 =>
        {
            Error::Unreachable(format!("the worker cannot serve now: {}", error.message()))
        }
        ClientError::Call(error) => Error::Refused(format!("the worker refused: {}", error.message())),
        other => Error::Unreachable(format!("the worker cannot be reached ({other}); check --worker")),
    }
}

/// The answer to a question that a member can do without, and that a worker may not know.
pub(crate) async fn optional<T>(question: impl Future<Output = Result<T, ClientError>>) -> Option<T> {
    timeout(ANSWER_TIMEOUT, question).await.ok()?.ok()
}

/// Opens the socket. `jsonrpsee` tells a refusal's status only in words, and its headers not at all.
async fn open(url: &Url) -> Result<WsClient, ClientError> {
    let attempt = || {
        WsClientBuilder::new()
            .connection_timeout(Duration::from_secs(10))
            .request_timeout(Duration::from_secs(600))
            .max_redirections(1)
            .enable_ws_ping(PingConfig::new().inactive_limit(Duration::from_secs(90)))
            .build(url.clone())
    };
    let busy = |error: &ClientError| {
        BUSY.iter().any(|status| error.to_string().ends_with(&format!("code: {status}")))
    };
    attempt
        .retry(ExponentialBuilder::new().with_min_delay(Duration::from_millis(500)).with_jitter())
        .when(busy)
        .await
}

impl WorkerClient {
    /// Connects to an `http` or `https` URL, and checks that the worker serves this realm.
    pub async fn connect(url: &Url, realm: &Realm) -> Result<Self, Error> {
        let (mut http, mut socket) = (url.clone(), url.clone());
        let (plain, upgraded) =
            if matches!(url.scheme(), "https" | "wss") { ("https", "wss") } else { ("http", "ws") };
        (http.set_scheme(plain).and(socket.set_scheme(upgraded)))
            .map_err(|()| Error::Input("a worker's URL starts with http:// or https://".into()))?;
        let (http, rpc) = (Remote::at(&http)?, open(&socket).await.map_err(sort)?);
        let info = timeout(ANSWER_TIMEOUT, rpc.info())
            .await
            .unwrap_or(Err(ClientError::RequestTimeout))
            .map_err(sort)?;
        if (info.version, info.realm) != (zkams_api::VERSION, *realm) {
            return Err(Error::Input(format!(
                "the worker serves realm {} with API version {}, and the chain is realm {realm}; check --worker",
                info.realm, info.version
            )));
        }
        Ok(Self { rpc, http, info })
    }

    /// See [`Connection::attach`].
    pub async fn attach(
        &self,
        context: &Context,
        seed: &SeedSecret,
        anchor: Anchor,
    ) -> Result<Subscription<Notice>, Error> {
        Connection::from(self).attach(context, seed, anchor).await
    }

    /// What keeps this worker from admitting anyone, in its own words.
    pub async fn obstacles(&self) -> Vec<String> {
        let health = optional(self.rpc.health()).await.unwrap_or_default();
        health.stopping().take(zkams_api::Cause::ALL.len()).map(ToString::to_string).collect()
    }

    /// From when a queued member whom their issuer's daily limit holds back can expect to get in.
    pub async fn turn_of(&self, anchor: Anchor) -> Option<u64> {
        optional(self.rpc.turn_of(anchor)).await?
    }
}

impl Connection<'_> {
    /// Proves that this connection holds the seed key of a queued ticket, and gives its turns.
    pub async fn attach(
        self,
        context: &Context,
        seed: &SeedSecret,
        anchor: Anchor,
    ) -> Result<Subscription<Notice>, Error> {
        let signature = seed.sign_plain(&zkams_api::attach_message(context, &self.info.nonce, &anchor));
        self.rpc.subscribe_turns(anchor, Base64(signature.to_vec())).await.map_err(sort)
    }
}
