//! Carries members' claims to the chain, so that no account of theirs is seen to pay.

use crate::budget::Budget;
use crate::rejection::Rejection;
use crate::rings::Rings;
use crate::shared::locked;
use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use tokio::sync::Semaphore;
use tokio::task::block_in_place;
use zkams_ledger::{Ledger, LedgerError, Receipt};
use zkams_types::{Binding, Claim, KeyImage, Soul};
use zkams_verifier::Context;

pub struct Relay {
    pub context: Context,
    pub ledger: Arc<dyn Ledger>,
    pub rings: Arc<Rings>,
    pub budget: Arc<Budget>,
    pub processor: Arc<Semaphore>,
    pub on_their_way: Mutex<HashSet<KeyImage>>,
}

/// A claim that a member signed, and that is their key image's next. A member has one at a time, so
/// it may wait for finality without holding anything of its peer's.
pub struct Genuine<'a> {
    relay: &'a Relay,
    claim: &'a Claim,
    before: Option<Soul>,
}

impl Drop for Genuine<'_> {
    fn drop(&mut self) {
        locked(&self.relay.on_their_way).remove(&self.claim.binding.key_image);
    }
}

impl Relay {
    /// Gives `None` for a claim that the final state does not bear out. `turn` is its peer's place
    /// in the line for the processor.
    pub async fn examine<'a>(
        &'a self,
        claim: &'a Claim,
        turn: &Semaphore,
    ) -> Result<Option<Genuine<'a>>, Rejection> {
        let Binding { key_image, counter, .. } = claim.binding;
        let before = self.ledger.soul(&key_image).await?;
        let id = match before {
            None if counter == 0 => claim.ring,
            Some(soul) if soul.counter.checked_add(1) == Some(counter) => soul.ring,
            _ => return Ok(None),
        };
        let Some(ring) = self.rings.read(id).await?.filter(|ring| ring.sealed) else { return Ok(None) };
        let _turns = (turn.acquire().await, self.processor.acquire().await);
        let (suite, message) =
            (self.context.suite(), claim.binding.ring_message(&self.context.realm(), &ring.keys));
        if !block_in_place(|| {
            zkams_ring::verify_in_ring(suite, &ring.keys, &key_image, &message, &claim.signature)
        }) {
            return Ok(None);
        }
        if !locked(&self.on_their_way).insert(key_image) {
            return Err(Rejection::Unavailable("a claim for this key image is on its way"));
        }
        Ok(Some(Genuine { relay: self, claim, before }))
    }

    /// Lets the chain say what is wrong with a claim. Its newest block may yet take it.
    pub async fn try_doubtful(&self, claim: &Claim) -> Result<Receipt, Rejection> {
        self.budget.has_room()?;
        self.rings.offer_stored(claim.ring);
        let receipt = self.ledger.claim(claim).await?;
        // It is paid for, whatever the budget says by now.
        let _ = block_in_place(|| self.budget.charge(&claim.binding));
        Ok(receipt)
    }
}

impl Genuine<'_> {
    /// Returns when the claim is final.
    pub async fn carry(self) -> Result<Receipt, Rejection> {
        let (Relay { ledger, budget, .. }, binding) = (self.relay, &self.claim.binding);
        block_in_place(|| budget.charge(binding))?;
        let outcome = ledger.claim(self.claim).await;
        // A refusal is free, unless someone landed the claim first and our copy was paid for too.
        if matches!(outcome, Err(LedgerError::Refused(_)))
            && ledger.soul(&binding.key_image).await == Ok(self.before)
        {
            block_in_place(|| budget.refund(binding));
        }
        Ok(outcome?)
    }
}
