//! Puts the demo's realm on a new Geth network.
//!
//! One key sends everything, so the nonces keep the order, and no transaction waits for an earlier one to be
//! final. When the trust in the issuers is final, the deployment is too.

use crate::Error;
use crate::stage::Opening;
use futures::future;
use std::time::Duration;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use zkams_evm::devnet::{self, Devnet};
use zkams_evm::{AliasContracts, Deployment, Key, Node, Sender};
use zkams_ledger::{LedgerError, Order};
use zkams_types::{IssuerId, RingPolicy, VerifyingKey};

/// How many blocks on top of one make it final.
const CONFIRMATIONS: u64 = 1;
/// Ample for an order, whose gas cannot be estimated before the contracts are in a block.
const ORDER_GAS: u64 = 300_000;

/// Ends when the realm's aliases are final. Nothing needs them before the first enrolment.
pub type AddingAliases = JoinHandle<Result<AliasContracts, LedgerError>>;

/// Deploys a realm that trusts the issuers, on a network that does not seal yet, and has it begin.
pub async fn deploy(
    devnet: &mut Devnet,
    key: &VerifyingKey,
    policy: RingPolicy,
    issuers: &[IssuerId],
) -> Result<(Deployment, Opening, AddingAliases), Error> {
    let owner = devnet::key(0).map_err(Error::during("cannot make the owner's key"))?;
    let (endpoint, (note, planned)) = (devnet.endpoints[0].clone(), watch::channel(None));
    let deploying = async {
        let note = |deployment: &Deployment| {
            note.send_replace(Some(deployment.clone()));
            Ok(())
        };
        Ok(zkams_evm::deploy_without_aliases(&endpoint, owner.clone(), key, true, policy, 0, note).await?)
    };
    let ordering = async {
        let failed = || Error::during("cannot start Geth");
        devnet.wait_for_pool(1).await.map_err(failed())?;
        let planned = planned.borrow().clone().ok_or(Error::Failed("a stranger uses the network".into()))?;
        let opening = tokio::spawn(trust(planned, owner.clone(), issuers.to_vec()));
        devnet.wait_for_pool(1 + issuers.len()).await.map_err(failed())?;
        devnet.seal().await.map_err(failed())?;
        Ok::<_, Error>(opening)
    };
    let (realm, opening) = tokio::try_join!(deploying, ordering)?;
    let deployment = Deployment { confirmations: CONFIRMATIONS, ..realm.deployment().clone() };
    let copy = deployment.clone();
    Ok((deployment, opening, tokio::spawn(async move { zkams_evm::add_aliases(&copy, owner, None).await })))
}

async fn trust(deployment: Deployment, owner: Key, issuers: Vec<IssuerId>) -> Result<(), LedgerError> {
    let (controller, node) = (owner.account(), Node::new(&deployment.endpoint)?);
    let stuck_after = Duration::from_secs(deployment.stuck_after_seconds);
    let (sender, deployment) =
        (&Sender::new(node, owner, deployment.chain_id, CONFIRMATIONS, stuck_after), &deployment);
    let add = |issuer| async move {
        let call = zkams_evm::call_of(deployment, Order::AddIssuer { issuer, controller })?;
        let receipt = sender.send_with_gas(Some(call.to), &call.data, ORDER_GAS).await?;
        receipt
            .status()
            .then_some(())
            .ok_or(LedgerError::Failed(format!("the realm refused the issuer {issuer}")))
    };
    future::try_join_all(issuers.into_iter().map(add)).await.map(drop)
}
