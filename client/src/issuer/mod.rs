//! An issuer: its keys, and its record of each person, in one encrypted file.
//!
//! This is a thin layer over the `zkams-issuer` crate, which has typed errors, and can also be told
//! that two identifiers which look alike are different people.

pub mod bulk;
mod request;

pub use request::Request;
pub use zkams_issuer::normalize;
pub use zkams_member::parse_holder;

use crate::{Chain, Failure};
use serde_json::{Map, Value};
use std::path::Path;
use zkams_credential::{Credential, PublicKey};
use zkams_issuer::{Error, Grant, Options, Renewal};
use zkams_types::{Anchor, IssuerId};

/// Every application here names an expiry, which may be a default that moves with the clock. So one
/// that differs from the records is renewed, not refused.
const OPTIONS: Options = Options { distinct: false, renew: Renewal::Changed };

/// A person whom the issuer has checked, and what to attest.
#[derive(Clone)]
pub struct Application {
    /// The issuer's own identifier for them, such as a passport number. It is in no credential.
    pub identifier: String,
    pub holder: PublicKey,
    /// Unix seconds.
    pub valid_until: u64,
    pub attributes: Map<String, Value>,
}

impl Application {
    fn typed(self) -> zkams_issuer::Application {
        let Self { identifier, holder, valid_until, attributes } = self;
        zkams_issuer::Application {
            identifier,
            holder,
            valid_until: Some(valid_until),
            attributes: Some(attributes),
        }
    }
}

/// A person's credential.
pub struct Issued {
    pub credential: Credential,
    /// False if the same application was made before, and this is what it got then.
    pub is_new: bool,
}

fn released(error: Error) -> anyhow::Error {
    match error {
        Error::Ledger(error) => error.into(),
        error => crate::compat::released(error),
    }
}

/// An open issuer file. Every change is on disk before its call returns.
pub struct Issuer(zkams_issuer::Issuer);

impl Issuer {
    /// Fails unless there is, or is not, a file at this path.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Failure> {
        Ok(zkams_issuer::Issuer::expect(path, to_exist)?)
    }

    /// Makes an issuer with fresh keys. It never replaces a file.
    pub fn create(path: &Path, passphrase: &str) -> anyhow::Result<Self> {
        zkams_issuer::Issuer::create(path, passphrase).map(Self).map_err(released)
    }

    pub fn open(path: &Path, passphrase: &str) -> anyhow::Result<Self> {
        zkams_issuer::Issuer::open(path, passphrase).map(Self).map_err(released)
    }

    /// The id of each signing key, from the present one back.
    pub fn ids(&self) -> Vec<IssuerId> {
        self.0.ids()
    }

    /// How many people have a credential.
    pub fn people(&self) -> usize {
        self.0.people()
    }

    /// Gives one person a credential. A known person who asks with the same wallet for another expiry
    /// or other attributes gets a new one.
    pub fn issue(&mut self, application: &Application) -> anyhow::Result<Issued> {
        Ok(self.issue_all(std::slice::from_ref(application))?.remove(0)?)
    }

    /// The same for many, with one outcome for each application.
    pub fn issue_all(
        &mut self,
        applications: &[Application],
    ) -> anyhow::Result<Vec<Result<Issued, Failure>>> {
        let applications: Vec<_> = applications.iter().cloned().map(Application::typed).collect();
        let outcome = |outcome: Result<zkams_issuer::Issued, Error>| {
            let issued = outcome?;
            Ok(Issued { is_new: issued.grant != Grant::Again, credential: issued.credential })
        };
        Ok(self.0.issue_all(&applications, OPTIONS).map_err(released)?.into_iter().map(outcome).collect())
    }

    /// Gives a known person a new credential with the same subject tag and attributes: a later
    /// expiry, the present signing key and, after a lost wallet, another holder's key.
    pub fn renew(
        &mut self,
        identifier: &str,
        holder: Option<PublicKey>,
        valid_until: u64,
    ) -> anyhow::Result<Credential> {
        self.0.renew(identifier, holder, Some(valid_until)).map_err(released)
    }

    /// Makes a new signing key, which a realm must be told to trust. Subject tags stay as they are.
    pub fn rotate_key(&mut self) -> anyhow::Result<IssuerId> {
        self.0.rotate_key().map_err(released)
    }

    /// Puts a person's anchor on chain as revoked. The chain's sender must be the controller.
    pub async fn revoke(&mut self, chain: &Chain, identifier: &str) -> anyhow::Result<Anchor> {
        self.0.revoke(&*chain.ledger, &chain.info.realm, identifier).await.map_err(released)
    }
}
