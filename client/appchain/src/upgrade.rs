//! Replacing the runtime.

use crate::connection::Appchain;
use crate::failure::failed;
use crate::sending::Call;
use codec::{Compact, Decode};
use zkams_ledger::{Receipt, Result};
use zkams_types::Digest;

/// Whose a runtime is, and how new: the start of what it says of itself.
#[derive(Clone, Debug, PartialEq, Eq, Decode)]
#[non_exhaustive]
pub struct RuntimeVersion {
    pub spec_name: String,
    pub impl_name: String,
    pub authoring_version: u32,
    pub spec_version: u32,
}

impl Appchain {
    /// The runtime that the chain runs.
    pub async fn runtime_version(&self) -> Result<RuntimeVersion> {
        self.read("Core_version", ()).await
    }

    /// The BLAKE2-256 hash of the runtime that the administrator has allowed, if one waits.
    pub async fn authorized_upgrade(&self) -> Result<Option<Digest>> {
        self.stored("System", "AuthorizedUpgrade", &[]).await
    }

    /// Installs the runtime that the administrator has allowed, which needs no key, and waits until a
    /// block of its own is final.
    pub async fn apply_upgrade(&self, code: &[u8]) -> Result<Receipt> {
        let before = self.runtime_version().await?.spec_version;
        let receipt =
            self.send_unsigned(&Call::new("System", "apply_authorized_upgrade", code)).await?.receipt;
        let version = self.runtime_version().await?.spec_version;
        if version <= before {
            return Err(failed(
                "the chain dropped the runtime, as another chain's or not newer than its own",
            ));
        }
        let has_migrated = || async {
            let last: Option<Compact<u32>> = self.stored("System", "LastRuntimeUpgrade", &[]).await?;
            Ok(last.is_some_and(|last| last.0 >= version))
        };
        self.until("the new runtime's first block", has_migrated).await?;
        Ok(receipt)
    }
}
