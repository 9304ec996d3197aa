//! Every key of a person, from one BIP-39 phrase.

use crate::{Error, SoulKey, phrase};
use bip39::Mnemonic;
use hmac::{Hmac, Mac};
use sha2::Sha256;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use zeroize::Zeroizing;
use zkams_alias_prover::Identity;
use zkams_credential::SigningKey;
use zkams_ring::SeedSecret;
use zkams_types::hash::Tag;
use zkams_types::{Account, Realm, RealmInfo, SuiteId};

const HOLDER: Tag = Tag::new("zkams/wallet/holder");
const SEED_KEY: Tag = Tag::new("zkams/wallet/seed-key");
const ACCOUNT: Tag = Tag::new("zkams/wallet/account");
const IDENTITY: Tag = Tag::new("zkams/wallet/identity");
const DECOY: Tag = Tag::new("zkams/wallet/decoy");

/// How many of its accounts a wallet derives to recognize one.
const RECOGNIZED: u32 = 1024;

/// A phrase's BIP-39 seed. Each key is HMAC-SHA-256 of a tag and its context under it.
///
/// The keys that take work on a curve are derived once and kept. They are wiped with the last clone.
#[derive(Clone)]
pub struct Keys(Arc<Secrets>);

struct Secrets {
    root: Zeroizing<[u8; 64]>,
    holder: OnceLock<SigningKey>,
    seed: Kept<SeedSecret>,
    identity: Kept<Identity>,
}

/// A key of the realm that was last asked for.
struct Kept<Key>(Mutex<Option<((Realm, SuiteId), Key)>>);

impl<Key: Clone> Kept<Key> {
    fn get(&self, realm: &RealmInfo, derive: impl FnOnce() -> Key) -> Key {
        let (mut kept, wanted) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), (realm.realm, realm.suite));
        match &*kept {
            Some((realm, key)) if *realm == wanted => key.clone(),
            _ => kept.insert((wanted, derive())).1.clone(),
        }
    }
}

impl Keys {
    /// A new phrase of 24 English words.
    pub fn new_phrase() -> Result<Zeroizing<String>, Error> {
        let mut entropy = Zeroizing::new([0; 32]);
        let failed = |cause: &dyn std::fmt::Display| Error::Randomness(cause.to_string());
        rand::RngCore::try_fill_bytes(&mut rand::rngs::OsRng, &mut *entropy)
            .map_err(|cause| failed(&cause))?;
        Ok(Zeroizing::new(Mnemonic::from_entropy(&*entropy).map_err(|cause| failed(&cause))?.to_string()))
    }

    /// The keys of a phrase, however it was written down: in any letter case and spacing, with
    /// numbers, commas or a label, or with each word cut to four letters.
    pub fn from_phrase(phrase: &str) -> Result<Self, Error> {
        Ok(Self(Arc::new(Secrets {
            root: Zeroizing::new(phrase::read(phrase)?.to_seed("")),
            holder: OnceLock::new(),
            seed: Kept(Mutex::new(None)),
            identity: Kept(Mutex::new(None)),
        })))
    }

    fn derive(&self, tag: Tag, context: &[&[u8]]) -> Zeroizing<[u8; 32]> {
        let mac =
            Hmac::<Sha256>::new((&*self.0.root).into()).chain_update(tag.0).chain_update(context.concat());
        Zeroizing::new(mac.finalize().into_bytes().into())
    }

    /// The key that credentials are issued to. It is the same in every realm, and never public.
    pub fn holder(&self) -> SigningKey {
        self.0.holder.get_or_init(|| SigningKey::from_bytes(&self.derive(HOLDER, &[]))).clone()
    }

    /// The ring key for a realm.
    pub fn seed(&self, realm: &RealmInfo) -> SeedSecret {
        self.0.seed.get(realm, || SeedSecret::derive(realm.suite, &self.derive(SEED_KEY, &[&realm.realm.0])))
    }

    /// The private key of the Semaphore identity for a realm, from which every alias there follows.
    pub fn identity_secret(&self, realm: &RealmInfo) -> Zeroizing<[u8; 32]> {
        self.derive(IDENTITY, &[&realm.realm.0])
    }

    /// The identity of [`identity_secret`](Self::identity_secret).
    pub fn identity(&self, realm: &RealmInfo) -> Identity {
        self.0.identity.get(realm, || Identity::from_secret(&self.identity_secret(realm)))
    }

    /// A secret number that picks a page of the group. It never changes, so a worker learns nothing by
    /// making the wallet ask again.
    pub(crate) fn decoy(&self, realm: &RealmInfo) -> u64 {
        u64::from_be_bytes(self.derive(DECOY, &[&realm.realm.0]).as_chunks().0[0])
    }

    /// The secret of the account that the key image has after `counter` rebindings.
    pub fn account_secret(&self, realm: &RealmInfo, counter: u32) -> Zeroizing<[u8; 32]> {
        self.derive(ACCOUNT, &[&realm.realm.0, &counter.to_be_bytes()])
    }

    /// The key of [`account_secret`](Self::account_secret).
    pub fn account(&self, realm: &RealmInfo, counter: u32) -> Result<SoulKey, Error> {
        SoulKey::from_secret(realm.suite, &self.account_secret(realm, counter))
    }

    /// After how many rebindings this wallet has that account, so that no chain needs to be asked.
    pub fn counter_of(&self, realm: &RealmInfo, account: &Account) -> Option<u32> {
        (0..RECOGNIZED)
            .find(|counter| self.account(realm, *counter).is_ok_and(|key| key.account() == *account))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use zkams_types::{Digest, RingPolicy};

    #[test]
    fn a_kept_key_is_given_only_for_its_own_realm_and_suite() {
        let phrase = Keys::new_phrase().unwrap();
        let used = Keys::from_phrase(&phrase).unwrap();
        let (appchain, evm) = (SuiteId::Ristretto255, SuiteId::Secp256k1);
        for (genesis, suite) in [(1, appchain), (1, appchain), (1, evm), (2, evm), (1, appchain)] {
            let realm = RealmInfo {
                realm: Realm::of_appchain(&[genesis; 32]),
                suite,
                parameters: Digest([0; 32]),
                development: true,
                policy: RingPolicy::DEVELOPMENT,
                now: 0,
            };
            let public = |keys: &Keys| {
                (keys.holder().public(), keys.seed(&realm).public(), keys.identity(&realm).commitment())
            };
            assert_eq!(public(&used), public(&Keys::from_phrase(&phrase).unwrap()));
        }
    }
}
