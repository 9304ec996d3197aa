//! Reads text as people save it, and makes text safe to show.

use crate::Failure;
use serde::de::DeserializeOwned;
use std::path::Path;
use zeroize::Zeroizing;
use zkams_files::text;

pub use text::{MAX_SMALL_FILE, format_time, inert_cell, printable};
#[cfg(feature = "issuer")]
pub use zkams_issuer::parse_expiry;

/// The text of a file of at most `limit` bytes, in UTF-8 or UTF-16, with line feeds and no mark.
pub fn read_text(path: &Path, limit: u64) -> Result<Zeroizing<String>, Failure> {
    Ok(text::read_text(path, limit)?)
}

/// A small JSON file of a format whose `version` is 1.
pub fn read_json<T: DeserializeOwned>(path: &Path, what: &str) -> Result<T, Failure> {
    Ok(text::read_json(path, what)?)
}
