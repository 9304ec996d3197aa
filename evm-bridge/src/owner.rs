//! The owner's orders as plain calls, for an owner that is a contract, such as a multi-signature wallet.

use crate::Deployment;
use crate::contracts::{self, IssuerLimits, Verifier};
use alloy::primitives::Address;
use alloy::sol_types::SolCall;
use zkams_ledger::{LedgerError, Order, Result};
use zkams_types::{Account, IssuerId};

/// A call that carries no value.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct OwnerCall {
    /// The contract to call.
    pub to: Address,
    /// The calldata.
    #[serde(serialize_with = "as_hex")]
    pub data: Vec<u8>,
}

fn as_hex<S: serde::Serializer>(data: &[u8], to: S) -> std::result::Result<S::Ok, S::Error> {
    to.serialize_str(&format!("0x{}", hex::encode(data)))
}

impl std::fmt::Display for OwnerCall {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "to    {}\ndata  0x{}", self.to, hex::encode(&self.data))
    }
}

/// The call that carries out an order.
pub fn call_of(deployment: &Deployment, order: Order) -> Result<OwnerCall> {
    let to = if matches!(order, Order::SetPolicy(_)) { deployment.registry } else { deployment.verifier };
    Ok(OwnerCall { to, data: contracts::order_call(order)? })
}

/// The call that sets an issuer key's daily limit, or with `None` lifts it.
/// [`EvmLedger::require_limits`](crate::EvmLedger::require_limits) says whether the realm knows it.
pub fn limit_call_of(deployment: &Deployment, issuer: IssuerId, daily: Option<u32>) -> Result<OwnerCall> {
    let (issuer, limited, daily) = (issuer.0.into(), daily.is_some(), daily.unwrap_or_default());
    let data = IssuerLimits::limitIssuerCall { issuer, limited, daily }.abi_encode();
    Ok(OwnerCall { to: deployment.verifier, data })
}

/// The call that offers the realm to a new owner, who then makes [`acceptance_call_of`]. The
/// Verifier's owner rules both contracts.
pub fn offer_call_of(deployment: &Deployment, heir: Account) -> Result<OwnerCall> {
    let heir = heir
        .address()
        .ok_or_else(|| LedgerError::Failed("the new owner is not an Ethereum address".into()))?;
    let data = Verifier::transferOwnershipCall { newOwner: heir.into() }.abi_encode();
    Ok(OwnerCall { to: deployment.verifier, data })
}

/// The call with which a new owner takes the realm that is offered to it.
pub fn acceptance_call_of(deployment: &Deployment) -> OwnerCall {
    OwnerCall { to: deployment.verifier, data: Verifier::acceptOwnershipCall.abi_encode() }
}
