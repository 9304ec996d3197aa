//! How the admission pallet asks this one.

use crate::{Config, Event, Pallet, Tallies};
use core::marker::PhantomData;
use frame_support::weights::Weight;
use pallet_zkams_admission::offchain::Submitter;
use pallet_zkams_admission::{Quota, WeightInfo};
use pallet_zkams_soul_registry::Pallet as Registry;
use zkams_types::{IssuerId, Statement};

/// The admission pallet's `Submitter` in a runtime with limits. It submits as `Inner` does.
pub struct Limited<T, Inner>(PhantomData<(T, Inner)>);

/// Only [`Limited`] has this, so a runtime that would take limits and not enforce them does not compile.
pub trait Limiting {}

impl<T, Inner> Limiting for Limited<T, Inner> {}

impl<T: Config, Inner: Submitter> Submitter for Limited<T, Inner> {
    // The admission pallet adds the quota's weight to what its benchmarks measure, so they run without it.
    const QUOTA: &'static dyn Quota =
        if cfg!(feature = "runtime-benchmarks") { &() } else { &Daily::<T>(PhantomData) };

    fn submit(batch: &[u8]) -> Result<(), &'static str> {
        Inner::submit(batch)
    }
}

struct Daily<T>(PhantomData<T>);

impl<T: Config> Quota for Daily<T> {
    fn has_room(&self, issuer: &IssuerId) -> bool {
        Pallet::<T>::allowance(issuer).is_none_or(|allowance| allowance.left > 0)
    }

    fn admit(&self, index: u32, &Statement { anchor, issuer, .. }: &Statement) -> bool {
        let tally = Tallies::<T>::get(issuer).with_one_more(Registry::<T>::now());
        match tally {
            Some(tally) => Tallies::<T>::insert(issuer, tally),
            None => Pallet::<T>::deposit_event(Event::OverLimit { index, anchor, issuer }),
        }
        tally.is_some()
    }

    fn issuer_removed(&self, issuer: &IssuerId) {
        Pallet::<T>::put_limit(issuer, None);
    }

    /// The admission pallet's removal of an issuer reads a record, writes it and deposits an event.
    /// Nothing here does more.
    fn weight(&self) -> Weight {
        <T as pallet_zkams_admission::Config>::WeightInfo::remove_issuer()
    }
}
