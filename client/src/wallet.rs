//! A member's wallet: one encrypted file with their phrase, their credential and their rings.

use crate::Failure;
use crate::account::AccountKey;
use crate::compat::released;
use std::path::Path;
use zeroize::Zeroizing;
use zkams_credential::{Credential, SigningKey};
use zkams_ring::SeedSecret;
use zkams_types::{Realm, RealmInfo};

pub use zkams_member::OwnRing;

/// Every key of a person, from one BIP-39 phrase.
#[derive(Clone)]
pub struct Keys(pub(crate) zkams_member::Keys);

impl Keys {
    /// A new phrase of 24 English words.
    pub fn new_phrase() -> anyhow::Result<Zeroizing<String>> {
        zkams_member::Keys::new_phrase().map_err(released)
    }

    /// The keys of a phrase, however it was written down.
    pub fn from_phrase(phrase: &str) -> Result<Self, Failure> {
        Ok(Self(zkams_member::Keys::from_phrase(phrase)?))
    }

    /// The key that credentials are issued to. It is the same in every realm, and never public.
    pub fn holder(&self) -> SigningKey {
        self.0.holder()
    }

    /// The ring key for a realm.
    pub fn seed(&self, realm: &RealmInfo) -> SeedSecret {
        self.0.seed(realm)
    }

    /// The secret of the account that the key image has after `counter` rebindings.
    pub fn account_secret(&self, realm: &RealmInfo, counter: u32) -> Zeroizing<[u8; 32]> {
        self.0.account_secret(realm, counter)
    }

    /// The key of [`account_secret`](Self::account_secret).
    pub fn account(&self, realm: &RealmInfo, counter: u32) -> anyhow::Result<AccountKey> {
        AccountKey::from_secret(realm.suite, &self.account_secret(realm, counter))
    }
}

/// An open wallet. Every change is on disk before its call returns.
pub struct Wallet {
    wallet: zkams_client::Wallet,
    keys: Keys,
}

impl Wallet {
    fn wrap(wallet: Result<zkams_client::Wallet, zkams_client::Error>) -> anyhow::Result<Self> {
        let wallet = wallet.map_err(released)?;
        Ok(Self { keys: Keys(wallet.keys().clone()), wallet })
    }

    /// Fails unless there is, or is not, a file at this path.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Failure> {
        Ok(zkams_client::Wallet::expect(path, to_exist)?)
    }

    /// Makes a wallet for a new or a written-down phrase. It never replaces a file.
    pub fn create(path: &Path, passphrase: &str, phrase: &str) -> anyhow::Result<Self> {
        Self::wrap(zkams_client::Wallet::create(path, passphrase, phrase))
    }

    pub fn open(path: &Path, passphrase: &str) -> anyhow::Result<Self> {
        Self::wrap(zkams_client::Wallet::open(path, passphrase))
    }

    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    /// The credential, if one was imported.
    pub fn credential(&self) -> anyhow::Result<Option<Credential>> {
        self.wallet.credential().map_err(released)
    }

    /// Keeps a credential that was issued to this wallet, unless the one that it has is newer.
    pub fn import(&mut self, credential: &Credential) -> anyhow::Result<()> {
        self.wallet.import(credential).map_err(released)
    }

    /// The ring that this wallet signs over in a realm, once it has one.
    pub fn ring(&self, realm: &Realm) -> Option<&OwnRing> {
        self.wallet.holdings().ring(realm)
    }

    /// Settles on a ring for good, before anything is signed over it. Signatures over two rings
    /// would intersect in the signer.
    pub fn commit_to_ring(&mut self, realm: Realm, ring: &OwnRing) -> anyhow::Result<()> {
        self.wallet.update(|holdings| holdings.adopt_ring(realm, ring)).map_err(released)
    }

    /// The counter of a rebinding that was interrupted.
    pub fn rebinding(&self, realm: &Realm) -> Option<u32> {
        self.wallet.holdings().rebinding(realm)
    }

    /// Notes that a rebinding begins or has ended, so that running it again moves only once.
    pub fn set_rebinding(&mut self, realm: Realm, counter: Option<u32>) -> anyhow::Result<()> {
        let note = |holdings: &mut zkams_member::Holdings| {
            holdings.set_rebinding(realm, counter);
            Ok(())
        };
        self.wallet.update(note).map_err(released)
    }
}
