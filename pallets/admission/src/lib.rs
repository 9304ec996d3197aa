//! # Admission
//!
//! Admits members from batches of folded proofs, and hands their seed keys to the Soul Registry.
//!
//! A batch is refused whole if its proof does not hold, or if it would admit nobody. Otherwise each
//! member is admitted in order, or skipped with a reason and with their anchor unspent.
//!
//! A batch's weight follows from its shape, so a block's room can be told before a batch is proved:
//!
//! ```
//! use pallet_zkams_admission::{Config, Pallet};
//! use zkams_types::Shape;
//!
//! fn fits<T: Config>(shape: Shape) -> bool {
//!     let room = Pallet::<T>::capacity(Default::default(), 0);
//!     shape.members as u64 * room.per_member + shape.groups as u64 * room.per_group <= room.budget
//! }
//!
//! // Three people who each came with a ticket of their own.
//! assert_eq!(Shape::of_sizes([1, 1, 1]), Ok(Shape { members: 3, groups: 3 }));
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

#[cfg(feature = "runtime-benchmarks")]
mod benchmarking;
mod capacity;
#[cfg(test)]
mod mock;
pub mod offchain;
mod quota;
mod settlement;
#[cfg(test)]
mod tests;
pub mod weights;

pub use capacity::BatchCapacity;
pub use pallet::*;
pub use quota::Quota;
pub use weights::WeightInfo;

use alloc::vec::Vec;
use zkams_types::{Anchor, IssuerId, Placement, RealmInfo, SkipReason, Statement};

sp_api::decl_runtime_apis! {
    /// Reads the realm and its members.
    pub trait AdmissionApi<AccountId: codec::Codec> {
        /// The realm, unless its genesis has no verifying key. Its name is right from block 1 on.
        fn realm_info() -> Option<RealmInfo>;
        /// For each statement, why its member would be skipped now.
        fn screen(statements: Vec<Statement>) -> Vec<Option<SkipReason>>;
        /// For each anchor, where its member stands if admitted.
        fn placements(anchors: Vec<Anchor>) -> Vec<Option<Placement>>;
        /// Each trusted issuer with its controller.
        fn issuers() -> Vec<(IssuerId, AccountId)>;
    }

    /// Tells a worker how to cut its batches.
    pub trait SettlementApi {
        /// The largest batch that fits into a block.
        fn capacity() -> BatchCapacity;
    }
}

#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use frame_support::pallet_prelude::*;
    use frame_support::traits::EstimateCallFee;
    use frame_system::pallet_prelude::*;
    use pallet_zkams_soul_registry::BalanceOf;
    use zkams_types::{Refusal, RingId, Shape, VerifyingKey};

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    /// The realm, the clock, the administrator and the verifier are the Soul Registry's.
    #[pallet::config]
    pub trait Config: frame_system::Config + pallet_zkams_soul_registry::Config {
        /// Prices a settlement for its refund, usually `TransactionPayment`.
        type Fee: EstimateCallFee<Call<Self>, BalanceOf<Self>>;
        /// How the offchain worker hook submits: `offchain::Signed`, or `()` for not at all.
        type Submitter: offchain::Submitter;
        type WeightInfo: WeightInfo;
    }

    /// The decider's verifying key. It is set at genesis, and names the realm's parameters.
    #[pallet::storage]
    pub type Key<T> = StorageValue<_, VerifyingKey>;

    /// Whether the realm is marked for development.
    #[pallet::storage]
    pub type Development<T> = StorageValue<_, bool, ValueQuery>;

    /// Each trusted issuer key, with the account that may revoke for it.
    #[pallet::storage]
    pub type Issuers<T: Config> = StorageMap<_, Blake2_128Concat, IssuerId, T::AccountId>;

    /// Each admitted anchor's ring and place.
    #[pallet::storage]
    pub type Anchors<T> = StorageMap<_, Blake2_128Concat, Anchor, Placement>;

    /// The anchors that each controller revoked. A revocation holds for all of its issuer keys.
    #[pallet::storage]
    pub type Revoked<T: Config> =
        StorageDoubleMap<_, Blake2_128Concat, T::AccountId, Blake2_128Concat, Anchor, ()>;

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        pub verifying_key: Option<VerifyingKey>,
        /// Allows the development parameters, under which anyone can forge proofs.
        pub development: bool,
        /// Each trusted issuer with its controller.
        pub issuers: Vec<(IssuerId, T::AccountId)>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            assert!(
                self.development || !self.verifying_key.as_ref().is_some_and(VerifyingKey::is_development),
                "development parameters in a chain that is not marked for development; run `zkams setup`"
            );
            assert!(
                self.verifying_key.as_ref().is_none_or(VerifyingKey::is_independent),
                "the verifying key has a zero or repeated point, and would admit anyone"
            );
            Key::<T>::set(self.verifying_key.clone());
            Development::<T>::put(self.development);
            self.issuers.iter().for_each(|(issuer, controller)| Issuers::<T>::insert(issuer, controller));
        }
    }

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A member was admitted.
        Admitted { anchor: Anchor, ring: RingId, place: u32 },
        /// The member at this index of a batch was skipped.
        Skipped { index: u32, anchor: Anchor, reason: SkipReason },
        /// A batch was settled.
        Settled { submitter: T::AccountId, admitted: u32, skipped: u32 },
        /// An issuer key is now trusted.
        IssuerAdded { issuer: IssuerId, controller: T::AccountId },
        /// An issuer key is no longer trusted.
        IssuerRemoved { issuer: IssuerId },
        /// A controller revoked an anchor.
        AnchorRevoked { controller: T::AccountId, anchor: Anchor },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The batch's length does not match its group sizes.
        MalformedBatch,
        /// The batch has an unknown format version.
        UnsupportedVersion,
        /// The batch has no groups.
        EmptyBatch,
        /// A group must have 1 to 128 members.
        InvalidGroupSize,
        /// The batch has more than 1,200 members.
        BatchTooLarge,
        /// The batch would admit nobody.
        NobodyToAdmit,
        /// A scalar is not below its modulus.
        NonCanonicalScalar,
        /// A point is not canonical, not on its curve or not in its subgroup.
        InvalidPoint,
        /// The proof does not hold for these members in this realm.
        InvalidProof,
        /// The chain's genesis has no verifying key.
        NoVerifyingKey,
        /// The issuer is not trusted.
        UnknownIssuer,
        /// The sender is not the issuer's controller.
        NotController,
        /// The anchor is already admitted, and nothing links it to an account.
        AlreadyAdmitted,
    }

    impl<T> From<Refusal> for Error<T> {
        fn from(refusal: Refusal) -> Self {
            match refusal {
                Refusal::MalformedBatch => Self::MalformedBatch,
                Refusal::UnsupportedVersion => Self::UnsupportedVersion,
                Refusal::EmptyBatch => Self::EmptyBatch,
                Refusal::InvalidGroupSize => Self::InvalidGroupSize,
                Refusal::BatchTooLarge => Self::BatchTooLarge,
                Refusal::NobodyToAdmit => Self::NobodyToAdmit,
                Refusal::NonCanonicalScalar => Self::NonCanonicalScalar,
                Refusal::InvalidPoint => Self::InvalidPoint,
                _ => Self::InvalidProof,
            }
        }
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn offchain_worker(_: BlockNumberFor<T>) {
            offchain::submit_outbox::<T>();
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::check_anchors()
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Settles a batch, given in its packed form. Anyone may.
        ///
        /// The share of the fee that admitted someone is refunded: all of it, if nobody is skipped.
        #[pallet::call_index(0)]
        #[pallet::weight(Pallet::<T>::settle_weight(Shape::of(batch).unwrap_or_default()))]
        pub fn settle(origin: OriginFor<T>, batch: Vec<u8>) -> DispatchResultWithPostInfo {
            Self::do_settle(ensure_signed(origin)?, batch)
        }

        /// Trusts an issuer key, or gives it another controller, who must then revoke anew.
        #[pallet::call_index(1)]
        #[pallet::weight(<T as Config>::WeightInfo::add_issuer())]
        pub fn add_issuer(
            origin: OriginFor<T>,
            issuer: IssuerId,
            controller: T::AccountId,
        ) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            Issuers::<T>::insert(issuer, &controller);
            Self::deposit_event(Event::IssuerAdded { issuer, controller });
            Ok(())
        }

        /// Stops trusting an issuer key. Those it already admitted stay.
        #[pallet::call_index(2)]
        #[pallet::weight(<T as Config>::WeightInfo::remove_issuer().saturating_add(Pallet::<T>::QUOTA.weight()))]
        pub fn remove_issuer(origin: OriginFor<T>, issuer: IssuerId) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            Issuers::<T>::take(issuer).ok_or(Error::<T>::UnknownIssuer)?;
            Self::QUOTA.issuer_removed(&issuer);
            Self::deposit_event(Event::IssuerRemoved { issuer });
            Ok(())
        }

        /// Keeps an anchor from being admitted under any key of the sender, who controls `issuer`.
        #[pallet::call_index(3)]
        #[pallet::weight(<T as Config>::WeightInfo::revoke())]
        pub fn revoke(origin: OriginFor<T>, issuer: IssuerId, anchor: Anchor) -> DispatchResult {
            let controller = ensure_signed(origin)?;
            ensure!(
                Issuers::<T>::get(issuer).ok_or(Error::<T>::UnknownIssuer)? == controller,
                Error::<T>::NotController
            );
            ensure!(!Anchors::<T>::contains_key(anchor), Error::<T>::AlreadyAdmitted);
            Revoked::<T>::insert(&controller, anchor, ());
            Self::deposit_event(Event::AnchorRevoked { controller, anchor });
            Ok(())
        }
    }
}
