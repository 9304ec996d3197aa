//! The small JSON files in a worker's folder. Each has its format's `version`.

use anyhow::{Context, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::io::{self, ErrorKind};
use std::path::Path;
use zeroize::Zeroizing;

const VERSION: u32 = 1;

pub fn encode(contents: &impl Serialize) -> io::Result<Zeroizing<Vec<u8>>> {
    #[derive(Serialize)]
    struct Versioned<'a, T> {
        version: u32,
        #[serde(flatten)]
        contents: &'a T,
    }
    Ok(Zeroizing::new(serde_json::to_vec(&Versioned { version: VERSION, contents })?))
}

/// Gives `None` if there is no such file. An error never quotes the file, which may hold a key.
pub fn read<T: DeserializeOwned>(path: &Path) -> anyhow::Result<Option<T>> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let json = match std::fs::read(path).map(Zeroizing::new) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        read => read.with_context(|| format!("cannot read {}", path.display()))?,
    };
    let damaged = || format!("{} is damaged", path.display());
    let Versioned { version } = serde_json::from_slice(&json).ok().with_context(damaged)?;
    ensure!(
        version == VERSION,
        "{} has format version {version}, and this release reads version {VERSION}",
        path.display()
    );
    serde_json::from_slice(&json).ok().map(Some).with_context(damaged)
}
