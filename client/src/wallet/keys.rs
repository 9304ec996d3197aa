//! Every key of a person, from one BIP-39 phrase.

use crate::Failure;
use crate::account::AccountKey;
use bip39::Mnemonic;
use hmac::{Hmac, Mac};
use sha2::Sha256;
use zeroize::Zeroizing;
use zkams_credential::SigningKey;
use zkams_ring::SeedSecret;
use zkams_types::RealmInfo;
use zkams_types::hash::Tag;

const HOLDER: Tag = Tag::new("zkams/wallet/holder");
const SEED_KEY: Tag = Tag::new("zkams/wallet/seed-key");
const ACCOUNT: Tag = Tag::new("zkams/wallet/account");

/// A phrase's BIP-39 seed. Each key is HMAC-SHA-256 of a tag and its context under it.
#[derive(Clone)]
pub struct Keys(Zeroizing<[u8; 64]>);

impl Keys {
    /// A new phrase of 24 English words.
    pub fn new_phrase() -> anyhow::Result<Zeroizing<String>> {
        let mut entropy = Zeroizing::new([0; 32]);
        rand::RngCore::try_fill_bytes(&mut rand::rngs::OsRng, &mut *entropy)?;
        Ok(Zeroizing::new(Mnemonic::from_entropy(&*entropy)?.to_string()))
    }

    /// The keys of a phrase, in any letter case and spacing.
    pub fn from_phrase(phrase: &str) -> Result<Self, Failure> {
        let mnemonic =
            Mnemonic::parse_in(bip39::Language::English, Zeroizing::new(phrase.to_lowercase()).as_str())
                .map_err(|error| match error {
                    bip39::Error::UnknownWord(index) => Failure::Input(format!(
                        "word {} of the phrase is not in the BIP-39 list; check its spelling",
                        index + 1
                    )),
                    other => Failure::Input(format!(
                        "the phrase is not valid ({other}); check its words and their order"
                    )),
                })?;
        Ok(Self(Zeroizing::new(mnemonic.to_seed(""))))
    }

    fn derive(&self, tag: Tag, context: &[&[u8]]) -> Zeroizing<[u8; 32]> {
        let mac = Hmac::<Sha256>::new((&*self.0).into()).chain_update(tag.0).chain_update(context.concat());
        Zeroizing::new(mac.finalize().into_bytes().into())
    }

    /// The key that credentials are issued to. It is the same in every realm, and never public.
    pub fn holder(&self) -> SigningKey {
        SigningKey::from_bytes(&self.derive(HOLDER, &[]))
    }

    /// The ring key for a realm.
    pub fn seed(&self, realm: &RealmInfo) -> SeedSecret {
        SeedSecret::derive(realm.suite, &self.derive(SEED_KEY, &[&realm.realm.0]))
    }

    /// The secret of the account that the key image has after `counter` rebindings.
    pub fn account_secret(&self, realm: &RealmInfo, counter: u32) -> Zeroizing<[u8; 32]> {
        self.derive(ACCOUNT, &[&realm.realm.0, &counter.to_be_bytes()])
    }

    /// The key of [`account_secret`](Self::account_secret).
    pub fn account(&self, realm: &RealmInfo, counter: u32) -> anyhow::Result<AccountKey> {
        AccountKey::from_secret(realm.suite, &self.account_secret(realm, counter))
    }
}
