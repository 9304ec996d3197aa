//! What an issuer is asked for, and what it gives.

use crate::Error;
use serde_json::{Map, Value};
use std::path::Path;
use zkams_credential::{Credential, PublicKey};
use zkams_member::Request;

/// A person whom the issuer has checked, and what to attest.
#[derive(Clone)]
pub struct Application {
    /// The issuer's own identifier for them, such as a passport number. It is in no credential.
    pub identifier: String,
    pub holder: PublicKey,
    /// Unix seconds. Without it a new credential lasts a year, and an earlier one will do until it expires.
    pub valid_until: Option<u64>,
    /// Without them a first credential has none, and a known person keeps theirs.
    pub attributes: Option<Map<String, Value>>,
}

impl Application {
    /// An application that names no expiry and no attributes.
    pub fn new(identifier: impl Into<String>, holder: PublicKey) -> Self {
        Self { identifier: identifier.into(), holder, valid_until: None, attributes: None }
    }

    /// Adds something to attest. A name can have only one value.
    pub fn attest(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let (name, attributes) = (name.trim(), self.attributes.get_or_insert_default());
        if name.is_empty() {
            return Err(Error::Invalid(format!("the attribute with the value {value:?} has no name")));
        }
        if attributes.get(name).is_some_and(|earlier| earlier != value) {
            return Err(Error::Invalid(format!("the attribute {name:?} has two values")));
        }
        attributes.insert(name.into(), value.into());
        Ok(())
    }
}

/// Which known people get a new credential when they apply again with the same wallet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Renewal {
    /// Nobody. An application that asks for something else is refused as [`Error::Changed`].
    #[default]
    Nobody,
    /// Those whose credential has expired, or has another expiry or other attributes than they ask for.
    Changed,
    /// Also those whose credential an earlier key signed, or ends sooner than a new one would.
    Outdated,
}

/// What the issuer allows beyond first credentials for people who are plainly new.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Someone has checked that identifiers which look alike belong to different people.
    pub distinct: bool,
    pub renew: Renewal,
}

/// Where a credential comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grant {
    /// It is this person's first.
    First,
    /// The same application was made before, and this is what it got then.
    Again,
    /// It follows an earlier one, and its holder is the same person as before.
    Renewed,
}

/// A person's credential.
#[non_exhaustive]
pub struct Issued {
    pub credential: Credential,
    pub grant: Grant,
    /// The identifier that this one looks like, where [`Options::distinct`] let it pass.
    pub looks_like: Option<String>,
}

/// The holder's key in a file from `zkams wallet request`.
pub fn read_request(path: &Path) -> Result<PublicKey, Error> {
    let request: Request = zkams_files::text::read_json(path, "a request from `zkams wallet request`")?;
    request.key().map_err(|cause| Error::Invalid(format!("{}: {cause}", path.display())))
}
