//! Gets a member their leaf, and says whether they have one.

use super::group::{SMALL_GROUP, read_group};
use crate::worker::sort;
use crate::{Carrier, Chain, Error, Event, Member, POLL, Progress, WorkerClient};
use reqwest::Url;
use serde::Serialize;
use std::fmt;
use std::time::{Duration, Instant};
use zkams_alias::{Denial, Enrolment, Standing};
use zkams_link::GroupClient;
use zkams_member::{AliasError, enrolled_index};
use zkams_types::{RealmInfo, Transient};

/// How long an enrolment is sent again while its carrier cannot take it, or the chain does not show it.
const PATIENCE: Duration = Duration::from_secs(180);

/// Whether an admitted person can prove under an alias.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum AliasStanding {
    Enrolled,
    /// In a large group, a restored wallet also says this until it has enrolled again or proved.
    NotEnrolled,
    Expelled,
}

impl fmt::Display for AliasStanding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Enrolled => "Enrolled for aliases.",
            Self::NotEnrolled => "Not enrolled for aliases. Run `zkams alias enrol`.",
            Self::Expelled => "Expelled from the realm's aliases by its administrator.",
        })
    }
}

/// The index of the leaf that the chain shows for an enrolment's anchor, or nothing if it may still enrol.
async fn leaf_of(chain: &Chain, enrolment: &Enrolment) -> Result<Option<u32>, Error> {
    let aliases = chain.ledger.aliases()?;
    let standing = aliases.standings(&[enrolment.anchor]).await?.pop().unwrap_or(Standing::Unknown);
    enrolled_index(enrolment, standing, |index| async move { Ok(aliases.leaves(index, 1).await?.pop()) })
        .await
}

/// Sends an enrolment, through a worker's `relay` or else straight to the chain, unless the chain has it
/// already. Gives the index of its leaf, as the chain's final state shows it.
pub async fn send_enrolment(
    chain: &Chain,
    relay: Option<&Url>,
    enrolment: &Enrolment,
    progress: Progress<'_>,
) -> Result<u32, Error> {
    let attempt = async |connected: &mut bool| {
        let Some(url) = relay else {
            let enrolled = chain.ledger.aliases()?.enrol(std::slice::from_ref(enrolment)).await?;
            return Ok(enrolled.leaves.into_iter().find_map(Result::err));
        };
        let worker = WorkerClient::connect(url, &chain.info.realm).await?;
        *connected = true;
        worker.rpc.enrol(enrolment.clone()).await.map(Result::err).map_err(sort)
    };
    let (mut deadline, mut carried, mut connected) = (None, false, relay.is_none());
    loop {
        if let Some(index) = leaf_of(chain, enrolment).await? {
            return Ok(index);
        }
        let in_time = deadline.is_none_or(|deadline| Instant::now() < deadline);
        if carried && !in_time {
            let lost = "the enrolment was taken, and the chain does not show it; run this again";
            return Err(Error::Unreachable(lost.into()));
        }
        if deadline.is_some() {
            tokio::time::sleep(POLL).await;
        }
        if !carried {
            progress("enrolling, and waiting for finality");
            match attempt(&mut connected).await {
                Ok(None | Some(Denial::AlreadyEnrolled)) => (carried, deadline) = (true, None),
                Ok(Some(denial)) => return Err(denial.into()),
                Err(error) if connected && error.may_pass() && in_time => {
                    progress(&format!("trying again: {error}"))
                }
                Err(error) => return Err(error),
            }
        }
        deadline.get_or_insert_with(|| Instant::now() + PATIENCE);
    }
}

impl Member<'_> {
    /// Asks only what everyone may ask. It takes no single page, since the same run may name an account.
    pub(crate) async fn alias_standing(&mut self) -> Result<AliasStanding, Error> {
        let (chain, aliases) = (self.chain, self.chain.ledger.aliases()?);
        if aliases.census().await?.size > SMALL_GROUP {
            return Ok(match self.wallet.holdings().leaf(&chain.info.realm) {
                None => AliasStanding::NotEnrolled,
                Some(index) if aliases.removals(0).await?.contains(&index) => AliasStanding::Expelled,
                Some(_) => AliasStanding::Enrolled,
            });
        }
        let search = self.search_whole(&read_group(chain, &|_| ()).await?)?;
        Ok(match search.index() {
            Ok(_) => {
                self.keep(&search)?;
                AliasStanding::Enrolled
            }
            Err(AliasError::Expelled) => AliasStanding::Expelled,
            Err(_) => AliasStanding::NotEnrolled,
        })
    }

    /// Adds this person's leaf to the realm's group, unless it is there. It needs no funds.
    ///
    /// That their anchor has enrolled is public, and leads to no alias and no Soul Account.
    pub async fn enrol(&mut self, carrier: Carrier) -> Result<(), Error> {
        if self.alias_standing().await? == AliasStanding::Enrolled {
            return Ok(());
        }
        let (chain, tell) = (self.chain, self.tell);
        let enrolment = self.wallet.holdings().enrolment(&chain.info)?;
        if let Some(ring) = self.wallet.holdings().ring(&chain.info.realm) {
            chain.ledger.offer_ring(ring.id, &ring.keys);
        }
        let now = || RealmInfo { now: chain.now(), ..chain.info };
        self.learn(|holdings, _| {
            holdings.begin_enrolling(&now());
            Ok(())
        })?;
        let progress = |activity: &str| tell(Event::Doing(activity));
        let index = send_enrolment(chain, self.relay(carrier), &enrolment, &progress).await?;
        self.learn(|holdings, _| {
            holdings.enrolled(&now(), index);
            Ok(())
        })
    }
}
