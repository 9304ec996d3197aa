//! The worker's own copy of the rings' keys.
//!
//! A contract stores only a ring's digest. The keys are in its logs, which endpoints prune, and every
//! claim needs them. So the worker copies each ring as it fills, to `rings/<id>.json`. A copy is
//! written only as the ledger gave it, and the ledger checks it against the digest on every use.

use crate::obstacles::Obstacles;
use crate::shared::locked;
use crate::{files, stored};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tokio::sync::watch;
use tokio::task::{block_in_place, yield_now};
use tokio::time::timeout;
use zkams_ledger::{Ledger, LedgerError};
use zkams_types::{MAX_RING_SIZE, Ring, RingId, SeedKey};

/// How often the open ring is read, when this worker admits nobody.
const PERIOD: Duration = Duration::from_secs(15);
/// How many rings from before its time the worker copies in a period.
const OLD_RINGS_AT_ONCE: usize = 8;
/// How long an old ring that cannot be read is left alone.
const OLD_RING_PAUSE: Duration = Duration::from_secs(600);
/// How many rings a [`Tally`] lists.
const LISTED: usize = 6;

#[derive(PartialEq, Serialize, Deserialize)]
struct Kept {
    keys: Vec<SeedKey>,
    sealed: bool,
}

/// What the copies add up to.
pub struct Tally {
    pub members: u64,
    pub sealed: u64,
    /// False while an older ring is missing.
    pub is_whole: bool,
    /// The newest first, each with its number of keys and whether it is sealed.
    pub newest: Vec<(RingId, u32, bool)>,
}

/// The rings that were read, and their sums.
#[derive(Default)]
struct Sizes {
    /// How many keys each has, and whether it is sealed.
    each: BTreeMap<RingId, (u32, bool)>,
    members: u64,
    sealed: u64,
}

pub struct Rings {
    folder: PathBuf,
    ledger: Arc<dyn Ledger>,
    obstacles: Arc<Obstacles>,
    /// The newest ring that is known to have a key.
    newest: watch::Sender<RingId>,
    sizes: Mutex<Sizes>,
}

impl Rings {
    pub fn open(folder: &Path, ledger: Arc<dyn Ledger>, obstacles: Arc<Obstacles>) -> std::io::Result<Self> {
        let folder = folder.join("rings");
        std::fs::create_dir_all(&folder)?;
        Ok(Self { folder, ledger, obstacles, newest: watch::Sender::new(0), sizes: Default::default() })
    }

    fn newest_kept(&self) -> Option<RingId> {
        let id = |entry: std::fs::DirEntry| entry.file_name().to_str()?.strip_suffix(".json")?.parse().ok();
        std::fs::read_dir(&self.folder).ok()?.flatten().filter_map(id).max()
    }

    fn path(&self, id: RingId) -> PathBuf {
        self.folder.join(format!("{id}.json"))
    }

    fn kept(&self, id: RingId) -> Option<Kept> {
        let kept = stored::read(&self.path(id)).unwrap_or_else(|cause| {
            tracing::warn!(%cause, "a ring must be read from the chain again");
            None
        });
        kept.inspect(|kept| self.count(id, kept))
    }

    fn count(&self, id: RingId, ring: &Kept) {
        let sizes = &mut *locked(&self.sizes);
        let size = sizes.each.entry(id).or_default();
        let old = *size;
        *size = (ring.keys.len() as u32, ring.sealed).max(old);
        sizes.members += u64::from(size.0 - old.0);
        sizes.sealed = sizes.sealed + u64::from(size.1) - u64::from(old.1);
    }

    pub fn tally(&self) -> Tally {
        let sizes = locked(&self.sizes);
        let Sizes { ref each, members, sealed } = *sizes;
        Tally {
            members,
            sealed,
            is_whole: each
                .last_key_value()
                .is_none_or(|(id, last)| sealed == u64::from(*id) + u64::from(last.1)),
            newest: each
                .iter()
                .rev()
                .take(LISTED)
                .map(|(id, (keys, sealed))| (*id, *keys, *sealed))
                .collect(),
        }
    }

    fn sealed_keys(&self, id: RingId) -> Option<Vec<SeedKey>> {
        self.kept(id).filter(|kept| kept.sealed).map(|kept| kept.keys)
    }

    /// Says that a ring has a new key.
    pub fn grew(&self, id: RingId) {
        self.newest.send_modify(|newest| *newest = id.max(*newest));
    }

    /// Gives the ledger the copy of a ring, if there is one.
    pub fn offer_stored(&self, id: RingId) {
        if let Some(kept) = self.kept(id) {
            self.ledger.offer_ring(id, &kept.keys);
        }
    }

    /// A ring as the chain has it.
    pub async fn read(&self, id: RingId) -> Result<Option<Ring>, LedgerError> {
        self.offer_stored(id);
        self.copy(id).await
    }

    async fn copy(&self, id: RingId) -> Result<Option<Ring>, LedgerError> {
        let Some(ring) = self.ledger.ring(id).await? else { return Ok(None) };
        let (new, old) = (Kept { keys: ring.keys.clone(), sealed: ring.sealed }, self.kept(id));
        self.count(id, &new);
        // An endpoint that lags gives the start of what is kept already.
        if !old.is_some_and(|old| old == new || (!new.sealed && old.keys.starts_with(&new.keys))) {
            match block_in_place(|| files::replace_durably(&self.path(id), &stored::encode(&new)?)) {
                Ok(()) => {
                    tracing::debug!(ring = id, keys = new.keys.len(), sealed = new.sealed, "copied a ring")
                }
                Err(cause) => self.obstacles.disk_failed(&cause),
            }
        }
        Ok(Some(ring))
    }

    /// A ring's keys for a member, who checks them.
    pub async fn keys(&self, id: RingId) -> Option<Vec<SeedKey>> {
        if let Some(keys) = self.sealed_keys(id) {
            return Some(keys);
        }
        match self.read(id).await {
            Ok(ring) => ring.map(|ring| ring.keys),
            Err(_) => self.kept(id).map(|kept| kept.keys),
        }
    }

    /// Takes a ring's keys from anyone, and says whether the chain bears them out.
    pub async fn take(&self, id: RingId, keys: &[SeedKey]) -> bool {
        if self.sealed_keys(id).is_some_and(|kept| kept == keys) {
            return true;
        }
        if keys.is_empty() || keys.len() > MAX_RING_SIZE as usize {
            return false;
        }
        self.ledger.offer_ring(id, keys);
        matches!(self.copy(id).await, Ok(Some(ring)) if ring.keys == keys)
    }

    /// Copies each ring as it fills, and little by little the older ones, newest first.
    pub async fn follow(self: Arc<Self>) {
        self.grew(block_in_place(|| self.newest_kept()).unwrap_or(0));
        let (mut news, mut next) = (self.newest.subscribe(), 0);
        // The rings below `oldest` may still be missing.
        let (mut oldest, mut resume) = (0, Instant::now());
        loop {
            let known = *news.borrow_and_update();
            next = self.copy_from(next).await;
            if known > next {
                (next, oldest) = (self.copy_from(known).await, known);
            }
            let mut reads = 0;
            while oldest > 0 && reads < OLD_RINGS_AT_ONCE && Instant::now() >= resume {
                oldest -= 1;
                if block_in_place(|| self.sealed_keys(oldest)).is_none() {
                    reads += 1;
                    if let Err(cause) = self.read(oldest).await {
                        tracing::info!(ring = oldest, %cause, "cannot copy an old ring; a member may hand it in");
                        (oldest, resume) = (oldest + 1, Instant::now() + OLD_RING_PAUSE);
                    }
                }
            }
            let _ = timeout(PERIOD, news.changed()).await;
        }
    }

    /// Copies rings up to the open one, and gives the first that is not copied as sealed.
    async fn copy_from(&self, mut id: RingId) -> RingId {
        while id < RingId::MAX
            && (block_in_place(|| self.sealed_keys(id)).is_some()
                || self.read(id).await.is_ok_and(|ring| ring.is_some_and(|ring| ring.sealed)))
        {
            id += 1;
            // Otherwise a worker could not be stopped until it has read every file.
            yield_now().await;
        }
        id
    }
}
