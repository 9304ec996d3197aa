//! What a worker and a member both speak. A worker is the server that queues members' tickets and
//! gets them onto the chain.
//!
//! Here are the values in its calls, what a member signs for it, and the records of its transcript,
//! each named by a [`Cid`]. There are no sockets, clocks or files, so this builds for a browser.
//! `zkams-link` carries these over a network.
//!
//! ```
//! use zkams_api::{Cid, Status, StoreError};
//!
//! // An object is named by its content, so it can be taken from anyone.
//! let cid = Cid::of(b"hello world");
//! assert_eq!(cid.to_string(), "bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e");
//! assert_eq!(cid.check(b"hello, world".to_vec()), Err(StoreError::Corrupted(cid)));
//!
//! let status: Status = serde_json::from_str(r#"{ "stage": "proving" }"#)?;
//! assert!(!status.is_last());
//! # Ok::<(), serde_json::Error>(())
//! ```

mod cid;
mod health;
mod records;
mod seconds;
mod signed;
mod wire;

pub use cid::{CHUNK_LEN, Cid, MAX_OBJECT_LEN, StoreError};
pub use health::{Cause, Health, Obstacle};
pub use records::{
    BatchRecord, Manifest, Part, PromptRecord, RECORD_VERSION, ReplyRecord, RoundRecord, RunRecord,
    from_json, to_json,
};
pub use seconds::Seconds;
pub use signed::{attach_message, reply_message};
pub use wire::{Base64, Code, Info, Notice, RELAY_BUDGET_SPENT, RunId, Status, Turn, VERSION};
