//! Turns typed errors into the `anyhow` errors that this crate's own signatures promise.

use crate::Failure;
use zkams_types::{Classify, Kind};

/// An error that downcasts to the ledger's or a primitive's own error if it is one, and else to
/// [`Failure`] if it is of a kind that a caller can act on.
pub(crate) fn released<E: Classify + std::error::Error + Send + Sync + 'static>(error: E) -> anyhow::Error {
    use {zkams_client::Error as Client, zkams_member::Error as Member};
    let failure = (error.kind() != Kind::Failed).then(|| Failure::of(&error));
    let error = anyhow::Error::new(error);
    let error = match error.downcast() {
        Ok(Client::Ledger(error)) => return error.into(),
        Ok(Client::Member(error)) => error.into(),
        Ok(other) => other.into(),
        Err(other) => other,
    };
    #[cfg(feature = "issuer")]
    let error = match error.downcast() {
        Ok(zkams_issuer::Error::Ledger(error)) => return error.into(),
        Ok(other) => other.into(),
        Err(other) => other,
    };
    let error = match error.downcast() {
        Ok(Member::Credential(error)) => return error.into(),
        Ok(Member::Witness(error)) => return error.into(),
        Ok(Member::Parameters(error)) => return error.into(),
        Ok(Member::Unsatisfied(error)) => return error.into(),
        Ok(Member::Group(error)) => return error.into(),
        Ok(other) => other.into(),
        Err(other) => other,
    };
    failure.map_or(error, Into::into)
}
