//! The kinds of failure that a caller can act on.

use zkams_credential::{CredentialError, WitnessError};
use zkams_folding::ParametersError;
use zkams_ledger::LedgerError;
use zkams_worker::audit::AuditError;
use zkams_worker::transcript::StoreError;

/// The root of most errors of this crate. The others are those of the ledger and the primitives.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// A file, an argument or a passphrase is wrong.
    #[error("{0}")]
    Input(String),
    /// The issuer's records, a worker or the chain said no.
    #[error("{0}")]
    Refused(String),
    /// A worker cannot be reached, or cannot serve now.
    #[error("{0}")]
    Unreachable(String),
    /// Something else must happen first.
    #[error("{0}")]
    NotYet(String),
    #[error("interrupted; run the command again to go on")]
    Interrupted,
}

impl Failure {
    pub(crate) fn input(cause: impl ToString) -> Self {
        Self::Input(cause.to_string())
    }

    /// The command's exit code for an error.
    pub fn exit_code(error: &anyhow::Error) -> u8 {
        let code = |cause: &(dyn std::error::Error + 'static)| {
            if let Some(failure) = cause.downcast_ref::<Self>() {
                return Some(match failure {
                    Self::Input(_) => 2,
                    Self::Refused(_) => 3,
                    Self::Unreachable(_) => 4,
                    Self::NotYet(_) => 5,
                    Self::Interrupted => 130,
                });
            }
            if let Some(error) = cause.downcast_ref::<LedgerError>() {
                return Some(if matches!(error, LedgerError::Unavailable(_)) { 4 } else { 3 });
            }
            match (cause.downcast_ref::<AuditError>(), cause.downcast_ref::<StoreError>()) {
                (Some(AuditError::Store(StoreError::Unavailable(_))), _)
                | (_, Some(StoreError::Unavailable(_))) => Some(4),
                (Some(AuditError::OtherParameters(_)), _) => Some(2),
                (Some(_), _) | (_, Some(_)) => Some(6),
                _ => (cause.is::<CredentialError>()
                    || cause.is::<WitnessError>()
                    || cause.is::<ParametersError>())
                .then_some(2),
            }
        };
        error.chain().find_map(code).unwrap_or(1)
    }
}
