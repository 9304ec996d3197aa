//! Finds where a person stands on a chain, without naming both their anchor and their key image.

use crate::rings::{self, Seen};
use crate::{Chain, Error};
use reqwest::Url;
use zkams_member::{Keys, Lead, OwnRing};
use zkams_types::{Account, KeyImage, Placement, RingId, Soul};

/// A person's present Soul Account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SoulAccount {
    pub account: Account,
    pub key_image: KeyImage,
    /// The ring that it hides in.
    pub ring: RingId,
    /// How often the key image has moved.
    pub rebindings: u32,
}

impl SoulAccount {
    pub(crate) fn of(key_image: KeyImage, soul: &Soul) -> Self {
        Self { account: soul.account, key_image, ring: soul.ring, rebindings: soul.counter }
    }
}

pub(crate) enum Position {
    Outside,
    Admitted(Placement, Seen),
    Provisioned(SoulAccount),
}

/// One person's questions to one chain.
pub(crate) struct Inquiry<'a> {
    pub chain: &'a Chain,
    /// Asked for a ring that the chain has forgotten.
    pub worker: &'a Url,
    pub keys: &'a Keys,
}

impl Inquiry<'_> {
    /// The Soul Account, if there is one. This never names the anchor. It names the key image only
    /// where the chain lists no accounts, or to learn the ring of a wallet that has none.
    pub async fn account(&self, lead: &Lead) -> Result<Option<SoulAccount>, Error> {
        let (ledger, info) = (&self.chain.ledger, &self.chain.info);
        let key_image = self.keys.seed(info).key_image();
        let Some(account) = ledger.find_account(&key_image).await? else { return Ok(None) };
        let ring = match lead {
            Lead::Ring(ring) => Some(ring.id),
            Lead::Placement(placement) => Some(placement.ring),
            Lead::Nothing | Lead::Anchor(_) => None,
        };
        if let Some((ring, rebindings)) = ring.zip(self.keys.counter_of(info, &account)) {
            return Ok(Some(SoulAccount { account, key_image, ring, rebindings }));
        }
        Ok(ledger.soul(&key_image).await?.map(|soul| SoulAccount::of(key_image, &soul)))
    }

    /// The member's place and ring, if they are admitted. This never names the key image.
    pub async fn ring(&self, lead: &Lead) -> Result<Option<(Placement, Seen)>, Error> {
        let seed_key = self.keys.seed(&self.chain.info).public();
        let placement = match lead {
            Lead::Nothing => None,
            Lead::Anchor(anchor) => rings::placement(self.chain, *anchor).await?,
            Lead::Placement(placement) => Some(*placement),
            Lead::Ring(kept) => {
                self.confirm(kept).await?;
                let placement = kept.placement_of(&seed_key).ok_or(zkams_member::Error::NotInRing)?;
                return Ok(Some((placement, Seen::Sealed(kept.clone()))));
            }
        };
        let Some(placement) = placement else { return Ok(None) };
        Ok(Some((placement, rings::look_at(self.chain, Some(self.worker), placement, &seed_key).await?)))
    }

    /// A chain that was wiped and begun again can have the same name, and other rings.
    async fn confirm(&self, kept: &OwnRing) -> Result<(), Error> {
        self.chain.ledger.offer_ring(kept.id, &kept.keys);
        match self.chain.ledger.ring(kept.id).await? {
            Some(ring) if ring.sealed && ring.keys == kept.keys => Ok(()),
            _ => Err(zkams_member::Error::OtherRing.into()),
        }
    }

    /// Looks for the account first, so that a restored wallet that has one does not name its anchor.
    /// Where that would name the key image, it is done only by a wallet that can do without its anchor.
    pub async fn position(&self, lead: &Lead) -> Result<Position, Error> {
        let listed = self.chain.ledger.lists_accounts().await?;
        if (listed || matches!(lead, Lead::Ring(_)))
            && let Some(soul) = self.account(lead).await?
        {
            return Ok(Position::Provisioned(soul));
        }
        let Some((placement, seen)) = self.ring(lead).await? else { return Ok(Position::Outside) };
        let newly_sealed = !listed && matches!((lead, &seen), (Lead::Placement(_), Seen::Sealed(_)));
        if newly_sealed && let Some(soul) = self.account(lead).await? {
            return Ok(Position::Provisioned(soul));
        }
        Ok(Position::Admitted(placement, seen))
    }
}
