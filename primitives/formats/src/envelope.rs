//! JSON that is encrypted under a passphrase: Argon2id, then XChaCha20-Poly1305.

use crate::{Error, pages};
use argon2::{Algorithm, Argon2, Block, Params, Version};
use base64::prelude::*;
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;
use zkams_types::Digest;

/// The `format` of a member's wallet.
pub const WALLET: &str = "zkams-wallet";

/// Version 1 fixes the Argon2id costs at RFC 9106's second choice: 64 MiB, 3 passes, 4 lanes.
const VERSION: u32 = 1;

/// An encrypted file.
#[derive(Serialize, Deserialize)]
pub struct Envelope {
    /// What it holds. The encryption also covers this.
    format: String,
    version: u32,
    salt: Digest,
    /// The 24-byte nonce, then the ciphertext, in base64.
    sealed: String,
}

impl Envelope {
    /// Reads a file's text, which must be of this format.
    pub fn parse(text: &str, format: &str) -> Result<Self, Error> {
        let failed = |cause: &dyn std::fmt::Display| Error::OtherFormat(cause.to_string());
        let value: serde_json::Value = serde_json::from_str(text).map_err(|error| failed(&error))?;
        match (&value["format"], &value["version"]) {
            (found, _) if found != format => Err(failed(&format_args!("its format is {found}"))),
            (_, version) if *version != VERSION => Err(failed(&format_args!(
                "it has version {version}, and this release reads version {VERSION}"
            ))),
            _ => Self::deserialize(value).map_err(|error| failed(&error)),
        }
    }
}

/// The key to one file. It is wiped when dropped.
pub struct Key {
    salt: Digest,
    secret: Zeroizing<[u8; 32]>,
}

impl Key {
    /// The key of a new file.
    pub fn new(passphrase: &str) -> Result<Self, Error> {
        if passphrase.is_empty() {
            return Err(Error::EmptyPassphrase);
        }
        Self::derive(passphrase, Digest(rand::random()))
    }

    /// The key that opens this envelope, if the passphrase is the right one.
    pub fn of(envelope: &Envelope, passphrase: &str) -> Result<Self, Error> {
        Self::derive(passphrase, envelope.salt)
    }

    /// The key whose [`secret`](Self::secret) was kept, for the same file.
    pub fn from_secret(envelope: &Envelope, secret: &[u8; 32]) -> Self {
        Self { salt: envelope.salt, secret: Zeroizing::new(*secret) }
    }

    /// What opens this one file in place of the passphrase.
    pub fn secret(&self) -> &[u8; 32] {
        &self.secret
    }

    fn derive(passphrase: &str, salt: Digest) -> Result<Self, Error> {
        let (passphrase, mut secret) =
            (Zeroizing::new(passphrase.nfkd().collect::<String>()), Zeroizing::new([0; 32]));
        Params::new(64 << 10, 3, 4, None)
            .and_then(|costs| {
                let memory = pages::filled::<Block>(costs.block_count());
                Argon2::new(Algorithm::Argon2id, Version::V0x13, costs).hash_password_into_with_memory(
                    passphrase.as_bytes(),
                    &salt.0,
                    &mut *secret,
                    memory,
                )
            })
            .map_err(|_| Error::Encryption)?;
        Ok(Self { salt, secret })
    }

    fn cipher(&self) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new(self.secret().into())
    }

    /// The text of a file of this format with these contents.
    pub fn seal(&self, format: &str, contents: &impl Serialize) -> Result<String, Error> {
        let plain = Zeroizing::new(serde_json::to_vec(contents).map_err(|_| Error::Encryption)?);
        let nonce = rand::random::<[u8; 24]>();
        let ciphertext =
            (self.cipher().encrypt(&nonce.into(), Payload { msg: &plain, aad: format.as_bytes() }))
                .map_err(|_| Error::Encryption)?;
        let sealed = BASE64_STANDARD.encode([&nonce[..], &ciphertext].concat());
        let envelope = Envelope { format: format.into(), version: VERSION, salt: self.salt, sealed };
        serde_json::to_string_pretty(&envelope).map_err(|_| Error::Encryption)
    }

    /// An envelope's contents.
    pub fn open<T: DeserializeOwned>(&self, envelope: &Envelope) -> Result<T, Error> {
        let open = || {
            let sealed = BASE64_STANDARD.decode(&envelope.sealed).ok()?;
            let (nonce, msg) = sealed.split_first_chunk::<24>()?;
            self.cipher().decrypt(nonce.into(), Payload { msg, aad: envelope.format.as_bytes() }).ok()
        };
        let plain = Zeroizing::new(open().ok_or(Error::WrongPassphrase)?);
        // The parser's message could quote a secret.
        serde_json::from_slice(&plain).map_err(|_| Error::NotUnderstood)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kept_secret_opens_its_file_and_a_relabelled_file_does_not_open() {
        let key = Key::new("pass").unwrap();
        let file = key.seal("count", &7).unwrap();
        let envelope = Envelope::parse(&file, "count").unwrap();
        assert_eq!(Key::from_secret(&envelope, key.secret()).open(&envelope), Ok(7));
        assert_eq!(key.open::<String>(&envelope), Err(Error::NotUnderstood));
        assert!(matches!(Envelope::parse(&file, WALLET), Err(Error::OtherFormat(_))));
        let relabelled = Envelope::parse(&file.replace("\"count\"", "\"zkams-wallet\""), WALLET).unwrap();
        assert_eq!(key.open::<u32>(&relabelled), Err(Error::WrongPassphrase));
    }
}
