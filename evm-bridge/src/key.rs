//! An Ethereum account's private key.

use crate::keystore;
use alloy::primitives::Address;
use alloy::signers::{SignerSync, local::PrivateKeySigner};
use anyhow::Context;
use zeroize::Zeroizing;
use zkams_types::{Account, Binding, Realm};

/// A secp256k1 key. It is wiped when dropped.
#[derive(Clone)]
pub struct Key(pub(crate) PrivateKeySigner);

/// An address with its EIP-55 checksum.
pub fn format_address(address: [u8; 20]) -> String {
    Address::from(address).to_checksum(None)
}

impl Key {
    pub fn from_bytes(secret: &[u8; 32]) -> anyhow::Result<Self> {
        Ok(Self(PrivateKeySigner::from_slice(secret).ok().context("not a secp256k1 private key")?))
    }

    pub fn address(&self) -> Address {
        self.0.address()
    }

    pub fn account(&self) -> Account {
        crate::contracts::account(self.address())
    }

    /// The EIP-712 signature that any Ethereum wallet would give.
    pub fn consent(&self, realm: &Realm, binding: &Binding) -> anyhow::Result<Vec<u8>> {
        Ok(self.0.sign_hash_sync(&binding.eip712_consent_message(realm).0.into())?.as_bytes().to_vec())
    }

    /// The key as a version 3 keystore, which Geth, MetaMask and ethers import. It takes 256 MiB
    /// and about a second. A passphrase that those three would read differently is refused.
    pub fn to_keystore(&self, passphrase: &str) -> anyhow::Result<String> {
        self.to_keystore_at(keystore::STANDARD_COST, passphrase)
    }

    pub(crate) fn to_keystore_at(&self, cost: u8, passphrase: &str) -> anyhow::Result<String> {
        keystore::encrypt(&Zeroizing::new(self.0.to_bytes().0), self.address(), passphrase, cost)
    }
}
