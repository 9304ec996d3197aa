//! A connection to a realm, whichever kind of chain it is on.

use crate::Error;
use crate::account::{self, AccountKey};
use std::sync::Arc;
use std::time::Instant;
use zkams_appchain::Appchain;
use zkams_evm::{Deployment, EvmLedger, devnet};
use zkams_ledger::Console;
use zkams_types::{Account, RealmInfo, SuiteId};

/// Where a realm is.
#[derive(Clone, Debug)]
pub enum Target {
    /// An appchain node's WebSocket URL.
    Appchain(String),
    Evm(Deployment),
}

impl Target {
    /// The ring suite of realms on this kind of chain.
    pub fn suite(&self) -> SuiteId {
        match self {
            Self::Appchain(_) => SuiteId::Ristretto255,
            Self::Evm(_) => SuiteId::Secp256k1,
        }
    }

    /// The public key that administers a development realm: Alice, or the devnet's first.
    pub fn development_key(&self) -> Result<AccountKey, Error> {
        match self {
            Self::Appchain(_) => AccountKey::from_text(self.suite(), "//Alice"),
            Self::Evm(_) => AccountKey::from_secret(self.suite(), &devnet::secret(0)),
        }
    }
}

/// A connected realm.
#[derive(Clone)]
pub struct Chain {
    /// Reads and writes its final state.
    pub ledger: Arc<dyn Console>,
    /// What it was when the connection was made.
    pub info: RealmInfo,
    /// The account that signs and pays, if there is one.
    pub sender: Option<Account>,
    endpoint: String,
    connected: Instant,
}

impl Chain {
    /// Connects. Without a key nothing that costs a fee can be sent.
    pub async fn connect(target: &Target, key: Option<AccountKey>) -> Result<Self, Error> {
        let sender = key.as_ref().map(AccountKey::account);
        let ledger: Arc<dyn Console> = match (target, key) {
            (Target::Appchain(url), None) => Arc::new(Appchain::connect(url, None).await?),
            (Target::Appchain(url), Some(AccountKey::Substrate(key))) => {
                Arc::new(Appchain::connect(url, Some(*key)).await?)
            }
            (Target::Evm(deployment), None) => Arc::new(EvmLedger::connect(deployment.clone(), None).await?),
            (Target::Evm(deployment), Some(AccountKey::Ethereum(key))) => {
                Arc::new(EvmLedger::connect(deployment.clone(), Some(key)).await?)
            }
            _ => return Err(Error::Input("the key is for the other kind of chain".into())),
        };
        let endpoint = match target {
            Target::Appchain(url) => url.clone(),
            Target::Evm(deployment) => deployment.endpoint.clone(),
        };
        Ok(Self { endpoint, ..Self::over(ledger.info().await?, ledger, sender) })
    }

    /// A realm on any ledger, whose `info` was just read.
    pub fn over(info: RealmInfo, ledger: Arc<dyn Console>, sender: Option<Account>) -> Self {
        Self { ledger, info, sender, endpoint: String::new(), connected: Instant::now() }
    }

    /// The URL that it was reached at, which may hold an access key. It is empty for
    /// [`over`](Self::over).
    pub fn endpoint(&self) -> &str {
        &self.endpoint
    }

    /// The chain's time, in Unix seconds.
    pub fn now(&self) -> u64 {
        zkams_member::chain_time(&self.info, self.connected.elapsed(), crate::now())
    }

    /// An account as this chain writes it.
    pub fn address(&self, account: &Account) -> String {
        account::format(self.info.suite, account)
    }
}
