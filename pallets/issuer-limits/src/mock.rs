use frame_support::{derive_impl, traits::ConstU32};
use sp_runtime::BuildStorage;
use zkams_folding::sample::{self, forgeries};
use zkams_types::IssuerId;

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Timestamp: pallet_timestamp,
        Balances: pallet_balances,
        Registry: pallet_zkams_soul_registry,
        Admission: pallet_zkams_admission,
        Limits: crate,
    }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Self>;
    type AccountData = pallet_balances::AccountData<u64>;
}

#[derive_impl(pallet_timestamp::config_preludes::TestDefaultConfig)]
impl pallet_timestamp::Config for Test {}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Test {
    type AccountStore = System;
}

impl pallet_zkams_soul_registry::Config for Test {
    type Crypto = zkams_host::Native;
    type Suite = zkams_ring::Ristretto255;
    type Consent = pallet_zkams_soul_registry::SubstrateConsent;
    type Realm = pallet_zkams_soul_registry::GenesisRealm<Self>;
    type Time = Timestamp;
    type Currency = Balances;
    type AdminOrigin = frame_system::EnsureRoot<u64>;
    type WeightInfo = ();
}

impl pallet_zkams_admission::Config for Test {
    type Fee = ConstU32<0>;
    type Submitter = crate::Limited<Self, ()>;
    type WeightInfo = ();
}

impl crate::Config for Test {}

/// A midnight, UTC.
pub const MIDNIGHT: u64 = 20_834 * 86_400;

pub fn issuers() -> [IssuerId; 2] {
    [sample::issuer(), forgeries::other_issuer()].map(|key| key.public().issuer_id())
}

/// Runs a test a minute before [`MIDNIGHT`], with both issuers trusted.
pub fn run(test: impl FnOnce()) {
    let admission = pallet_zkams_admission::GenesisConfig {
        verifying_key: Some(sample::parameters().verifying_key().clone()),
        development: true,
        issuers: issuers().map(|issuer| (issuer, 7)).into(),
    };
    let storage = RuntimeGenesisConfig { admission, ..Default::default() }.build_storage().unwrap();
    sp_io::TestExternalities::new(storage).execute_with(|| {
        System::set_block_number(1);
        set_time(MIDNIGHT - 60);
        test();
        assert_eq!(Admission::check_anchors(), Ok(()));
    });
}

pub fn set_time(seconds: u64) {
    pallet_timestamp::Now::<Test>::put(seconds * 1_000);
}
