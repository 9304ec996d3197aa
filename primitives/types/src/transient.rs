//! What kind a failure is, and the one way to ask whether it may pass.

/// An error that knows whether the same call, made again later, may succeed.
pub trait Transient {
    /// True for an outage, a limit or a wait. False for wrong input and for a refusal.
    fn may_pass(&self) -> bool;
}

/// What a caller can do about a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Mend a file, an argument or a passphrase.
    Input,
    /// Accept it: the issuer's records, a worker or the chain said no.
    Refused,
    /// Try again: a server cannot be reached, or cannot serve now.
    Unreachable,
    /// Wait: something else must happen first.
    NotYet,
    /// Read the message.
    Failed,
}

impl Transient for Kind {
    fn may_pass(&self) -> bool {
        matches!(self, Self::Unreachable | Self::NotYet)
    }
}

/// An error that knows its [`Kind`].
pub trait Classify {
    fn kind(&self) -> Kind;
}
