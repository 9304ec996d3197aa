//! What a person does: get admitted, and claim a Soul Account.

mod claim;
mod fold;
mod join;
mod standing;
mod worker;

pub use claim::{own_ring, send_claim, sign_claim};
pub use join::{Admission, Applicant, Mode};
pub use standing::{Standing, standing};
pub use worker::WorkerClient;

use std::time::Duration;

/// How often a chain is asked while waiting for it.
pub(crate) const POLL: Duration = Duration::from_millis(500);

/// Is told, in a few words, what a long call is doing now.
pub type Progress<'a> = &'a (dyn Fn(&str) + Sync);
