//! Asking again, when a failure may pass.

use backon::{ExponentialBuilder, Retryable};
use std::fmt::Display;
use std::time::{Duration, SystemTime};
use zkams_types::Transient;

/// Repeats a call for as long as its failure may pass, with pauses that grow to five seconds.
pub async fn persistently<T, E: Transient + Display, F: Future<Output = Result<T, E>>>(
    call: impl Fn() -> F,
) -> Result<T, E> {
    let pauses = ExponentialBuilder::new()
        .with_min_delay(Duration::from_millis(500))
        .with_max_delay(Duration::from_secs(5))
        .without_max_times();
    call.retry(pauses)
        .when(E::may_pass)
        .notify(|cause, _| tracing::warn!(%cause, "waiting for the chain"))
        .await
}

/// How long a `Retry-After` header asks to wait. It holds a number of seconds, or a date.
pub fn retry_after(value: &str) -> Option<Duration> {
    let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
    let value = value.trim();
    value.parse().map(Duration::from_secs).ok().or_else(|| httpdate::parse_http_date(value).ok().map(until))
}
