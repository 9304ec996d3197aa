//! The arithmetic of days and counts.

use codec::{Decode, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

const DAY: u64 = 86_400;

/// All that is kept of an issuer key. It is one record, so that a member costs one read and one write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Tally {
    /// How many people the key has admitted.
    pub admitted: u64,
    pub limit: Option<Limit>,
}

/// A daily limit, with the count of the last day on which it was drawn on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Limit {
    pub per_day: u32,
    /// In days since 1970.
    pub day: u64,
    /// Admissions on that day.
    pub used: u32,
}

/// What is left of a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Allowance {
    /// Admissions a day.
    pub limit: u32,
    /// How many more today allows.
    pub left: u32,
    /// When the next day begins, in Unix seconds.
    pub renews_at: u64,
}

impl Limit {
    fn on_day_of(self, now: u64) -> Self {
        let day = now / DAY;
        if day == self.day { self } else { Self { day, used: 0, ..self } }
    }

    /// What is left at this time, in Unix seconds.
    pub fn allowance(self, now: u64) -> Allowance {
        let Self { per_day, day, used } = self.on_day_of(now);
        Allowance {
            limit: per_day,
            left: per_day.saturating_sub(used),
            renews_at: (day + 1).saturating_mul(DAY),
        }
    }
}

impl Tally {
    /// The tally after one more admission at this time, unless the limit forbids it.
    pub(crate) fn with_one_more(self, now: u64) -> Option<Self> {
        let limit = match self.limit.map(|limit| limit.on_day_of(now)) {
            Some(limit) if limit.used >= limit.per_day => return None,
            limit => limit.map(|limit| Limit { used: limit.used + 1, ..limit }),
        };
        Some(Self { admitted: self.admitted.saturating_add(1), limit })
    }
}
