//! What a batch weighs, and how large a one fits into a block.

use crate::{Config, Pallet, WeightInfo};
use frame_support::pallet_prelude::*;
use zkams_types::Shape;

/// A batch fits if its members and groups together cost no more than the budget. Costs are in
/// picoseconds of weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct BatchCapacity {
    /// The longest packed batch.
    pub max_bytes: u32,
    pub budget: u64,
    pub per_member: u64,
    pub per_group: u64,
}

impl<T: Config> Pallet<T> {
    /// The weight of settling a batch of this shape.
    pub fn settle_weight(Shape { members, groups }: Shape) -> Weight {
        <T as Config>::WeightInfo::settle(groups as u32, members.saturating_sub(groups) as u32)
            .saturating_add(Self::QUOTA.weight().saturating_mul(members as u64))
    }

    /// What fits into one transaction, whose signature and extensions add this weight and length.
    pub fn capacity(extra_weight: Weight, extra_bytes: u32) -> BatchCapacity {
        let time = |members, groups| Self::settle_weight(Shape { members, groups }).ref_time();
        let limits = T::BlockWeights::get();
        let most = limits.get(DispatchClass::Normal).max_extrinsic.unwrap_or(limits.max_block);
        BatchCapacity {
            max_bytes: T::BlockLength::get().max.get(DispatchClass::Normal).saturating_sub(extra_bytes),
            budget: most.saturating_sub(extra_weight).ref_time().saturating_sub(time(0, 0)),
            per_member: time(1, 0).saturating_sub(time(0, 0)),
            per_group: time(1, 1).saturating_sub(time(1, 0)),
        }
    }
}
