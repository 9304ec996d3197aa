//! Follows the chain's group, and gives wallets the newest copy that the chain's root has borne out.

use super::replica::{Replica, Setback};
use super::shelf::Shelf;
use crate::obstacles::{Obstacles, fit_for_anyone};
use crate::rejection::Rejection;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::{sleep, timeout};
use zkams_alias::Denial;
use zkams_api::Cause;
use zkams_ledger::{AliasError, Ledger};

/// How often the chain is asked, when no wallet is waiting.
const PERIOD: Duration = Duration::from_secs(2);
/// The least time between two questions to the chain, however many wallets ask.
const REST: Duration = Duration::from_millis(100);
/// The same after leaves that gave another root, since the next try reads them all again.
const REST_AFTER_MISMATCH: Duration = Duration::from_secs(15);
/// How long a wallet waits for the newest state, before it is given the last one.
const FRESHNESS_WAIT: Duration = Duration::from_secs(3);
/// How long an endpoint may lag behind the copy, or fail to give leaves, before that counts.
const PATIENCE: Duration = Duration::from_secs(10);

/// What the worker knows of the group.
#[derive(Clone)]
pub enum Known {
    NotYet,
    NoAliases,
    Group(Arc<Replica>),
}

pub struct Follower {
    ledger: Arc<dyn Ledger>,
    obstacles: Arc<Obstacles>,
    known: watch::Sender<Known>,
    /// Counts the wallets that have asked for the newest state.
    asked: watch::Sender<u64>,
    /// How many had asked when the last finished round began.
    answered: watch::Sender<u64>,
}

impl Follower {
    /// Gives the task too that reads the copy in a worker's folder, and keeps it current.
    pub fn open(
        folder: &Path,
        ledger: Arc<dyn Ledger>,
        obstacles: Arc<Obstacles>,
    ) -> (Arc<Self>, impl Future<Output = ()> + Send + use<>) {
        let known = watch::Sender::new(Known::NotYet);
        let (asked, answered) = (watch::Sender::new(0), watch::Sender::new(0));
        let follower = Arc::new(Self { ledger, obstacles, known, asked, answered });
        (follower.clone(), follower.follow(folder.into()))
    }

    pub fn known(&self) -> Known {
        self.known.borrow().clone()
    }

    /// The last copy that held.
    pub fn group(&self) -> Result<Arc<Replica>, Rejection> {
        match self.known() {
            Known::Group(group) => Ok(group),
            Known::NoAliases => Err(Rejection::Denied(Denial::NoAliases)),
            Known::NotYet => Err(Rejection::Unavailable("the worker is still reading the group of aliases")),
        }
    }

    /// Waits a little for a round that begins after this call. A wallet that has just read the chain's
    /// root then gets a copy that is no older.
    pub async fn refresh(&self) {
        let mut number = 0;
        self.asked.send_modify(|asked| {
            *asked += 1;
            number = *asked;
        });
        let mut answered = self.answered.subscribe();
        let _ = timeout(FRESHNESS_WAIT, answered.wait_for(|answered| *answered >= number)).await;
    }

    async fn follow(self: Arc<Self>, folder: PathBuf) {
        let mut shelf = block_in_place(|| Shelf::open(&folder));
        let (mut asked, mut draft) = (self.asked.subscribe(), shelf.contents());
        if draft.census.size > 0 && block_in_place(|| draft.holds()) {
            self.known.send_replace(Known::Group(Arc::new(draft.clone())));
        }
        let mut was_level = Instant::now();
        loop {
            let (wallets, began) = (*asked.borrow_and_update(), Instant::now());
            let overdue = began.duration_since(was_level) >= PATIENCE;
            let outcome = self.round(&mut draft, overdue).await;
            self.answered.send_replace(wallets);
            let mut rest = REST;
            match outcome {
                Ok(Round::Waiting) => {}
                Ok(round) => {
                    if round == Round::Changed
                        && let Err(cause) = block_in_place(|| shelf.write(&draft))
                    {
                        self.obstacles.disk_failed(&cause);
                    }
                    self.obstacles.clear(Cause::Aliases);
                    was_level = Instant::now();
                }
                Err(setback) => {
                    let is_mismatch = matches!(setback, Setback::Mismatch);
                    if is_mismatch || overdue {
                        let message =
                            format!("cannot follow the group of aliases: {}", fit_for_anyone(&setback));
                        self.obstacles.post(Cause::Aliases, message, &setback);
                    }
                    rest = if is_mismatch { REST_AFTER_MISMATCH } else { PERIOD };
                }
            }
            sleep(rest).await;
            let _ = timeout(PERIOD, asked.changed()).await;
        }
    }

    async fn round(&self, draft: &mut Replica, overdue: bool) -> Result<Round, Setback> {
        let answer = match self.ledger.aliases() {
            Ok(chain) => chain.census().await.map(|census| (chain, census)),
            Err(cause) => Err(cause),
        };
        let served = self.group().ok().map(|group| group.census);
        let (chain, census) = match answer {
            Ok(answer) => answer,
            Err(AliasError::Denied(Denial::NoAliases)) if served.is_none() || overdue => {
                self.known.send_replace(Known::NoAliases);
                return Ok(Round::Level);
            }
            // The endpoint has its own watch.
            Err(cause) => {
                tracing::debug!(%cause, "cannot read the group's root");
                return Ok(Round::Waiting);
            }
        };
        match served {
            Some(served) if served == census => return Ok(Round::Level),
            Some(served) if !overdue && (census.size < served.size || census.expelled < served.expelled) => {
                return Ok(Round::Waiting);
            }
            Some(_) => {}
            None => drop(self.known.send_replace(Known::NotYet)),
        }
        draft.catch_up(chain, census).await?;
        tracing::debug!(leaves = draft.census.size, root = %draft.census.root, "copied the group");
        self.known.send_replace(Known::Group(Arc::new(draft.clone())));
        Ok(Round::Changed)
    }
}

/// What one look at the chain came to.
#[derive(PartialEq)]
enum Round {
    Level,
    Changed,
    /// The endpoint is down, or behind the copy.
    Waiting,
}
