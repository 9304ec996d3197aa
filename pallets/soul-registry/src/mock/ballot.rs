//! An example application: one person, one vote.

#[frame_support::pallet]
pub mod pallet {
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::*;
    use zkams_types::KeyImage;

    #[pallet::pallet]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {
        /// Set this to `EnsureSoul<Runtime>`.
        type Person: EnsureOrigin<Self::RuntimeOrigin, Success = KeyImage>;
    }

    /// Keyed by key image, which a rebinding does not change.
    #[pallet::storage]
    pub type Votes<T> = StorageMap<_, Blake2_128Concat, KeyImage, bool>;

    #[pallet::error]
    pub enum Error<T> {
        AlreadyVoted,
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        #[pallet::call_index(0)]
        #[pallet::weight(T::DbWeight::get().reads_writes(3, 1))]
        pub fn vote(origin: OriginFor<T>, aye: bool) -> DispatchResult {
            let person = T::Person::ensure_origin(origin)?;
            ensure!(!Votes::<T>::contains_key(person), Error::<T>::AlreadyVoted);
            Votes::<T>::insert(person, aye);
            Ok(())
        }
    }
}
