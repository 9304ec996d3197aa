//! A JSON-RPC endpoint, with its errors sorted into the ledger's three kinds.

use crate::contracts::decode_revert;
use alloy::eips::BlockId;
use alloy::primitives::{Address, Bytes};
use alloy::providers::{Provider, RootProvider};
use alloy::rpc::client::RpcClient;
use alloy::rpc::types::{Filter, Header, Log, TransactionRequest};
use alloy::sol_types::SolCall;
use alloy::transports::{TransportError, TransportErrorKind};
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use zkams_ledger::{LedgerError, Result};

const TIMEOUT: Duration = Duration::from_secs(30);
/// The most blocks that one request for logs spans, until the endpoint refuses that many.
const WIDEST_LOG_RANGE: u64 = 1 << 17;

/// An EVM endpoint over HTTP.
#[derive(Clone)]
pub struct Node {
    pub provider: RootProvider,
    log_range: Arc<AtomicU64>,
}

/// Sorts an RPC error. Its text never holds the endpoint's URL, which may hold a key.
pub(crate) fn sort(error: TransportError) -> LedgerError {
    if let Some(payload) = error.as_error_resp() {
        let permanent = ["revert", "insufficient funds", "exceeds", "oversized", "out of gas"]
            .iter()
            .any(|word| payload.message.contains(word));
        return match payload.as_revert_data() {
            Some(data) => decode_revert(&data),
            None if permanent => LedgerError::Failed(payload.message.to_string()),
            None => LedgerError::Unavailable(payload.message.to_string()),
        };
    }
    let mut cause: &dyn std::error::Error = match &error {
        TransportError::Transport(TransportErrorKind::Custom(inner)) => &**inner,
        other => other,
    };
    while let Some(source) = cause.source() {
        cause = source;
    }
    LedgerError::Unavailable(cause.to_string())
}

pub(crate) fn request(from: Option<Address>, to: Option<Address>, data: &[u8]) -> TransactionRequest {
    let to = Some(to.map_or(alloy::primitives::TxKind::Create, Into::into));
    TransactionRequest {
        from,
        to,
        input: alloy::rpc::types::TransactionInput::both(Bytes::copy_from_slice(data)),
        ..Default::default()
    }
}

impl Node {
    pub fn new(endpoint: &str) -> Result<Self> {
        let url =
            endpoint.parse::<reqwest::Url>().ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url =
            url.ok_or_else(|| LedgerError::Failed("an EVM endpoint is an http:// or https:// URL".into()))?;
        // An error means that a provider is already installed.
        #[allow(
            deprecated,
            reason = "the SDK and subxt build rustls with this provider, and two would conflict"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http =
            reqwest::Client::builder().timeout(TIMEOUT).redirect(reqwest::redirect::Policy::none()).build();
        let client = RpcClient::new_http_with_client(
            http.map_err(|error| LedgerError::Failed(error.to_string()))?,
            url,
        );
        Ok(Self { provider: RootProvider::new(client), log_range: Arc::new(WIDEST_LOG_RANGE.into()) })
    }

    /// The newest block's number.
    pub async fn height(&self) -> Result<u64> {
        self.provider
            .client()
            .request_noparams::<alloy::primitives::U64>("eth_blockNumber")
            .await
            .map(|height| height.to())
            .map_err(sort)
    }

    pub async fn header(&self, block: BlockId) -> Result<Header> {
        let block = self.provider.get_block(block).await.map_err(sort)?;
        block.map(|block| block.header).ok_or_else(|| {
            LedgerError::Unavailable("the endpoint does not have a block that it named".into())
        })
    }

    /// Calls a view function in the state after a block.
    pub async fn view<C: SolCall>(&self, contract: Address, call: C, block: u64) -> Result<C::Return> {
        let output = self
            .provider
            .call(request(None, Some(contract), &call.abi_encode()))
            .block(block.into())
            .await
            .map_err(sort)?;
        C::abi_decode_returns(&output).map_err(|_| {
            LedgerError::Failed(format!("there is no ZK-AMS contract at {contract} on this chain"))
        })
    }

    /// Visits matching logs from the newest back, until `visit` breaks. Where the endpoint limits
    /// the range or the number of results, it is asked for half as many blocks at a time.
    pub async fn scan_logs(
        &self,
        filter: Filter,
        blocks: RangeInclusive<u64>,
        mut visit: impl FnMut(Log) -> ControlFlow<()>,
    ) -> Result<()> {
        let (first, mut end) = (*blocks.start(), *blocks.end() + 1);
        while end > first {
            let span = self.log_range.load(Ordering::Relaxed).min(end - first);
            match self.provider.get_logs(&filter.clone().from_block(end - span).to_block(end - 1)).await {
                Ok(logs) => {
                    if logs.into_iter().rev().try_for_each(&mut visit).is_break() {
                        break;
                    }
                    end -= span;
                }
                // Endpoints word this refusal in many ways, so any answer that is an error counts.
                Err(error)
                    if span > 1
                        && !matches!(error, TransportError::Transport(TransportErrorKind::Custom(_))) =>
                {
                    self.log_range.store(span / 2, Ordering::Relaxed);
                }
                Err(error) => {
                    self.log_range.store(WIDEST_LOG_RANGE, Ordering::Relaxed);
                    return Err(sort(error));
                }
            }
        }
        Ok(())
    }
}
