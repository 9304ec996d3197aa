//! A member's ring, and the claim that is signed over it.

use crate::{Error, Keys};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use zkams_types::{Binding, Claim, Placement, RealmInfo, Ring, RingId, SeedKey};

/// The sealed ring that a member signs over in a realm.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OwnRing {
    pub id: RingId,
    pub keys: Vec<SeedKey>,
}

impl OwnRing {
    /// Judges the ring that a chain shows for a placement: it must hold this seed key there, and be
    /// sealed.
    pub fn at(
        realm: &RealmInfo,
        seed_key: &SeedKey,
        placement: Placement,
        ring: Ring,
    ) -> Result<Self, Error> {
        if ring.keys.get(placement.place as usize) != Some(seed_key) {
            return Err(Error::OtherWallet);
        }
        if !ring.sealed {
            return Err(Error::RingOpen {
                ring: placement.ring,
                members: ring.keys.len(),
                size: realm.policy.size,
            });
        }
        Ok(Self { id: placement.ring, keys: ring.keys })
    }

    /// How many different keys it holds. A copy of a key hides nobody.
    pub fn size(&self) -> usize {
        self.keys.iter().collect::<BTreeSet<_>>().len()
    }

    /// Where a seed key first stands in it.
    pub fn placement_of(&self, seed_key: &SeedKey) -> Option<Placement> {
        let place = self.keys.iter().position(|key| key == seed_key)?;
        Some(Placement { ring: self.id, place: place.try_into().ok()? })
    }
}

/// Signs for the account after `counter` rebindings, over any ring, and keeps none of the rules that
/// protect the signer. Signatures over two rings intersect in the signer. Prefer
/// [`Holdings::claim`](crate::Holdings::claim).
pub fn sign_claim(realm: &RealmInfo, keys: &Keys, ring: &OwnRing, counter: u32) -> Result<Claim, Error> {
    let (seed, account) = (keys.seed(realm), keys.account(realm, counter)?);
    let binding = Binding { key_image: seed.key_image(), account: account.account(), counter };
    let signature = seed
        .sign_in_ring(&ring.keys, &binding.ring_message(&realm.realm, &ring.keys), &rand::random())
        .ok_or(Error::NotInRing)?;
    Ok(Claim { ring: ring.id, binding, signature, consent: account.consent(&realm.realm, &binding)? })
}
