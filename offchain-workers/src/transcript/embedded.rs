//! The store that needs nothing installed: a folder.

use super::shelf::Shelf;
use async_trait::async_trait;
use std::path::{Path, PathBuf};
use zkams_api::{Cid, StoreError};
use zkams_link::Store;

/// A transcript in a folder. `HEAD` holds the newest manifest's CID.
pub struct Embedded {
    pub(super) head: PathBuf,
    /// Batches and their records, which are small and stay.
    pub(super) lasting: Shelf,
    /// Everything else, which is dropped after the retention.
    pub(super) passing: Shelf,
}

impl Embedded {
    pub fn at(folder: &Path) -> Self {
        Self {
            head: folder.join("HEAD"),
            lasting: Shelf(folder.join("lasting")),
            passing: Shelf(folder.join("passing")),
        }
    }

    pub(super) fn read_head(&self) -> Result<Cid, StoreError> {
        let failed = |cause: &dyn std::fmt::Display| {
            StoreError::Unavailable(format!("{}: {cause}", self.head.display()))
        };
        std::fs::read_to_string(&self.head)
            .map_err(|error| failed(&error))?
            .trim()
            .parse()
            .map_err(|error| failed(&error))
    }

    pub(super) fn read(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        match self.passing.get(cid) {
            Err(StoreError::Missing(_)) => self.lasting.get(cid),
            found => found,
        }
    }
}

#[async_trait]
impl Store for Embedded {
    async fn head(&self) -> Result<Cid, StoreError> {
        self.read_head()
    }

    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        tokio::task::block_in_place(|| self.read(cid))
    }
}
