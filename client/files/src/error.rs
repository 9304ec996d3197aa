//! Why a file cannot be used.

use std::path::PathBuf;
use zkams_types::{Classify, Kind, Transient};

/// Why a file cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error("{} is not {what}: {cause}", path.display())]
    OtherFormat { path: PathBuf, what: String, cause: String },
    #[error("there is no {}; run {how_to_make}", path.display())]
    Missing { path: PathBuf, how_to_make: &'static str },
    #[error("{} exists, and is left as it is; name another file", .0.display())]
    Exists(PathBuf),
    #[error("the passphrase is empty")]
    EmptyPassphrase,
    #[error("the passphrase does not open {}, or the file is damaged", .0.display())]
    WrongPassphrase(PathBuf),
    #[error(
        "{} has a second hard link, which saving would leave with the old contents; make that one a symbolic link or a copy",
        .0.display()
    )]
    HardLinked(PathBuf),
    #[error("cannot use the parameters in {}: {cause}", path.display())]
    Parameters { path: PathBuf, cause: String },
    #[error("cannot make the development parameters: {0}")]
    Development(zkams_folding::ParametersError),
    #[error("cannot write {}: {cause}", path.display())]
    Unwritable { path: PathBuf, cause: std::io::Error },
    #[error("{} opens, but its contents are not understood", .0.display())]
    NotUnderstood(PathBuf),
    #[error("{} is in use by another process", .0.display())]
    InUse(PathBuf),
    #[error("there is no home folder; set {0}")]
    NoHome(&'static str),
}

impl Error {
    pub(crate) fn unwritable(path: &std::path::Path) -> impl Fn(std::io::Error) -> Self {
        move |cause| Self::Unwritable { path: path.into(), cause }
    }
}

impl Classify for Error {
    fn kind(&self) -> Kind {
        match self {
            Self::Development(_)
            | Self::Unwritable { .. }
            | Self::NotUnderstood(_)
            | Self::InUse(_)
            | Self::NoHome(_) => Kind::Failed,
            _ => Kind::Input,
        }
    }
}

impl Transient for Error {
    fn may_pass(&self) -> bool {
        self.kind().may_pass()
    }
}
