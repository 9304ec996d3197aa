//! Where things are kept by default.

use crate::Error;
use std::path::PathBuf;

fn folder(variable: &'static str, usual: Option<PathBuf>) -> Result<PathBuf, Error> {
    let chosen = std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    chosen.or(usual.map(|folder| folder.join("zkams"))).ok_or(Error::NoHome(variable))
}

/// Where files that can be made again are kept: `ZKAMS_CACHE`, or the user's cache folder.
pub fn cache_folder() -> Result<PathBuf, Error> {
    folder("ZKAMS_CACHE", dirs::cache_dir())
}

/// Where wallets and state are kept by default: `ZKAMS_HOME`, or the user's data folder.
pub fn home_folder() -> Result<PathBuf, Error> {
    folder("ZKAMS_HOME", dirs::data_dir())
}
