//! JSON-RPC over HTTP, which asks again when a failure may pass.
//!
//! `alloy`'s own retry layer does not serve: it loses `Retry-After` when a 429 has a JSON-RPC body,
//! and takes every error -32005 for a rate limit, though that is also a limit on logs or gas.

use crate::fault::{self, Cause, Trouble};
use alloy::rpc::json_rpc::{RequestPacket, ResponsePacket};
use alloy::transports::{TransportError, TransportErrorKind, TransportFut};
use backon::{ExponentialBuilder, Retryable};
use reqwest::{Response, Url};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, SystemTime};
use tokio::time::Instant;

const TIMEOUT: Duration = Duration::from_secs(30);
const BACKOFF: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(100))
    .with_max_delay(Duration::from_secs(2))
    .with_max_times(8)
    .with_jitter();
/// How long one request waits at the endpoint's wish, before it fails instead.
const PATIENCE: Duration = Duration::from_secs(90);
/// The most of a `Retry-After` that is believed.
const LONGEST_PAUSE: Duration = Duration::from_secs(3_600);
const MAX_ANSWER_BYTES: usize = 64 << 20;

#[derive(Clone)]
pub(crate) struct Transport {
    http: reqwest::Client,
    url: Url,
    /// No request goes out before this, since a `Retry-After` holds for all of them.
    not_before: Arc<Mutex<Instant>>,
}

/// One attempt's failure.
struct Miss {
    trouble: Trouble,
    again: bool,
}

impl From<reqwest::Error> for Miss {
    fn from(error: reqwest::Error) -> Self {
        // A connection that broke is worth another. One that cannot be made is told at once.
        let again = !error.is_connect() && !error.is_timeout();
        let error = error.without_url();
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| (*error).source());
        Self { trouble: Trouble::Silent(causes.last().map(ToString::to_string).unwrap_or_default()), again }
    }
}

/// A `Retry-After`, which is a number of seconds or a date.
fn pause_of(header: &str, now: SystemTime) -> Option<Duration> {
    let until_date = || httpdate::parse_http_date(header.trim()).ok()?.duration_since(now).ok();
    Some(header.trim().parse().ok().map(Duration::from_secs).or_else(until_date)?.min(LONGEST_PAUSE))
}

async fn body_of(mut response: Response) -> Result<Vec<u8>, Miss> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > MAX_ANSWER_BYTES {
            return Err(Miss { trouble: Trouble::Flood, again: false });
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

impl Transport {
    pub fn new(url: Url) -> reqwest::Result<Self> {
        // An error means that a provider is already installed.
        #[allow(
            deprecated,
            reason = "the SDK and subxt build rustls with this provider, and two would conflict"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http = reqwest::Client::builder()
            .timeout(TIMEOUT)
            .redirect(reqwest::redirect::Policy::none())
            .build()?;
        Ok(Self { http, url, not_before: Arc::new(Mutex::new(Instant::now())) })
    }

    fn not_before(&self) -> MutexGuard<'_, Instant> {
        self.not_before.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn attempt(&self, request: &RequestPacket, deadline: Instant) -> Result<ResponsePacket, Miss> {
        let (now, not_before) = (Instant::now(), *self.not_before());
        if not_before > deadline.max(now) {
            let wish = format!("it asks for a pause of {} s", (not_before - now).as_secs() + 1);
            return Err(Miss { trouble: Trouble::Busy(wish), again: false });
        } else if not_before > now {
            tokio::time::sleep_until(not_before).await;
        }

        let response = self.http.post(self.url.clone()).json(request).send().await?;
        let status = response.status();
        let header = response.headers().get(reqwest::header::RETRY_AFTER);
        if let Some(pause) = header.and_then(|value| pause_of(value.to_str().ok()?, SystemTime::now())) {
            let mut not_before = self.not_before();
            *not_before = (Instant::now() + pause).max(*not_before);
        }
        let answer = serde_json::from_slice::<ResponsePacket>(&body_of(response).await?).ok();
        let error = answer.as_ref().and_then(ResponsePacket::as_error);
        let for_logs = request.method_names().any(|method| method == "eth_getLogs");
        let (trouble, again) = match (status.as_u16(), error) {
            (_, Some(error)) if status == 429 || fault::is_rate_limit(error, for_logs) => {
                (Trouble::Busy(fault::quoted(error)), true)
            }
            (429, _) => (Trouble::Busy("HTTP 429".into()), true),
            // Some gateways give a client's own refusal a status of 500.
            (500, Some(error))
                if fault::cause_of(error) != Cause::Other || error.as_revert_data().is_some() =>
            {
                return answer.ok_or(Miss { trouble: Trouble::Garbled, again: false });
            }
            (code @ (408 | 500 | 502..), _) => (Trouble::Status(code), true),
            (code, None) if !status.is_success() => (Trouble::Status(code), false),
            _ => return answer.ok_or(Miss { trouble: Trouble::Garbled, again: false }),
        };
        Err(Miss { trouble, again })
    }

    async fn ask(self, request: RequestPacket) -> Result<ResponsePacket, TransportError> {
        let deadline = Instant::now() + PATIENCE;
        (|| self.attempt(&request, deadline))
            .retry(BACKOFF)
            .when(|miss| miss.again)
            .notify(|miss, _| tracing::debug!(cause = %miss.trouble, "asking the endpoint again"))
            .await
            .map_err(|miss| TransportErrorKind::custom(miss.trouble))
    }
}

impl tower::Service<RequestPacket> for Transport {
    type Response = ResponsePacket;
    type Error = TransportError;
    type Future = TransportFut<'static>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: RequestPacket) -> Self::Future {
        Box::pin(self.clone().ask(request))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_read_as_seconds_or_a_date_and_bounded() {
        let now = httpdate::parse_http_date("Wed, 21 Oct 2026 07:28:00 GMT").unwrap();
        for (header, seconds) in [
            (" 7", Some(7)),
            ("Wed, 21 Oct 2026 07:28:30 GMT", Some(30)),
            ("Wed, 21 Oct 2026 07:27:00 GMT", None),
            ("18446744073709551615", Some(3_600)),
            ("soon", None),
        ] {
            assert_eq!(pause_of(header, now), seconds.map(Duration::from_secs), "{header}");
        }
    }
}
