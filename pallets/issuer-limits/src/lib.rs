//! # Issuer limits
//!
//! Counts the people that each issuer key admits, so that a stolen key shows, and lets the
//! administrator limit a key to so many admissions a day, so that a theft does bounded harm.
//!
//! A day ends at midnight UTC by the chain's clock. A member past the limit is skipped with their
//! anchor unspent, and can be sent again the next day.
//!
//! A runtime adds the pallet, and wraps the admission pallet's `Submitter` in [`Limited`].
//!
//! ```
//! use pallet_zkams_issuer_limits::{Allowance, Limit};
//!
//! // Three of five are used on the first day of 1970.
//! let limit = Limit { per_day: 5, day: 0, used: 3 };
//! assert_eq!(limit.allowance(86_399), Allowance { limit: 5, left: 2, renews_at: 86_400 });
//! assert_eq!(limit.allowance(86_400).left, 5);
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

#[cfg(test)]
mod mock;
mod quota;
mod tally;
#[cfg(test)]
mod tests;

pub use pallet::*;
pub use quota::{Limited, Limiting};
pub use tally::{Allowance, Limit, Tally};

use alloc::vec::Vec;
use zkams_types::IssuerId;

sp_api::decl_runtime_apis! {
    /// Reads what each issuer key has admitted, and may still admit.
    pub trait IssuerLimitsApi {
        /// For each key, what is left of its daily limit, if it has one.
        fn allowances(issuers: Vec<IssuerId>) -> Vec<Option<Allowance>>;
        /// Each key that has admitted someone, trusted or not, with how many.
        fn admissions() -> Vec<(IssuerId, u64)>;
        /// When the counting began, in Unix seconds, if people were admitted before that.
        fn counted_since() -> Option<u64>;
    }
}

#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::*;
    use pallet_zkams_admission::{Anchors, Issuers, WeightInfo};
    use pallet_zkams_soul_registry::Pallet as Registry;
    use zkams_types::Anchor;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    /// The issuers, the clock, the administrator and the weights are the admission pallet's.
    #[pallet::config]
    pub trait Config: frame_system::Config + pallet_zkams_admission::Config<Submitter: Limiting> {}

    /// Each issuer key's admissions and limit.
    #[pallet::storage]
    pub type Tallies<T> = StorageMap<_, Blake2_128Concat, IssuerId, Tally, ValueQuery>;

    /// When the counting began, in Unix seconds, if people were admitted before that. The state
    /// does not say which key admitted them.
    #[pallet::storage]
    pub type CountedSince<T> = StorageValue<_, u64>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// An issuer key's daily limit was set, or lifted.
        LimitSet { issuer: IssuerId, per_day: Option<u32> },
        /// The member at this index of a batch was skipped, since their issuer key is at its limit.
        OverLimit { index: u32, anchor: Anchor, issuer: IssuerId },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The issuer is not trusted.
        UnknownIssuer,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        /// Anchors without any tally mean that the pallet has just come to a realm with members.
        fn on_runtime_upgrade() -> Weight {
            let has_counted = CountedSince::<T>::exists() || Tallies::<T>::iter_keys().next().is_some();
            if !has_counted && Anchors::<T>::iter_keys().next().is_some() {
                CountedSince::<T>::put(Registry::<T>::now());
            }
            T::DbWeight::get().reads_writes(4, 1)
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Limits a trusted issuer key to so many admissions a day, or lifts its limit.
        ///
        /// The day's count starts when a key gets a limit, and is kept when the limit changes.
        #[pallet::call_index(0)]
        // A revocation also reads two records, writes one and deposits an event.
        #[pallet::weight(<T as pallet_zkams_admission::Config>::WeightInfo::revoke())]
        pub fn set_limit(origin: OriginFor<T>, issuer: IssuerId, per_day: Option<u32>) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            ensure!(Issuers::<T>::contains_key(issuer), Error::<T>::UnknownIssuer);
            Self::put_limit(&issuer, per_day);
            Self::deposit_event(Event::LimitSet { issuer, per_day });
            Ok(())
        }
    }

    impl<T: Config> Pallet<T> {
        /// What is left of a key's daily limit, if it has one.
        pub fn allowance(issuer: &IssuerId) -> Option<Allowance> {
            Some(Tallies::<T>::get(issuer).limit?.allowance(Registry::<T>::now()))
        }

        /// Each key that has admitted someone, trusted or not, with how many.
        pub fn admissions() -> Vec<(IssuerId, u64)> {
            let counts = Tallies::<T>::iter().map(|(issuer, tally)| (issuer, tally.admitted));
            counts.filter(|(_, admitted)| *admitted > 0).collect()
        }

        pub(crate) fn put_limit(issuer: &IssuerId, per_day: Option<u32>) {
            Tallies::<T>::mutate(issuer, |tally| {
                tally.limit = per_day.map(|per_day| Limit { per_day, ..tally.limit.unwrap_or_default() });
            });
        }
    }
}
