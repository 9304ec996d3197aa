//! Why a member cannot, or will not, go on.

use crate::phrase::PhraseError;
use zkams_credential::{CredentialError, WitnessError};
use zkams_folding::{GroupError, ParametersError, Unsatisfied};
use zkams_types::{Classify, Kind, Realm, RingId, Transient};

/// Why a member cannot, or will not, go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Phrase(#[from] PhraseError),
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Witness(#[from] WitnessError),
    #[error(transparent)]
    Parameters(#[from] ParametersError),
    #[error(transparent)]
    Unsatisfied(#[from] Unsatisfied),
    #[error(transparent)]
    Group(#[from] GroupError),
    #[error("the wallet has no credential")]
    NoCredential,
    #[error("the wallet holds a newer credential, and keeps it")]
    OlderCredential,
    #[error("this endpoint served realm {known} when the wallet used it, and now serves realm {served}")]
    OtherRealm { known: Realm, served: Realm },
    #[error(
        "this person is already admitted, with another wallet's key; only that wallet's phrase can claim the account"
    )]
    OtherWallet,
    #[error("ring {ring} is not sealed yet: it holds {members} of {size}")]
    RingOpen { ring: RingId, members: usize, size: u32 },
    #[error(
        "the ring was sealed at size {size}, and this wallet signs over none under {floor}, since an account hides only among its ring"
    )]
    RingTooSmall { size: usize, floor: u32 },
    #[error("the chain shows another ring than the one this wallet has; use an endpoint that you trust")]
    OtherRing,
    #[error("this wallet has not settled on a ring in this realm")]
    NoRing,
    #[error("this wallet's key is not in the ring, or the ring has an unusable key")]
    NotInRing,
    #[error("the account cannot move before Unix time {until}")]
    Cooldown { until: u64 },
    #[error("the secret is not a private key of this kind of chain")]
    UnusableKey,
    #[error("the system gives no randomness: {0}")]
    Randomness(String),
}

impl Classify for Error {
    fn kind(&self) -> Kind {
        match self {
            Self::Phrase(_)
            | Self::Credential(_)
            | Self::Witness(_)
            | Self::Parameters(_)
            | Self::NoCredential
            | Self::OtherRealm { .. } => Kind::Input,
            Self::OlderCredential
            | Self::OtherWallet
            | Self::RingTooSmall { .. }
            | Self::OtherRing
            | Self::NoRing
            | Self::NotInRing => Kind::Refused,
            Self::RingOpen { .. } | Self::Cooldown { .. } => Kind::NotYet,
            Self::Unsatisfied(_) | Self::Group(_) | Self::UnusableKey | Self::Randomness(_) => Kind::Failed,
        }
    }
}

impl Transient for Error {
    fn may_pass(&self) -> bool {
        self.kind().may_pass()
    }
}
