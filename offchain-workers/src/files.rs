//! Files that survive a crash, and folders that one process owns, from `zkams-files`.

use std::fs::File;
use std::path::{Path, PathBuf};

pub use zkams_files::durable::{create_durably, replace, replace_durably};

/// Takes a folder for this process, until the returned file is dropped or the process ends.
pub fn lock(folder: &Path) -> anyhow::Result<File> {
    Ok(zkams_files::durable::lock(folder)?)
}

/// Where files that can be made again are kept: `ZKAMS_CACHE`, or the user's cache folder.
pub fn cache_folder() -> anyhow::Result<PathBuf> {
    Ok(zkams_files::folders::cache_folder()?)
}

/// Where wallets and state are kept by default: `ZKAMS_HOME`, or the user's data folder.
pub fn home_folder() -> anyhow::Result<PathBuf> {
    Ok(zkams_files::folders::home_folder()?)
}
