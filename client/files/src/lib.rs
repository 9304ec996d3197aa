//! Files, for every program of ZK-AMS that has them.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`durable`] | Writes that survive a crash, and folders that one process owns |
//! | [`text`] | Reads text as people save it, and makes text safe to show |
//! | [`vault`] | JSON under a passphrase |
//! | [`parameters`] | Parameter files, and the cache of the development parameters |
//! | [`folders`] | Where things are kept by default |
//!
//! ```
//! use zkams_files::{durable, text};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("note.txt");
//! durable::create_durably(&path, "\u{feff}saved on Windows\r\n".as_bytes())?;
//! assert_eq!(*text::read_text(&path, text::MAX_SMALL_FILE)?, "saved on Windows\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod durable;
mod error;
pub mod folders;
pub mod parameters;
pub mod text;
pub mod vault;

pub use error::Error;
