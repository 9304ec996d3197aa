use super::{Native, Weight, cost};
impl pallet_zkams_admission::WeightInfo for Native {
    fn settle(g: u32, m: u32) -> Weight {
        cost(9_000_000_000, 8, 2)
            .saturating_add(cost(150_000_000, 3, 2).saturating_mul(g.into()))
            .saturating_add(cost(100_000_000, 3, 2).saturating_mul(m.into()))
    }
    fn add_issuer() -> Weight {
        cost(9_000_000, 0, 1)
    }
    fn remove_issuer() -> Weight {
        cost(9_000_000, 1, 1)
    }
    fn revoke() -> Weight {
        cost(9_000_000, 2, 1)
    }
}
impl pallet_zkams_soul_registry::WeightInfo for Native {
    fn provision(l: u32) -> Weight {
        cost(900_000_000, 8, 4).saturating_add(cost(250_000_000, 0, 0).saturating_mul(l.into()))
    }
    fn rebind(l: u32) -> Weight {
        cost(900_000_000, 8, 4).saturating_add(cost(250_000_000, 0, 0).saturating_mul(l.into()))
    }
    fn set_policy() -> Weight {
        cost(9_000_000, 2, 2)
    }
    fn seal_if_due() -> Weight {
        cost(9_000_000, 3, 1)
    }
}
