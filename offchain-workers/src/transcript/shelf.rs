//! A folder of files named by CID.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::time::SystemTime;
use zkams_api::{Cid, StoreError};
use zkams_files::durable;
use zkams_link::Kubo;

pub struct Shelf(pub PathBuf);

/// What the folder's listing says of an object.
pub struct Listed {
    pub cid: Cid,
    pub written: SystemTime,
    pub len: u64,
}

impl Shelf {
    /// Makes the folder, and clears what a killed writer left in it.
    pub fn prepare(&self) -> io::Result<()> {
        fs::create_dir_all(&self.0)?;
        let is_temporary =
            |entry: &fs::DirEntry| entry.file_name().to_string_lossy().starts_with(durable::TEMPORARY);
        fs::read_dir(&self.0)?
            .flatten()
            .filter(is_temporary)
            .try_for_each(|entry| fs::remove_file(entry.path()))
    }

    pub fn path(&self, cid: &Cid) -> PathBuf {
        self.0.join(cid.to_string())
    }

    /// Leaves an empty file that stands for the object, dated now.
    pub fn mark(&self, cid: &Cid) -> io::Result<()> {
        fs::File::create(self.path(cid))?.set_modified(SystemTime::now())
    }

    pub fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        match fs::read(self.path(cid)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Err(StoreError::Missing(*cid)),
            read => cid.check(read?),
        }
    }

    pub fn remove(&self, cid: &Cid) -> io::Result<()> {
        fs::remove_file(self.path(cid))
            .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
    }

    /// Has Kubo unpin the objects that these marks stand for, and removes the marks.
    pub async fn unpin(&self, kubo: &Kubo, marks: &[Listed]) -> Result<(), StoreError> {
        for Listed { cid, .. } in marks {
            kubo.unpin(cid).await?;
            self.remove(cid)?;
        }
        kubo.collect_garbage().await
    }

    /// Every object, the oldest first.
    pub fn list(&self) -> io::Result<Vec<Listed>> {
        let listed = |entry: fs::DirEntry| {
            let metadata = entry.metadata().ok()?;
            Some(Listed {
                cid: entry.file_name().to_str()?.parse().ok()?,
                written: metadata.modified().ok()?,
                len: metadata.len(),
            })
        };
        let mut objects: Vec<_> = fs::read_dir(&self.0)?.flatten().filter_map(listed).collect();
        objects.sort_by_key(|object| object.written);
        Ok(objects)
    }
}
