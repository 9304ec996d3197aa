//! What `pallet-session` asks, and how a chain without sessions gets its first one.

use crate::{Chosen, Config, Pallet, ValidatorSet};
use alloc::vec::Vec;
use frame_support::{BoundedVec, traits::Get};
use frame_system::pallet_prelude::BlockNumberFor;
use pallet_session::{ExternallySetKeys, KeyOwner, NextKeys, QueuedChanged, QueuedKeys, Validators};
use sp_runtime::traits::{OpaqueKeys, Zero};

impl<T: Config> Pallet<T> {
    /// Who validates, and who will.
    pub fn validator_set() -> ValidatorSet<T::AccountId> {
        ValidatorSet {
            active: Validators::<T>::get(),
            chosen: Chosen::<T>::get().into_inner(),
            changing: Self::is_changing(),
        }
    }

    fn is_changing() -> bool {
        let with_keys = |validator| NextKeys::<T>::get(&validator).map(|keys| (validator, keys));
        QueuedChanged::<T>::get()
            || !Chosen::<T>::get().into_iter().filter_map(with_keys).eq(QueuedKeys::<T>::get())
    }

    pub(crate) fn may_end_session(now: BlockNumberFor<T>) -> bool {
        (now % T::Period::get().max(1).into()).is_zero()
    }

    /// Records the present authorities as the validators, unless some are chosen already. Aura and
    /// GRANDPA are not told, since for them nothing changes. Gives how many it looked at.
    pub(crate) fn adopt_founders() -> u64 {
        if Chosen::<T>::exists() {
            return 0;
        }
        let mut queued = QueuedKeys::<T>::get();
        let founders = if queued.is_empty() { T::Founders::get() } else { Vec::new() };
        let count = founders.len() as u64;
        for (validator, keys) in founders {
            let owned = || T::Keys::key_ids().iter().map(|id| (*id, keys.get_raw(*id).to_vec()));
            // A chain spec could name a key twice, and sessions cannot.
            if owned().any(KeyOwner::<T>::contains_key) {
                continue;
            }
            owned().for_each(|key| KeyOwner::<T>::insert(key, &validator));
            NextKeys::<T>::insert(&validator, &keys);
            // The account may not exist, so its keys hold no reference to it.
            ExternallySetKeys::<T>::insert(&validator, ());
            queued.push((validator, keys));
        }
        let validators: Vec<_> = queued.iter().map(|(validator, _)| validator.clone()).collect();
        QueuedKeys::<T>::put(queued);
        Validators::<T>::put(&validators);
        Chosen::<T>::put(BoundedVec::truncate_from(validators));
        count
    }
}

impl<T: Config> pallet_session::ShouldEndSession<BlockNumberFor<T>> for Pallet<T> {
    fn should_end_session(now: BlockNumberFor<T>) -> bool {
        Self::may_end_session(now) && (Self::is_changing() || T::Stalled::get())
    }
}

impl<T: Config> pallet_session::SessionManager<T::AccountId> for Pallet<T> {
    /// Any list counts as a change, so there is one only if it differs. The sessions notice new keys.
    fn new_session(_: u32) -> Option<Vec<T::AccountId>> {
        Some(Chosen::<T>::get().into_inner()).filter(|chosen| *chosen != Validators::<T>::get())
    }

    fn new_session_genesis(_: u32) -> Option<Vec<T::AccountId>> {
        None
    }

    fn end_session(_: u32) {}

    fn start_session(_: u32) {}
}
