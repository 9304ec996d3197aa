//! A JSON file that is encrypted under a passphrase: Argon2id, then XChaCha20-Poly1305.

use crate::{Error, durable, text};
use argon2::{Algorithm, Argon2, Params, Version};
use base64::prelude::*;
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::io;
use std::marker::PhantomData;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;
use zkams_types::Digest;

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
    /// The 24-byte nonce, then the ciphertext, in base64.
    sealed: String,
}

/// An open vault: the key to one file.
pub struct Vault<T> {
    path: PathBuf,
    salt: Digest,
    cipher: XChaCha20Poly1305,
    contents: PhantomData<T>,
}

impl<T: Contents> Vault<T> {
    fn with_key(path: &Path, passphrase: &str, salt: Digest) -> Result<Self, Error> {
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
            .map_err(|cause| Error::Unreadable { path: path.into(), cause: cause.to_string() })?;
        Ok(Self {
            path: path.into(),
            salt,
            cipher: XChaCha20Poly1305::new((&*key).into()),
            contents: PhantomData,
        })
    }

    /// Fails before anyone is asked for a passphrase, if the file is or is not there.
    pub fn expect(path: &Path, to_exist: bool) -> Result<(), Error> {
        match (to_exist, path.exists()) {
            (true, false) => Err(Error::Missing { path: path.into(), how_to_make: T::HOW_TO_MAKE }),
            (false, true) => Err(Error::Exists(path.into())),
            _ => Ok(()),
        }
    }

    /// Writes a new file, and never over an old one.
    pub fn create(path: &Path, passphrase: &str, contents: &T) -> Result<Self, Error> {
        Self::expect(path, false)?;
        if passphrase.is_empty() {
            return Err(Error::EmptyPassphrase);
        }
        let vault = Self::with_key(path, passphrase, Digest(rand::random()))?;
        (vault.seal(contents).and_then(|bytes| durable::create_durably(path, &bytes)))
            .map_err(Error::unwritable(path))?;
        Ok(vault)
    }

    pub fn open(path: &Path, passphrase: &str) -> Result<(Self, T), Error> {
        let envelope = Self::envelope(path)?;
        let vault = Self::with_key(path, passphrase, envelope.salt)?;
        let contents = vault.unseal(&envelope)?;
        Ok((vault, contents))
    }

    /// Reads, changes and writes the file under a lock, so that two commands lose nothing of each
    /// other's, by whichever link they name it. If `change` fails, nothing is written.
    pub fn update<R, E: From<Error>>(
        &self,
        change: impl FnOnce(&mut T) -> Result<R, E>,
    ) -> Result<(T, R), E> {
        let failed = Error::unwritable(&self.path);
        let real = durable::follow(&self.path).map_err(&failed)?;
        let lock = std::fs::File::create(real.with_added_extension("lock")).map_err(&failed)?;
        lock.lock().map_err(&failed)?;
        let mut contents = self.unseal(&Self::envelope(&real)?)?;
        if real.metadata().map_err(&failed)?.nlink() > 1 {
            return Err(Error::HardLinked(self.path.clone()).into());
        }
        let result = change(&mut contents)?;
        self.seal(&contents).and_then(|bytes| durable::replace_durably(&real, &bytes)).map_err(&failed)?;
        Ok((contents, result))
    }

    fn envelope(path: &Path) -> Result<Envelope, Error> {
        Self::expect(path, true)?;
        let failed = |cause: &dyn std::fmt::Display| Error::OtherFormat {
            path: path.into(),
            what: format!("a {} file", T::FORMAT),
            cause: cause.to_string(),
        };
        let value: serde_json::Value =
            serde_json::from_str(&text::read_text(path, MAX_LEN)?).map_err(|error| failed(&error))?;
        match (&value["format"], &value["version"]) {
            (format, _) if format != T::FORMAT => Err(failed(&format_args!("its format is {format}"))),
            (_, version) if *version != VERSION => Err(failed(&format_args!(
                "it has version {version}, and this release reads version {VERSION}"
            ))),
            _ => Envelope::deserialize(value).map_err(|error| failed(&error)),
        }
    }

    fn seal(&self, contents: &T) -> io::Result<Vec<u8>> {
        let (nonce, plain) = (rand::random::<[u8; 24]>(), Zeroizing::new(serde_json::to_vec(contents)?));
        let ciphertext =
            (self.cipher.encrypt(&nonce.into(), Payload { msg: &plain, aad: T::FORMAT.as_bytes() }))
                .map_err(|_| io::Error::other("the contents cannot be encrypted"))?;
        let envelope = Envelope {
            format: T::FORMAT.into(),
            version: VERSION,
            salt: self.salt,
            sealed: BASE64_STANDARD.encode([&nonce[..], &ciphertext].concat()),
        };
        let bytes = serde_json::to_vec_pretty(&envelope)?;
        if bytes.len() as u64 > MAX_LEN {
            return Err(io::Error::other(format!("the file would pass its limit of {MAX_LEN} bytes")));
        }
        Ok(bytes)
    }

    fn unseal(&self, envelope: &Envelope) -> Result<T, Error> {
        let open = || {
            let sealed = BASE64_STANDARD.decode(&envelope.sealed).ok()?;
            let (nonce, msg) = sealed.split_first_chunk::<24>()?;
            self.cipher.decrypt(nonce.into(), Payload { msg, aad: T::FORMAT.as_bytes() }).ok()
        };
        let plain = Zeroizing::new(open().ok_or_else(|| Error::WrongPassphrase(self.path.clone()))?);
        // The parser's message could quote a secret.
        serde_json::from_slice(&plain).map_err(|_| Error::NotUnderstood(self.path.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Count(u32);

    impl Contents for Count {
        const FORMAT: &str = "count";
        const HOW_TO_MAKE: &str = "the test";
    }

    fn add_one(vault: &Vault<Count>) -> Result<u32, Error> {
        let increase = |count: &mut Count| {
            count.0 += 1;
            Ok::<_, Error>(count.0)
        };
        Ok(vault.update(increase)?.1)
    }

    #[test]
    fn a_file_and_its_links_never_fork() {
        let folder = tempfile::tempdir().unwrap();
        let [real, soft, hard] = ["real", "soft", "hard"].map(|name| folder.path().join(name));
        let direct = Vault::create(&real, "pass", &Count(0)).unwrap();
        std::os::unix::fs::symlink("real", &soft).unwrap();
        let linked = Vault::<Count>::open(&soft, "pass").unwrap().0;
        std::thread::scope(|scope| {
            for vault in [&direct, &linked] {
                scope.spawn(|| (0..20).for_each(|_| _ = add_one(vault).unwrap()));
            }
        });
        assert_eq!(add_one(&direct).unwrap(), 41);
        assert!(soft.is_symlink());

        std::fs::hard_link(&real, &hard).unwrap();
        assert!(matches!(add_one(&linked), Err(Error::HardLinked(_))));
        std::fs::remove_file(&hard).unwrap();
        assert_eq!(add_one(&linked).unwrap(), 42);
    }
}
