//! The contents of an issuer file.

use crate::Error;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use zeroize::Zeroize;
use zkams_credential::babyjubjub::Point;
use zkams_credential::{Credential, PublicKey, SigningKey};
use zkams_files::vault::Contents;
use zkams_types::Digest;

#[derive(Serialize, Deserialize)]
pub struct Record {
    /// As it was first written.
    pub identifier: String,
    /// The newest.
    pub credential: String,
    pub revoked: bool,
}

impl Record {
    pub fn credential(&self) -> Result<Credential, Error> {
        Credential::from_json(&self.credential).map_err(Error::invalid)
    }

    /// The holder's key alone. The signature is not checked, which would take most of the time.
    fn holder(&self) -> Result<PublicKey, Error> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Document {
            credential_subject: Subject,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Subject {
            holder_key: PublicKey,
        }
        let document: Document = serde_json::from_str(&self.credential).map_err(Error::invalid)?;
        Ok(document.credential_subject.holder_key)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Records {
    /// Keys the subject tags. It is never rotated, or everyone could be admitted again.
    pub tag_key: Digest,
    /// Every signing key so far. The last one signs.
    signing_keys: Vec<Digest>,
    /// By normalized identifier.
    pub people: BTreeMap<String, Record>,
}

impl Drop for Records {
    fn drop(&mut self) {
        self.signing_keys.iter_mut().chain([&mut self.tag_key]).for_each(|key| key.0.zeroize());
    }
}

impl Contents for Records {
    const FORMAT: &str = "zkams-issuer";
    const HOW_TO_MAKE: &str = "`zkams issuer new`, or pass --issuer-file";
}

fn random_key() -> Digest {
    Digest(rand::Rng::r#gen(&mut rand::rngs::OsRng))
}

impl Records {
    /// Fresh keys, and nobody yet.
    pub fn new() -> Self {
        Self { tag_key: random_key(), signing_keys: vec![random_key()], people: BTreeMap::new() }
    }

    /// The signing keys, from the present one back.
    pub fn keys(&self) -> impl Iterator<Item = SigningKey> {
        self.signing_keys.iter().rev().map(|key| SigningKey::from_bytes(&key.0))
    }

    pub fn present_key(&self) -> Result<SigningKey, Error> {
        self.keys().next().ok_or_else(|| Error::invalid("the issuer has no signing key"))
    }

    pub fn add_key(&mut self) {
        self.signing_keys.push(random_key());
    }

    pub fn identifiers(&self) -> Vec<&str> {
        self.people.values().map(|record| record.identifier.as_str()).collect()
    }

    /// Whose each holder's key is. A revoked record has given its key up, so that someone who was
    /// entered under a wrong identifier can keep their wallet.
    pub fn holders(&self) -> Result<HashMap<Point, &str>, Error> {
        let standing = self.people.par_iter().filter(|(_, record)| !record.revoked);
        standing.map(|(_, record)| Ok((record.holder()?.0, record.identifier.as_str()))).collect()
    }
}
