//! Account keys and addresses, for both kinds of chain.

use crate::Failure;
use crate::compat::released;
use subxt_signer::sr25519;
use zkams_client::account as typed;
use zkams_types::{Account, Binding, Realm, SuiteId};

pub use typed::format;

/// Reads SS58, 32 bytes of hexadecimal, or an Ethereum address, in either letter case.
pub fn parse(text: &str) -> Result<Account, Failure> {
    Ok(typed::parse(text)?)
}

/// The private key of an account.
#[derive(Clone)]
pub enum AccountKey {
    Substrate(Box<sr25519::Keypair>),
    Ethereum(zkams_evm::Key),
}

impl AccountKey {
    pub(crate) fn wrap(key: Result<typed::AccountKey, zkams_client::Error>) -> anyhow::Result<Self> {
        Ok(match key.map_err(released)? {
            typed::AccountKey::Substrate(key) => Self::Substrate(key),
            typed::AccountKey::Ethereum(key) => Self::Ethereum(key),
        })
    }

    /// The same key, for [`client`](crate::client).
    pub fn typed(&self) -> typed::AccountKey {
        match self.clone() {
            Self::Substrate(key) => typed::AccountKey::Substrate(key),
            Self::Ethereum(key) => typed::AccountKey::Ethereum(key),
        }
    }

    /// From an sr25519 seed for the appchain's suite, or a private key for the EVM's.
    pub fn from_secret(suite: SuiteId, secret: &[u8; 32]) -> anyhow::Result<Self> {
        Self::wrap(typed::AccountKey::from_secret(suite, secret))
    }

    /// From a key file's text: 64 hexadecimal digits or, for the appchain, a secret URI.
    pub fn from_text(suite: SuiteId, text: &str) -> anyhow::Result<Self> {
        Self::wrap(typed::AccountKey::from_text(suite, text))
    }

    pub fn account(&self) -> Account {
        self.typed().account()
    }

    /// This account's agreement to a binding.
    pub fn consent(&self, realm: &Realm, binding: &Binding) -> anyhow::Result<Vec<u8>> {
        self.typed().consent(realm, binding).map_err(released)
    }
}

/// A key as the encrypted JSON that polkadot.js, or an Ethereum wallet, imports.
pub fn to_keystore(suite: SuiteId, secret: &[u8; 32], passphrase: &str) -> anyhow::Result<String> {
    typed::to_keystore(suite, secret, passphrase).map_err(released)
}
