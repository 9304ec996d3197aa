//! A connection to a worker.

use crate::Failure;
use jsonrpsee::core::ClientError;
use jsonrpsee::ws_client::{PingConfig, WsClient, WsClientBuilder};
use reqwest::Url;
use std::time::Duration;
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, Realm};
use zkams_verifier::Context;
use zkams_worker::api::{self, Base64, Code, Info, Notice, PbsClient};
use zkams_worker::transcript::Remote;

/// A worker of a known realm. [`PbsClient`] has the methods of `rpc`.
pub struct WorkerClient {
    pub rpc: WsClient,
    /// Its objects, and where replies go.
    pub http: Remote,
    pub info: Info,
}

/// Sorts a worker's error by whether asking again may help.
pub(crate) fn sort(error: ClientError) -> Failure {
    match error {
        ClientError::Call(error)
            if error.code() == Code::Limit as i32 || error.code() == Code::Unavailable as i32 =>
        {
            Failure::Unreachable(format!("the worker cannot serve now: {}", error.message()))
        }
        ClientError::Call(error) => Failure::Refused(format!("the worker refused: {}", error.message())),
        other => Failure::Unreachable(format!("the worker cannot be reached ({other}); check --worker")),
    }
}

impl WorkerClient {
    /// Connects to an `http` or `https` URL, and checks that the worker serves this realm.
    pub async fn connect(url: &Url, realm: &Realm) -> anyhow::Result<Self> {
        let (mut http, mut socket) = (url.clone(), url.clone());
        let (plain, upgraded) =
            if matches!(url.scheme(), "https" | "wss") { ("https", "wss") } else { ("http", "ws") };
        (http.set_scheme(plain).and(socket.set_scheme(upgraded)))
            .map_err(|()| Failure::input("a worker's URL starts with http:// or https://"))?;
        let http = Remote::new(&http)?;
        let builder = WsClientBuilder::new()
            .connection_timeout(Duration::from_secs(10))
            .request_timeout(Duration::from_secs(600))
            .max_redirections(1);
        let rpc = builder
            .enable_ws_ping(PingConfig::new().inactive_limit(Duration::from_secs(90)))
            .build(socket)
            .await
            .map_err(sort)?;
        let info = tokio::time::timeout(Duration::from_secs(20), rpc.info())
            .await
            .unwrap_or(Err(ClientError::RequestTimeout))
            .map_err(sort)?;
        if (info.version, info.realm) != (api::VERSION, *realm) {
            let serves = format!(
                "the worker serves realm {} with API version {}, and the chain is realm {realm}; check --worker",
                info.realm, info.version
            );
            return Err(Failure::Input(serves).into());
        }
        Ok(Self { rpc, http, info })
    }

    /// Proves that this connection holds the seed key of a queued ticket, and gives its turns.
    pub async fn attach(
        &self,
        context: &Context,
        seed: &SeedSecret,
        anchor: Anchor,
    ) -> Result<jsonrpsee::core::client::Subscription<Notice>, Failure> {
        let signature = seed.sign_plain(&api::attach_message(context, &self.info.nonce, &anchor));
        self.rpc.subscribe_turns(anchor, Base64(signature.to_vec())).await.map_err(sort)
    }
}
