//! Carries a claim to the chain.

use crate::worker::{optional, sort};
use crate::{Chain, Error, POLL, Progress, WorkerClient};
use codec::Encode;
use reqwest::Url;
use std::time::{Duration, Instant};
use zkams_api::Base64;
use zkams_ledger::Receipt;
use zkams_link::{AidClient, PbsClient};
use zkams_member::{Keys, OwnRing};
use zkams_types::{Claim, RealmInfo, SeedKey, Transient};

/// How long a claim is sent again while its carrier cannot take it.
const PATIENCE: Duration = Duration::from_secs(180);
/// The same once a carrier has held it for that long: a public chain's finality takes twenty minutes.
const SLOW_CHAIN_PATIENCE: Duration = Duration::from_secs(3600);

/// Signs for the account after `counter` rebindings. Never pass one person two different rings.
pub fn sign_claim(realm: &RealmInfo, keys: &Keys, ring: &OwnRing, counter: u32) -> Result<Claim, Error> {
    Ok(zkams_member::sign_claim(realm, keys, ring, counter)?)
}

/// Sends a claim, through a worker's `relay` or else straight to the chain, and returns when the
/// chain shows it as final. The receipt is empty if an earlier attempt carried it.
pub async fn send_claim(chain: &Chain, relay: Option<&Url>, claim: &Claim) -> Result<Receipt, Error> {
    deliver(chain, relay, claim, None, &|_| ()).await
}

/// The same, with the ring's keys for a carrier that cannot read them from the chain.
pub(crate) async fn deliver(
    chain: &Chain,
    relay: Option<&Url>,
    claim: &Claim,
    ring: Option<&[SeedKey]>,
    progress: Progress<'_>,
) -> Result<Receipt, Error> {
    let attempt = async |connected: &mut bool| {
        let Some(url) = relay else {
            ring.inspect(|keys| chain.ledger.offer_ring(claim.ring, keys));
            return Ok(chain.ledger.claim(claim).await?);
        };
        let worker = WorkerClient::connect(url, &chain.info.realm).await?;
        *connected = true;
        if let Some(keys) = ring {
            optional(worker.rpc.offer_ring(claim.ring, keys.to_vec())).await;
        }
        worker.rpc.relay(Base64(claim.encode())).await.map_err(sort)
    };
    // An endpoint that did not carry the claim must not learn whose it is.
    let bound_account = async || match relay {
        Some(_) => chain.ledger.find_account(&claim.binding.key_image).await,
        None => Ok(chain.ledger.soul(&claim.binding.key_image).await?.map(|soul| soul.account)),
    };
    let (mut deadline, mut receipt, mut connected) = (Instant::now() + PATIENCE, None, relay.is_none());
    let mut slow = false;
    loop {
        let began = Instant::now();
        let outcome = match receipt {
            Some(receipt) => Ok(receipt),
            None => attempt(&mut connected).await,
        };
        if began.elapsed() > PATIENCE && !std::mem::replace(&mut slow, true) {
            deadline = began + SLOW_CHAIN_PATIENCE;
        }
        if bound_account().await == Ok(Some(claim.binding.account)) {
            return Ok(outcome.unwrap_or_default());
        }
        let in_time = Instant::now() < deadline;
        match outcome {
            Ok(carried) if in_time => receipt = Some(carried),
            Ok(_) => {
                let lost = "the claim was taken, and the chain does not show it; run this again";
                return Err(Error::Unreachable(lost.into()));
            }
            Err(error) if connected && error.may_pass() && in_time => {
                progress(&format!("trying again: {error}"))
            }
            Err(error) => return Err(error),
        }
        tokio::time::sleep(2 * POLL).await;
    }
}
