//! The validators, and their keys.

use crate::connection::{Appchain, Connection, READ_TIMEOUT};
use crate::failure::{failed, missing, not_zkams, unavailable};
use crate::sending::{Call, Encoded};
use codec::Decode;
use subxt::rpcs::methods::legacy::Bytes;
use subxt::rpcs::{Error, client::rpc_params};
use zkams_ledger::{Receipt, Result};
use zkams_types::Account;

/// Who makes and finalizes blocks, and who will.
#[derive(Clone, Debug, PartialEq, Eq, Decode)]
#[non_exhaustive]
pub struct ValidatorSet {
    pub active: Vec<Account>,
    /// The administrator's choice, which becomes active within ten blocks.
    pub chosen: Vec<Account>,
    /// Whether a change of validators or of their keys is not yet in force.
    pub changing: bool,
}

/// New public keys, with the proof that the node made them for an account.
#[derive(serde::Deserialize)]
struct NewKeys {
    keys: Bytes,
    proof: Option<Bytes>,
}

impl Appchain {
    /// The validators. On a runtime without sessions each is named by its Aura key, which an upgrade
    /// makes its account.
    pub async fn validators(&self) -> Result<ValidatorSet> {
        let set: Option<ValidatorSet> = self.read_if_offered("ValidatorsApi_validator_set", ()).await?;
        // The set is empty in the one block between an upgrade and its migration.
        if let Some(set) = set.filter(|set| !set.active.is_empty()) {
            return Ok(set);
        }
        let active: Vec<Account> = self.read("AuraApi_authorities", ()).await?;
        Ok(ValidatorSet { chosen: active.clone(), active, changing: false })
    }

    /// Waits until every change of validators or of their keys is in force, and that is final.
    pub async fn await_validators(&self) -> Result<()> {
        self.until("the change of validators", || async { Ok(!self.validators().await?.changing) }).await
    }

    /// Has the node at the endpoint make new Aura and GRANDPA keys in its keystore, and sets them as
    /// those of this ledger's account. The node must be the validator's own.
    pub async fn set_validator_keys(&self) -> Result<Receipt> {
        let owner = self.sender()?;
        self.described(|metadata| {
            metadata.pallet_by_name("Session").map(drop).ok_or_else(|| missing("Session"))
        })
        .await?;
        let make = |Connection { raw, .. }| async move {
            raw.request("author_rotateKeysWithOwner", rpc_params![owner]).await.map_err(|error| match error {
                Error::User(error) if error.code == -32601 => failed(
                    "the node makes keys only for callers on its own host; run this there, with its loopback --endpoint",
                ),
                other => unavailable(other),
            })
        };
        let NewKeys { keys, proof } = self.with(READ_TIMEOUT, || true, make).await?;
        let proof = proof.ok_or_else(|| not_zkams("the proof of key ownership"))?;
        Ok(self.send(&Call::new("Session", "set_keys", (Encoded(&keys.0), proof.0))).await?.receipt)
    }
}
