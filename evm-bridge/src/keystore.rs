//! Ethereum's encrypted key file, the Web3 Secret Storage format of version 3.

use aes::cipher::{KeyIvInit, StreamCipher};
use alloy::primitives::Address;
use anyhow::{Context, ensure};
use serde_json::json;
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;
use zkams_types::hash::keccak;

/// The logarithm of scrypt's N, as in Geth.
pub(crate) const STANDARD_COST: u8 = 18;
const BLOCK_SIZE: u32 = 8;

/// The passphrase as a keyboard gives it, with each accent joined to its letter. Geth and MetaMask
/// hash what is typed, and ethers hashes its NFKC form, so those two must be the same.
fn as_typed(passphrase: &str) -> anyhow::Result<Zeroizing<String>> {
    let typed = Zeroizing::new(passphrase.nfc().collect::<String>());
    ensure!(
        typed.chars().eq(passphrase.nfkc()),
        "Ethereum wallets would not agree on this passphrase: it has a variant of a plain character, such \
         as ², ﬁ, a full-width letter or a no-break space; give it with the plain ones (2, fi), which \
         opens your wallet too"
    );
    Ok(typed)
}

/// A random UUID, without which Geth refuses the file.
fn new_id() -> String {
    let mut id: [u8; 16] = rand::random();
    (id[6], id[8]) = (id[6] & 0x0f | 0x40, id[8] & 0x3f | 0x80);
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex::encode(&id[part])).join("-")
}

pub(crate) fn encrypt(
    secret: &[u8; 32],
    address: Address,
    passphrase: &str,
    cost: u8,
) -> anyhow::Result<String> {
    let (salt, iv) = (rand::random::<[u8; 32]>(), rand::random::<[u8; 16]>());
    let (passphrase, mut keys) = (as_typed(passphrase)?, Zeroizing::new([0; 32]));
    scrypt::Params::new(cost, BLOCK_SIZE, 1, keys.len())
        .ok()
        .and_then(|costs| scrypt::scrypt(passphrase.as_bytes(), &salt, &costs, &mut *keys).ok())
        .context("scrypt does not take these costs")?;
    let ((cipher_key, mac_key), mut text) = (keys.split_at(16), Zeroizing::new(*secret));
    ctr::Ctr128BE::<aes::Aes128>::new(cipher_key.into(), &iv.into()).apply_keystream(&mut *text);
    let keystore = json!({
        "version": 3,
        "id": new_id(),
        "address": hex::encode(address),
        "crypto": {
            "cipher": "aes-128-ctr",
            "cipherparams": { "iv": hex::encode(iv) },
            "ciphertext": hex::encode(*text),
            "kdf": "scrypt",
            "kdfparams": { "dklen": 32, "n": 1u64 << cost, "r": BLOCK_SIZE, "p": 1, "salt": hex::encode(salt) },
            "mac": hex::encode(keccak(&[mac_key, &*text]).0),
        },
    });
    Ok(keystore.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_passphrase_is_taken_as_typed_or_refused_where_wallets_differ() {
        for (given, typed) in [("", ""), ("café 密码", "café 密码"), ("cafe\u{301}", "café")] {
            assert_eq!(*as_typed(given).unwrap(), typed);
        }
        for given in ["m²", "ﬁsh", "ｐａｓｓ", "two\u{a0}words"] {
            assert!(as_typed(given).unwrap_err().to_string().contains("would not agree"));
        }
    }
}
