//! Why a demo did not reach its end.

use std::fmt::Display;
use std::path::PathBuf;
use zkams_ledger::LedgerError;
use zkams_types::{Classify, Kind, Transient};

/// Why a demo did not reach its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("cannot find {name}; {how_to_get}, or set {variable}")]
    NoProgram { name: &'static str, variable: &'static str, how_to_get: &'static str },
    #[error("the demo's node or worker ended ({status}): {last_words}; its log is {}", log.display())]
    Ended { status: String, last_words: String, log: PathBuf },
    #[error(transparent)]
    Client(#[from] zkams_client::Error),
    #[error(transparent)]
    Member(#[from] zkams_member::Error),
    #[error(transparent)]
    Ledger(#[from] LedgerError),
    #[error(transparent)]
    Files(#[from] zkams_files::Error),
    /// The demo's own machinery failed, or the chain did not do what the demo is there to show.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Puts what could not be done before its cause.
    pub(crate) fn during<E: Display>(what: impl Display) -> impl FnOnce(E) -> Self {
        move |cause| Self::Failed(format!("{what}: {cause:#}"))
    }
}

impl Classify for Error {
    fn kind(&self) -> Kind {
        match self {
            Self::NoProgram { .. } => Kind::Input,
            Self::Client(error) => error.kind(),
            Self::Member(error) => error.kind(),
            Self::Ledger(error) => error.kind(),
            Self::Files(error) => error.kind(),
            Self::Ended { .. } | Self::Failed(_) => Kind::Failed,
        }
    }
}

impl Transient for Error {
    fn may_pass(&self) -> bool {
        self.kind().may_pass()
    }
}
