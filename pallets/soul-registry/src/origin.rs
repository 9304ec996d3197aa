//! The origin that applications use.

use crate::{Config, Pallet};
use core::marker::PhantomData;
use frame_support::traits::{EnsureOrigin, OriginTrait};
use zkams_types::KeyImage;

/// Accepts a call signed by a Soul Account, and yields its key image.
///
/// Key your records by that: it is the same after a rebinding, so one person stays one. The check
/// costs two storage reads.
pub struct EnsureSoul<T>(PhantomData<T>);

impl<T: Config> EnsureOrigin<T::RuntimeOrigin> for EnsureSoul<T> {
    type Success = KeyImage;

    fn try_origin(origin: T::RuntimeOrigin) -> Result<KeyImage, T::RuntimeOrigin> {
        origin.as_signer().and_then(Pallet::<T>::soul_of).ok_or(origin)
    }

    #[cfg(feature = "runtime-benchmarks")]
    fn try_successful_origin() -> Result<T::RuntimeOrigin, ()> {
        let account: T::AccountId = frame_benchmarking::account("soul", 0, 0);
        let soul = zkams_types::Soul { account: account.clone(), ring: 0, counter: 0, since: 0 };
        Pallet::<T>::bind(KeyImage([1; 32]), soul);
        Ok(frame_system::RawOrigin::Signed(account).into())
    }
}
