//! A member's wallet: one encrypted file with their phrase, their credential and their rings.

mod keys;

pub use keys::Keys;

use crate::Failure;
use crate::vault::{Contents, Vault};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;
use zeroize::Zeroize;
use zkams_credential::{Credential, WitnessError};
use zkams_types::{Realm, RingId, SeedKey};

/// The sealed ring that a member signs over in a realm.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OwnRing {
    pub id: RingId,
    pub keys: Vec<SeedKey>,
}

#[derive(Default, Serialize, Deserialize)]
struct Stored {
    phrase: String,
    credential: Option<String>,
    rings: BTreeMap<Realm, OwnRing>,
    /// The counter of a rebinding that was begun and not seen to its end.
    rebinding: BTreeMap<Realm, u32>,
}

impl Drop for Stored {
    fn drop(&mut self) {
        self.phrase.zeroize();
        self.credential.zeroize();
    }
}

impl Contents for Stored {
    const FORMAT: &str = "zkams-wallet";
    const HOW_TO_MAKE: &str = "`zkams wallet new` or `zkams wallet restore`, or pass --wallet";
}

/// An open wallet. Every change is on disk before its call returns.
pub struct Wallet {
    vault: Vault<Stored>,
    stored: Stored,
    keys: Keys,
}

impl Wallet {
    /// Fails unless there is, or is not, a file at this path.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Failure> {
        Vault::<Stored>::expect(path, to_exist)
    }

    /// Makes a wallet for a new or a written-down phrase. It never replaces a file.
    pub fn create(path: &Path, passphrase: &str, phrase: &str) -> anyhow::Result<Self> {
        let (keys, mut stored) = (Keys::from_phrase(phrase)?, Stored::default());
        stored.phrase = phrase.trim().into();
        Ok(Self { vault: Vault::create(path, passphrase, &stored)?, stored, keys })
    }

    pub fn open(path: &Path, passphrase: &str) -> anyhow::Result<Self> {
        let (vault, stored) = Vault::<Stored>::open(path, passphrase)?;
        Ok(Self { keys: Keys::from_phrase(&stored.phrase)?, vault, stored })
    }

    fn update(&mut self, change: impl FnOnce(&mut Stored) -> anyhow::Result<()>) -> anyhow::Result<()> {
        (self.stored, ()) = self.vault.update(change)?;
        Ok(())
    }

    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    /// The credential, if one was imported.
    pub fn credential(&self) -> anyhow::Result<Option<Credential>> {
        Ok(self.stored.credential.as_deref().map(Credential::from_json).transpose()?)
    }

    /// Keeps a credential that was issued to this wallet, in place of the one before.
    pub fn import(&mut self, credential: &Credential) -> anyhow::Result<()> {
        anyhow::ensure!(credential.holder() == self.keys.holder().public(), WitnessError::WrongHolder);
        self.update(|stored| {
            stored.credential = Some(credential.to_json());
            Ok(())
        })
    }

    /// The ring that this wallet signs over in a realm, once it has one.
    pub fn ring(&self, realm: &Realm) -> Option<&OwnRing> {
        self.stored.rings.get(realm)
    }

    /// Settles on a ring for good, before anything is signed over it. Signatures over two rings
    /// would intersect in the signer.
    pub fn commit_to_ring(&mut self, realm: Realm, ring: &OwnRing) -> anyhow::Result<()> {
        self.update(|stored| {
            let other = Failure::Refused("the chain shows another ring than the one this wallet has signed over; use an endpoint that you trust".into());
            anyhow::ensure!(stored.rings.entry(realm).or_insert_with(|| ring.clone()) == ring, other);
            Ok(())
        })
    }

    /// The counter of a rebinding that was interrupted.
    pub fn rebinding(&self, realm: &Realm) -> Option<u32> {
        self.stored.rebinding.get(realm).copied()
    }

    /// Notes that a rebinding begins or has ended, so that running it again moves only once.
    pub fn set_rebinding(&mut self, realm: Realm, counter: Option<u32>) -> anyhow::Result<()> {
        self.update(|stored| {
            match counter {
                Some(counter) => stored.rebinding.insert(realm, counter),
                None => stored.rebinding.remove(&realm),
            };
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wallet_never_takes_a_second_ring_even_through_an_older_handle() {
        let folder = tempfile::tempdir().unwrap();
        let (path, realm) = (folder.path().join("wallet.json"), Realm([0; 32]));
        let mut first = Wallet::create(&path, "pass", &Keys::new_phrase().unwrap()).unwrap();
        let mut second = Wallet::open(&path, "pass").unwrap();
        let ring = OwnRing { id: 3, keys: vec![SeedKey([1; 32]), SeedKey([2; 32])] };
        first.commit_to_ring(realm, &ring).unwrap();
        let smaller = OwnRing { id: 3, keys: vec![SeedKey([1; 32])] };
        assert!(second.commit_to_ring(realm, &smaller).unwrap_err().to_string().contains("another ring"));
        second.commit_to_ring(realm, &ring).unwrap();
        assert_eq!(Wallet::open(&path, "pass").unwrap().ring(&realm), Some(&ring));
    }
}
