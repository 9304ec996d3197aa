//! An open issuer file.

use crate::lookalike::Index;
use crate::records::{Record, Records};
use crate::review::{self, Decision, Review, Terms};
use crate::{Application, Error, Grant, Issued, Options, normalize};
use rayon::prelude::*;
use std::path::Path;
use zkams_credential::{Credential, PublicKey, SigningKey, Subject, SubjectTag};
use zkams_files::vault::Vault;
use zkams_ledger::{Console, LedgerError, Order};
use zkams_types::{Anchor, IssuerId, Realm, SeedKey, SkipReason, Statement};

/// An issuer's keys and its record of each person. Every change is on disk before its call returns.
pub struct Issuer {
    vault: Vault<Records>,
    records: Records,
}

fn now() -> u64 {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

fn sign(
    records: &Records,
    key: &SigningKey,
    identifier: &str,
    holder: PublicKey,
    Terms { valid_until, attributes }: Terms,
) -> Result<Credential, Error> {
    let tag = SubjectTag::derive(&records.tag_key.0, &normalize(identifier));
    Credential::issue(key, Subject { holder, tag, valid_until, attributes }, &mut rand::thread_rng())
        .map_err(Error::invalid)
}

/// A known person's record. For anyone else, the error names an identifier that looks like theirs.
fn find<'a>(records: &'a Records, identifier: &str) -> Result<&'a Record, Error> {
    records.people.get(&normalize(identifier)).ok_or_else(|| {
        let index = Index::new(records.identifiers(), vec![identifier]);
        Error::Unknown {
            identifier: identifier.into(),
            like: index.find(0).map(|found| found.identifier.into()),
        }
    })
}

/// Notes a person's newest credential. A known person keeps their first spelling.
fn keep(records: &mut Records, identifier: &str, credential: &Credential) {
    let new = || Record { identifier: identifier.trim().into(), credential: String::new(), revoked: false };
    records.people.entry(normalize(identifier)).or_insert_with(new).credential = credential.to_json();
}

impl Issuer {
    /// Fails unless there is, or is not, a file at this path.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Error> {
        Ok(Vault::<Records>::expect(path, to_exist)?)
    }

    /// Makes an issuer with fresh keys. It never replaces a file.
    pub fn create(path: &Path, passphrase: &str) -> Result<Self, Error> {
        let records = Records::new();
        Ok(Self { vault: Vault::create(path, passphrase, &records)?, records })
    }

    pub fn open(path: &Path, passphrase: &str) -> Result<Self, Error> {
        let (vault, records) = Vault::open(path, passphrase)?;
        Ok(Self { vault, records })
    }

    fn update<R>(&mut self, change: impl FnOnce(&mut Records) -> Result<R, Error>) -> Result<R, Error> {
        let result;
        (self.records, result) = self.vault.update(change)?;
        Ok(result)
    }

    /// The id of each signing key, from the present one back.
    pub fn ids(&self) -> Vec<IssuerId> {
        self.records.keys().map(|key| key.public().issuer_id()).collect()
    }

    /// How many people have a credential.
    pub fn people(&self) -> usize {
        self.records.people.len()
    }

    /// Gives one person a credential. The same application gets the same credential again.
    pub fn issue(&mut self, application: &Application, options: Options) -> Result<Issued, Error> {
        self.issue_all(std::slice::from_ref(application), options)?.remove(0)
    }

    /// The same for many, with one outcome for each application.
    pub fn issue_all(
        &mut self,
        applications: &[Application],
        options: Options,
    ) -> Result<Vec<Result<Issued, Error>>, Error> {
        self.update(|records| {
            let key = records.present_key()?;
            let review = Review { records, options, signer: key.public().issuer_id(), now: now() };
            let carry_out = |(application, decision): (&Application, Result<Decision, Error>)| {
                let sign = |terms| sign(records, &key, &application.identifier, application.holder, terms);
                let (credential, grant, looks_like) = match decision? {
                    Decision::First { terms, looks_like } => (sign(terms)?, Grant::First, looks_like),
                    Decision::Renew(terms) => (sign(terms)?, Grant::Renewed, None),
                    Decision::Again(credential) => (*credential, Grant::Again, None),
                };
                Ok(Issued { credential, grant, looks_like })
            };
            let outcomes: Vec<_> =
                applications.par_iter().zip(review.decide(applications)?).map(carry_out).collect();
            for (application, outcome) in applications.iter().zip(&outcomes) {
                if let Ok(Issued { credential, grant: Grant::First | Grant::Renewed, .. }) = outcome {
                    keep(records, &application.identifier, credential);
                }
            }
            Ok(outcomes)
        })
    }

    /// Gives a known person a new credential with the same subject tag and attributes: another
    /// expiry, the present signing key and, after a lost wallet, another holder's key. Without an
    /// expiry it lasts a year, or as long as the old one if that is longer.
    pub fn renew(
        &mut self,
        identifier: &str,
        holder: Option<PublicKey>,
        valid_until: Option<u64>,
    ) -> Result<Credential, Error> {
        self.update(|records| {
            let record = find(records, identifier)?;
            if record.revoked {
                return Err(Error::Revoked(record.identifier.clone()));
            }
            let old = record.credential()?;
            let holder = holder.unwrap_or(old.holder());
            if holder != old.holder()
                && let Some(other) = records.holders()?.get(&holder.0)
            {
                return Err(Error::SharedHolder((*other).into()));
            }
            let terms = Terms {
                valid_until: review::expiry(valid_until, Some(&old), now())?,
                attributes: old.attributes(),
            };
            let credential = sign(records, &records.present_key()?, identifier, holder, terms)?;
            keep(records, identifier, &credential);
            Ok(credential)
        })
    }

    /// Makes a new signing key, which a realm must be told to trust. Subject tags stay as they are.
    pub fn rotate_key(&mut self) -> Result<IssuerId, Error> {
        self.update(|records| {
            records.add_key();
            Ok(records.present_key()?.public().issuer_id())
        })
    }

    /// Puts a person's anchor on a realm's ledger as revoked. The ledger's sender must be the issuer's
    /// controller. A call that was cut short is finished by making it again.
    pub async fn revoke(
        &mut self,
        ledger: &dyn Console,
        realm: &Realm,
        identifier: &str,
    ) -> Result<Anchor, Error> {
        // An order cannot be taken back, so a file that cannot be saved must show that first.
        let anchor = self.update(|records| Ok(find(records, identifier)?.credential()?.anchor(realm)))?;
        let probe = |issuer| Statement { anchor, issuer, seed_key: SeedKey([0; 32]), deadline: 0 };
        let probes: Vec<_> = self.ids().into_iter().map(probe).collect();
        let reasons = ledger.screen(&probes).await?;
        match probes.iter().zip(reasons).find(|(_, reason)| *reason != Some(SkipReason::IssuerNotTrusted)) {
            None => return Err(LedgerError::named("UnknownIssuer").into()),
            Some((_, Some(SkipReason::AnchorKnown))) => {
                return Err(LedgerError::named("AlreadyAdmitted").into());
            }
            Some((_, Some(SkipReason::AnchorRevoked))) => {}
            Some((probe, _)) => _ = ledger.order(Order::Revoke { issuer: probe.issuer, anchor }).await?,
        }
        self.update(|records| {
            records.people.entry(normalize(identifier)).and_modify(|record| record.revoked = true);
            Ok(anchor)
        })
    }
}
