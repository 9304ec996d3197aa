//! Parameter files, and the cache of the development parameters.

use crate::{Error, durable, folders};
use std::path::Path;
use zkams_folding::Parameters;

/// Parameters are about 12 MB.
const MAX_LEN: u64 = 64 << 20;

/// The parameters in a file, or without one the development parameters.
pub fn load(path: Option<&Path>) -> Result<Parameters, Error> {
    path.map_or_else(development, read)
}

fn read(path: &Path) -> Result<Parameters, Error> {
    let failed =
        |cause: &dyn std::fmt::Display| Error::Parameters { path: path.into(), cause: cause.to_string() };
    let metadata = std::fs::metadata(path).map_err(|cause| failed(&cause))?;
    if !metadata.is_file() || metadata.len() > MAX_LEN {
        return Err(failed(&format_args!("expected a file of at most {MAX_LEN} bytes")));
    }
    Parameters::from_bytes(&std::fs::read(path).map_err(|cause| failed(&cause))?)
        .map_err(|cause| failed(&cause))
}

/// Generates them on first use, and again if the cached file is damaged.
fn development() -> Result<Parameters, Error> {
    let path = folders::cache_folder().map(|folder| folder.join("development-v1.parameters"));
    if let Some(cached) =
        path.as_ref().ok().and_then(|path| read(path).ok()).filter(|p| p.verifying_key().is_development())
    {
        return Ok(cached);
    }
    tracing::info!("generating the development parameters, once");
    let parameters = Parameters::development().map_err(Error::Development)?;
    let bytes = parameters.to_bytes().map_err(Error::Development)?;
    if let Err(error) =
        path.and_then(|path| durable::replace(&path, &bytes).map_err(Error::unwritable(&path)))
    {
        tracing::warn!("cannot cache the development parameters: {error}");
    }
    Ok(parameters)
}
