//! How a runtime holds back members who would otherwise be admitted.

use frame_support::weights::Weight;
use zkams_types::{IssuerId, Statement};

/// A bound on what each issuer key admits. A runtime names one in [`Submitter::QUOTA`].
///
/// [`Submitter::QUOTA`]: crate::offchain::Submitter::QUOTA
pub trait Quota {
    /// Whether the key may admit one more member now.
    fn has_room(&self, issuer: &IssuerId) -> bool;

    /// Counts the member at this index of a batch, who has passed the screening. If there is no room
    /// it tells of them in an event, and gives false.
    fn admit(&self, index: u32, statement: &Statement) -> bool;

    /// The realm has stopped trusting this key.
    fn issuer_removed(&self, issuer: &IssuerId);

    /// The most that one member, or one removal, costs here.
    fn weight(&self) -> Weight;
}

/// No bound.
impl Quota for () {
    fn has_room(&self, _: &IssuerId) -> bool {
        true
    }

    fn admit(&self, _: u32, _: &Statement) -> bool {
        true
    }

    fn issuer_removed(&self, _: &IssuerId) {}

    fn weight(&self) -> Weight {
        Weight::zero()
    }
}
