//! Where a person stands, and what they wait for.

use super::WorkerClient;
use super::claim::ring_at;
use crate::Chain;
use crate::wallet::Keys;
use reqwest::Url;
use serde::Serialize;
use std::fmt;
use zkams_credential::Credential;
use zkams_types::{Anchor, KeyImage, RingId, SkipReason, Statement};
use zkams_worker::api::{PbsClient, Status};

/// One person's standing in one realm.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "stage", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Standing {
    NoCredential,
    Expired,
    /// The chain would skip this person.
    Barred {
        reason: SkipReason,
    },
    /// Neither admitted nor queued with the worker, if that could be asked.
    NotJoined {
        worker_reached: bool,
    },
    Queued {
        worker: Status,
    },
    /// Admitted, in a ring that is still filling.
    Admitted {
        ring: RingId,
        members: usize,
        size: u32,
    },
    Sealed {
        ring: RingId,
        members: usize,
    },
    Provisioned {
        account: String,
        key_image: KeyImage,
        ring: RingId,
        rebindings: u32,
    },
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoCredential => write!(
                f,
                "No credential yet. Give the issuer the output of `zkams wallet request`, then run `zkams wallet import`."
            ),
            Self::Expired => write!(f, "The credential has expired. Ask the issuer to renew it."),
            Self::Barred { reason } => write!(f, "The realm will not admit this credential: {reason}."),
            Self::NotJoined { worker_reached: true } => {
                write!(f, "Not admitted, and not queued. Run `zkams join`.")
            }
            Self::NotJoined { worker_reached: false } => write!(
                f,
                "Not admitted, and the worker could not be asked. Check --worker, and run `zkams join`."
            ),
            Self::Queued { worker: Status::Queued } => write!(f, "Queued, and waiting for a group."),
            Self::Queued { worker: Status::Folding } => write!(f, "Queued, and folding in a group."),
            Self::Queued { worker: Status::Ready } => write!(f, "Queued, and waiting for a batch."),
            Self::Queued { .. } => write!(f, "Queued, in a batch that is not final yet."),
            Self::Admitted { ring, members, size } => write!(
                f,
                "Admitted. Ring {ring} holds {members} of {size}, and must be sealed before `zkams provision`."
            ),
            Self::Sealed { ring, members } => {
                write!(f, "Admitted. Ring {ring} is sealed with {members} members. Run `zkams provision`.")
            }
            Self::Provisioned { account, .. } => write!(f, "Provisioned. The Soul Account is {account}."),
        }
    }
}

async fn ask_worker(chain: &Chain, url: &Url, anchor: Anchor) -> Option<Status> {
    let worker = WorkerClient::connect(url, &chain.info.realm).await.ok()?;
    let mut statuses = worker.rpc.subscribe_status(anchor).await.ok()?;
    statuses.next().await?.ok()
}

/// Asks the chain, and for someone who is not admitted also the worker. The key image is asked
/// about only once its ring is sealed; the endpoint that answers can link it to the anchor.
pub async fn standing(
    chain: &Chain,
    worker: &Url,
    keys: &Keys,
    credential: Option<&Credential>,
) -> anyhow::Result<Standing> {
    let Some(credential) = credential else { return Ok(Standing::NoCredential) };
    let (anchor, seed) = (credential.anchor(&chain.info.realm), keys.seed(&chain.info));
    if let Some(&Some(placement)) = chain.ledger.placements(&[anchor]).await?.first() {
        let ring = ring_at(chain, placement, &seed).await?;
        if !ring.sealed {
            return Ok(Standing::Admitted {
                ring: placement.ring,
                members: ring.keys.len(),
                size: chain.info.policy.size,
            });
        }
        return Ok(match chain.ledger.soul(&seed.key_image()).await? {
            Some(soul) => Standing::Provisioned {
                account: chain.address(&soul.account),
                key_image: seed.key_image(),
                ring: soul.ring,
                rebindings: soul.counter,
            },
            None => Standing::Sealed { ring: placement.ring, members: ring.keys.len() },
        });
    }
    let Ok(deadline) = credential.deadline(crate::now()) else { return Ok(Standing::Expired) };
    let statement = Statement { anchor, issuer: credential.issuer(), seed_key: seed.public(), deadline };
    if let Some(&Some(reason)) = chain
        .ledger
        .screen(&[statement])
        .await?
        .first()
        .filter(|reason| **reason != Some(SkipReason::AnchorKnown))
    {
        return Ok(Standing::Barred { reason });
    }
    Ok(
        match tokio::time::timeout(std::time::Duration::from_secs(15), ask_worker(chain, worker, anchor))
            .await
            .ok()
            .flatten()
        {
            Some(status) if !status.is_last() => Standing::Queued { worker: status },
            status => Standing::NotJoined { worker_reached: status.is_some() },
        },
    )
}
