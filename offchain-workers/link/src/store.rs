//! The seam between a transcript and those who read it.

use async_trait::async_trait;
use serde::de::DeserializeOwned;
use zkams_api::{Cid, Manifest, StoreError};

/// A place to read a transcript from.
#[async_trait]
pub trait Store: Send + Sync {
    /// The newest manifest.
    async fn head(&self) -> Result<Cid, StoreError>;

    /// An object, checked against its CID.
    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError>;
}

impl dyn Store + '_ {
    /// The newest manifest, with its signature checked.
    pub async fn manifest(&self) -> Result<(Cid, Manifest), StoreError> {
        let head = self.head().await?;
        let manifest = Manifest::open(&self.get(&head).await?);
        Ok((head, manifest.map_err(|cause| StoreError::Malformed(head, cause))?))
    }

    /// A [`BatchRecord`](zkams_api::BatchRecord) or a [`RunRecord`](zkams_api::RunRecord).
    pub async fn record<T: DeserializeOwned>(&self, cid: &Cid) -> Result<T, StoreError> {
        zkams_api::from_json(&self.get(cid).await?).map_err(|cause| StoreError::Malformed(*cid, cause))
    }
}
