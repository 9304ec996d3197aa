//! Validators change on a running chain, by the commands of docs/validators.md.

use crate::support::rpc::{ask, finalizes_more};
use crate::support::world::zkams_in;
use crate::support::{NODE, Process, World, eventually, run};
use serde_json::{Value, json};
use std::path::Path;
use std::process::Command;
use zkams_evm::devnet::free_port;

/// Has a world's one validator, Alice, take new keys, and checks that they make and finalize its blocks.
pub async fn rekey(world: &World) {
    let keys = async || {
        let of = async |api| ask(world.endpoint(), "state_call", json!([api, "0x"])).await;
        [of("AuraApi_authorities").await, of("GrandpaApi_grandpa_authorities").await]
    };
    let old = keys().await;
    run(&mut world.zkams("realm set-keys")).ok();
    let new = keys().await;
    assert!(old[0] != new[0] && old[1] != new[1], "{new:?}");
    finalizes_more(world.endpoint(), 2).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_validator_takes_new_keys_and_wrong_changes_are_refused() {
    let world = World::appchain().await;
    let shown = run(&mut world.zkams("realm show --json")).json();
    let alice = shown["administrator"].as_str().unwrap();
    assert_eq!(shown["validators"], json!([alice]));
    let stranger = "11".repeat(32);
    let refused = [
        (format!("remove-validator {alice}"), "no validator"),
        (format!("add-validator {stranger}"), "has set no validator keys"),
    ];
    for (arguments, cause) in refused {
        run(&mut world.zkams(&format!("realm {arguments}"))).fails(3, cause);
    }
    rekey(&world).await;
}

struct Node {
    process: Process,
    endpoint: String,
    address: String,
}

/// Peers on loopback are not discovered, so each node is given the others.
async fn start(folder: &Path, name: &str, role: &str, peers: &[Node]) -> Node {
    let (rpc, p2p) = (free_port().unwrap(), free_port().unwrap());
    let flags = format!(
        "--chain testnet.json {role} --base-path {name} --unsafe-force-node-key-generation --no-mdns \
         --no-telemetry --no-prometheus --listen-addr /ip4/127.0.0.1/tcp/{p2p} --rpc-port {rpc}"
    );
    let mut command = Command::new(NODE);
    command.args(flags.split_whitespace()).current_dir(folder);
    command.args(peers.iter().flat_map(|peer| ["--reserved-nodes", &peer.address]));
    let (mut process, endpoint) = (Process::spawn(&mut command), format!("ws://127.0.0.1:{rpc}"));
    process.logs(&["Running JSON-RPC server"]);
    let id = ask(&endpoint, "system_localPeerId", json!([])).await;
    Node { process, endpoint, address: format!("/ip4/127.0.0.1/tcp/{p2p}/p2p/{}", id.as_str().unwrap()) }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "make test-long"]
async fn long_one_of_four_is_lost_and_replaced_and_blocks_are_final_after_a_second_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let spec = run(Command::new(NODE).args(["export-chain-spec", "--chain", "testnet", "--raw"])).ok().stdout;
    std::fs::write(folder.join("testnet.json"), spec).unwrap();
    let mut nodes = Vec::new();
    for name in ["alice", "bob", "charlie", "dave"] {
        nodes.push(start(folder, name, &format!("--{name}"), &nodes).await);
    }
    let first = nodes[0].endpoint.clone();
    let zkams = |arguments: &str, endpoint: &str| -> Value {
        run(&mut zkams_in(folder, &format!("{arguments} --json --endpoint {endpoint}"))).json()
    };
    finalizes_more(&first, 1).await;
    let mut validators = zkams("realm show", &first)["validators"].as_array().unwrap().clone();

    nodes.pop().unwrap().process.kill();
    zkams(&format!("realm remove-validator {}", validators.pop().unwrap().as_str().unwrap()), &first);

    let newcomer = start(folder, "newcomer", "--validator", &nodes).await;
    let account = zkams("key new --out validator.key", &first)["appchain"].as_str().unwrap().to_string();
    zkams(&format!("realm fund {account} --tokens 10"), &first);
    eventually("the new node has the funds", async || {
        let chain = zkams_appchain::Appchain::connect(&newcomer.endpoint, None).await.ok()?;
        (chain.balance(&zkams_client::account::parse(&account).unwrap()).await.ok()? > 0).then_some(())
    })
    .await;
    assert_eq!(zkams("realm set-keys --key-file validator.key", &newcomer.endpoint)["account"], account);
    zkams(&format!("realm add-validator {account}"), &first);
    validators.push(account.into());
    assert_eq!(zkams("realm show", &first)["validators"], json!(validators));

    // Three of four must vote, and only the newcomer can be the third.
    nodes.pop().unwrap().process.kill();
    finalizes_more(&first, 10).await;
    assert!(newcomer.process.log().contains("Pre-sealed block"));
}
