use frame_support::{derive_impl, parameter_types, traits::ConstU32, weights::Weight};
use sp_runtime::BuildStorage;
use zkams_folding::sample;
use zkams_types::{IssuerId, RingPolicy, Statement};

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Timestamp: pallet_timestamp,
        Balances: pallet_balances,
        Registry: pallet_zkams_soul_registry,
        Admission: crate,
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

parameter_types! {
    pub static Submitted: Vec<Vec<u8>> = Vec::new();
    pub static Room: u32 = u32::MAX;
    pub static HeldBack: Vec<u32> = Vec::new();
    pub static Removed: Option<IssuerId> = None;
}

impl crate::offchain::Submitter for Submitted {
    const QUOTA: &'static dyn crate::Quota = &Few;

    fn submit(batch: &[u8]) -> Result<(), &'static str> {
        Self::mutate(|batches| batches.push(batch.to_vec()));
        Ok(())
    }
}

impl crate::Config for Test {
    type Fee = ConstU32<FEE>;
    type Submitter = Submitted;
    type WeightInfo = Weights;
}

/// A settlement costs 1,000, and 70 for each group and 20 for each further member.
pub struct Weights;

impl crate::WeightInfo for Weights {
    fn settle(g: u32, m: u32) -> Weight {
        Weight::from_parts((1_000 + 70 * g + 20 * m).into(), 0)
    }

    fn add_issuer() -> Weight {
        Weight::zero()
    }

    fn remove_issuer() -> Weight {
        Weight::zero()
    }

    fn revoke() -> Weight {
        Weight::zero()
    }
}

/// Has room for [`Room`] members in all, at a weight of 3 each.
struct Few;

impl crate::Quota for Few {
    fn has_room(&self, _: &IssuerId) -> bool {
        Room::get() > 0
    }

    fn admit(&self, index: u32, _: &Statement) -> bool {
        let left = Room::get().checked_sub(1);
        left.map_or_else(|| HeldBack::mutate(|held| held.push(index)), Room::set);
        left.is_some()
    }

    fn issuer_removed(&self, issuer: &IssuerId) {
        Removed::set(Some(*issuer));
    }

    fn weight(&self) -> Weight {
        Weight::from_parts(3, 0)
    }
}

pub const FEE: u32 = 6_000;
pub const CONTROLLER: u64 = 7;
pub const NOW: u64 = 1_800_000_000;

pub fn genesis(development: bool, change: fn(&mut zkams_types::VerifyingKey)) -> sp_io::TestExternalities {
    let mut key = sample::parameters().verifying_key().clone();
    change(&mut key);
    let admission = crate::GenesisConfig {
        verifying_key: Some(key),
        development,
        issuers: vec![(sample::issuer().public().issuer_id(), CONTROLLER)],
    };
    let policy = RingPolicy { size: 4, minimum: 4, ..Default::default() };
    let registry = pallet_zkams_soul_registry::GenesisConfig { policy, starter_balance: 0 };
    RuntimeGenesisConfig { admission, registry, ..Default::default() }.build_storage().unwrap().into()
}

/// Runs a test at block 1 and time [`NOW`], and checks the invariants afterwards.
pub fn run(test: impl FnOnce()) {
    let mut externalities = genesis(true, |_| ());
    let (offchain, _) = sp_core::offchain::testing::TestOffchainExt::new();
    externalities.register_extension(sp_core::offchain::OffchainDbExt::new(offchain.clone()));
    externalities.register_extension(sp_core::offchain::OffchainWorkerExt::new(offchain));
    externalities.execute_with(|| {
        System::set_block_number(1);
        set_time(NOW);
        test();
        assert_eq!(Admission::check_anchors().and(Registry::check_rings()), Ok(()));
    });
}

pub fn set_time(seconds: u64) {
    pallet_timestamp::Now::<Test>::put(seconds * 1_000);
}
