//! A WebSocket to a node that waits out rate limits, as hosted endpoints have them.

use backon::{ExponentialBuilder, Retryable};
use jsonrpsee::client_transport::ws::WsHandshakeError;
use jsonrpsee::core::client::Error as ClientError;
use std::time::Duration;
use subxt::rpcs::client::{RawRpcFuture, RawRpcSubscription, RawValue};
use subxt::rpcs::{Error, RpcClient, RpcClientT};

/// Pauses that grow from a tenth of a second, for up to this long in all.
pub fn pauses(seconds: u64) -> ExponentialBuilder {
    ExponentialBuilder::new()
        .with_min_delay(Duration::from_millis(100))
        .with_max_delay(Duration::from_secs(2))
        .with_jitter()
        .without_max_times()
        .with_total_delay(Some(Duration::from_secs(seconds)))
}

/// Whether the endpoint turned a request away unread, so that even a transaction can be sent again.
fn is_busy(error: &Error) -> bool {
    match error {
        // HTTP's, EIP-1474's, jsonrpsee's and the Polkadot SDK's codes.
        Error::User(error) => {
            let message = error.message.to_lowercase();
            matches!(error.code, 429 | -32005 | -32009 | -32999)
                || ["rate limit", "too many requests"].iter().any(|words| message.contains(words))
        }
        Error::Client(error) => match error.downcast_ref() {
            Some(ClientError::Transport(error)) => matches!(
                error.downcast_ref(),
                Some(WsHandshakeError::Rejected { status_code: 408 | 429 | 502..=504 })
            ),
            _ => false,
        },
        _ => false,
    }
}

async fn patiently<T, F: Future<Output = Result<T, Error>>>(attempt: impl FnMut() -> F) -> Result<T, Error> {
    attempt.retry(pauses(15)).when(is_busy).await
}

/// Repeats single requests. One step of `subxt` makes many, and a limit could stop each try of the whole.
struct Patient(RpcClient);

impl RpcClientT for Patient {
    fn request_raw<'a>(
        &'a self,
        method: &'a str,
        params: Option<Box<RawValue>>,
    ) -> RawRpcFuture<'a, Box<RawValue>> {
        Box::pin(patiently(move || self.0.request_raw(method, params.clone())))
    }

    fn subscribe_raw<'a>(
        &'a self,
        method: &'a str,
        params: Option<Box<RawValue>>,
        unsubscribe: &'a str,
    ) -> RawRpcFuture<'a, RawRpcSubscription> {
        Box::pin(patiently(move || self.0.subscribe_raw(method, params.clone(), unsubscribe)))
    }
}

pub async fn open(url: &str) -> Result<RpcClient, Error> {
    Ok(RpcClient::new(Patient(patiently(|| RpcClient::from_insecure_url(url)).await?)))
}
