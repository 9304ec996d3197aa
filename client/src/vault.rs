//! A JSON file that is encrypted under a passphrase: Argon2id, then XChaCha20-Poly1305.

use crate::Failure;
use anyhow::Context;
use argon2::{Algorithm, Argon2, Params, Version};
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;
use zkams_types::Digest;
use zkams_worker::api::Base64;
use zkams_worker::files;

/// Version 1 fixes the Argon2id costs at RFC 9106's second choice: 64 MiB, 3 passes, 4 lanes.
const VERSION: u32 = 1;
const MAX_LEN: u64 = 1 << 30;

/// What a vault holds.
pub trait Contents: Serialize + DeserializeOwned {
    /// The file's `format`, which the encryption also covers.
    const FORMAT: &str;
    /// What to run if there is no such file.
    const HOW_TO_MAKE: &str;
}

#[derive(Serialize, Deserialize)]
struct Envelope {
    format: String,
    version: u32,
    salt: Digest,
    /// The 24-byte nonce, then the ciphertext.
    sealed: Base64,
}

pub struct Vault<T> {
    path: PathBuf,
    salt: Digest,
    cipher: XChaCha20Poly1305,
    contents: PhantomData<T>,
}

impl<T: Contents> Vault<T> {
    fn with_key(path: &Path, passphrase: &str, salt: Digest) -> anyhow::Result<Self> {
        let (passphrase, mut key) =
            (Zeroizing::new(passphrase.nfkd().collect::<String>()), Zeroizing::new([0; 32]));
        Params::new(64 << 10, 3, 4, None)
            .and_then(|costs| {
                Argon2::new(Algorithm::Argon2id, Version::V0x13, costs).hash_password_into(
                    passphrase.as_bytes(),
                    &salt.0,
                    &mut *key,
                )
            })
            .map_err(Failure::input)?;
        Ok(Self {
            path: path.into(),
            salt,
            cipher: XChaCha20Poly1305::new((&*key).into()),
            contents: PhantomData,
        })
    }

    /// Fails before anyone is asked for a passphrase, if the file is or is not there.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Failure> {
        match (to_exist, path.exists()) {
            (true, false) => {
                Err(Failure::Input(format!("there is no {}; run {}", path.display(), T::HOW_TO_MAKE)))
            }
            (false, true) => Err(Failure::Input(format!(
                "{} exists, and is left as it is; name another file",
                path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// Writes a new file, and never over an old one.
    pub fn create(path: &Path, passphrase: &str, contents: &T) -> anyhow::Result<Self> {
        Self::expect(path, false)?;
        anyhow::ensure!(!passphrase.is_empty(), Failure::input("the passphrase is empty"));
        let vault = Self::with_key(path, passphrase, Digest(rand::random()))?;
        files::create_durably(path, &vault.seal(contents)?)
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(vault)
    }

    pub fn open(path: &Path, passphrase: &str) -> anyhow::Result<(Self, T)> {
        let envelope = Self::envelope(path)?;
        let vault = Self::with_key(path, passphrase, envelope.salt)?;
        let contents = vault.unseal(&envelope)?;
        Ok((vault, contents))
    }

    /// Reads, changes and writes the file under a lock, so that two commands lose nothing of each
    /// other's. If `change` fails, nothing is written.
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> anyhow::Result<R>) -> anyhow::Result<(T, R)> {
        let failed = || format!("cannot write {}", self.path.display());
        let lock = std::fs::File::create(self.path.with_added_extension("lock")).with_context(failed)?;
        lock.lock().with_context(failed)?;
        let mut contents = self.unseal(&Self::envelope(&self.path)?)?;
        let result = change(&mut contents)?;
        files::replace_durably(&self.path, &self.seal(&contents)?).with_context(failed)?;
        Ok((contents, result))
    }

    fn envelope(path: &Path) -> Result<Envelope, Failure> {
        Self::expect(path, true)?;
        let failed = |cause: &dyn std::fmt::Display| {
            Failure::Input(format!("{} is not a {} file: {cause}", path.display(), T::FORMAT))
        };
        let value: serde_json::Value =
            serde_json::from_str(&crate::input::read_text(path, MAX_LEN)?).map_err(|error| failed(&error))?;
        match (&value["format"], &value["version"]) {
            (format, _) if format != T::FORMAT => Err(failed(&format_args!("its format is {format}"))),
            (_, version) if *version != VERSION => Err(failed(&format_args!(
                "it has version {version}, and this release reads version {VERSION}"
            ))),
            _ => Envelope::deserialize(value).map_err(|error| failed(&error)),
        }
    }

    fn seal(&self, contents: &T) -> anyhow::Result<Vec<u8>> {
        let (nonce, plain) = (rand::random::<[u8; 24]>(), Zeroizing::new(serde_json::to_vec(contents)?));
        let ciphertext = self
            .cipher
            .encrypt(&nonce.into(), Payload { msg: &plain, aad: T::FORMAT.as_bytes() })
            .ok()
            .context("cannot encrypt")?;
        let envelope = Envelope {
            format: T::FORMAT.into(),
            version: VERSION,
            salt: self.salt,
            sealed: Base64([&nonce[..], &ciphertext].concat()),
        };
        let bytes = serde_json::to_vec_pretty(&envelope)?;
        anyhow::ensure!(bytes.len() as u64 <= MAX_LEN, "the file would pass its limit of {MAX_LEN} bytes");
        Ok(bytes)
    }

    fn unseal(&self, envelope: &Envelope) -> anyhow::Result<T> {
        let open = |(nonce, msg): (&[u8; 24], &[u8])| {
            self.cipher.decrypt(nonce.into(), Payload { msg, aad: T::FORMAT.as_bytes() }).ok()
        };
        let wrong = || {
            Failure::Input(format!(
                "the passphrase does not open {}, or the file is damaged",
                self.path.display()
            ))
        };
        let plain = Zeroizing::new(envelope.sealed.0.split_first_chunk().and_then(open).ok_or_else(wrong)?);
        // The parser's message could quote a secret.
        serde_json::from_slice(&plain)
            .ok()
            .with_context(|| format!("{} opens, but its contents are not understood", self.path.display()))
    }
}
