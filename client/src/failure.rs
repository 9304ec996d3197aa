//! The kinds of failure that a caller can act on.

use zkams_types::{Classify, Kind, Transient};

/// The root of most `anyhow` errors of this crate. The others are those of the ledger and the primitives.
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
    /// A typed error's message, under its kind.
    pub(crate) fn of(error: &(impl Classify + ToString)) -> Self {
        let variant = match error.kind() {
            Kind::Refused => Self::Refused,
            Kind::Unreachable => Self::Unreachable,
            Kind::NotYet => Self::NotYet,
            _ => Self::Input,
        };
        variant(error.to_string())
    }

    /// The command's exit code for an error.
    #[cfg(feature = "cli")]
    pub fn exit_code(error: &anyhow::Error) -> u8 {
        match error.chain().find_map(|cause| cause.downcast_ref()) {
            Some(Self::Input(_)) => 2,
            Some(Self::Refused(_)) => 3,
            Some(Self::Unreachable(_)) => 4,
            Some(Self::NotYet(_)) => 5,
            Some(Self::Interrupted) => 130,
            None => zkams_cli::exit_code(error),
        }
    }
}

impl Transient for Failure {
    fn may_pass(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::NotYet(_) | Self::Interrupted)
    }
}

macro_rules! from_typed {
    ($($(#[$condition:meta])* $error:ty),*) => {$(
        $(#[$condition])*
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self::of(&error)
            }
        }
    )*};
}

from_typed!(
    zkams_client::Error,
    zkams_files::Error,
    zkams_member::Error,
    #[cfg(feature = "issuer")]
    zkams_issuer::Error
);
