//! An operator's connection to a realm.

use crate::Error;
use std::sync::Arc;
use zkams_appchain::Appchain;
use zkams_client::account::AccountKey;
use zkams_client::{Chain, Target};
use zkams_evm::Deployment;
use zkams_ledger::{Ledger, Receipt};
use zkams_types::{Account, SuiteId};

pub(crate) enum Backend {
    Appchain(Arc<Appchain>),
    Evm(Deployment),
}

/// A realm, with what only its operator needs of it.
pub struct Operator {
    pub(crate) chain: Chain,
    pub(crate) backend: Backend,
}

impl Operator {
    /// Connects. Without a key it can read, and write out calls.
    pub async fn connect(target: &Target, key: Option<AccountKey>) -> Result<Self, Error> {
        let sender = key.as_ref().map(AccountKey::account);
        let (url, signer) = match (target, key) {
            (Target::Evm(deployment), key) => {
                return Ok(Self {
                    chain: Chain::connect(target, key).await?,
                    backend: Backend::Evm(deployment.clone()),
                });
            }
            (Target::Appchain(url), None) => (url, None),
            (Target::Appchain(url), Some(AccountKey::Substrate(key))) => (url, Some(*key)),
            (Target::Appchain(_), Some(_)) => return Err(Error::OtherKindOfAccount("the key")),
        };
        let appchain = Arc::new(Appchain::connect(url, signer).await?);
        let chain = Chain::over(appchain.info().await?, appchain.clone(), sender);
        Ok(Self { chain, backend: Backend::Appchain(appchain) })
    }

    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The account, if it is of this chain's kind. `role` names it in the error.
    pub(crate) fn own_kind(&self, account: Account, role: &'static str) -> Result<Account, Error> {
        let fits = account.address().is_some() == (self.chain.info.suite == SuiteId::Secp256k1);
        fits.then_some(account).ok_or(Error::OtherKindOfAccount(role))
    }

    /// Has the node at the endpoint make new validator keys for the sender. If the sender validates
    /// already, this waits until the keys are in force.
    pub async fn set_validator_keys(&self) -> Result<Receipt, Error> {
        let Backend::Appchain(appchain) = &self.backend else {
            return Err(Error::AppchainOnly(NO_VALIDATORS));
        };
        let receipt = appchain.set_validator_keys().await?;
        appchain.await_validators().await?;
        Ok(receipt)
    }
}

pub(crate) const NO_VALIDATORS: &str = "a realm has no validators of its own";
