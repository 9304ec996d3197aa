//! Files, addresses and lists, as the command and a browser both read and write them.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`envelope`] | JSON under a passphrase, such as a wallet |
//! | [`text`] | Text as people save and paste it |
//! | [`keystore`] | An account's key, in the forms that other wallets import |
//! | [`address`] | An account as its chain writes it |
//! | [`souls`] | Searching the appchain's list of Soul Accounts, without naming one |
//!
//! ```
//! use zkams_formats::envelope::{Envelope, Key};
//!
//! let file = Key::new("a passphrase")?.seal("note", &"for my eyes")?;
//! let envelope = Envelope::parse(&file, "note")?;
//! assert_eq!(Key::of(&envelope, "a passphrase")?.open::<String>(&envelope)?, "for my eyes");
//! # Ok::<(), zkams_formats::Error>(())
//! ```

pub mod address;
mod decoder;
pub mod envelope;
mod error;
pub mod keystore;
mod pages;
pub mod souls;
pub mod text;

pub use error::Error;
