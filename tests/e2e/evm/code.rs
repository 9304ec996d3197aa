//! Realms made from other bytecode than the bridge's own.

use crate::support::contracts::Contracts;
use alloy::primitives::Bytes;
use alloy::sol_types::SolValue;
use codec::Encode;
use std::path::Path;
use std::time::Duration;
use zkams_evm::devnet::{self, Devnet};
use zkams_evm::{Deployment, Node, Sender};
use zkams_folding::sample::parameters;
use zkams_types::RingPolicy;

pub fn bytecode(artifact: &Path) -> Vec<u8> {
    let artifact: serde_json::Value = serde_json::from_slice(&std::fs::read(artifact).unwrap()).unwrap();
    hex::decode(&artifact["bytecode"].as_str().unwrap()[2..]).unwrap()
}

/// A Verifier's code with its arguments.
pub fn creation(code: &[u8], key: &[u8], development: bool, policy: RingPolicy) -> Vec<u8> {
    let RingPolicy { size, minimum, timeout, cooldown } = policy;
    let arguments = (Bytes::copy_from_slice(key), development, (size, minimum, timeout, cooldown));
    [code, &arguments.abi_encode_params()].concat()
}

/// Like [`Contracts::deploy`].
pub async fn deploy_code(devnet: &Devnet, code: &[u8], policy: RingPolicy) -> Contracts {
    let (endpoint, stuck_after_seconds) = (devnet.endpoints[0].clone(), 60);
    let (node, patience) = (Node::new(&endpoint).unwrap(), Duration::from_secs(stuck_after_seconds));
    let sender = Sender::new(node, devnet::key(0).unwrap(), devnet::CHAIN_ID, 0, patience);
    let creation = creation(code, &parameters().verifying_key().encode(), true, policy);
    let receipt = sender.send(None, &creation).await.unwrap();
    let (verifier, block) = receipt.contract_address.zip(receipt.block_number).unwrap();
    Contracts::at(Deployment {
        version: 1,
        endpoint,
        chain_id: devnet::CHAIN_ID,
        verifier,
        registry: verifier.create(1),
        block,
        confirmations: 0,
        stuck_after_seconds,
    })
    .await
}
