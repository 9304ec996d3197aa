//! An account's key, in the forms that other wallets import.

use crate::Error;
use base64::prelude::*;
use crypto_secretbox::aead::{Aead, KeyInit};
use subxt::utils::AccountId32;
use zeroize::Zeroizing;
use zkams_member::Error::UnusableKey;
use zkams_types::SuiteId;

/// A key as the encrypted JSON that polkadot.js, or an Ethereum wallet, imports.
pub fn to_keystore(suite: SuiteId, secret: &[u8; 32], passphrase: &str) -> Result<String, Error> {
    match suite {
        SuiteId::Ristretto255 => Ok(polkadot_keystore(secret, passphrase).ok_or(UnusableKey)?),
        SuiteId::Secp256k1 => (zkams_evm::Key::from_bytes(secret).map_err(|_| UnusableKey)?)
            .to_keystore(passphrase)
            .map_err(|cause| Error::Input(format!("{cause:#}"))),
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
