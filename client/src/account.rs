//! Account keys and addresses, for both kinds of chain.

use crate::Failure;
use anyhow::Context;
use base64::prelude::*;
use codec::Encode;
use crypto_secretbox::aead::{Aead, KeyInit};
use subxt::utils::{AccountId32, MultiSignature};
use subxt_signer::sr25519;
use zeroize::Zeroizing;
use zkams_types::{Account, Binding, Realm, SuiteId, parse_hex};

/// An account as its chain writes it: SS58, or a checksummed Ethereum address.
pub fn format(suite: SuiteId, account: &Account) -> String {
    match account.address().filter(|_| suite == SuiteId::Secp256k1) {
        Some(address) => zkams_evm::format_address(address),
        None => AccountId32(account.0).to_string(),
    }
}

/// Reads SS58, 32 bytes of hexadecimal, or an Ethereum address, in either letter case.
pub fn parse(text: &str) -> Result<Account, Failure> {
    let account = (parse_hex(text).map(Account).or_else(|_| parse_hex(text).map(Account::from_address)).ok())
        .or_else(|| {
            Some(text.trim())
                .filter(|text| text.len() < 64)?
                .parse::<AccountId32>()
                .ok()
                .map(|id| Account(id.0))
        });
    account.ok_or_else(|| {
        Failure::Input(format!("{text:?} is not an account: expected SS58, or 40 or 64 hexadecimal digits"))
    })
}

/// The private key of an account.
#[derive(Clone)]
pub enum AccountKey {
    Substrate(Box<sr25519::Keypair>),
    Ethereum(zkams_evm::Key),
}

impl AccountKey {
    /// From an sr25519 seed for the appchain's suite, or a private key for the EVM's.
    pub fn from_secret(suite: SuiteId, secret: &[u8; 32]) -> anyhow::Result<Self> {
        Ok(match suite {
            SuiteId::Ristretto255 => Self::Substrate(Box::new(sr25519::Keypair::from_secret_key(*secret)?)),
            SuiteId::Secp256k1 => Self::Ethereum(zkams_evm::Key::from_bytes(secret)?),
        })
    }

    /// From a key file's text: 64 hexadecimal digits or, for the appchain, a secret URI.
    pub fn from_text(suite: SuiteId, text: &str) -> anyhow::Result<Self> {
        if let Ok(secret) = parse_hex(text).map(Zeroizing::new) {
            return Self::from_secret(suite, &secret);
        }
        // An empty URI would stand for the public development phrase.
        let uri = Some(text.trim())
            .filter(|text| suite == SuiteId::Ristretto255 && !text.is_empty())
            .and_then(|text| text.parse().ok());
        let keypair = uri.and_then(|uri| sr25519::Keypair::from_uri(&uri).ok());
        let expected = "a key file holds 64 hexadecimal digits or, for the appchain, a phrase or a secret URI; `zkams key new` makes one";
        Ok(Self::Substrate(Box::new(keypair.ok_or(Failure::input(expected))?)))
    }

    pub fn account(&self) -> Account {
        match self {
            Self::Substrate(keypair) => Account(keypair.public_key().0),
            Self::Ethereum(key) => key.account(),
        }
    }

    /// This account's agreement to a binding.
    pub fn consent(&self, realm: &Realm, binding: &Binding) -> anyhow::Result<Vec<u8>> {
        match self {
            Self::Substrate(keypair) => {
                Ok(MultiSignature::Sr25519(keypair.sign(&binding.consent_message(realm).0).0).encode())
            }
            Self::Ethereum(key) => key.consent(realm, binding),
        }
    }
}

/// A key as the encrypted JSON that polkadot.js, or an Ethereum wallet, imports.
pub fn to_keystore(suite: SuiteId, secret: &[u8; 32], passphrase: &str) -> anyhow::Result<String> {
    match suite {
        SuiteId::Ristretto255 => polkadot_keystore(secret, passphrase).context("cannot encrypt the key"),
        SuiteId::Secp256k1 => zkams_evm::Key::from_bytes(secret)?.to_keystore(passphrase),
    }
}

/// polkadot.js's version 3: the scrypt salt and costs, a nonce, and the key pair in its PKCS #8 frame.
fn polkadot_keystore(secret: &[u8; 32], passphrase: &str) -> Option<String> {
    const FRAME_START: [u8; 16] = [48, 83, 2, 1, 1, 48, 5, 6, 3, 43, 101, 112, 4, 34, 4, 32];
    const FRAME_MIDDLE: [u8; 5] = [161, 35, 3, 33, 0];
    const LOG_N: u8 = 15;
    let pair = schnorrkel::MiniSecretKey::from_bytes(secret)
        .ok()?
        .expand_to_keypair(schnorrkel::ExpansionMode::Ed25519);
    let plain = Zeroizing::new(
        [&FRAME_START[..], &pair.secret.to_ed25519_bytes(), &FRAME_MIDDLE, &pair.public.to_bytes()].concat(),
    );
    let (salt, nonce, mut key) =
        (rand::random::<[u8; 32]>(), rand::random::<[u8; 24]>(), Zeroizing::new([0; 32]));
    scrypt::scrypt(passphrase.as_bytes(), &salt, &scrypt::Params::new(LOG_N, 8, 1, 32).ok()?, &mut *key)
        .ok()?;
    let ciphertext =
        crypto_secretbox::XSalsa20Poly1305::new((&*key).into()).encrypt(&nonce.into(), &plain[..]).ok()?;
    let costs = [1u32 << LOG_N, 1, 8].map(u32::to_le_bytes);
    let keystore = serde_json::json!({
        "address": AccountId32(pair.public.to_bytes()).to_string(),
        "encoded": BASE64_STANDARD.encode([&salt[..], costs.as_flattened(), &nonce, &ciphertext].concat()),
        "encoding": { "content": ["pkcs8", "sr25519"], "type": ["scrypt", "xsalsa20-poly1305"], "version": "3" },
        "meta": { "name": "Soul Account" },
    });
    Some(keystore.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_account_is_read_as_ss58_or_hex() {
        let alice = AccountKey::from_text(SuiteId::Ristretto255, "//Alice\n").unwrap().account();
        let (ss58, hex) = (format(SuiteId::Ristretto255, &alice), alice.to_string());
        assert!(ss58.starts_with("5Grwva"));
        for text in [&ss58, &hex, &hex[2..].to_uppercase()] {
            assert_eq!(parse(text), Ok(alice));
        }
        assert!(parse(&ss58.replace("5Grw", "5Grx")).is_err() && parse("").is_err() && parse("1").is_err());
        assert_eq!(parse(&"aB".repeat(20)).unwrap().address(), Some([0xab; 20]));
        assert!(AccountKey::from_text(SuiteId::Ristretto255, " \n").is_err());
    }
}
