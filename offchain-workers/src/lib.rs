//! The offchain worker: it checks and queues tickets, folds groups under MKHE, proves batches and
//! submits them, and keeps a transcript from which anyone can audit it or finish its work.
//!
//! Nobody has to trust it for integrity. The same [`start`] serves inside the node and alone.

pub mod api;
pub mod audit;
pub mod files;
mod heap;
mod intake;
mod journal;
mod metrics;
pub mod parameters;
mod queue;
mod run;
mod server;
mod service;
mod settings;
mod settle;
pub mod submit;
pub mod takeover;
pub mod transcript;

pub use service::{Running, start};
pub use settings::{Seconds, Settings};

/// An HTTP client that goes only where it is sent: it follows no redirect.
pub fn http_client() -> anyhow::Result<reqwest::Client> {
    // An error means that a provider is already installed.
    #[allow(deprecated, reason = "the SDK and subxt build rustls with this provider, and two would conflict")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
    Ok(builder
        .connect_timeout(std::time::Duration::from_secs(5))
        .pool_idle_timeout(std::time::Duration::from_secs(5))
        .build()?)
}
