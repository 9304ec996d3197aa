//! The worker's own state on disk: its key, and every ticket that it acknowledged.
//!
//! A ticket is here from before its acknowledgement until its member is final or dropped. This is a
//! second copy beside the transcript's, so that one corrupted file loses nobody.

use crate::files;
use crate::stored;
use crate::transcript::{Cid, Shelf, StoreError};
use anyhow::ensure;
use serde::{Deserialize, Serialize};
use std::io;
use std::path::Path;
use zkams_ring::SeedSecret;
use zkams_types::{Digest, Realm, SuiteId};

/// A little more than a ticket.
const PROBE_LEN: usize = 340_000;

#[derive(Serialize, Deserialize)]
struct Identity {
    realm: Realm,
    /// The seed of the key that signs manifests.
    seed: Digest,
}

/// The worker's key, which is made with the folder.
pub fn identity(folder: &Path, realm: Realm) -> anyhow::Result<SeedSecret> {
    let path = folder.join("worker.json");
    let identity = match stored::read(&path)? {
        Some(identity) => identity,
        None => {
            let identity = Identity { realm, seed: Digest(rand::random()) };
            files::create_durably(&path, &stored::encode(&identity)?)?;
            identity
        }
    };
    ensure!(
        identity.realm == realm,
        "{} belongs to realm {}; give this realm's worker a folder of its own",
        folder.display(),
        identity.realm
    );
    Ok(SeedSecret::derive(SuiteId::Ristretto255, &identity.seed.0))
}

/// The acknowledged tickets: those that settle as they are, and those whose members asked to fold.
pub struct Journal([Shelf; 2]);

impl Journal {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let shelves = ["ticket", "fold"].map(|name| Shelf(folder.join("queue").join(name)));
        shelves.iter().try_for_each(Shelf::prepare)?;
        Ok(Self(shelves))
    }

    /// Returns when the ticket is on disk.
    pub fn put(&self, cid: &Cid, ticket: &[u8], fold: bool) -> io::Result<()> {
        files::replace_durably(&self.0[usize::from(fold)].path(cid), ticket)
    }

    /// Puts a ticket in the place of an older one, with that one's time of arrival.
    pub fn renew(&self, old: &Cid, new: &Cid, ticket: &[u8]) -> io::Result<()> {
        let arrived = self.0.iter().find_map(|shelf| shelf.path(old).metadata().ok()?.modified().ok());
        self.put(new, ticket, false)?;
        if let Some(arrived) = arrived {
            std::fs::File::options().write(true).open(self.0[0].path(new))?.set_modified(arrived)?;
        }
        self.remove(old);
        Ok(())
    }

    /// Succeeds if a ticket could be stored.
    pub fn probe(&self) -> io::Result<()> {
        self.0.iter().try_for_each(|shelf| {
            let path = shelf.0.join(format!("{}probe", zkams_files::durable::TEMPORARY));
            files::replace_durably(&path, &vec![0; PROBE_LEN]).and_then(|()| std::fs::remove_file(path))
        })
    }

    pub fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        match self.0[0].get(cid) {
            Err(StoreError::Missing(_)) => self.0[1].get(cid),
            found => found,
        }
    }

    pub fn remove(&self, cid: &Cid) {
        if let Err(cause) = self.0.iter().try_for_each(|shelf| shelf.remove(cid)) {
            tracing::warn!(%cause, "cannot remove a finished ticket");
        }
    }

    /// Every ticket in the order of arrival, and whether its member asked to fold.
    pub fn list(&self) -> io::Result<Vec<(Cid, bool)>> {
        let mut tickets = Vec::new();
        for (shelf, fold) in self.0.iter().zip([false, true]) {
            tickets.extend(shelf.list()?.into_iter().map(|ticket| (ticket.written, ticket.cid, fold)));
        }
        tickets.sort();
        Ok(tickets.into_iter().map(|(_, cid, fold)| (cid, fold)).collect())
    }
}
