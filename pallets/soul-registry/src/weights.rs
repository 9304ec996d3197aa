//! What the pallet's calls cost. A runtime implements this from `benchmarking.rs`.

use frame_support::weights::Weight;

/// The weight of each call and hook.
pub trait WeightInfo {
    /// In a ring of `l` keys.
    fn provision(l: u32) -> Weight;
    /// In a ring of `l` keys.
    fn rebind(l: u32) -> Weight;
    fn set_policy() -> Weight;
    fn seal_if_due() -> Weight;
}

/// For mock runtimes: everything is free.
impl WeightInfo for () {
    fn provision(_: u32) -> Weight {
        Weight::zero()
    }

    fn rebind(_: u32) -> Weight {
        Weight::zero()
    }

    fn set_policy() -> Weight {
        Weight::zero()
    }

    fn seal_if_due() -> Weight {
        Weight::zero()
    }
}
