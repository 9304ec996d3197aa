//! Checks tickets that wait at the same time together, for little more than the cost of one.

use crate::shared::locked;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use zkams_folding::{GroupError, OpenedGroup, Parameters};
use zkams_verifier::Context;

/// The most tickets in one check. It bounds how long a peer's turn at the processor lasts.
const LOT: usize = 16;

/// A ticket that waits for its check.
pub struct Waiting {
    ticket: OpenedGroup,
    holds: AtomicBool,
}

impl Waiting {
    /// Whether it has passed in another's lot.
    pub fn holds(&self) -> bool {
        self.holds.load(Ordering::Relaxed)
    }
}

/// The waiting tickets that have been in no lot yet, the oldest first.
#[derive(Default)]
pub struct Lots(Mutex<Vec<Weak<Waiting>>>);

impl Lots {
    pub fn enter(&self, ticket: OpenedGroup) -> Arc<Waiting> {
        let (waiting, mut line) = (Arc::new(Waiting { ticket, holds: false.into() }), locked(&self.0));
        line.retain(|other| other.strong_count() > 0);
        line.push(Arc::downgrade(&waiting));
        waiting
    }

    /// Checks a ticket, and others with it. If the lot fails, that is no verdict on the others: each is
    /// checked in its own turn.
    pub fn check(
        &self,
        own: &Arc<Waiting>,
        parameters: &Parameters,
        context: &Context,
    ) -> Result<(), GroupError> {
        if own.holds() {
            return Ok(());
        }
        let mut lot = vec![own.clone()];
        locked(&self.0).retain(|other| match other.upgrade().filter(|other| !Arc::ptr_eq(other, own)) {
            Some(other) if lot.len() < LOT => {
                lot.push(other);
                false
            }
            other => other.is_some(),
        });
        let tickets: Vec<_> = lot.iter().map(|waiting| &waiting.ticket).collect();
        if lot.len() > 1 && OpenedGroup::all_hold(parameters, context, &tickets) {
            lot.iter().for_each(|waiting| waiting.holds.store(true, Ordering::Relaxed));
            return Ok(());
        }
        own.ticket.check(parameters, context).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use zkams_folding::sample::{self, DEADLINE, Person};
    use zkams_types::{Realm, SeedKey, SuiteId};

    #[test]
    fn a_lot_passes_as_a_whole_and_a_wrong_ticket_fails_only_itself() {
        let (parameters, context) =
            (sample::parameters(), sample::context(Realm([7; 32]), SuiteId::Ristretto255));
        let assignment = Person::new(1).assignment(&context, SeedKey([1; 32]), DEADLINE);
        let good = OpenedGroup::ticket(parameters, &context, &assignment, &mut rand::thread_rng()).unwrap();
        let mut bad = good.clone();
        bad.opening.error_blinding = bad.opening.witness_blinding;
        let lots = Lots::default();
        let check = |own| lots.check(own, parameters, &context);

        let crowd: Vec<_> = (0..=LOT).map(|_| lots.enter(good.clone())).collect();
        assert_eq!(check(&crowd[1]), Ok(()));
        assert_eq!(crowd.iter().position(|waiting| !waiting.holds()), Some(LOT));

        let wrong = lots.enter(bad.clone());
        assert_eq!(check(&crowd[LOT]), Ok(()));
        let last = lots.enter(good);
        assert_eq!(check(&wrong), Err(bad.check(parameters, &context).map(drop).unwrap_err()));
        assert!(!wrong.holds() && !last.holds());
        assert_eq!(check(&last), Ok(()));
    }
}
