//! A member's wallet: one encrypted file with their [`Holdings`].

use crate::Error;
use serde::{Deserialize, Serialize};
use std::path::Path;
use zkams_credential::Credential;
use zkams_files::vault::{Contents, Vault};
use zkams_member::{Holdings, Keys, Stored};

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct File(Stored);

impl Contents for File {
    const FORMAT: &str = "zkams-wallet";
    const HOW_TO_MAKE: &str = "`zkams wallet new` or `zkams wallet restore`, or pass --wallet";
}

/// An open wallet. Every change is on disk before its call returns.
pub struct Wallet {
    vault: Vault<File>,
    holdings: Holdings,
}

impl Wallet {
    /// Fails unless there is, or is not, a file at this path.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Error> {
        Ok(Vault::<File>::expect(path, to_exist)?)
    }

    /// Makes a wallet for a new or a written-down phrase. It never replaces a file.
    pub fn create(path: &Path, passphrase: &str, phrase: &str) -> Result<Self, Error> {
        let holdings = Holdings::new(phrase)?;
        Ok(Self { vault: Vault::create(path, passphrase, &File(holdings.stored().clone()))?, holdings })
    }

    pub fn open(path: &Path, passphrase: &str) -> Result<Self, Error> {
        let (vault, File(stored)) = Vault::open(path, passphrase)?;
        Ok(Self { holdings: Holdings::open(stored)?, vault })
    }

    /// What the file held when this handle last read or wrote it.
    pub fn holdings(&self) -> &Holdings {
        &self.holdings
    }

    pub fn keys(&self) -> &Keys {
        self.holdings.keys()
    }

    /// The credential, if one was imported.
    pub fn credential(&self) -> Result<Option<Credential>, Error> {
        Ok(self.holdings.credential()?)
    }

    /// Keeps a credential that was issued to this wallet, unless the one that it has is newer.
    pub fn import(&mut self, credential: &Credential) -> Result<(), Error> {
        self.update(|holdings| holdings.import(credential))
    }

    /// Changes what the file holds now, which another handle may have changed meanwhile. If `change`
    /// fails, nothing is written.
    pub fn update<R>(
        &mut self,
        change: impl FnOnce(&mut Holdings) -> Result<R, zkams_member::Error>,
    ) -> Result<R, Error> {
        let (_, (holdings, result)) = self.vault.update(|File(stored)| {
            let mut holdings = Holdings::open(stored.clone())?;
            let result = change(&mut holdings)?;
            stored.clone_from(holdings.stored());
            Ok::<_, Error>((holdings, result))
        })?;
        self.holdings = holdings;
        Ok(result)
    }

    /// Keeps something that a chain has shown, and could show again. A wallet that cannot be written,
    /// such as one on a read-only disk, keeps it in memory.
    pub(crate) fn learn(
        &mut self,
        note: impl Fn(&mut Holdings) -> Result<(), zkams_member::Error>,
    ) -> Result<(), Error> {
        let mut learnt = self.holdings.clone();
        note(&mut learnt)?;
        if learnt.stored() != self.holdings.stored() {
            match self.update(note) {
                Err(Error::Files(cause)) => {
                    tracing::warn!(%cause, "the wallet cannot note what the chain showed, and will ask again");
                    self.holdings = learnt;
                }
                outcome => return outcome,
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use zkams_member::OwnRing;
    use zkams_types::{Realm, SeedKey};

    #[test]
    fn a_wallet_never_takes_a_second_ring_even_through_an_older_handle() {
        let folder = tempfile::tempdir().unwrap();
        let (path, realm) = (folder.path().join("wallet.json"), Realm([0; 32]));
        let mut first = Wallet::create(&path, "pass", &Keys::new_phrase().unwrap()).unwrap();
        let mut second = Wallet::open(&path, "pass").unwrap();
        let adopt = |wallet: &mut Wallet, ring| wallet.update(|holdings| holdings.adopt_ring(realm, ring));
        let ring = OwnRing { id: 3, keys: vec![SeedKey([1; 32]), SeedKey([2; 32])] };
        let smaller = OwnRing { id: 3, keys: vec![SeedKey([1; 32])] };
        adopt(&mut first, &ring).unwrap();
        assert!(adopt(&mut second, &smaller).unwrap_err().to_string().contains("another ring"));
        adopt(&mut second, &ring).unwrap();
        assert_eq!(Wallet::open(&path, "pass").unwrap().holdings().ring(&realm), Some(&ring));
    }
}
