//! Parameter files, and the cache of the development parameters.

use crate::files;
use anyhow::{Context, ensure};
use std::path::Path;
use zkams_folding::Parameters;

/// Parameters are about 12 MB.
const MAX_LEN: u64 = 64 << 20;

/// The parameters in a file, or without one the development parameters.
pub fn load(path: Option<&Path>) -> anyhow::Result<Parameters> {
    path.map_or_else(development, |path| {
        read(path).with_context(|| format!("cannot use the parameters in {}", path.display()))
    })
}

fn read(path: &Path) -> anyhow::Result<Parameters> {
    let metadata = std::fs::metadata(path)?;
    ensure!(metadata.is_file() && metadata.len() <= MAX_LEN, "expected a file of at most {MAX_LEN} bytes");
    Ok(Parameters::from_bytes(&std::fs::read(path)?)?)
}

/// Generates them on first use, and again if the cached file is damaged.
fn development() -> anyhow::Result<Parameters> {
    let path = files::cache_folder().map(|folder| folder.join("development-v1.parameters"));
    if let Some(cached) =
        path.as_ref().ok().and_then(|path| read(path).ok()).filter(|p| p.verifying_key().is_development())
    {
        return Ok(cached);
    }
    tracing::info!("generating the development parameters, once");
    let parameters = Parameters::development()?;
    if let Err(error) = path.and_then(|path| Ok(files::replace(&path, &parameters.to_bytes()?)?)) {
        tracing::warn!("cannot cache the development parameters: {error:#}");
    }
    Ok(parameters)
}
