//! How the validators change: sessions hand the administrator's choice to Aura and GRANDPA.

use crate::configs::MAX_AUTHORITIES;
use crate::{AccountId, Balances, Grandpa, Runtime, RuntimeCall, RuntimeEvent, SessionKeys, Validators};
use alloc::vec::Vec;
use frame_support::traits::{ConstU32, ConstU128, Contains, Get};
use sp_runtime::traits::{ConvertInto, OpaqueKeys};

impl pallet_session::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type ValidatorId = AccountId;
    type ValidatorIdOf = ConvertInto;
    type ShouldEndSession = Validators;
    type NextSessionRotation = ();
    type SessionManager = Validators;
    type SessionHandler = <SessionKeys as OpaqueKeys>::KeyTypeIdProviders;
    type Keys = SessionKeys;
    type DisablingStrategy = ();
    type WeightInfo = pallet_session::weights::SubstrateWeight<Self>;
    type Currency = Balances;
    type KeyDeposit = ConstU128<0>;
}

impl pallet_zkams_validators::Config for Runtime {
    type AdminOrigin = frame_system::EnsureRoot<AccountId>;
    type MaxValidators = ConstU32<MAX_AUTHORITIES>;
    type Period = ConstU32<5>;
    type Founders = Authorities;
    type Stalled = FinalityStalled;
}

/// The keys that Aura and GRANDPA hold. Each pair's account is that of its Aura key.
pub struct Authorities;

impl Get<Vec<(AccountId, SessionKeys)>> for Authorities {
    fn get() -> Vec<(AccountId, SessionKeys)> {
        let pairs =
            pallet_aura::Authorities::<Runtime>::get().into_iter().zip(Grandpa::grandpa_authorities());
        pairs
            .map(|(aura, (grandpa, _))| {
                (sp_core::sr25519::Public::from(aura.clone()).into(), SessionKeys { aura, grandpa })
            })
            .collect()
    }
}

/// Whether the administrator has called `grandpa.noteStalled`, which waits for a new session.
pub struct FinalityStalled;

impl Get<bool> for FinalityStalled {
    fn get() -> bool {
        pallet_grandpa::Stalled::<Runtime>::exists()
    }
}

/// Refuses `session.purgeKeys`, by which the last validator could leave the chain with none.
pub struct KeepSessionKeys;

impl Contains<RuntimeCall> for KeepSessionKeys {
    fn contains(call: &RuntimeCall) -> bool {
        !matches!(call, RuntimeCall::Session(pallet_session::Call::purge_keys {}))
    }
}

#[cfg(test)]
mod tests;
