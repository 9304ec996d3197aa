//! HTTP requests that outlast a hiccup, and answers of a bounded size.

use crate::retry::retry_after;
use backon::{ExponentialBuilder, Retryable};
use http::{HeaderMap, StatusCode, header};
use http_body_util::BodyExt;
use std::time::{Duration, Instant};
use zkams_api::{MAX_OBJECT_LEN, StoreError};
use zkams_types::Transient;

/// How long a server that says it is busy is asked again.
const BUSY_PATIENCE: Duration = Duration::from_secs(60);
/// How long a server is asked again when it, or the one behind its gateway, is not there.
const ABSENT_PATIENCE: Duration = Duration::from_secs(3);

/// Why a client cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// Most often, the machine has no root certificates.
    #[error("cannot make an HTTP client")]
    Client(#[from] reqwest::Error),
    #[error("{0:?} is not an IPNS name such as k51…")]
    NotAName(String),
}

impl Transient for SetupError {
    fn may_pass(&self) -> bool {
        false
    }
}

/// An HTTP client that goes only where it is sent: it follows no redirect.
pub fn http_client() -> Result<reqwest::Client, SetupError> {
    // An error means that a provider is already installed.
    #[allow(deprecated, reason = "the SDK and subxt build rustls with this provider, and two would conflict")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
    Ok(builder.connect_timeout(Duration::from_secs(5)).pool_idle_timeout(Duration::from_secs(5)).build()?)
}

pub struct Answer {
    pub status: StatusCode,
    /// The headers, and then the trailers.
    pub fields: HeaderMap,
    pub body: Vec<u8>,
}

impl Answer {
    pub fn field(&self, name: impl header::AsHeaderName) -> Option<String> {
        self.fields.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into())
    }

    /// The status and the start of the body, safe to print.
    pub fn summary(&self) -> String {
        let text = String::from_utf8_lossy(&self.body[..self.body.len().min(200)]);
        format!("{}: {}", self.status, text.trim().escape_debug())
    }
}

/// A failed attempt.
struct Setback {
    error: StoreError,
    /// For how long after the first attempt another is worth making.
    patience: Duration,
    /// The pause that the server asked for.
    asked: Option<Duration>,
}

impl From<reqwest::Error> for Setback {
    fn from(error: reqwest::Error) -> Self {
        let patience = if error.is_builder() { Duration::ZERO } else { ABSENT_PATIENCE };
        Self { error: error.into(), patience, asked: None }
    }
}

async fn attempt(server: &str, request: reqwest::RequestBuilder) -> Result<Answer, Setback> {
    let response = request.send().await?;
    let expected = response.content_length().map_or(0, |len| len.min(MAX_OBJECT_LEN as u64) as usize);
    let (head, mut frames) = http::Response::<reqwest::Body>::from(response).into_parts();
    let mut answer = Answer { status: head.status, fields: head.headers, body: Vec::with_capacity(expected) };
    while let Some(frame) = frames.frame().await {
        match frame?.into_data() {
            Ok(data) if answer.body.len() + data.len() > MAX_OBJECT_LEN => {
                let error =
                    StoreError::Unavailable(format!("an answer is larger than {MAX_OBJECT_LEN} bytes"));
                return Err(Setback { error, patience: Duration::ZERO, asked: None });
            }
            Ok(data) => answer.body.extend_from_slice(&data),
            Err(frame) => answer.fields.extend(frame.into_trailers().unwrap_or_default()),
        }
    }
    let asked = answer.field(header::RETRY_AFTER).and_then(|value| retry_after(&value));
    let patience = match (answer.status.as_u16(), asked) {
        (429, _) | (503, Some(_)) => BUSY_PATIENCE,
        (408 | 502..=504, _) => ABSENT_PATIENCE,
        _ => return Ok(answer),
    };
    let advice = asked.map(|pause| format!("; try again in {} s", pause.as_secs())).unwrap_or_default();
    let error = StoreError::Unavailable(format!("{server} answered {}{advice}", answer.summary()));
    Err(Setback { error, patience, asked })
}

/// Sends a request that is safe to repeat, and again while its failure may pass. It never asks
/// sooner than `Retry-After` says, and gives up at once if that is too far off.
pub async fn exchange(
    server: &str,
    request: impl Fn() -> reqwest::RequestBuilder,
) -> Result<Answer, StoreError> {
    let pauses = ExponentialBuilder::new()
        .with_min_delay(Duration::from_millis(125))
        .with_max_delay(Duration::from_secs(2))
        .with_jitter()
        .without_max_times();
    let mut first_failure = None;
    (|| attempt(server, request()))
        .retry(pauses)
        .adjust(move |setback, pause| {
            // A timeout comes after the patience is over, and gets one more attempt.
            let waited = first_failure.get_or_insert_with(Instant::now).elapsed();
            pause.max(setback.asked).filter(|pause| waited.saturating_add(*pause) <= setback.patience)
        })
        .await
        .map_err(|setback| setback.error)
}
