//! An issuer: its keys, and its record of each person, in one encrypted file.

pub mod bulk;
mod request;

pub use request::{Request, parse_holder};

use crate::vault::{Contents, Vault};
use crate::{Chain, Failure, input};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroize;
use zkams_credential::{Credential, PublicKey, SigningKey, Subject, SubjectTag};
use zkams_ledger::Order;
use zkams_types::{Anchor, Digest, IssuerId, SeedKey, SkipReason, Statement};

const MAX_IDENTIFIER_LEN: usize = 256;

/// The form of an identifier that decides who is the same person: NFKC, without letter case,
/// spaces or invisible characters. Subject tags depend on it, so it never changes.
pub fn normalize(identifier: &str) -> String {
    let visible = identifier
        .nfkc()
        .filter(|letter| !letter.is_whitespace() && !letter.is_control() && !input::is_invisible(*letter));
    visible
        .flat_map(char::to_lowercase)
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase)
        .nfkc()
        .collect()
}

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

/// A person's credential.
pub struct Issued {
    pub credential: Credential,
    /// False if the same application was made before, and this is what it got then.
    pub is_new: bool,
}

#[derive(Serialize, Deserialize)]
struct Record {
    /// As it was first written.
    identifier: String,
    /// The newest.
    credential: String,
    revoked: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stored {
    /// Keys the subject tags. It is never rotated, or everyone could be admitted again.
    tag_key: Digest,
    /// Every signing key so far. The last one signs.
    signing_keys: Vec<Digest>,
    /// By normalized identifier.
    people: BTreeMap<String, Record>,
}

impl Drop for Stored {
    fn drop(&mut self) {
        self.signing_keys.iter_mut().chain([&mut self.tag_key]).for_each(|key| key.0.zeroize());
    }
}

impl Contents for Stored {
    const FORMAT: &str = "zkams-issuer";
    const HOW_TO_MAKE: &str = "`zkams issuer new`, or pass --issuer-file";
}

fn random_key() -> Digest {
    Digest(rand::Rng::r#gen(&mut rand::rngs::OsRng))
}

impl Stored {
    fn keys(&self) -> impl Iterator<Item = SigningKey> {
        self.signing_keys.iter().rev().map(|key| SigningKey::from_bytes(&key.0))
    }

    fn sign(&self, application: &Application) -> Result<Credential, Failure> {
        let Application { identifier, holder, valid_until, attributes } = application.clone();
        if valid_until < crate::now() {
            return Err(Failure::Input(format!(
                "the expiry {} is in the past",
                input::format_time(valid_until)
            )));
        }
        let subject = Subject {
            holder,
            tag: SubjectTag::derive(&self.tag_key.0, &normalize(&identifier)),
            valid_until,
            attributes,
        };
        let key = self.keys().next().ok_or(Failure::input("the issuer has no signing key"))?;
        Credential::issue(&key, subject, &mut rand::thread_rng()).map_err(Failure::input)
    }

    fn issue(&self, application: &Application) -> Result<Issued, Failure> {
        let (identifier, person) = (application.identifier.trim(), normalize(&application.identifier));
        if person.is_empty() || identifier.len() > MAX_IDENTIFIER_LEN {
            return Err(Failure::Input(format!("an identifier has 1 to {MAX_IDENTIFIER_LEN} bytes")));
        }
        let Some(record) = self.people.get(&person) else {
            return Ok(Issued { credential: self.sign(application)?, is_new: true });
        };
        let credential = Credential::from_json(&record.credential).map_err(Failure::input)?;
        if record.identifier.nfc().eq(identifier.nfc())
            && credential.holder() == application.holder
            && !record.revoked
        {
            return Ok(Issued { credential, is_new: false });
        }
        Err(Failure::Refused(format!(
            "duplicate person: {:?} already has a credential; `zkams issuer renew` gives them a new one",
            record.identifier
        )))
    }

    fn record(&mut self, identifier: &str) -> Result<&mut Record, Failure> {
        let unknown = || {
            Failure::Refused(format!(
                "{identifier:?} has no credential from this issuer; `zkams issuer issue` gives a first one"
            ))
        };
        self.people.get_mut(&normalize(identifier)).ok_or_else(unknown)
    }
}

/// An open issuer file. Every change is on disk before its call returns.
pub struct Issuer {
    vault: Vault<Stored>,
    stored: Stored,
}

impl Issuer {
    /// Fails unless there is, or is not, a file at this path.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Failure> {
        Vault::<Stored>::expect(path, to_exist)
    }

    /// Makes an issuer with fresh keys. It never replaces a file.
    pub fn create(path: &Path, passphrase: &str) -> anyhow::Result<Self> {
        let stored =
            Stored { tag_key: random_key(), signing_keys: vec![random_key()], people: BTreeMap::new() };
        Ok(Self { vault: Vault::create(path, passphrase, &stored)?, stored })
    }

    pub fn open(path: &Path, passphrase: &str) -> anyhow::Result<Self> {
        Vault::open(path, passphrase).map(|(vault, stored)| Self { vault, stored })
    }

    fn update<R>(&mut self, change: impl FnOnce(&mut Stored) -> anyhow::Result<R>) -> anyhow::Result<R> {
        let result;
        (self.stored, result) = self.vault.update(change)?;
        Ok(result)
    }

    /// The id of each signing key, from the present one back.
    pub fn ids(&self) -> Vec<IssuerId> {
        self.stored.keys().map(|key| key.public().issuer_id()).collect()
    }

    /// How many people have a credential.
    pub fn people(&self) -> usize {
        self.stored.people.len()
    }

    /// Gives one person their first credential.
    pub fn issue(&mut self, application: &Application) -> anyhow::Result<Issued> {
        Ok(self.issue_all(std::slice::from_ref(application))?.remove(0)?)
    }

    /// Gives each person their first credential, with one outcome for each application.
    pub fn issue_all(
        &mut self,
        applications: &[Application],
    ) -> anyhow::Result<Vec<Result<Issued, Failure>>> {
        self.update(|stored| {
            let mut outcomes: Vec<_> =
                applications.par_iter().map(|application| stored.issue(application)).collect();
            let mut seen = HashMap::new();
            for (application, outcome) in applications.iter().zip(&mut outcomes) {
                let (Ok(issued), identifier) = (&outcome, application.identifier.trim()) else { continue };
                if let Some(first) = seen.insert(normalize(identifier), identifier) {
                    *outcome = Err(Failure::Refused(format!(
                        "duplicate person: {first:?} stands earlier in this file"
                    )));
                } else if issued.is_new {
                    let record = Record {
                        identifier: identifier.into(),
                        credential: issued.credential.to_json(),
                        revoked: false,
                    };
                    stored.people.insert(normalize(identifier), record);
                }
            }
            Ok(outcomes)
        })
    }

    /// Gives a known person a new credential with the same subject tag and attributes: a later
    /// expiry, the present signing key and, after a lost wallet, another holder's key.
    pub fn renew(
        &mut self,
        identifier: &str,
        holder: Option<PublicKey>,
        valid_until: u64,
    ) -> anyhow::Result<Credential> {
        self.update(|stored| {
            let record = stored.record(identifier)?;
            anyhow::ensure!(
                !record.revoked,
                Failure::Refused("this person is revoked, and a revocation is for good".into())
            );
            let old = Credential::from_json(&record.credential)?;
            let application = Application {
                identifier: identifier.into(),
                holder: holder.unwrap_or(old.holder()),
                valid_until,
                attributes: old.attributes(),
            };
            let credential = stored.sign(&application)?;
            stored.record(identifier)?.credential = credential.to_json();
            Ok(credential)
        })
    }

    /// Makes a new signing key, which a realm must be told to trust. Subject tags stay as they are.
    pub fn rotate_key(&mut self) -> anyhow::Result<IssuerId> {
        let key = random_key();
        self.update(|stored| {
            stored.signing_keys.push(key);
            Ok(SigningKey::from_bytes(&key.0).public().issuer_id())
        })
    }

    /// Puts a person's anchor on chain as revoked. The chain's sender must be the controller.
    pub async fn revoke(&mut self, chain: &Chain, identifier: &str) -> anyhow::Result<Anchor> {
        let anchor =
            Credential::from_json(&self.stored.record(identifier)?.credential)?.anchor(&chain.info.realm);
        let probes: Vec<_> = self
            .ids()
            .into_iter()
            .map(|issuer| Statement { anchor, issuer, seed_key: SeedKey([0; 32]), deadline: 0 })
            .collect();
        let reasons = chain.ledger.screen(&probes).await?;
        let trusted =
            probes.iter().zip(reasons).find(|(_, reason)| *reason != Some(SkipReason::IssuerNotTrusted));
        match trusted {
            None => return Err(zkams_ledger::LedgerError::named("UnknownIssuer").into()),
            Some((_, Some(SkipReason::AnchorKnown))) => {
                return Err(zkams_ledger::LedgerError::named("AlreadyAdmitted").into());
            }
            Some((_, Some(SkipReason::AnchorRevoked))) => {}
            Some((probe, _)) => {
                chain.ledger.order(Order::Revoke { issuer: probe.issuer, anchor }).await?;
            }
        }
        self.update(|stored| {
            stored.record(identifier)?.revoked = true;
            Ok(anchor)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_spaces_and_unicode_form_do_not_make_another_person() {
        for spelling in ["ZOË STRAẞE 12", " zoe\u{308}\u{a0}strasse\u{200b}12", "Ｚoë Straße１２\0"] {
            assert_eq!(normalize(spelling), "zoëstrasse12");
        }
        assert_ne!(normalize("zoe"), normalize("zoë"));
    }
}
