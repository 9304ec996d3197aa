//! Whatever stops admissions is named, and is gone from the report once it is mended.

use super::{metrics_say, obstacles_become};
use crate::support::proxy::{Answer, Proxy};
use crate::support::world::node_in;
use crate::support::{NODE, Process, World, checkout, eventually, run};
use serde_json::json;
use std::process::Command;
use std::sync::{Arc, Mutex};
use zkams_api::{Base64, Cause};
use zkams_evm::devnet::free_port;
use zkams_link::{AidClient, PbsClient};

#[derive(Clone, Copy)]
enum Fault {
    None,
    NoFunds,
    TinyBlocks,
    OtherChain,
    StuckAt(u64),
    Refusing,
}

#[tokio::test(flavor = "multi_thread")]
async fn each_obstacle_on_the_evm_is_named_while_it_lasts() {
    let (world, port) = (World::evm(1, 60_000_000, 0).await, free_port().unwrap());
    let fault = Arc::new(Mutex::new(Fault::NoFunds));
    let current = fault.clone();
    let _proxy = Proxy::answering(port, world.endpoint(), move |request| {
        match (*current.lock().unwrap(), request["method"].as_str().unwrap()) {
            (Fault::NoFunds, "eth_getBalance") => Answer::Result(json!("0x0")),
            (Fault::TinyBlocks, "eth_getBlockByNumber") => Answer::Edited(|block| {
                block.get_mut("gasLimit").into_iter().for_each(|limit| *limit = json!("0x493e0"));
            }),
            (Fault::OtherChain, "eth_chainId") => Answer::Result(json!("0x1")),
            (Fault::StuckAt(height), "eth_blockNumber") => Answer::Result(json!(format!("{height:#x}"))),
            (Fault::Refusing, "eth_sendRawTransaction") => {
                Answer::Error(-32000, "insufficient funds, see https://rpc.example/secret".into())
            }
            _ => Answer::Pass,
        }
    })
    .await;
    let worker =
        world.worker(&format!("--endpoint http://127.0.0.1:{port} --batch-size 1 --finality-timeout 8"));
    let (url, member, people) = (&worker.url, world.connect(&worker.url).await, world.people(1));
    let with = async |new: Fault, cause: &str| {
        *fault.lock().unwrap() = new;
        assert_eq!(obstacles_become(url, &[cause]).await, 503, "{cause}");
        metrics_say(url, &format!("zkams_obstacle{{cause=\"{cause}\"}} 1")).await;
    };

    with(Fault::NoFunds, "no-funds").await;
    let told = member.rpc.health().await.unwrap();
    assert_eq!(told.stopping().map(|obstacle| obstacle.cause).collect::<Vec<_>>(), [Cause::NoFunds]);
    assert!(told.obstacles[0].to_string().contains("cannot pay for a batch"));
    with(Fault::TinyBlocks, "nothing-fits").await;
    let height = world.devnet.as_ref().unwrap().call(0, "eth_blockNumber", json!([])).await.unwrap();
    with(Fault::StuckAt(crate::support::proxy::quantity(&height).unwrap()), "no-finality").await;
    with(Fault::OtherChain, "other-realm").await;
    *fault.lock().unwrap() = Fault::None;
    assert_eq!(obstacles_become(url, &[]).await, 200);

    // A file where a folder should be stops even a process that may write anywhere.
    let (shelf, ticket) = (worker.data.join("queue/ticket"), world.applicant(&people[0]).ticket().unwrap());
    std::fs::remove_dir(&shelf).and_then(|()| std::fs::write(&shelf, "")).unwrap();
    let refusal = member.rpc.submit_ticket(Base64(ticket.to_bytes()), false).await.unwrap_err();
    assert!(refusal.to_string().contains("cannot store the ticket"), "{refusal}");
    with(Fault::Refusing, "disk").await;
    std::fs::remove_file(&shelf).unwrap();

    member.rpc.submit_ticket(Base64(ticket.to_bytes()), false).await.unwrap();
    with(Fault::Refusing, "settlement").await;
    let told = member.rpc.health().await.unwrap().obstacles[0].to_string();
    assert!(told.contains("funds") && !told.contains("secret"), "{told}");
    *fault.lock().unwrap() = Fault::None;
    world.admitted_once(&people).await;
    assert_eq!(obstacles_become(url, &[]).await, 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_in_a_node_names_an_unfunded_key_and_a_chain_that_finalizes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let insert =
        "key insert --base-path chain --keystore-path keys --key-type zkam --scheme sr25519 --suri //Nobody";
    run(Command::new(NODE).args(insert.split_whitespace()).current_dir(&folder)).ok();
    let worker = "--pbs-listen 127.0.0.1:0 --pbs-data worker --pbs-finality-timeout 2";
    let _node = node_in(folder.path(), &format!("--dev --no-grandpa --keystore-path keys {worker}"));
    let url =
        eventually("a worker", async || std::fs::read_to_string(folder.path().join("worker/url")).ok()).await;
    assert_eq!(obstacles_become(&url, &["no-finality", "no-funds"]).await, 503);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_private_certificate_authority_is_trusted_through_ssl_cert_file() {
    let world = World::appchain().await;
    let worker = world.worker("");
    let key = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1";
    for rest in [
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE",
    ] {
        run(Command::new("openssl")
            .args(format!("{key} {rest}").split_whitespace())
            .current_dir(&world.folder))
        .ok();
    }
    let front = |url: &str| {
        let mut command = Command::new("node");
        command.arg(checkout("tests/js/tls.mjs")).arg(url.rsplit(':').next().unwrap());
        let mut process = Process::spawn(command.current_dir(&world.folder));
        (process.announcement(), process)
    };
    let ((https, _first), (wss, _second)) = (front(&worker.url), front(world.endpoint()));
    for arguments in [
        format!("transcript audit https://127.0.0.1:{https}"),
        format!("realm show --endpoint wss://127.0.0.1:{wss}"),
    ] {
        run(&mut world.zkams(&arguments)).fails(4, "UnknownIssuer");
        run(world.zkams(&arguments).env("SSL_CERT_FILE", "ca.pem")).ok();
    }
}
