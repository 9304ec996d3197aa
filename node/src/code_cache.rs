//! Keeps the machine code of compiled runtimes between starts.
//!
//! Wasmtime reads and writes the entries. It runs whatever it finds, has no checksum, and does not
//! wait for the disk. So the folder must be closed to other users, and before Wasmtime sees it, each
//! entry without a checksum of ours is removed.

use sp_io::hashing::blake2_256;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use zkams_worker::files;

const FOLDER: &str = "runtimes-v1";
/// The entries' checksums, one after another. It is outside Wasmtime's folder, which Wasmtime sweeps.
const CHECKSUMS: &str = "checksums";
/// How much a start keeps, newest first.
const MAX_BYTES: u64 = 32 << 20;

type Checksum = [u8; 32];

/// A cache whose entries were all found whole.
pub struct CodeCache {
    folder: PathBuf,
    checked: BTreeMap<PathBuf, Checksum>,
}

impl CodeCache {
    /// The cache in the user's cache folder. If it cannot be used, the log says why.
    pub fn open() -> Option<Self> {
        let opened = files::cache_folder().map_err(|cause| cause.to_string()).and_then(|cache| {
            let folder = cache.join(FOLDER);
            Self::at(&folder).map_err(|cause| format!("{}: {cause}", folder.display()))
        });
        opened.inspect_err(|cause| log::warn!("Compiling the runtime without a cache: {cause}")).ok()
    }

    fn at(folder: &Path) -> io::Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        let mut cache = Self { folder: folder.canonicalize()?, checked: BTreeMap::new() };
        require_private(&cache.folder)?;
        let (known, mut room) = (fs::read(cache.folder.join(CHECKSUMS)).unwrap_or_default(), MAX_BYTES);
        let mut found = files_under(&cache.code_folder())?;
        found.sort_by_key(|(_, metadata)| Reverse(metadata.modified().ok()));
        for (path, metadata) in found {
            if !is_entry(&path) {
                // What a killed node left half written would keep its entry from being written again. And
                // at a high count of uses Wasmtime would recompress the entry, which changes its checksum.
                let _ = fs::remove_file(&path);
                continue;
            }
            let sum = (metadata.is_file() && metadata.len() <= room).then(|| checksum(&path)).flatten();
            match sum.filter(|sum| known.as_chunks().0.contains(sum)) {
                Some(sum) => {
                    room -= metadata.len();
                    cache.checked.insert(path, sum);
                }
                None => unless_gone(fs::remove_file(&path))?,
            }
        }
        Ok(cache)
    }

    /// The folder for the executor.
    pub fn code_folder(&self) -> PathBuf {
        self.folder.join("code")
    }

    /// Notes the checksums of what was compiled since the cache was opened, for the next start.
    pub fn seal(self) {
        let found = files_under(&self.code_folder()).unwrap_or_default();
        let is_new = |path: &PathBuf| is_entry(path) && !self.checked.contains_key(path);
        let new = found.into_iter().map(|(path, _)| path).filter(is_new);
        let mut sums: Vec<_> = new.filter_map(|path| checksum(&path)).collect();
        if sums.is_empty() {
            return;
        }
        sums.extend(self.checked.values());
        match files::replace(&self.folder.join(CHECKSUMS), sums.as_flattened()) {
            Ok(()) => log::info!("The compiled runtime is kept in {}", self.folder.display()),
            Err(cause) => {
                log::warn!("Cannot keep the compiled runtime in {}: {cause}", self.folder.display())
            }
        }
    }
}

/// Wasmtime's other files all have an extension.
fn is_entry(path: &Path) -> bool {
    path.extension().is_none()
}

/// Covers the name too, which says what was compiled and for which processor.
fn checksum(entry: &Path) -> Option<Checksum> {
    Some(blake2_256(&[&blake2_256(&fs::read(entry).ok()?)[..], entry.file_name()?.as_bytes()].concat()))
}

/// Another node may remove a file at any time.
fn unless_gone<T: Default>(outcome: io::Result<T>) -> io::Result<T> {
    outcome.or_else(|cause| if cause.kind() == ErrorKind::NotFound { Ok(T::default()) } else { Err(cause) })
}

/// Everything but folders, at any depth. Links are not followed.
fn files_under(folder: &Path) -> io::Result<Vec<(PathBuf, Metadata)>> {
    let mut found = Vec::new();
    for item in unless_gone(fs::read_dir(folder).map(Some))?.into_iter().flatten() {
        let path = item?.path();
        match unless_gone(path.symlink_metadata().map(Some))? {
            Some(metadata) if metadata.is_dir() => found.extend(files_under(&path)?),
            metadata => found.extend(metadata.map(|metadata| (path, metadata))),
        }
    }
    Ok(found)
}

/// Fails if another user could write in the folder, or put another in its place.
fn require_private(folder: &Path) -> io::Result<()> {
    let (user, own) = (rustix::process::geteuid().as_raw(), folder.metadata()?);
    if own.uid() != user || own.mode() & 0o077 != 0 {
        return Err(io::Error::other("it is open to other users; remove it"));
    }
    for above in folder.ancestors().skip(1) {
        let metadata = above.metadata()?;
        // Many systems give each user a group of their own, with the same number, and let it write.
        let others_write = if metadata.gid() == user { 0o002 } else { 0o022 };
        let is_sticky = metadata.mode() & 0o1000 != 0;
        if ![0, user].contains(&metadata.uid()) || metadata.mode() & others_write != 0 && !is_sticky {
            return Err(io::Error::other(format!(
                "other users can write to {}; set ZKAMS_CACHE to a folder of your own",
                above.display()
            )));
        }
    }
    Ok(())
}
