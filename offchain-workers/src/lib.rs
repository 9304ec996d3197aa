//! The worker: the server that gets members onto the chain. It checks and queues their tickets,
//! folds groups under MKHE, proves batches and submits them. It keeps a transcript, from which
//! anyone can [`audit`] it or finish its work with a [`takeover`]. It also carries enrolments for
//! aliases, serves their group to wallets, and can serve the [`WalletPage`].
//!
//! Nobody has to trust it for integrity. The same [`start_with`] serves inside the node and alone,
//! on any [`Ledger`](zkams_ledger::Ledger). A member needs only `zkams-api` and `zkams-link`.
//!
//! ```
//! use std::sync::Arc;
//! use zkams_worker::{Safeguards, Settings};
//!
//! #[derive(clap::Parser)]
//! struct Flags {
//!     #[command(flatten)]
//!     settings: Settings,
//!     #[command(flatten)]
//!     safeguards: Safeguards,
//! }
//!
//! let flags: Flags = clap::Parser::parse_from(["worker", "--group-size", "32"]);
//! assert_eq!((flags.settings.group_size, flags.settings.batch_size), (32, 256));
//!
//! async fn serve(flags: Flags, ledger: Arc<dyn zkams_ledger::Ledger>) -> anyhow::Result<()> {
//!     let Flags { settings, safeguards } = flags;
//!     let parameters = Arc::new(zkams_worker::parameters::load(Some("town.parameters".as_ref()))?);
//!     let worker = zkams_worker::start_with(settings, safeguards, "worker".as_ref(), parameters, ledger).await?;
//!     println!("members join at {}", worker.url);
//!     Err(worker.failure().await)
//! }
//! ```

mod aliases;
pub mod api;
pub mod audit;
mod budget;
pub mod files;
mod health;
mod heap;
mod intake;
mod journal;
mod lookout;
mod metrics;
mod obstacles;
mod overview;
pub mod parameters;
mod queue;
mod rejection;
mod relay;
mod rings;
mod rivals;
mod run;
mod scribe;
mod server;
mod service;
mod settings;
mod settle;
mod shared;
mod standby;
mod stored;
pub mod submit;
pub mod takeover;
pub mod transcript;
mod wallet;

pub use service::{Running, start, start_with};
pub use settings::{Safeguards, Settings};
pub use wallet::{Exported, WalletIssuer, WalletPage, WalletPageError, export_wallet_page};
pub use zkams_api::Seconds;

/// An HTTP client that goes only where it is sent: it follows no redirect.
pub fn http_client() -> anyhow::Result<reqwest::Client> {
    Ok(zkams_link::http_client()?)
}
