//! Files that survive a crash, and folders that one process owns.

use anyhow::{Context, bail};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Temporary files start with this, so that those of a killed process can be cleared.
pub(crate) const TEMPORARY: &str = ".zkams-";

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn stage(path: &Path, bytes: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    fs::create_dir_all(folder_of(path))?;
    let mut file = tempfile::Builder::new().prefix(TEMPORARY).tempfile_in(folder_of(path))?;
    file.write_all(bytes)?;
    Ok(file)
}

/// Replaces a file at once: a reader sees the old bytes or the new. Only the owner can read it.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    stage(path, bytes)?.persist(path).map(drop).map_err(|failure| failure.error)
}

/// The same as [`replace`], and returns only when the file is on disk.
pub fn replace_durably(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let file = stage(path, bytes)?;
    file.as_file().sync_all()?;
    file.persist(path).map_err(|failure| failure.error)?;
    File::open(folder_of(path))?.sync_all()
}

/// The same as [`replace_durably`], but fails if the file exists.
pub fn create_durably(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let file = stage(path, bytes)?;
    file.as_file().sync_all()?;
    file.persist_noclobber(path).map_err(|failure| failure.error)?;
    File::open(folder_of(path))?.sync_all()
}

/// Takes a folder for this process, until the returned file is dropped or the process ends.
pub fn lock(folder: &Path) -> anyhow::Result<File> {
    let open = || fs::create_dir_all(folder).and_then(|()| File::create(folder.join("lock")));
    let file = open().with_context(|| format!("cannot write in {}", folder.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => bail!("{} is in use by another process", folder.display()),
        Err(TryLockError::Error(error)) => {
            Err(error).with_context(|| format!("cannot lock {}", folder.display()))
        }
    }
}

fn folder(variable: &str, usual: Option<PathBuf>) -> anyhow::Result<PathBuf> {
    let chosen = std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    chosen
        .or(usual.map(|folder| folder.join("zkams")))
        .with_context(|| format!("there is no home folder; set {variable}"))
}

/// Where files that can be made again are kept: `ZKAMS_CACHE`, or the user's cache folder.
pub fn cache_folder() -> anyhow::Result<PathBuf> {
    folder("ZKAMS_CACHE", dirs::cache_dir())
}

/// Where wallets and state are kept by default: `ZKAMS_HOME`, or the user's data folder.
pub fn home_folder() -> anyhow::Result<PathBuf> {
    folder("ZKAMS_HOME", dirs::data_dir())
}
