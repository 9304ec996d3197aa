//! What the pallet's calls cost. A runtime implements this from `benchmarking.rs`.

use frame_support::weights::Weight;

/// The weight of each call.
pub trait WeightInfo {
    /// For `g` groups, with `m` members besides the first of each group.
    fn settle(g: u32, m: u32) -> Weight;
    fn add_issuer() -> Weight;
    fn remove_issuer() -> Weight;
    fn revoke() -> Weight;
}

/// For mock runtimes: everything is free.
impl WeightInfo for () {
    fn settle(_: u32, _: u32) -> Weight {
        Weight::zero()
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
