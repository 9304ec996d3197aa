//! How large a batch may be. A chain states only its blocks' gas limit, so lower caps are learnt
//! from the refusal of a batch.

use crate::fault::Cause;
use std::time::{Duration, Instant};
use zkams_ledger::Capacity;
use zkams_types::Shape;

/// What the envelope and the ABI add to a batch, with room to spare.
const ENVELOPE_BYTES: u64 = 512;
/// Geth's pool takes no larger transaction.
const MAX_TRANSACTION_BYTES: u64 = 131_072;
/// Geth simulates no more by default.
const MAX_SIMULATED_GAS: u64 = 50_000_000;
/// Upper bounds on a settlement's gas, which the gas tests hold them to.
const BASE_GAS: u64 = 450_000;
const MEMBER_GAS: u64 = 53_000;
const GROUP_GAS: u64 = 25_000;
const RING_GAS: u64 = 30_000;
/// How long a cap is believed. It may be lifted, or have been one node's among several.
const MEMORY: Duration = Duration::from_secs(600);

const TICKET: Shape = Shape { members: 1, groups: 1 };

/// An upper bound on the gas of a settlement, under any ring size.
pub(crate) fn most_gas(shape: Shape) -> u64 {
    BASE_GAS + shape.members as u64 * (MEMBER_GAS + RING_GAS) + shape.groups as u64 * GROUP_GAS
}

/// The same for a single ticket.
pub(crate) fn ticket_gas() -> u64 {
    most_gas(TICKET)
}

fn budget_within(gas: u64) -> u64 {
    (gas - gas / 32).saturating_sub(BASE_GAS)
}

/// A bound below what was refused: the one that the refusal names, or else half. A single ticket
/// stays possible until it is refused itself.
fn lowered(named: Option<u64>, refused: u64, ticket: u64) -> u64 {
    named.filter(|named| *named < refused).unwrap_or(refused / 2).max(ticket).min(refused.saturating_sub(1))
}

/// The caps that refusals have shown.
#[derive(Default)]
pub(crate) struct Caps {
    budget: Option<(u64, Instant)>,
    bytes: Option<(u64, Instant)>,
}

impl Caps {
    pub fn capacity(&self, block_gas: u64, ring_size: u32, now: Instant) -> Capacity {
        let within = |cap: Option<(u64, Instant)>, stated: u64| {
            cap.filter(|(_, since)| now - *since < MEMORY).map_or(stated, |(cap, _)| cap.min(stated))
        };
        Capacity {
            max_bytes: within(self.bytes, MAX_TRANSACTION_BYTES - ENVELOPE_BYTES) as usize,
            budget: within(self.budget, budget_within(block_gas.min(MAX_SIMULATED_GAS))),
            per_member: MEMBER_GAS + RING_GAS.div_ceil(ring_size.max(1).into()),
            per_group: GROUP_GAS,
        }
    }

    /// Learns from the refusal of a batch, so that the capacity does not hold it any more.
    pub fn learn(&mut self, cause: Cause, refused: Shape, ring_size: u32, now: Instant) {
        let old = self.capacity(u64::MAX, ring_size, now);
        let cost = |shape: Shape| shape.members as u64 * old.per_member + shape.groups as u64 * old.per_group;
        match cause {
            Cause::Gas(cap) => {
                let budget = lowered(cap.map(budget_within), cost(refused), cost(TICKET));
                self.budget = Some((budget.min(old.budget), now));
            }
            Cause::Size(cap) => {
                let [refused, ticket] = [refused, TICKET].map(|shape| shape.encoded_len() as u64);
                let bytes = lowered(cap.map(|cap| cap.saturating_sub(ENVELOPE_BYTES)), refused, ticket);
                self.bytes = Some((bytes.min(old.max_bytes as u64), now));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tickets(count: usize) -> Shape {
        Shape { members: count, groups: count }
    }

    fn most_tickets(caps: &Caps, now: Instant) -> usize {
        (1..).take_while(|count| caps.capacity(60_000_000, 16, now).holds(tickets(*count))).count()
    }

    #[test]
    fn a_refused_batch_is_not_held_again_until_the_cap_is_forgotten() {
        let now = Instant::now();
        let unlearnt = most_tickets(&Caps::default(), now);
        for (cause, refused, left) in [
            (Cause::Gas(Some(1 << 24)), 300, 197),
            (Cause::Gas(Some(800_000)), 8, 4),
            (Cause::Gas(None), 8, 4),
            // A number that cannot be the cap, and one that leaves no room by our bounds.
            (Cause::Gas(Some(30_000_000)), 8, 4),
            (Cause::Gas(Some(460_000)), 8, 1),
            (Cause::Gas(None), 1, 0),
            (Cause::Size(Some(32_768)), 100, 75),
            (Cause::Size(None), 100, 49),
            (Cause::Other, 8, unlearnt),
        ] {
            let mut caps = Caps::default();
            caps.learn(cause, tickets(refused), 16, now);
            assert_eq!(most_tickets(&caps, now), left, "{cause:?}");
            assert_eq!(most_tickets(&caps, now + MEMORY), unlearnt);
        }
    }
}
