//! Benchmarks, for a runtime with `SubstrateConsent`. A claim is checked when it is included and
//! again when it is dispatched, so both are measured.
#![allow(deprecated)]

use super::*;
use frame_benchmarking::v2::*;
use frame_support::pallet_prelude::*;
use frame_support::traits::UnfilteredDispatchable;
use frame_system::RawOrigin;
use sp_runtime::{KeyTypeId, MultiSignature};
use zkams_ring::{SeedSecret, Suite};
use zkams_types::{Account, Binding, MAX_RING_SIZE, RingPolicy};

/// Seals a ring of this size, and signs for its first member.
fn claim<T: Config>(
    size: u32,
    counter: u32,
) -> Result<(KeyImage, T::AccountId, Vec<u8>, Vec<u8>), BenchmarkError> {
    Policy::<T>::put(RingPolicy { size, minimum: 1, timeout: 0, cooldown: 0 });
    let secret = SeedSecret::derive(T::Suite::ID, &[1; 32]);
    // Verifying costs the same whether or not keys repeat.
    let keys = alloc::vec![secret.public(); size as usize];
    keys.iter().for_each(|key| _ = Pallet::<T>::enrol(*key));

    let (kind, realm) = (KeyTypeId(*b"soul"), T::Realm::get());
    let public = sp_io::crypto::sr25519_generate(kind, None);
    let binding = Binding { key_image: secret.key_image(), account: Account(public.0), counter };
    let consent = sp_io::crypto::sr25519_sign(kind, &public, &binding.consent_message(&realm).0)
        .ok_or("no keystore")?;
    let signature = secret
        .sign_in_ring(&keys, &binding.ring_message(&realm, &keys), &[0; 32])
        .ok_or("not in the ring")?;
    let account = T::AccountId::decode(&mut &public.0[..]).map_err(|_| "not a 32-byte account")?;
    Ok((binding.key_image, account, signature, MultiSignature::from(consent).encode()))
}

fn apply<T: Config>(call: Call<T>) -> Result<(), BenchmarkError> {
    Pallet::<T>::pre_dispatch(&call).map_err(<&str>::from)?;
    call.dispatch_bypass_filter(RawOrigin::None.into())?;
    Ok(())
}

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn provision(l: Linear<1, MAX_RING_SIZE>) -> Result<(), BenchmarkError> {
        StarterBalance::<T>::put(<T::Currency as fungible::Inspect<_>>::minimum_balance());
        let (key_image, account, signature, consent) = claim::<T>(l, 0)?;
        #[block]
        {
            apply(Call::<T>::provision { ring: 0, key_image, account, signature, consent })?;
        }
        assert!(Souls::<T>::contains_key(key_image));
        Ok(())
    }

    #[benchmark]
    fn rebind(l: Linear<1, MAX_RING_SIZE>) -> Result<(), BenchmarkError> {
        let (key_image, to, signature, consent) = claim::<T>(l, 1)?;
        Pallet::<T>::bind(key_image, Soul { account: account("old", 0, 0), ring: 0, counter: 0, since: 0 });
        #[block]
        {
            apply(Call::<T>::rebind { key_image, account: to.clone(), signature, consent })?;
        }
        assert_eq!(Pallet::<T>::soul_of(&to), Some(key_image));
        Ok(())
    }

    #[benchmark]
    fn set_policy() -> Result<(), BenchmarkError> {
        let origin = T::AdminOrigin::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;
        Pallet::<T>::enrol(zkams_types::SeedKey([1; 32]));
        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, RingPolicy { size: 1, minimum: 1, timeout: 0, cooldown: 0 });
        assert_eq!(OpenRing::<T>::get().id, 1);
        Ok(())
    }

    #[benchmark]
    fn seal_if_due() {
        Policy::<T>::put(RingPolicy { size: 2, minimum: 1, timeout: 0, cooldown: 0 });
        Pallet::<T>::enrol(zkams_types::SeedKey([1; 32]));
        #[block]
        {
            Pallet::<T>::seal_if_due();
        }
        assert_eq!(OpenRing::<T>::get().id, 1);
    }
}
