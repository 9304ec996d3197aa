//! Writes the transcript. Every object goes to the embedded store first, and from there to Kubo
//! whenever that is up, so that the worker never waits for it.

use super::embedded::Embedded;
use super::shelf::Shelf;
use crate::files;
use crate::shared::locked;
use async_trait::async_trait;
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, SystemTime};
use tokio::sync::Notify;
use zkams_api::{Cid, Manifest, StoreError};
use zkams_link::{Kubo, Store};
use zkams_ring::SeedSecret;

/// How long an object stays, and how soon Kubo must have it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    /// For good.
    Lasting,
    /// For the retention. A takeover needs it, so it is pinned before the manifest that names it.
    Needed,
    /// For the retention.
    Bulk,
}

pub struct Recorder {
    local: Embedded,
    pub kubo: Option<Kubo>,
    key: SeedSecret,
    pub ipns: OnceLock<String>,
    /// Marks for what Kubo does not have yet, and for what it should no longer keep.
    unpinned_needed: Shelf,
    unpinned_bulk: Shelf,
    expired: Shelf,
    pub bulk_written: Notify,
    /// Objects that their writers still have in memory.
    held: Mutex<HashMap<Cid, Weak<Vec<u8>>>>,
}

impl Recorder {
    pub fn open(folder: &Path, key: SeedSecret, kubo: Option<Kubo>) -> io::Result<Self> {
        let [unpinned_needed, unpinned_bulk, expired] =
            ["needed", "bulk", "expired"].map(|name| Shelf(folder.join("ipfs").join(name)));
        let local = Embedded::at(folder);
        [&local.lasting, &local.passing, &unpinned_needed, &unpinned_bulk, &expired]
            .into_iter()
            .try_for_each(Shelf::prepare)?;
        Ok(Self {
            local,
            kubo,
            key,
            ipns: OnceLock::new(),
            unpinned_needed,
            unpinned_bulk,
            expired,
            bulk_written: Notify::new(),
            held: Mutex::default(),
        })
    }

    pub fn worker_key(&self) -> zkams_types::SeedKey {
        self.key.public()
    }

    pub fn put(&self, keep: Keep, object: &[u8]) -> io::Result<Cid> {
        let cid = Cid::of(object);
        self.put_as(keep, &cid, object).map(|()| cid)
    }

    /// The same as [`put`](Self::put), for a caller that has just computed the CID.
    pub fn put_as(&self, keep: Keep, cid: &Cid, object: &[u8]) -> io::Result<()> {
        match keep {
            Keep::Lasting => files::replace_durably(&self.local.lasting.path(cid), object)?,
            Keep::Needed | Keep::Bulk => files::replace(&self.local.passing.path(cid), object)?,
        }
        if self.kubo.is_some() {
            self.expired.remove(cid)?;
            if keep == Keep::Bulk { &self.unpinned_bulk } else { &self.unpinned_needed }.mark(cid)?;
            self.bulk_written.notify_one();
        }
        Ok(())
    }

    /// The same as [`put`](Self::put), for an object that several will ask for. While the caller keeps
    /// it, they share that copy, which is not read back and hashed for each.
    pub fn put_shared(&self, keep: Keep, object: &Arc<Vec<u8>>) -> io::Result<Cid> {
        let (cid, mut held) = (self.put(keep, object)?, locked(&self.held));
        held.retain(|_, object| object.strong_count() > 0);
        held.insert(cid, Arc::downgrade(object));
        Ok(cid)
    }

    /// Signs a manifest and makes it the head.
    pub fn write_manifest(&self, manifest: &Manifest) -> io::Result<()> {
        let sealed = manifest.seal(&self.key);
        let cid = Cid::of(&sealed);
        files::replace_durably(&self.local.passing.path(&cid), &sealed)?;
        files::replace_durably(&self.local.head, format!("{cid}\n").as_bytes())
    }

    pub fn local_head(&self) -> Result<Cid, StoreError> {
        self.local.read_head()
    }

    /// An object from this disk alone.
    pub fn read_local(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        self.local.read(cid)
    }

    /// The same, or the copy that its writer still has in memory.
    pub fn read_shared(&self, cid: &Cid) -> Result<Arc<Vec<u8>>, StoreError> {
        let held = locked(&self.held).get(cid).and_then(Weak::upgrade);
        held.map_or_else(|| self.read_local(cid).map(Arc::new), Ok)
    }

    async fn pin_marked(&self, kubo: &Kubo, marks: &Shelf) -> Result<(), StoreError> {
        for mark in marks.list()? {
            match self.local.get(&mark.cid).await {
                Ok(object) => kubo.add(&mark.cid, object).await?,
                Err(StoreError::Missing(_)) => {}
                Err(cause) => tracing::warn!(%cause, "an object is not pinned"),
            }
            marks.remove(&mark.cid)?;
        }
        Ok(())
    }

    /// Pins the head and what it needs, and then publishes it.
    pub async fn publish(&self, kubo: &Kubo) -> Result<(), StoreError> {
        let (head, key) =
            (self.local.head().await?, format!("zkams-{}", hex::encode(&self.key.public().0[..8])));
        if self.ipns.get().is_none() {
            let name = kubo.name_of(&key).await?;
            tracing::info!(ipns = self.ipns.get_or_init(|| name), "the transcript has an IPNS name");
        }
        self.pin_marked(kubo, &self.unpinned_needed).await?;
        kubo.add(&head, self.local.get(&head).await?).await?;
        kubo.publish(&key, &head).await
    }

    /// Pins the MKHE data, and unpins what has expired.
    pub async fn mirror_bulk(&self, kubo: &Kubo) -> Result<(), StoreError> {
        self.pin_marked(kubo, &self.unpinned_bulk).await?;
        self.expired.unpin(kubo, &self.expired.list()?).await
    }

    /// Drops passing objects that are older than `age`, and the oldest of those past `budget` bytes.
    /// It spares those `in_use`, and all written after `horizon`.
    pub fn expire(
        &self,
        age: Duration,
        budget: u64,
        in_use: &HashSet<Cid>,
        horizon: SystemTime,
    ) -> io::Result<usize> {
        let objects = self.local.passing.list()?;
        let (mut total, mut dropped) = (objects.iter().map(|object| object.len).sum::<u64>(), 0);
        for object in
            objects.iter().filter(|object| object.written < horizon && !in_use.contains(&object.cid))
        {
            if total <= budget && object.written.elapsed().unwrap_or_default() < age {
                break;
            }
            if self.kubo.is_some() {
                self.expired.mark(&object.cid)?;
            }
            self.local.passing.remove(&object.cid)?;
            (total, dropped) = (total - object.len, dropped + 1);
        }
        Ok(dropped)
    }
}

#[async_trait]
impl Store for Recorder {
    async fn head(&self) -> Result<Cid, StoreError> {
        self.local.head().await
    }

    /// Mends a bad local copy from Kubo's, if that is good.
    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        let (cause, kubo) = match (self.local.get(cid).await, &self.kubo) {
            (Err(cause), Some(kubo)) => (cause, kubo),
            (local, _) => return local,
        };
        tracing::warn!(%cause, "asking Kubo for its copy");
        let object = kubo.get(cid).await.map_err(|_| cause)?;
        files::replace(&self.local.passing.path(cid), &object)?;
        Ok(object)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_object_comes_from_memory_while_it_is_kept_and_then_from_the_disk() {
        let folder = tempfile::tempdir().unwrap();
        let key = crate::journal::identity(folder.path(), zkams_types::Realm([0; 32])).unwrap();
        let recorder = Recorder::open(&folder.path().join("transcript"), key, None).unwrap();
        let object = Arc::new(vec![7; 100]);
        let cid = recorder.put_shared(Keep::Bulk, &object).unwrap();
        assert!(Arc::ptr_eq(&recorder.read_shared(&cid).unwrap(), &object));

        drop(object);
        assert_eq!(*recorder.read_shared(&cid).unwrap(), [7; 100]);
        std::fs::write(recorder.local.passing.path(&cid), [8; 100]).unwrap();
        assert_eq!(recorder.read_shared(&cid), Err(StoreError::Corrupted(cid)));
    }
}
