//! Checking and recording claims. Cheap checks come first, and the ring signature last.

use crate::{Config, Consent, KeyImages, OpenRing, Pallet, Policy, Rings, Souls};
use alloc::vec::Vec;
use codec::Encode;
use frame_support::{ensure, traits::Get};
use zkams_host::Crypto;
use zkams_ring::{Suite, mlsag::signature_len};
use zkams_types::{Account, Binding, KeyImage, MAX_RING_SIZE, Refusal, RingId, Soul};

const PAGE: usize = 1_000;

impl<T: Config> Pallet<T> {
    /// The ring size that a signature of this length is for. No other ring is verified with it.
    pub(crate) fn signed_ring_size(signature: &[u8]) -> u32 {
        let (base, step) = (signature_len::<T::Suite>(0), signature_len::<T::Suite>(1));
        (signature.len().saturating_sub(base) / (step - base)).min(MAX_RING_SIZE as usize) as u32
    }

    /// An account as signatures cover it: its encoding, padded on the left.
    pub fn account_word(account: &T::AccountId) -> Account {
        let mut word = [0; 32];
        word.iter_mut().rev().zip(account.encode().into_iter().rev()).for_each(|(slot, byte)| *slot = byte);
        Account(word)
    }

    pub(crate) fn check_provision(
        ring: RingId,
        key_image: KeyImage,
        account: &T::AccountId,
        signature: &[u8],
        consent: &[u8],
    ) -> Result<Soul<T::AccountId>, Refusal> {
        ensure!(ring < OpenRing::<T>::get().id, Refusal::RingNotSealed);
        ensure!(!Souls::<T>::contains_key(key_image), Refusal::KeyImageUsed);
        Self::check_signatures(
            key_image,
            Soul { account: account.clone(), ring, counter: 0, since: Self::now() },
            signature,
            consent,
        )
    }

    /// Gives the old account, and the new record.
    pub(crate) fn check_rebind(
        key_image: KeyImage,
        account: &T::AccountId,
        signature: &[u8],
        consent: &[u8],
    ) -> Result<(T::AccountId, Soul<T::AccountId>), Refusal> {
        let old = Souls::<T>::get(key_image).ok_or(Refusal::UnknownKeyImage)?;
        ensure!(
            Self::now() >= old.since.saturating_add(Policy::<T>::get().cooldown.into()),
            Refusal::CooldownActive
        );
        let counter = old.counter.checked_add(1).ok_or(Refusal::CooldownActive)?;
        let soul = Soul { account: account.clone(), ring: old.ring, counter, since: Self::now() };
        Ok((old.account, Self::check_signatures(key_image, soul, signature, consent)?))
    }

    fn check_signatures(
        key_image: KeyImage,
        soul: Soul<T::AccountId>,
        signature: &[u8],
        consent: &[u8],
    ) -> Result<Soul<T::AccountId>, Refusal> {
        ensure!(!KeyImages::<T>::contains_key(&soul.account), Refusal::AccountTaken);
        let (realm, binding) = (
            T::Realm::get(),
            Binding { key_image, account: Self::account_word(&soul.account), counter: soul.counter },
        );
        ensure!(T::Consent::holds(&realm, &binding, consent), Refusal::NoConsent);
        let keys = Rings::<T>::get(soul.ring).into_inner();
        ensure!(signature.len() == signature_len::<T::Suite>(keys.len()), Refusal::InvalidSignature);
        let message = binding.ring_message(&realm, &keys);
        ensure!(
            T::Crypto::verify_in_ring(T::Suite::ID, keys, key_image, message, signature),
            Refusal::InvalidSignature
        );
        Ok(soul)
    }

    /// Records the binding, which keeps the account in existence whatever its balance.
    pub(crate) fn bind(key_image: KeyImage, soul: Soul<T::AccountId>) {
        frame_system::Pallet::<T>::inc_sufficients(&soul.account);
        KeyImages::<T>::insert(&soul.account, key_image);
        Souls::<T>::insert(key_image, soul);
    }

    /// The key image of a Soul Account that is not retired.
    pub fn soul_of(account: &T::AccountId) -> Option<KeyImage> {
        KeyImages::<T>::get(account)
            .filter(|image| Souls::<T>::get(image).is_some_and(|soul| soul.account == *account))
    }

    /// A page of key images with their accounts, from after the given one.
    pub fn souls(after: Option<KeyImage>) -> Vec<(KeyImage, T::AccountId)> {
        let souls = after
            .map_or_else(Souls::<T>::iter, |image| Souls::<T>::iter_from(Souls::<T>::hashed_key_for(image)));
        souls.take(PAGE).map(|(image, soul)| (image, soul.account)).collect()
    }

    /// Checks that key images and accounts name each other, in sealed rings.
    pub fn check_souls() -> sp_runtime::DispatchResult {
        for (image, soul) in Souls::<T>::iter() {
            ensure!(KeyImages::<T>::get(&soul.account) == Some(image), "an account names another key image");
            ensure!(soul.ring < OpenRing::<T>::get().id, "a key image is in an unsealed ring");
        }
        ensure!(
            KeyImages::<T>::iter_values().all(Souls::<T>::contains_key),
            "an account names an unknown key image"
        );
        Ok(())
    }
}
