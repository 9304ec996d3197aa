//! Finds a member's path in the newest group, and proves from it.

use super::group::{SMALL_GROUP, read_group};
use crate::worker::sort;
use crate::{Chain, Error, Event, Member, POLL, WorkerClient};
use std::time::{Duration, Instant};
use zkams_alias::tree::{Top, Tree};
use zkams_alias::{Census, Commitment, Message, Proof, Scope};
use zkams_link::GroupClient;
use zkams_link::artifacts::{self, Source};
use zkams_member::{AliasCaution, AliasError, GroupSource, RecentGroups, Search};

const JUST_ENROLLED: &str = "You enrolled less than an hour ago, in public. A proof that is used now may be linked to you by its time, so wait if you can.";

/// How long a worker's group may be of another size than the chain's, while it catches up.
const LAG: Duration = Duration::from_secs(30);
/// How long its leaves may be wrong, since it may not have seen an expulsion yet.
const DOUBT: Duration = Duration::from_secs(5);

/// How to prove under an alias.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Proving {
    pub caution: AliasCaution,
    /// Where the proving key comes from.
    pub artifacts: Source,
}

/// A proof, to hand to the application that asked for it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proved {
    pub proof: Proof,
    /// How many people it hides among, with its maker.
    pub members: u32,
}

struct Served<'a> {
    chain: &'a Chain,
    worker: WorkerClient,
}

impl GroupSource for Served<'_> {
    type Error = Error;

    async fn census(&self) -> Result<Census, Error> {
        Ok(self.chain.ledger.aliases()?.census().await?)
    }

    async fn top(&self) -> Result<Top, Error> {
        self.worker.rpc.alias_top().await.map_err(sort)
    }

    async fn page(&self, number: u32) -> Result<Vec<Commitment>, Error> {
        self.worker.rpc.alias_page(number).await.map_err(sort)
    }
}

impl Member<'_> {
    /// Says `message` under this person's alias for `scope`. The endpoint and the worker learn neither,
    /// and are asked nothing that names the person.
    pub async fn prove_alias(
        &mut self,
        scope: &Scope,
        message: &Message,
        options: &Proving,
    ) -> Result<Proved, Error> {
        let tell = self.tell;
        tell(Event::Doing("reading the realm's group"));
        let search = self.search().await?;
        self.keep(&search)?;
        let seat = self.wallet.holdings().seat(&search, options.caution)?;
        if seat.just_enrolled() {
            tell(Event::Warning(JUST_ENROLLED));
        }
        let progress = |done: u64, total: u64| {
            let tenths = (10 * done).checked_div(total).unwrap_or_default();
            tell(Event::Doing(&format!("fetching the proving key, once: {}%", 10 * tenths)));
        };
        let key = artifacts::load(&options.artifacts, seat.artifact(), progress).await?;
        tell(Event::Doing("proving"));
        let proof = tokio::task::block_in_place(|| seat.prove(&key, scope, message))?;
        Ok(Proved { proof, members: seat.members() })
    }

    pub(super) fn keep(&mut self, search: &Search) -> Result<(), Error> {
        if search.index().is_err() {
            return Ok(());
        }
        self.learn(|holdings, _| {
            holdings.searched(search);
            Ok(())
        })
    }

    /// Through the worker. Where none can serve, a group that is small is read from the chain.
    async fn search(&self) -> Result<Search, Error> {
        let census = self.chain.ledger.aliases()?.census().await?;
        match self.search_pages(census).await {
            Err(Error::Unreachable(cause) | Error::Refused(cause)) if census.size <= SMALL_GROUP => {
                tracing::info!(%cause, "reading the group from the chain");
                self.search_whole(&read_group(self.chain, &|_| ()).await?)
            }
            outcome => outcome,
        }
    }

    pub(super) fn search_whole(&self, (census, tree): &(Census, Tree)) -> Result<Search, Error> {
        let mut search = self.wallet.holdings().search(&self.chain.info, census, tree.top())?;
        while let Some(number) = search.next_page() {
            search.take_page(tree.page(number).unwrap_or_default())?;
        }
        Ok(search)
    }

    async fn search_pages(&self, first: Census) -> Result<Search, Error> {
        let (chain, began, mut groups) = (self.chain, Instant::now(), RecentGroups::since(first));
        let served = Served { chain, worker: WorkerClient::connect(&self.worker, &chain.info.realm).await? };
        loop {
            match groups.search(self.wallet.holdings(), &chain.info, &served).await {
                Err(Error::Alias(AliasError::OtherSize { .. })) if began.elapsed() < LAG => {}
                Err(Error::Alias(AliasError::WrongLeaves)) if began.elapsed() < DOUBT => {}
                outcome => return outcome,
            }
            tokio::time::sleep(POLL).await;
        }
    }
}
