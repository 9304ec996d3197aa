mod ballot;

pub use ballot::pallet as pallet_ballot;

use frame_support::derive_impl;
use sp_runtime::{AccountId32, BuildStorage, traits::IdentityLookup};
use zkams_types::RingPolicy;

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Timestamp: pallet_timestamp,
        Balances: pallet_balances,
        Registry: crate,
        Ballot: pallet_ballot,
    }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Self>;
    type AccountId = AccountId32;
    type Lookup = IdentityLookup<AccountId32>;
    type AccountData = pallet_balances::AccountData<u64>;
}

#[derive_impl(pallet_timestamp::config_preludes::TestDefaultConfig)]
impl pallet_timestamp::Config for Test {}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Test {
    type AccountStore = System;
    type ExistentialDeposit = frame_support::traits::ConstU64<DEPOSIT>;
}

impl crate::Config for Test {
    type Crypto = zkams_host::Native;
    type Suite = zkams_ring::Ristretto255;
    type Consent = crate::SubstrateConsent;
    type Realm = crate::GenesisRealm<Self>;
    type Time = Timestamp;
    type Currency = Balances;
    type AdminOrigin = frame_system::EnsureRoot<AccountId32>;
    type WeightInfo = ();
}

impl pallet_ballot::Config for Test {
    type Person = crate::EnsureSoul<Self>;
}

pub const POLICY: RingPolicy = RingPolicy { size: 3, minimum: 2, timeout: 100, cooldown: 50 };
pub const DEPOSIT: u64 = 10;
pub const STARTER: u64 = 1_000;

/// Runs a test at block 1 and time 1,000, and checks the invariants afterwards.
pub fn run(test: impl FnOnce()) {
    let registry = crate::GenesisConfig { policy: POLICY, starter_balance: STARTER };
    let storage = RuntimeGenesisConfig { registry, ..Default::default() }.build_storage().unwrap();
    sp_io::TestExternalities::new(storage).execute_with(|| {
        System::set_block_number(1);
        set_time(1_000);
        test();
        assert_eq!(Registry::check_rings().and(Registry::check_souls()), Ok(()));
    });
}

pub fn set_time(seconds: u64) {
    pallet_timestamp::Now::<Test>::put(seconds * 1_000);
}
