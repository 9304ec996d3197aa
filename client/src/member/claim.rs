//! From a sealed ring to a Soul Account.

use super::worker::sort;
use super::{POLL, WorkerClient};
use crate::wallet::{Keys, OwnRing};
use crate::{Chain, Failure};
use codec::Encode;
use reqwest::Url;
use std::time::{Duration, Instant};
use zkams_ledger::{LedgerError, Receipt};
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, Binding, Claim, Placement, RealmInfo, Ring};
use zkams_worker::api::{Base64, PbsClient};

/// How long a claim is sent again while its carrier cannot take it.
const PATIENCE: Duration = Duration::from_secs(180);

/// The ring of a placement, if this seed key stands there.
pub(super) async fn ring_at(chain: &Chain, placement: Placement, seed: &SeedSecret) -> anyhow::Result<Ring> {
    let ring = chain
        .ledger
        .ring(placement.ring)
        .await?
        .ok_or(LedgerError::Unavailable("it has an anchor without its ring".into()))?;
    let other = "this person is already admitted, with another wallet's key; only that wallet's phrase can claim the account";
    anyhow::ensure!(
        ring.keys.get(placement.place as usize) == Some(&seed.public()),
        Failure::Refused(other.into())
    );
    Ok(ring)
}

/// The member's own finalized ring, or [`Failure::NotYet`] with what it waits for.
pub async fn own_ring(chain: &Chain, keys: &Keys, anchor: Anchor) -> anyhow::Result<OwnRing> {
    let Some(&Some(placement)) = chain.ledger.placements(&[anchor]).await?.first() else {
        return Err(Failure::Refused("this person is not admitted; run `zkams join` first".into()).into());
    };
    let ring = ring_at(chain, placement, &keys.seed(&chain.info)).await?;
    let waiting = format!(
        "ring {} is not sealed yet: it holds {} of {}",
        placement.ring,
        ring.keys.len(),
        chain.info.policy.size
    );
    anyhow::ensure!(ring.sealed, Failure::NotYet(waiting));
    Ok(OwnRing { id: placement.ring, keys: ring.keys })
}

/// Signs for the account after `counter` rebindings. Never pass one person two different rings.
pub fn sign_claim(realm: &RealmInfo, keys: &Keys, ring: &OwnRing, counter: u32) -> anyhow::Result<Claim> {
    let (seed, account) = (keys.seed(realm), keys.account(realm, counter)?);
    let binding = Binding { key_image: seed.key_image(), account: account.account(), counter };
    let signature =
        seed.sign_in_ring(&ring.keys, &binding.ring_message(&realm.realm, &ring.keys), &rand::random());
    let signature = signature.ok_or(Failure::Refused(
        "this wallet's key is not in the ring, or the ring has an unusable key".into(),
    ))?;
    Ok(Claim { ring: ring.id, binding, signature, consent: account.consent(&realm.realm, &binding)? })
}

/// Sends a claim, through a worker's `relay` or else straight to the chain, and returns when the
/// chain shows it as final. The receipt is empty if an earlier attempt carried it.
pub async fn send_claim(chain: &Chain, relay: Option<&Url>, claim: &Claim) -> anyhow::Result<Receipt> {
    let (began, mut receipt, mut connected) = (Instant::now(), None, relay.is_none());
    loop {
        let attempt = async |connected: &mut bool| {
            let Some(url) = relay else { return Ok(chain.ledger.claim(claim).await?) };
            let worker = WorkerClient::connect(url, &chain.info.realm).await?;
            *connected = true;
            anyhow::Ok(worker.rpc.relay(Base64(claim.encode())).await.map_err(sort)?)
        };
        let outcome = match receipt {
            Some(receipt) => Ok(receipt),
            None => attempt(&mut connected).await,
        };
        if matches!(chain.ledger.soul(&claim.binding.key_image).await, Ok(Some(soul)) if soul.account == claim.binding.account)
        {
            return Ok(outcome.unwrap_or_default());
        }
        match outcome {
            Ok(_) if began.elapsed() > PATIENCE => {
                return Err(Failure::Unreachable(
                    "the claim was taken, and the chain does not show it; run this again".into(),
                )
                .into());
            }
            Ok(carried) => receipt = Some(carried),
            Err(error) if connected && Failure::exit_code(&error) == 4 && began.elapsed() < PATIENCE => {}
            Err(error) => return Err(error),
        }
        tokio::time::sleep(2 * POLL).await;
    }
}
