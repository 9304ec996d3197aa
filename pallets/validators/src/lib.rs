//! # Validators
//!
//! Lets the administrator add and remove the validators of a running chain, through `pallet-session`.
//! A validator is an account. It sets its own keys, and changes them, with `session.setKeys`.
//!
//! A new session takes a whole block's weight, so one begins only when something has changed. A change
//! is queued at one new session and in force at the next.
//!
//! A runtime makes this pallet the sessions' `SessionManager` and `ShouldEndSession`, and filters out
//! `session.purgeKeys`, by which a validator could leave unasked.
//!
//! ```
//! use pallet_zkams_validators::{Config, Pallet};
//!
//! fn validates_for_good<T: Config>(account: &T::AccountId) -> bool {
//!     let set = Pallet::<T>::validator_set();
//!     set.active.contains(account) && set.chosen.contains(account)
//! }
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod sessions;

pub use pallet::*;

use alloc::vec::Vec;
use codec::{Decode, Encode};
use scale_info::TypeInfo;

/// Who validates, and who will.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct ValidatorSet<AccountId> {
    /// Those who make and finalize blocks in this session.
    pub active: Vec<AccountId>,
    /// The administrator's choice.
    pub chosen: Vec<AccountId>,
    /// Whether a change of validators or of their keys is not yet in force.
    pub changing: bool,
}

sp_api::decl_runtime_apis! {
    /// Reads the validators.
    pub trait ValidatorsApi<AccountId: codec::Codec> {
        /// Who validates, and who will.
        fn validator_set() -> ValidatorSet<AccountId>;
    }
}

#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::*;
    use pallet_session::WeightInfo;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config:
        frame_system::Config + pallet_session::Config<ValidatorId = <Self as frame_system::Config>::AccountId>
    {
        /// Who adds and removes validators.
        type AdminOrigin: EnsureOrigin<Self::RuntimeOrigin>;
        /// The most validators that the consensus pallets hold.
        #[pallet::constant]
        type MaxValidators: Get<u32>;
        /// A session can end only at a block whose number is a multiple of this.
        #[pallet::constant]
        type Period: Get<u32>;
        /// The authorities that the consensus pallets got without sessions: from a genesis, or under an
        /// earlier runtime. They become the first validators.
        type Founders: Get<Vec<(Self::AccountId, Self::Keys)>>;
        /// Whether finality needs a new session although nothing has changed.
        type Stalled: Get<bool>;
    }

    /// The validators that the administrator has chosen.
    #[pallet::storage]
    pub type Chosen<T: Config> = StorageValue<_, BoundedVec<T::AccountId, T::MaxValidators>, ValueQuery>;

    /// The first validators come from the sessions' or the consensus pallets' genesis, which must be
    /// built before this one.
    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            Pallet::<T>::adopt_founders();
        }
    }

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// An account will validate from the session after the next.
        Added { validator: T::AccountId },
        /// An account will stop validating with the session after the next.
        Removed { validator: T::AccountId },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The account has set no session keys.
        KeysNotSet,
        /// The account is a validator already.
        AlreadyValidator,
        /// The chain has as many validators as it can hold.
        TooManyValidators,
        /// The account is not a validator.
        NotValidator,
        /// The change would leave no validator.
        LastValidator,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        /// Pays for the sessions' question whether one should end.
        fn on_initialize(now: BlockNumberFor<T>) -> Weight {
            let reads = if Self::may_end_session(now) { 4 + T::MaxValidators::get() } else { 0 };
            T::DbWeight::get().reads(reads.into())
        }

        fn on_runtime_upgrade() -> Weight {
            // Each founder costs what setting keys does, and so does writing the lists.
            <T as pallet_session::Config>::WeightInfo::set_keys().saturating_mul(Self::adopt_founders() + 1)
        }
    }

    // Setting keys checks two signatures and writes more records than either call, so its weight bounds theirs.
    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Makes an account a validator. It must have set its keys, and its node should be running.
        #[pallet::call_index(0)]
        #[pallet::weight(<T as pallet_session::Config>::WeightInfo::set_keys())]
        pub fn add_validator(origin: OriginFor<T>, validator: T::AccountId) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            let mut chosen = Chosen::<T>::get();
            ensure!(!chosen.contains(&validator), Error::<T>::AlreadyValidator);
            ensure!(pallet_session::NextKeys::<T>::contains_key(&validator), Error::<T>::KeysNotSet);
            chosen.try_push(validator.clone()).map_err(|_| Error::<T>::TooManyValidators)?;
            Chosen::<T>::put(chosen);
            Self::deposit_event(Event::Added { validator });
            Ok(())
        }

        /// Dismisses a validator, unless it is the last.
        #[pallet::call_index(1)]
        #[pallet::weight(<T as pallet_session::Config>::WeightInfo::set_keys())]
        pub fn remove_validator(origin: OriginFor<T>, validator: T::AccountId) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            let mut chosen = Chosen::<T>::get();
            ensure!(chosen.contains(&validator), Error::<T>::NotValidator);
            chosen.retain(|other| *other != validator);
            ensure!(!chosen.is_empty(), Error::<T>::LastValidator);
            Chosen::<T>::put(chosen);
            Self::deposit_event(Event::Removed { validator });
            Ok(())
        }
    }
}
