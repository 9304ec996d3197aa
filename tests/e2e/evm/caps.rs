//! Chains and endpoints that cap one transaction's gas or size, and fees that leave one stuck.

use super::gateway::{Gateway, raw_transaction};
use crate::support::contracts::{Contracts, account};
use crate::support::proxy::Answer;
use crate::support::world::start_devnet;
use crate::support::{World, eventually};
use alloy::consensus::Transaction;
use alloy::providers::Provider;
use serde_json::{Value, json};
use zkams_evm::{Deployment, EvmLedger, Node, devnet};
use zkams_ledger::{Ledger, LedgerError};
use zkams_types::{Refusal, RingPolicy, Shape};

/// Refuses to take a transaction past the cap, as Geth does under EIP-7825, or as Besu does.
fn pool_cap(request: &Value, cap: u64, is_named: bool) -> Answer {
    match raw_transaction(request).map(|transaction| transaction.gas_limit()).filter(|gas| *gas > cap) {
        Some(gas) if is_named => {
            Answer::Error(-32000, format!("transaction gas limit too high (cap: {cap}, tx: {gas})"))
        }
        Some(_) => Answer::Error(-32005, "Transaction gas limit cap exceeded".into()),
        None => Answer::Pass,
    }
}

/// Has Geth itself run these methods with no more than this gas.
fn simulation_cap(request: &Value, cap: u64, methods: &[&str]) -> Answer {
    if !methods.iter().any(|method| request["method"] == *method) {
        return Answer::Pass;
    }
    let mut request = request.clone();
    request["params"][0]["gas"] = format!("{cap:#x}").into();
    Answer::Instead(request)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backlog_of_eight_gets_in_under_a_cap_of_800_000_gas() {
    let world = World::evm(1, 60_000_000, 0).await;
    let gateway = Gateway::before(world.endpoint()).await;
    gateway.set(|request| pool_cap(request, 800_000, true));
    let worker = world.worker(&format!("--endpoint {} --batch-size 8 --batch-wait 600", gateway.url));
    let people = world.people(8);
    world.hand_in(&people, &worker.url).await;
    world.admitted_once(&people).await;
    let gas: Vec<_> =
        gateway.take().iter().filter_map(raw_transaction).map(|sent| sent.gas_limit()).collect();
    assert!(
        gas[0] > 800_000 && gas[1..].iter().all(|gas| *gas <= 800_000),
        "one refusal teaches it: {gas:?}"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn every_way_of_refusing_a_large_batch_shrinks_the_capacity_and_nothing_else_does() {
    let devnet = start_devnet(1, 60_000_000).await;
    let contracts = Contracts::deploy(&devnet, RingPolicy::default()).await;
    let (gateway, batch) = (Gateway::before(&devnet.endpoints[0]).await, contracts.batch(0..4, 4));
    let connect = async || gateway.ledger(&contracts.deployment, Some(devnet::key(1).unwrap())).await;
    let (bytes, ticket) = (batch.to_bytes(), Shape { members: 1, groups: 1 });
    let shrinks = async |what: &str| {
        let ledger = connect().await;
        let outcome = ledger.settle(&bytes).await;
        assert!(matches!(outcome, Err(LedgerError::Failed(_))), "{what}: {outcome:?}");
        let capacity = ledger.capacity().await.unwrap();
        assert!(!capacity.holds(Shape::of(&bytes).unwrap()) && capacity.holds(ticket), "{what}: {outcome:?}");
    };
    for is_named in [true, false] {
        gateway.set(move |request| pool_cap(request, 550_000, is_named));
        shrinks("the pool's cap").await;
    }
    // Gas runs out in a curve operation, in the pairing, in the Verifier's own code and in the registry.
    for cap in [100_000, 300_000, 450_000, 550_000] {
        for methods in [&["eth_estimateGas"][..], &["eth_estimateGas", "eth_call"]] {
            gateway.set(move |request| simulation_cap(request, cap, methods));
            shrinks(&format!("{methods:?} at {cap}")).await;
        }
    }
    gateway.set(
        |request| if request.to_string().len() > 4_000 { Answer::Http(413, None) } else { Answer::Pass },
    );
    shrinks("HTTP 413").await;

    // A view that is too large is split too.
    gateway.set(|request| simulation_cap(request, 200_000, &["eth_call"]));
    let (ledger, statements) = (connect().await, vec![batch.groups[0].leaves[0].statement; 300]);
    assert_eq!(ledger.screen(&statements).await, Ok(vec![None; 300]));

    gateway.set(|_| Answer::Pass);
    let (before, mut wrong) = (ledger.capacity().await, bytes.clone());
    *wrong.last_mut().unwrap() ^= 1;
    assert_eq!(ledger.settle(&wrong).await, Err(Refusal::InvalidPoint.into()));
    let poor = gateway.ledger(&contracts.deployment, Some(account(0))).await;
    assert!(poor.settle(&bytes).await.unwrap_err().to_string().contains("insufficient funds"));
    assert_eq!((poor.can_pay().await, ledger.can_pay().await), (Ok(false), Ok(true)));
    assert_eq!([ledger.capacity().await, poor.capacity().await], [before.clone(), before]);

    // Under this cap the batch fits, and only the sender's margin does not.
    gateway.set(|request| pool_cap(request, 640_000, false));
    gateway.take();
    assert_eq!(ledger.settle(&bytes).await.unwrap().skipped, Some(0));
    assert_eq!(gateway.take().iter().filter_map(raw_transaction).count(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_that_was_killed_with_a_stuck_transaction_replaces_it() {
    let world = World::evm(1, 60_000_000, 0).await;
    let file = world.path("deployment.json");
    let deployment: Deployment = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
    let deployment = Deployment { stuck_after_seconds: 2, ..deployment };
    std::fs::write(file, json!(deployment).to_string()).unwrap();
    // Fees look far lower than they are, as they do just before they leap.
    let gateway = Gateway::before(world.endpoint()).await;
    gateway.set(|request| match request["method"].as_str() {
        Some("eth_getBlockByNumber") => Answer::Edited(|block| block["baseFeePerGas"] = "0x0".into()),
        Some("eth_maxPriorityFeePerGas") => Answer::Result("0x1".into()),
        _ => Answer::Pass,
    });
    let mut worker = world.worker(&format!("--endpoint {} --batch-size 1", gateway.url));
    let (people, node) = (world.people(1), Node::new(world.endpoint()).unwrap());
    world.hand_in(&people, &worker.url).await;
    let payer = devnet::key(1).unwrap().address();
    eventually("the transaction is in the pool", async || {
        (node.provider.get_transaction_count(payer).pending().await.unwrap() == 1).then_some(())
    })
    .await;
    worker.process.signal(rustix::process::Signal::STOP);
    gateway.set(|_| Answer::Pass);
    worker.crash_and_restart();

    world.admitted_once(&people).await;
    assert!(worker.process.log().contains("cancelling a stuck transaction"));
    assert_eq!(node.provider.get_transaction_count(payer).pending().await.unwrap(), 2);
    let ledger = EvmLedger::connect(deployment, None).await.unwrap();
    assert_eq!(ledger.settlement_gas().await.unwrap().len(), 1);
}
