//! The transcript: everything that a worker took in and gave out, addressed by content.
//!
//! A signed [`Manifest`] names the pending tickets and groups, and the chain of batches. A [`Store`]
//! is anywhere that the objects can be read from, and every read is checked against its [`Cid`].

mod cid;
mod embedded;
mod kubo;
mod manifest;
mod recorder;
mod remote;
mod shelf;

pub use cid::Cid;
pub use embedded::Embedded;
pub use kubo::Kubo;
pub use manifest::{BatchRecord, Manifest, Part, PromptRecord, ReplyRecord, RoundRecord, RunRecord};
pub(crate) use manifest::{VERSION, to_json};
pub(crate) use recorder::{Keep, Recorder};
pub use remote::Remote;
pub(crate) use shelf::Shelf;

use async_trait::async_trait;
use serde::de::DeserializeOwned;

/// No object is larger.
pub const MAX_OBJECT_LEN: usize = 16 << 20;

/// Why an object cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    #[error("object {0} is not in the store")]
    Missing(Cid),
    #[error("object {0} is corrupted: its bytes do not match its CID")]
    Corrupted(Cid),
    #[error("object {0} is not what it should be: {1}")]
    Malformed(Cid, String),
    #[error("the transcript store failed: {0}")]
    Unavailable(String),
}

impl From<std::io::Error> for StoreError {
    fn from(error: std::io::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

impl From<reqwest::Error> for StoreError {
    fn from(error: reqwest::Error) -> Self {
        Self::Unavailable(format!("{:#}", anyhow::Error::from(error.without_url())))
    }
}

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
        Ok((
            head,
            Manifest::open(&self.get(&head).await?).map_err(|cause| StoreError::Malformed(head, cause))?,
        ))
    }

    /// A [`BatchRecord`] or a [`RunRecord`].
    pub async fn record<T: DeserializeOwned>(&self, cid: &Cid) -> Result<T, StoreError> {
        manifest::from_json(&self.get(cid).await?).map_err(|cause| StoreError::Malformed(*cid, cause))
    }
}

/// Reads a response, up to one chunk past the largest object.
async fn read_bounded(mut response: reqwest::Response) -> Result<Vec<u8>, StoreError> {
    let mut bytes = Vec::with_capacity(
        response.content_length().map_or(0, |len| len.min(MAX_OBJECT_LEN as u64) as usize),
    );
    while let Some(chunk) = response.chunk().await? {
        bytes.extend_from_slice(&chunk);
        if bytes.len() > MAX_OBJECT_LEN {
            return Err(StoreError::Unavailable(format!("an answer is larger than {MAX_OBJECT_LEN} bytes")));
        }
    }
    Ok(bytes)
}
