//! Filling and sealing rings.

use crate::{Config, Event, OpenRing, OpenRingInfo, Pallet, Policy, Rings};
use frame_support::traits::Time;
use zkams_types::{Placement, Ring, RingId, SeedKey};

impl<T: Config> Pallet<T> {
    /// The chain's clock, in Unix seconds.
    pub fn now() -> u64 {
        T::Time::now() / 1000
    }

    /// Puts a usable seed key into the open ring, and seals the ring if that fills it.
    pub fn enrol(key: SeedKey) -> Placement {
        let mut open = OpenRing::<T>::get();
        let placement = Placement { ring: open.id, place: open.size };
        // The open ring is always below the policy's size, which is within the bound.
        let appended = Rings::<T>::try_append(open.id, key);
        debug_assert!(appended.is_ok());
        if open.size == 0 {
            open.opened_at = Self::now();
        }
        open.size += 1;
        if open.size >= Policy::<T>::get().size {
            Self::seal(open)
        } else {
            OpenRing::<T>::put(open)
        }
        placement
    }

    /// Seals the open ring if it is full, or has timed out with at least the minimum.
    pub fn seal_if_due() {
        let (open, policy) = (OpenRing::<T>::get(), Policy::<T>::get());
        let timed_out = Self::now() >= open.opened_at.saturating_add(policy.timeout.into());
        if open.size >= policy.size || (open.size >= policy.minimum && timed_out) {
            Self::seal(open);
        }
    }

    fn seal(open: OpenRingInfo) {
        OpenRing::<T>::put(OpenRingInfo { id: open.id.saturating_add(1), ..Default::default() });
        Self::deposit_event(Event::RingSealed { ring: open.id, size: open.size });
    }

    /// A ring, if it has a key.
    pub fn ring(id: RingId) -> Option<Ring> {
        let keys = Rings::<T>::try_get(id).ok()?.into_inner();
        Some(Ring { keys, sealed: id < OpenRing::<T>::get().id })
    }

    /// Checks that every sealed ring has keys, and that the open one is as its record says.
    pub fn check_rings() -> sp_runtime::DispatchResult {
        let open = OpenRing::<T>::get();
        frame_support::ensure!((0..open.id).all(Rings::<T>::contains_key), "a sealed ring is empty");
        frame_support::ensure!(
            Rings::<T>::get(open.id).len() == open.size as usize,
            "the open ring's size is wrong"
        );
        frame_support::ensure!(open.size < Policy::<T>::get().size, "a full ring is not sealed");
        Ok(())
    }
}
