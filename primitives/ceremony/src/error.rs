//! Why a ceremony's file is refused, and whose doing that is.

use crate::parts::{List, Secret};
use std::fmt;
use zkams_folding::ParametersError;
use zkams_types::{Classify, Kind, Transient};

/// Why a step of a ceremony fails.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Ptau(#[from] PtauError),
    #[error("cannot read the state: {0}")]
    Unreadable(std::io::Error),
    #[error("not the state of a ZK-AMS ceremony")]
    NotState,
    #[error("a state of format version {0}, which this release does not read")]
    Version(u8),
    #[error("the state is damaged or cut short; get another copy")]
    Damaged,
    #[error("the state is for another relation; use the release that its organiser used")]
    OtherCircuit,
    #[error("a name is 1 to 255 bytes of text, on one line and with no control character")]
    Name,
    #[error("a beacon is 1 to 255 bytes, each written as two hexadecimal digits")]
    Beacon,
    #[error("the system gives no random numbers: {0}")]
    Randomness(String),
    #[error("{0} is not a point of its group")]
    InvalidPoint(String),
    /// A contribution does not follow from those before it.
    #[error("{culprit} {fault}")]
    Contribution { culprit: Culprit, fault: Fault },
    /// The contributions hold, and the points are not what they give. That is the doing of the last
    /// contributor, or of someone who has had the file since.
    #[error("{}, {flaw}", after(last.as_ref()))]
    Points { last: Option<Culprit>, flaw: Flaw },
    #[error("the ceremony did not start from this .ptau file")]
    OtherPtau,
    /// The organiser's first state is wrong.
    #[error("in the organiser's first state, {0} are not what the .ptau file and the relation give")]
    FirstState(List),
    #[error("there is no contribution yet, so anyone could forge admissions")]
    NoContribution,
    #[error("the ceremony has {0} contributions, and can take no more; finish it")]
    Full(usize),
    #[error(transparent)]
    Parameters(#[from] ParametersError),
    #[error("these parameters are not this ceremony's: {0}")]
    Foreign(Foreign),
}

fn after(last: Option<&Culprit>) -> String {
    last.map_or("before any contribution".into(), |culprit| format!("after {culprit}"))
}

impl Classify for Error {
    fn kind(&self) -> Kind {
        match self {
            Self::Ptau(_)
            | Self::Unreadable(_)
            | Self::NotState
            | Self::Version(_)
            | Self::Damaged
            | Self::OtherCircuit
            | Self::Name
            | Self::Beacon
            | Self::OtherPtau => Kind::Input,
            Self::InvalidPoint(_)
            | Self::Contribution { .. }
            | Self::Points { .. }
            | Self::FirstState(_)
            | Self::NoContribution
            | Self::Full(_)
            | Self::Foreign(_) => Kind::Refused,
            Self::Randomness(_) | Self::Parameters(_) => Kind::Failed,
        }
    }
}

impl Transient for Error {
    fn may_pass(&self) -> bool {
        self.kind().may_pass()
    }
}

/// Why a file of powers of τ cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PtauError {
    #[error("cannot read the .ptau file: {0}")]
    Unreadable(std::io::Error),
    #[error("not a .ptau file")]
    NotPtau,
    #[error("a .ptau file of version {0}, where this release reads version 1")]
    Version(u32),
    #[error("the .ptau file is for another curve than BN254, which snarkjs calls bn128")]
    OtherCurve,
    #[error("the .ptau file is too small: it has power {power}, and this needs power {needed} or more")]
    TooSmall { power: u32, needed: u32 },
    #[error("the .ptau file is cut short; download it again")]
    CutShort,
    #[error("section {0} of the .ptau file is missing, repeated or of the wrong length")]
    Section(u32),
    #[error("section {0} of the .ptau file has a point that is not in its group")]
    InvalidPoint(u32),
    #[error("the .ptau file's points are not powers of one τ, in section {0}")]
    NotPowers(u32),
    #[error("section {0} of the .ptau file is not the Lagrange form of its powers")]
    NotLagrange(u32),
    #[error("anyone can guess the .ptau file's secrets, as when nobody has contributed to it")]
    NoSecret,
}

impl From<std::io::Error> for PtauError {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::UnexpectedEof => Self::CutShort,
            _ => Self::Unreadable(error),
        }
    }
}

impl Transient for PtauError {
    fn may_pass(&self) -> bool {
        false
    }
}

/// The contribution at which a check fails.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Culprit {
    /// Its place in the state, from 1.
    pub number: usize,
    /// The name that it gives, which nothing vouches for.
    pub name: String,
}

impl fmt::Display for Culprit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "contribution {} (\"{}\")", self.number, self.name)
    }
}

/// What is wrong with a contribution. A number is another contribution's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    Dropped,
    Reordered { follows: usize },
    Replayed { original: usize },
    Forked { ignores: usize },
    Proof(Secret),
    Zero(Secret),
    One(Secret),
    Equal(Secret, Secret),
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Dropped => out.write_str(
                "follows a state that is not in this ceremony: what came before it was dropped or changed",
            ),
            Self::Reordered { follows } => write!(out, "is out of order: it follows contribution {follows}"),
            Self::Replayed { original } => write!(out, "is a replay of contribution {original}"),
            Self::Forked { ignores } => write!(out, "was made on a state without contribution {ignores}"),
            Self::Proof(secret) => write!(out, "does not prove that it knew its factor of {secret}"),
            Self::Zero(secret) => write!(out, "has a secret of zero for {secret}"),
            Self::One(secret) => write!(out, "has a secret of one for {secret}, which hides nothing"),
            Self::Equal(one, other) => write!(out, "makes {one} equal to {other}, which would admit anyone"),
        }
    }
}

/// What is wrong with a state's points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// The secret's point in G2 is not the one that the contributions prove in G1.
    Secret(Secret),
    /// The first wrong point of a list, from 0.
    Changed { list: List, index: usize },
    /// A list is wrong at both of its ends. The secret is the one that should divide it.
    Moved { list: List, secret: Secret },
}

impl fmt::Display for Flaw {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Secret(secret) => write!(
                out,
                "{secret} is not what the contributions prove: it was changed, or a later contribution was dropped"
            ),
            Self::Changed { list, index } => write!(out, "point {index} of {list} was changed"),
            Self::Moved { list, secret } => write!(out, "{list} were moved by another secret than {secret}"),
        }
    }
}

/// Why parameters are not a ceremony's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Foreign {
    NoBeacon,
    OtherKey,
    OtherProvingKey,
}

impl fmt::Display for Foreign {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::NoBeacon => "they name no beacon, so no ceremony wrote them",
            Self::OtherKey => "this state and their beacon give another key",
            Self::OtherProvingKey => "their digest is right, but their proving key was changed",
        })
    }
}
