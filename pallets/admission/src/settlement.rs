//! Screening members, and settling a batch.

use crate::offchain::Submitter;
use crate::{Anchors, Call, Config, Development, Error, Event, Issuers, Key, Pallet, Quota, Revoked};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use frame_support::traits::{EstimateCallFee, fungible::Mutate};
use pallet_zkams_soul_registry::{Pallet as Registry, Policy, Rings};
use sp_runtime::Perbill;
use zkams_host::Crypto;
use zkams_ring::Suite;
use zkams_types::{Batch, RealmInfo, SkipReason, Statement};

impl<T: Config> Pallet<T> {
    pub(crate) const QUOTA: &'static dyn Quota = T::Submitter::QUOTA;

    /// The realm, unless its genesis has no verifying key.
    pub fn realm_info() -> Option<RealmInfo> {
        Some(RealmInfo {
            realm: T::Realm::get(),
            suite: T::Suite::ID,
            parameters: Key::<T>::get()?.digest(),
            development: Development::<T>::get(),
            policy: Policy::<T>::get(),
            now: Registry::<T>::now(),
        })
    }

    /// Why this member would be skipped now.
    pub fn screen(statement: &Statement) -> Result<(), SkipReason> {
        ensure!(!Anchors::<T>::contains_key(statement.anchor), SkipReason::AnchorKnown);
        let controller = Issuers::<T>::get(statement.issuer).ok_or(SkipReason::IssuerNotTrusted)?;
        ensure!(!Revoked::<T>::contains_key(controller, statement.anchor), SkipReason::AnchorRevoked);
        ensure!(Registry::<T>::now() <= statement.deadline, SkipReason::DeadlinePassed);
        ensure!(T::Crypto::is_usable(T::Suite::ID, statement.seed_key), SkipReason::SeedKeyUnusable);
        Ok(())
    }

    pub(crate) fn admits_anyone(batch: &Batch) -> bool {
        batch
            .statements()
            .any(|statement| Self::screen(statement).is_ok() && Self::QUOTA.has_room(&statement.issuer))
    }

    pub(crate) fn do_settle(submitter: T::AccountId, bytes: Vec<u8>) -> DispatchResultWithPostInfo {
        let batch = Batch::from_bytes(&bytes).map_err(Error::<T>::from)?;
        ensure!(Self::admits_anyone(&batch), Error::<T>::NobodyToAdmit);
        let key = Key::<T>::get().ok_or(Error::<T>::NoVerifyingKey)?;
        T::Crypto::verify_batch(key, T::Realm::get(), T::Suite::ID, &bytes).map_err(Error::<T>::from)?;

        let (mut admitted, mut skipped) = (0, 0);
        for statement @ &Statement { anchor, seed_key, .. } in batch.statements() {
            if let Err(reason) = Self::screen(statement) {
                Self::deposit_event(Event::Skipped { index: admitted + skipped, anchor, reason });
                skipped += 1;
                continue;
            }
            if !Self::QUOTA.admit(admitted + skipped, statement) {
                skipped += 1;
                continue;
            }
            let placement = Registry::<T>::enrol(seed_key);
            Anchors::<T>::insert(anchor, placement);
            Self::deposit_event(Event::Admitted { anchor, ring: placement.ring, place: placement.place });
            admitted += 1;
        }
        Self::deposit_event(Event::Settled { submitter: submitter.clone(), admitted, skipped });
        if skipped == 0 {
            return Ok(Pays::No.into());
        }
        // A lower reported weight would also free block space that was used, so a part of the fee
        // is minted back instead. The estimate leaves out the signature, and so stays below the fee.
        let fee = T::Fee::estimate_call_fee(&Call::settle { batch: bytes }, Pays::Yes.into());
        let refund = Perbill::from_rational(admitted, admitted + skipped).mul_floor(fee);
        if let Err(error) = T::Currency::mint_into(&submitter, refund) {
            log::debug!(target: "runtime::admission", "no refund: {error:?}");
        }
        Ok(Pays::Yes.into())
    }

    /// Checks that anchors and places in rings pair off exactly.
    pub fn check_anchors() -> DispatchResult {
        let mut places = alloc::collections::BTreeSet::new();
        for placement in Anchors::<T>::iter_values() {
            ensure!(
                Rings::<T>::decode_len(placement.ring) > Some(placement.place as usize),
                "an anchor has no key"
            );
            ensure!(places.insert((placement.ring, placement.place)), "two anchors share a place");
        }
        ensure!(
            Rings::<T>::iter_values().map(|keys| keys.len()).sum::<usize>() == places.len(),
            "a key has no anchor"
        );
        Ok(())
    }
}
