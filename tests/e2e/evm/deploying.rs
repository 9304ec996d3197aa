//! `zkams evm deploy`, and what makes a block final.

use super::gateway::{Gateway, raw_transaction};
use crate::support::contracts::Contracts;
use crate::support::proxy::Answer;
use crate::support::world::{start_devnet, zkams_in};
use crate::support::{Process, eventually, run};
use serde_json::{Value, json};
use std::sync::atomic::{AtomicBool, Ordering};
use zkams_evm::{Deployment, devnet};
use zkams_ledger::{Console, Ledger, Order};
use zkams_types::RingPolicy;

/// Clique has no finality, so this block stands for the finalized one.
fn finalized_at(request: &Value, block: &str) -> Answer {
    if request["params"][0] != "finalized" {
        return Answer::Pass;
    }
    let mut request = request.clone();
    request["params"][0] = block.into();
    Answer::Instead(request)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_deployment_that_went_out_has_its_file_and_one_that_did_not_has_none() {
    let (devnet, folder) = (start_devnet(1, 60_000_000).await, tempfile::tempdir().unwrap());
    let gateway = Gateway::before(&devnet.endpoints[0]).await;
    let zkams =
        |arguments: &str| zkams_in(folder.path(), &format!("{arguments} --json --endpoint {}", gateway.url));
    let sent = || gateway.take().iter().filter_map(raw_transaction).count();

    run(&mut zkams(&format!("evm deploy --dev --out {}", "long".repeat(100)))).fails(2, "cannot write");
    gateway.set(|request| match request["method"].as_str() {
        Some("eth_getTransactionCount") if request["params"][1] == "0x0" => {
            Answer::Error(-32000, "missing trie node 5c1f (path )".into())
        }
        _ => Answer::Pass,
    });
    run(&mut zkams("evm deploy --dev --confirmations 500")).fails(4, "archive node");
    run(&mut zkams("evm deploy --dev --confirmations finalized")).fails(4, "no finalized block");
    assert_eq!(sent(), 0);
    std::fs::write(folder.path().join("poor.key"), "07".repeat(32)).unwrap();
    run(&mut zkams("evm deploy --dev --confirmations 0 --key-file poor.key")).fails(3, "insufficient funds");
    assert!(!folder.path().join("deployment.json").exists() && sent() == 1);

    // The endpoint fails from the moment that it has the transaction, and the operator gives up.
    let is_out = AtomicBool::new(false);
    gateway.set(move |request| {
        match is_out.fetch_or(raw_transaction(request).is_some(), Ordering::Relaxed) {
            true => Answer::Error(-32603, "internal error".into()),
            false => Answer::Pass,
        }
    });
    let mut deploy = Process::spawn(&mut zkams("evm deploy --dev --confirmations 0 --ring-size 64"));
    eventually("it is sent", async || (sent() == 1).then_some(())).await;
    deploy.kill();
    gateway.set(|_| Answer::Pass);
    let shown = eventually("it arrives", async || {
        Some(run(&mut zkams("realm show --deployment deployment.json"))).filter(|shown| shown.code == Some(0))
    });
    assert_eq!(shown.await.json()["policy"]["size"], 64);

    // A production realm, on a chain with finality, through an endpoint that serves no view call.
    gateway.set(|request| match request["method"].as_str() {
        Some("eth_call") => Answer::Error(-32603, "internal error".into()),
        _ => finalized_at(request, "latest"),
    });
    std::fs::write(folder.path().join("owner.key"), hex::encode(devnet::secret(4))).unwrap();
    run(&mut zkams("setup --out town.parameters")).ok();
    let flags = "--parameters town.parameters --key-file owner.key --ring-size 256 --out town.json";
    let deployed = run(&mut zkams(&format!("evm deploy {flags}"))).json();
    assert_eq!(deployed["confirmations"], "finalized");
    gateway.set(|request| finalized_at(request, "latest"));
    let shown = run(&mut zkams("realm show --deployment town.json")).json();
    assert_eq!((&shown["realm"], &shown["policy"]["minimum"]), (&deployed["realm"], &json!(128)));
    assert_eq!(zkams_evm::usual_confirmations(&devnet.endpoints[0]).await, Ok(12));
}

#[tokio::test(flavor = "multi_thread")]
async fn under_the_finalized_tag_nothing_is_read_or_returned_before_the_chain_finalizes_it() {
    let devnet = start_devnet(1, 60_000_000).await;
    let contracts = Contracts::deploy(&devnet, RingPolicy::default()).await;
    let (gateway, start) =
        (Gateway::before(&devnet.endpoints[0]).await, contracts.node.height().await.unwrap());
    gateway.set(move |request| finalized_at(request, &format!("{start:#x}")));
    let deployment = Deployment { confirmations: Deployment::FINALIZED, ..contracts.deployment.clone() };
    let ledger = gateway.ledger(&deployment, Some(devnet::key(0).unwrap())).await;
    let direct = zkams_evm::EvmLedger::connect(contracts.deployment.clone(), None).await.unwrap();

    let (policy, is_final) = (RingPolicy { size: 9, ..Default::default() }, AtomicBool::new(false));
    let order = async {
        ledger.order(Order::SetPolicy(policy)).await.unwrap();
        assert!(is_final.load(Ordering::Relaxed));
    };
    let finalize = async {
        eventually("it is in a block", async || {
            (direct.info().await.unwrap().policy == policy).then_some(())
        })
        .await;
        let height = contracts.node.height().await.unwrap();
        eventually("another is on top", async || {
            (contracts.node.height().await.unwrap() > height).then_some(())
        })
        .await;
        assert_eq!(ledger.info().await.unwrap().policy, RingPolicy::default());
        is_final.store(true, Ordering::Relaxed);
        gateway.set(move |request| finalized_at(request, &format!("{height:#x}")));
    };
    tokio::join!(order, finalize);
    assert_eq!(ledger.info().await.unwrap().policy, policy);
}
