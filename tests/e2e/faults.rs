//! Workers, stores, endpoints and validators that fail.

use crate::support::kubo::Kubo;
use crate::support::proxy::Proxy;
use crate::support::world::folded;
use crate::support::{NODE, Process, Worker, World, checkout, eventually, files_in, run};
use rustix::process::{Pid, Signal};
use serde_json::{Value, json};
use std::sync::atomic::Ordering::Relaxed;
use zkams::Target;
use zkams_evm::devnet::free_port;

async fn ipns_name(worker: &Worker) -> String {
    eventually("an IPNS name", async || {
        serde_json::from_str::<Value>(&worker.get("/health").await.1).unwrap()["ipns"]
            .as_str()
            .map(String::from)
    })
    .await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_killed_in_a_run_and_again_before_finality_loses_nobody() {
    let (world, port) = (World::appchain().await, free_port().unwrap());
    let (_proxy, is_sent) = Proxy::deaf_after_sending(port, world.endpoint()).await;
    let flags = "--group-size 3 --group-wait 600 --batch-size 4 --batch-wait 600";
    let (mut worker, people) =
        (world.worker(&format!("{flags} --endpoint ws://127.0.0.1:{port}")), world.people(4));
    // This one is never heard of again, so only the disk can remember them.
    world.hand_in(&people[..1], &worker.url).await;
    let joins = world.join(&people[1..], &worker.url, "");
    worker.process.logs(&["opened a round", "share/0"]);
    worker.crash_and_restart();
    worker.process.logs(&["recovered the queue", "\"tickets\":4"]);

    worker.process.logs(&["proved a batch"]);
    eventually("the batch is sent", async || is_sent.load(Relaxed).then_some(())).await;
    assert!(!worker.process.log().contains("the batch is final"));
    worker.crash_and_restart();
    worker.process.logs(&["recovered the queue", "\"tickets\":4"]);
    assert_eq!(folded(joins), [true; 3]);
    world.admitted_once(&people).await;
    eventually("an empty queue", async || files_in(&worker.data.join("queue")).is_empty().then_some(()))
        .await;
    assert!(
        run(&mut world.zkams(&format!("transcript audit --json {}", worker.url))).json()["runs"]
            .as_u64()
            .unwrap()
            >= 1
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_standby_on_a_second_kubo_takes_over_when_the_worker_and_its_kubo_never_return() {
    let (world, mut first, second) = (World::appchain().await, Kubo::start(), Kubo::start());
    second.connect(&first);
    let mut worker =
        world.worker(&format!("--ipfs {} --group-size 2 --group-wait 600 --batch-wait 600", first.url));
    let (name, people) = (ipns_name(&worker).await, world.people(3));
    let port = free_port().unwrap();
    let proxy = Proxy::plain(port, &second.url).await;
    let mut standby = Process::spawn(&mut world.zkams(&format!(
        "pbs takeover {name} --ipfs http://127.0.0.1:{port} --standby --silence 24 --json --key-file {}",
        world.payer()
    )));
    world.hand_in(&people[..1], &worker.url).await;
    standby.logs(&["pinned the pending members", "\"tickets\":1"]);

    // The standby loses its own Kubo for longer than the silence, while the worker goes on.
    drop(proxy);
    let outage = tokio::time::sleep(std::time::Duration::from_secs(26));
    let joins = world.join(&people[1..], &worker.url, &format!("--ipfs {}", second.url));
    standby.logs(&["own Kubo is down"]);
    outage.await;
    let _proxy = Proxy::plain(port, &second.url).await;
    standby.logs(&["pinned the pending members", "\"tickets\":3", "\"groups\":1"]);
    assert!(joins.iter().all(|join| !join.log().contains("instead of IPFS")), "the members fetched by CID");
    assert_eq!(
        run(&mut world.zkams(&format!("transcript audit --json {name} --ipfs {}", second.url))).json()["runs"],
        1
    );
    assert!(!standby.log().contains("steps in"));

    worker.process.kill();
    first.kill();
    standby.logs(&["the worker fell silent"]);
    standby.logs(&["took over a batch", "\"members\":3", "\"groups\":2"]);
    assert_eq!(standby.finish().json(), json!({ "pending": 3, "admitted": 3, "left": 0, "batches": 1 }));
    assert_eq!(folded(joins), [true, true]);
    world.admitted_once(&people).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn two_workers_race_with_overlapping_batches() {
    let world = World::appchain().await;
    let (mut workers, people) =
        ([(); 2].map(|()| world.worker("--batch-size 3 --batch-wait 600")), world.people(4));
    world.hand_in(&people[..2], &workers[0].url).await;
    world.hand_in(&people[1..3], &workers[1].url).await;
    world.hand_in(&people[2..3], &workers[0].url).await;
    world.hand_in(&people[3..], &workers[1].url).await;
    world.admitted_once(&people).await;
    workers.iter_mut().for_each(|worker| worker.process.logs(&["the batch is final"]));
    eventually("the overlap is logged", async || {
        workers
            .iter()
            .any(|worker| worker.process.log().contains("settled by another submission"))
            .then_some(())
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn kubo_is_down_for_a_while_and_catches_up() {
    let (world, mut kubo) = (World::appchain().await, Kubo::start());
    let mut worker = world.worker(&format!("--ipfs {} --group-size 2 --batch-size 2", kubo.url));
    let (name, people) = (ipns_name(&worker).await, world.people(2));
    kubo.kill();
    assert_eq!(folded(world.join(&people, &worker.url, "")), [true, true]);
    world.admitted_once(&people).await;
    worker.process.logs(&["Kubo is down"]);
    assert!(worker.get("/health").await.1.contains("degraded"));

    kubo.resume();
    worker.process.logs(&["Kubo is back"]);
    eventually("everything is pinned", async || {
        files_in(&worker.data.join("transcript/ipfs")).is_empty().then_some(())
    })
    .await;
    let audit = run(&mut world.zkams(&format!("transcript audit --json {name} --ipfs {}", kubo.url))).json();
    assert_eq!(
        audit,
        json!({ "batches": 1, "members": 2, "openings": 1, "runs": 1, "products": 2, "expired": 0 })
    );
    // With nobody pending, a takeover by name has nothing to do.
    let outcome = eventually("an empty manifest", async || {
        Some(run(&mut world.zkams(&format!("pbs takeover --json {name} --ipfs {}", kubo.url))).json())
            .filter(|outcome| outcome["pending"] == 0)
    })
    .await;
    assert_eq!(outcome["batches"], 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_corrupted_ticket_is_mended_and_a_corrupted_group_falls_back_to_its_tickets() {
    let world = World::appchain().await;
    let (mut worker, people) =
        (world.worker("--group-size 2 --batch-size 4 --batch-wait 600"), world.people(4));
    world.hand_in(&people[..1], &worker.url).await;
    let joins = world.join(&people[1..3], &worker.url, "");
    worker.process.logs(&["folded a group"]);
    for path in files_in(&worker.data.join("transcript/passing")) {
        if let Some(mut bytes) = std::fs::read(&path).ok().filter(|bytes| bytes.starts_with(b"ZKAMSGR")) {
            bytes[1_000] ^= 1;
            std::fs::write(path, bytes).unwrap();
        }
    }
    world.hand_in(&people[3..], &worker.url).await;
    worker.process.logs(&["mending the transcript", "do not match its CID"]);
    worker.process.logs(&["left a ticket or group out", "do not match its CID"]);
    // The group's two members now wait for a batch of four.
    world.hand_in(&world.people(2), &worker.url).await;
    folded(joins);
    world.admitted_once(&people).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_chain_endpoint_drops_and_returns() {
    let (world, port) = (World::appchain().await, free_port().unwrap());
    let (proxy, is_sent) = Proxy::deaf_after_sending(port, world.endpoint()).await;
    let (mut worker, people) = (
        world.worker(&format!("--endpoint ws://127.0.0.1:{port} --batch-size 2 --batch-wait 600")),
        world.people(2),
    );
    let joins = world.join(&people, &worker.url, &format!("--ticket-only --endpoint ws://127.0.0.1:{port}"));
    worker.process.logs(&["proved a batch"]);
    eventually("the batch is sent", async || is_sent.load(Relaxed).then_some(())).await;
    drop(proxy);
    worker.process.logs(&["waiting for the chain"]);
    worker.process.logs(&["the chain endpoint is down"]);
    assert_eq!(worker.get("/health").await.0, 503);
    assert_eq!(
        worker.metric("zkams_admitted_total").await,
        0.0,
        "nothing counts as settled before finality is seen"
    );

    let _proxy = Proxy::plain(port, world.endpoint()).await;
    worker.process.logs(&["the chain endpoint is back"]);
    folded(joins);
    world.admitted_once(&people).await;
    eventually("the worker catches up", async || {
        (worker.metric("zkams_admitted_total").await == 2.0).then_some(())
    })
    .await;
    assert_eq!(worker.get("/health").await.0, 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_testnet_goes_on_without_one_validator_of_four_and_stops_cleanly() {
    let folder = tempfile::tempdir().unwrap();
    let mut script = std::process::Command::new(checkout("scripts/testnet"));
    script
        .env("TESTNET_BIN", std::path::Path::new(NODE).parent().unwrap())
        .env("TESTNET_DATA", folder.path().join("net"))
        .env("TESTNET_FREE_PORTS", "1");
    let mut testnet = Process::spawn(script.env("TESTNET_WORKER_FLAGS", "--group-size 2 --batch-size 2"));
    let addresses = testnet.announcement();
    let pids = files_in(&folder.path().join("net/pids"))
        .into_iter()
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap().trim().parse().unwrap()));
    let pids: Vec<_> = pids.map(|(path, pid)| (path, Pid::from_raw(pid).unwrap())).collect();
    assert_eq!(pids.len(), 7);
    rustix::process::kill_process(
        pids.iter().find(|(path, _)| path.ends_with("dave")).unwrap().1,
        Signal::KILL,
    )
    .unwrap();
    testnet.logs(&["dave has ended"]);

    let world = World::around(
        Target::Appchain(addresses["validators"][0].as_str().unwrap().into()),
        folder,
        None,
        None,
    )
    .await;
    let people = world.people(4);
    let joins =
        [0, 1].map(|i| world.join(&people[2 * i..][..2], addresses["workers"][i].as_str().unwrap(), ""));
    assert_eq!(joins.map(folded), [[true, true]; 2]);
    world.admitted_once(&people).await;

    testnet.signal(Signal::TERM);
    testnet.finish().ok();
    assert!(
        pids.iter().all(|(_, pid)| rustix::process::test_kill_process(*pid).is_err()),
        "every process has ended"
    );
}
