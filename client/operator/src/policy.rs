//! Changing some of a ring policy.

use crate::Error;
use zkams_types::RingPolicy;

/// The parts of a [`RingPolicy`] that are to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PolicyChange {
    pub size: Option<u32>,
    /// Without it, the minimum keeps its proportion to the size, rounded up.
    pub minimum: Option<u32>,
    pub timeout: Option<u32>,
    pub cooldown: Option<u32>,
}

impl PolicyChange {
    /// Changes nothing.
    pub const NONE: Self = Self { size: None, minimum: None, timeout: None, cooldown: None };

    /// The policy after the change, if it is a valid one.
    pub fn apply(&self, old: RingPolicy) -> Result<RingPolicy, Error> {
        let size = self.size.unwrap_or(old.size);
        let policy = RingPolicy {
            size,
            minimum: self.minimum.unwrap_or(old.minimum.saturating_mul(size).div_ceil(old.size.max(1))),
            timeout: self.timeout.unwrap_or(old.timeout),
            cooldown: self.cooldown.unwrap_or(old.cooldown),
        };
        policy.is_valid().then_some(policy).ok_or(Error::InvalidPolicy)
    }

    /// Whether it sets the size and leaves the minimum to follow.
    pub fn scales_the_minimum(&self) -> bool {
        self.size.is_some() && self.minimum.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_minimum_follows_the_size_unless_it_is_given() {
        let minimum = |size, minimum| {
            PolicyChange { size, minimum, ..PolicyChange::NONE }
                .apply(RingPolicy::default())
                .ok()
                .map(|new| new.minimum)
        };
        assert_eq!([256, 17, 16, 2, 1].map(|size| minimum(Some(size), None)), [128, 9, 8, 1, 1].map(Some));
        assert_eq!(
            [minimum(Some(256), Some(8)), minimum(None, Some(16)), minimum(None, None)],
            [8, 16, 8].map(Some)
        );
        assert_eq!([0, 257, u32::MAX].map(|size| minimum(Some(size), None)), [None; 3]);
        assert_eq!([0, 17].map(|least| minimum(None, Some(least))), [None; 2]);
    }
}
