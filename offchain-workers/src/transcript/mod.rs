//! The transcript: everything that a worker took in and gave out, addressed by content.
//!
//! A signed [`Manifest`] names the pending tickets and groups, and the chain of batches. A [`Store`]
//! is anywhere that the objects can be read from, and every read is checked against its [`Cid`].

mod embedded;
mod recorder;
mod shelf;

pub use embedded::Embedded;
pub(crate) use recorder::{Keep, Recorder};
pub(crate) use shelf::Shelf;
pub use zkams_api::{
    BatchRecord, Cid, MAX_OBJECT_LEN, Manifest, Part, PromptRecord, ReplyRecord, RoundRecord, RunRecord,
    StoreError,
};
pub use zkams_link::{Kubo, Remote, Store};
