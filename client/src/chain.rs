//! A connection to a realm, whichever kind of chain it is on.

use crate::account::AccountKey;
use crate::compat::released;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use zkams_evm::Deployment;
use zkams_ledger::Console;
use zkams_types::{Account, Realm, RealmInfo, SuiteId};

/// Each realm's time when it was last read, so that a [`Chain`] that is kept for days still knows the
/// date. Callers may build that struct from its three fields, so it cannot hold this itself.
fn clocks() -> MutexGuard<'static, BTreeMap<Realm, (u64, Instant)>> {
    static CLOCKS: Mutex<BTreeMap<Realm, (u64, Instant)>> = Mutex::new(BTreeMap::new());
    CLOCKS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where a realm is.
#[derive(Clone, Debug)]
pub enum Target {
    /// An appchain node's WebSocket URL.
    Appchain(String),
    Evm(Deployment),
}

impl Target {
    /// The same place, for [`client`](crate::client).
    pub fn typed(&self) -> zkams_client::Target {
        match self.clone() {
            Self::Appchain(url) => zkams_client::Target::Appchain(url),
            Self::Evm(deployment) => zkams_client::Target::Evm(deployment),
        }
    }

    /// The ring suite of realms on this kind of chain.
    pub fn suite(&self) -> SuiteId {
        self.typed().suite()
    }

    /// The public key that administers a development realm: Alice, or the devnet's first.
    pub fn development_key(&self) -> anyhow::Result<AccountKey> {
        AccountKey::wrap(self.typed().development_key())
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
}

impl Chain {
    /// Connects. Without a key nothing that costs a fee can be sent.
    pub async fn connect(target: &Target, key: Option<AccountKey>) -> anyhow::Result<Self> {
        let chain = zkams_client::Chain::connect(&target.typed(), key.map(|key| key.typed())).await;
        let zkams_client::Chain { ledger, info, sender, .. } = chain.map_err(released)?;
        if info.now > 0 {
            clocks().insert(info.realm, (info.now, Instant::now()));
        }
        Ok(Self { ledger, info, sender })
    }

    /// The same connection, for [`client`](crate::client).
    pub fn typed(&self) -> zkams_client::Chain {
        let read =
            clocks().get(&self.info.realm).map(|(time, at)| time.saturating_add(at.elapsed().as_secs()));
        let now = read.unwrap_or_else(crate::now).max(self.info.now);
        zkams_client::Chain::over(RealmInfo { now, ..self.info }, self.ledger.clone(), self.sender)
    }

    /// An account as this chain writes it.
    pub fn address(&self, account: &Account) -> String {
        crate::account::format(self.info.suite, account)
    }
}
