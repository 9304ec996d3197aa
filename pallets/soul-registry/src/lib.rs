//! # Soul Registry
//!
//! Seals admitted seed keys into disjoint rings, and gives each key image one Soul Account.
//!
//! Provisioning and rebinding are unsigned and free, since a fee payer would name the member. Each
//! is checked in full before it enters the pool or a block, and can succeed only once.
//!
//! Applications count people by key image, through [`EnsureSoul`], and never by address:
//!
//! ```
//! use frame_support::traits::EnsureOrigin;
//! use pallet_zkams_soul_registry::{Config, EnsureSoul};
//! use sp_runtime::traits::BadOrigin;
//! use zkams_types::KeyImage;
//!
//! /// The person behind a call, who stays the same when they move to another account.
//! fn person<T: Config>(origin: T::RuntimeOrigin) -> Result<KeyImage, BadOrigin> {
//!     EnsureSoul::<T>::ensure_origin(origin)
//! }
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

#[cfg(feature = "runtime-benchmarks")]
mod benchmarking;
mod claims;
mod consent;
#[cfg(test)]
mod mock;
mod origin;
mod rings;
#[cfg(test)]
mod tests;
pub mod weights;

pub use consent::{Consent, EthereumConsent, SubstrateConsent};
pub use origin::EnsureSoul;
pub use pallet::*;
pub use weights::WeightInfo;

use alloc::vec::Vec;
use codec::{Decode, Encode, MaxEncodedLen};
use core::marker::PhantomData;
use frame_support::traits::{Get, fungible};
use scale_info::TypeInfo;
use sp_runtime::traits::Zero;
use zkams_types::{KeyImage, Realm, Ring, RingId, Soul};

/// The balance type of the configured currency.
pub type BalanceOf<T> =
    <<T as Config>::Currency as fungible::Inspect<<T as frame_system::Config>::AccountId>>::Balance;

/// The ring that is being filled. Every ring with a lower id is sealed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct OpenRingInfo {
    pub id: RingId,
    /// How many keys it holds.
    pub size: u32,
    /// When it got its first key, in Unix seconds.
    pub opened_at: u64,
}

/// The realm that is named by the chain's genesis hash. It is right from block 1 on.
pub struct GenesisRealm<T>(PhantomData<T>);

impl<T: frame_system::Config<Hash = sp_core::H256>> Get<Realm> for GenesisRealm<T> {
    fn get() -> Realm {
        let genesis = frame_system::pallet_prelude::BlockNumberFor::<T>::zero();
        Realm::of_appchain(&frame_system::Pallet::<T>::block_hash(genesis).0)
    }
}

sp_api::decl_runtime_apis! {
    /// Reads rings and Soul Accounts.
    pub trait SoulRegistryApi<AccountId> where AccountId: codec::Codec {
        /// A ring, if it has a key.
        fn ring(id: RingId) -> Option<Ring>;
        /// The ring that is being filled.
        fn open_ring() -> OpenRingInfo;
        /// The account of a key image.
        fn soul(key_image: KeyImage) -> Option<Soul<AccountId>>;
        /// The key image of a Soul Account that is not retired.
        fn soul_of(account: AccountId) -> Option<KeyImage>;
        /// Up to 1,000 key images with their accounts, from after the given one.
        fn souls(after: Option<KeyImage>) -> Vec<(KeyImage, AccountId)>;
    }
}

// polkadot.js and subxt both read bare extrinsics, which only `ValidateUnsigned` gives.
#[allow(deprecated, clippy::let_unit_value)]
#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use frame_support::pallet_prelude::*;
    use frame_support::traits::Time;
    use frame_system::pallet_prelude::*;
    use zkams_types::{MAX_RING_SIZE, Refusal, RingPolicy, SeedKey};

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {
        /// Where both pallets verify: `zkams_host::Native` or `zkams_host::InRuntime`.
        type Crypto: zkams_host::Crypto;
        /// The group of the ring signatures.
        type Suite: zkams_ring::Suite;
        /// How an account consents.
        type Consent: Consent;
        /// The realm's name, usually [`GenesisRealm`].
        type Realm: Get<Realm>;
        /// The chain's clock, in Unix milliseconds.
        type Time: Time<Moment = u64>;
        /// What starter balances and fee refunds are minted in.
        type Currency: fungible::Mutate<Self::AccountId, Balance: MaybeSerializeDeserialize>;
        /// Who sets the ring policy and the trusted issuers.
        type AdminOrigin: EnsureOrigin<Self::RuntimeOrigin>;
        type WeightInfo: WeightInfo;
    }

    /// When rings are sealed, and how often a key image may move.
    #[pallet::storage]
    pub type Policy<T> = StorageValue<_, RingPolicy, ValueQuery>;

    /// What a new Soul Account receives, once for each key image.
    #[pallet::storage]
    pub type StarterBalance<T> = StorageValue<_, BalanceOf<T>, ValueQuery>;

    /// The ring that is being filled. Every ring with a lower id is sealed.
    #[pallet::storage]
    pub type OpenRing<T> = StorageValue<_, OpenRingInfo, ValueQuery>;

    /// Each ring's seed keys, in the order of admission.
    #[pallet::storage]
    pub type Rings<T> =
        StorageMap<_, Twox64Concat, RingId, BoundedVec<SeedKey, ConstU32<MAX_RING_SIZE>>, ValueQuery>;

    /// Each key image's present account.
    #[pallet::storage]
    pub type Souls<T: Config> = StorageMap<_, Blake2_128Concat, KeyImage, Soul<T::AccountId>>;

    /// The key image that an account has or had. It is retired if `Souls` names another account.
    #[pallet::storage]
    pub type KeyImages<T: Config> = StorageMap<_, Blake2_128Concat, T::AccountId, KeyImage>;

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        pub policy: RingPolicy,
        pub starter_balance: BalanceOf<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            assert!(self.policy.is_valid(), "the ring policy needs 1 <= minimum <= size <= 256");
            let least = <T::Currency as fungible::Inspect<_>>::minimum_balance();
            assert!(
                self.starter_balance.is_zero() || self.starter_balance >= least,
                "the starter balance is below the existential deposit"
            );
            Policy::<T>::put(self.policy);
            StarterBalance::<T>::put(self.starter_balance);
        }
    }

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A ring was sealed, and its members can provision.
        RingSealed { ring: RingId, size: u32 },
        /// A key image got its first account.
        Provisioned { key_image: KeyImage, account: T::AccountId, ring: RingId },
        /// A key image moved, and its old account is retired.
        Rebound { key_image: KeyImage, from: T::AccountId, to: T::AccountId, counter: u32 },
        /// The ring policy changed.
        PolicySet { policy: RingPolicy },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The ring is not sealed.
        RingNotSealed,
        /// This key image already has an account.
        KeyImageUsed,
        /// This account is or was a Soul Account.
        AccountTaken,
        /// The account did not consent.
        NoConsent,
        /// The ring signature does not hold.
        InvalidSignature,
        /// This key image has no account to move from.
        UnknownKeyImage,
        /// This key image moved too recently.
        CooldownActive,
        /// A policy needs 1 <= minimum <= size <= 256.
        InvalidPolicy,
    }

    impl<T> From<Refusal> for Error<T> {
        fn from(refusal: Refusal) -> Self {
            match refusal {
                Refusal::RingNotSealed => Self::RingNotSealed,
                Refusal::KeyImageUsed => Self::KeyImageUsed,
                Refusal::AccountTaken => Self::AccountTaken,
                Refusal::NoConsent => Self::NoConsent,
                Refusal::UnknownKeyImage => Self::UnknownKeyImage,
                Refusal::CooldownActive => Self::CooldownActive,
                _ => Self::InvalidSignature,
            }
        }
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            Self::seal_if_due();
            T::WeightInfo::seal_if_due()
        }

        fn integrity_test() {
            assert!(T::AccountId::max_encoded_len() <= 32, "signatures cover an account as one 32-byte word");
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::check_rings().and(Self::check_souls())
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Gives a key image its Soul Account. Send it unsigned.
        ///
        /// `signature` is the ring signature over the sealed `ring`, and `consent` is the account's
        /// own signature of the realm, the key image and the counter 0.
        #[pallet::call_index(0)]
        #[pallet::weight((T::WeightInfo::provision(Pallet::<T>::signed_ring_size(signature)), Pays::No))]
        pub fn provision(
            origin: OriginFor<T>,
            ring: RingId,
            key_image: KeyImage,
            account: T::AccountId,
            signature: Vec<u8>,
            consent: Vec<u8>,
        ) -> DispatchResult {
            ensure_none(origin)?;
            let soul = Self::check_provision(ring, key_image, &account, &signature, &consent)
                .map_err(Error::<T>::from)?;
            Self::bind(key_image, soul);
            let starter = StarterBalance::<T>::get();
            if !starter.is_zero() {
                <T::Currency as fungible::Mutate<_>>::mint_into(&account, starter)?;
            }
            Self::deposit_event(Event::Provisioned { key_image, account, ring });
            Ok(())
        }

        /// Moves a key image to a new account, after the cooldown. Send it unsigned.
        ///
        /// Both signatures are as for `provision`, over the same ring and with the next counter.
        /// The old account is retired, and the two are publicly linked. No balance moves.
        #[pallet::call_index(1)]
        #[pallet::weight((T::WeightInfo::rebind(Pallet::<T>::signed_ring_size(signature)), Pays::No))]
        pub fn rebind(
            origin: OriginFor<T>,
            key_image: KeyImage,
            account: T::AccountId,
            signature: Vec<u8>,
            consent: Vec<u8>,
        ) -> DispatchResult {
            ensure_none(origin)?;
            let (from, soul) =
                Self::check_rebind(key_image, &account, &signature, &consent).map_err(Error::<T>::from)?;
            let counter = soul.counter;
            Self::bind(key_image, soul);
            frame_system::Pallet::<T>::dec_sufficients(&from);
            Self::deposit_event(Event::Rebound { key_image, from, to: account, counter });
            Ok(())
        }

        /// Sets the ring policy. An open ring that already has the new size is sealed.
        #[pallet::call_index(2)]
        #[pallet::weight(T::WeightInfo::set_policy())]
        pub fn set_policy(origin: OriginFor<T>, policy: RingPolicy) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            ensure!(policy.is_valid(), Error::<T>::InvalidPolicy);
            Policy::<T>::put(policy);
            Self::deposit_event(Event::PolicySet { policy });
            Self::seal_if_due();
            Ok(())
        }
    }

    #[pallet::validate_unsigned]
    impl<T: Config> ValidateUnsigned for Pallet<T> {
        type Call = Call<T>;

        /// A refusal is `InvalidTransaction::Custom` with its `Refusal::code`.
        fn validate_unsigned(_: TransactionSource, call: &Call<T>) -> TransactionValidity {
            let (key_image, soul) = match call {
                Call::provision { ring, key_image, account, signature, consent } => {
                    (key_image, Self::check_provision(*ring, *key_image, account, signature, consent))
                }
                Call::rebind { key_image, account, signature, consent } => (
                    key_image,
                    Self::check_rebind(*key_image, account, signature, consent).map(|(_, soul)| soul),
                ),
                _ => return InvalidTransaction::Call.into(),
            };
            let soul = soul.map_err(|refusal| InvalidTransaction::Custom(refusal.code()))?;
            ValidTransaction::with_tag_prefix("zkams")
                .and_provides((key_image, soul.counter))
                .and_provides(soul.account)
                .longevity(256)
                .build()
        }
    }
}
