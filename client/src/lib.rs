//! The ZK-AMS client, for issuers, members, operators and applications, on the appchain and the EVM.
//!
//! | To | Use |
//! | --- | --- |
//! | reach a realm | [`Chain::connect`], whose [`ledger`](Chain::ledger) reads and writes final state |
//! | issue credentials | [`issuer::Issuer`] |
//! | hold a person's keys | [`wallet::Keys`], and [`wallet::Wallet`] to keep them in a file |
//! | get admitted | [`member::Applicant`] |
//! | claim a Soul Account | [`member::sign_claim`] and [`member::send_claim`] |
//!
//! `examples/join.rs` takes one person through all of it. The calls need Tokio's multi-threaded
//! runtime.
//!
//! Secret types wipe themselves, but the arithmetic on them leaves traces in freed memory. A program
//! that holds a member's or an issuer's keys should use a wiping allocator, as `zkams` does with
//! `zeroizing-alloc`.

pub mod account;
mod appchain;
mod chain;
pub mod cli;
mod demo;
mod failure;
pub mod input;
pub mod issuer;
pub mod member;
mod vault;
pub mod wallet;

pub use appchain::Appchain;
pub use chain::{Chain, Target};
pub use failure::Failure;
pub use zkams_credential as credential;
pub use zkams_ledger as ledger;
pub use zkams_types as types;
pub use zkams_worker::parameters;

/// This machine's clock, in Unix seconds.
pub fn now() -> u64 {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}
