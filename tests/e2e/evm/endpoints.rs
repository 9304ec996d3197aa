//! Hosted endpoints: rate limits, limits on logs, pruned history, and a change of chain.

use super::gateway::{Gateway, raw_transaction};
use crate::support::contracts::{Contracts, account, seed};
use crate::support::proxy::{Answer, Proxy, pruned, quantity};
use crate::support::world::start_devnet;
use crate::support::{World, eventually, run};
use alloy::rpc::types::Filter;
use serde_json::Value;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use zkams_evm::{Deployment, EvmLedger, Node, devnet};
use zkams_ledger::{Console, Ledger, LedgerError, Order};
use zkams_types::RingPolicy;

/// The first and last block of a request for logs.
fn blocks(request: &Value) -> Option<(u64, u64)> {
    let block = |end: &str| quantity(&request["params"][0][end]);
    block("fromBlock").zip(block("toBlock")).filter(|_| request["method"] == "eth_getLogs")
}

fn spans(requests: &[Value]) -> Vec<u64> {
    requests.iter().filter_map(blocks).map(|(first, last)| last + 1 - first).collect()
}

/// Gives `answer` each request with its number, from zero.
fn counting(answer: impl Fn(usize, &Value) -> Answer) -> impl Fn(&Value) -> Answer {
    let count = AtomicUsize::new(0);
    move |request| answer(count.fetch_add(1, Ordering::Relaxed), request)
}

#[track_caller]
fn is_unavailable<T: std::fmt::Debug>(outcome: Result<T, LedgerError>, cause: &str) {
    assert!(matches!(&outcome, Err(LedgerError::Unavailable(text)) if text.contains(cause)), "{outcome:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_joins_past_a_429_on_every_third_call_and_rebinds_when_logs_are_pruned() {
    let world = World::evm(1, 60_000_000, 0).await;
    let policy = RingPolicy { size: 1, minimum: 1, timeout: 0, cooldown: 0 };
    world.chain.ledger.order(Order::SetPolicy(policy)).await.unwrap();
    let (gateway, person) = (Gateway::before(world.endpoint()).await, world.person());
    let mut worker = world.worker(&format!("--endpoint {} --batch-size 1", gateway.url));
    let flags = format!("--json --worker {} --endpoint {}", worker.url, gateway.url);
    let member = |command: &str| run(&mut world.as_person(&person, &format!("{command} {flags}")));

    gateway.set(counting(|number, _| if number % 3 == 2 { Answer::Http(429, None) } else { Answer::Pass }));
    assert_eq!(member("join --ticket-only").json()["ring"], 0);
    gateway.set(|_| Answer::Pass);
    let first = member("provision --max-delay 0").json();

    for (silently, rebindings) in [(false, 1), (true, 2)] {
        let kept = Node::new(world.endpoint()).unwrap().height().await.unwrap() + 1;
        gateway.set(move |request| pruned(request, kept, silently));
        worker.crash_and_restart();
        let moved = member("rebind").json();
        assert_eq!((&moved["keyImage"], &moved["rebindings"]), (&first["keyImage"], &rebindings.into()));
        assert_eq!(member("status").json()["account"], moved["account"]);
        run(&mut world.zkams(&format!("realm show {flags}"))).fails(4, "pruned");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_may_pass_is_asked_again_and_a_scan_narrows_only_for_its_range() {
    let devnet = start_devnet(1, 60_000_000).await;
    let gateway = Gateway::before(&devnet.endpoints[0]).await;
    let node = Node::new(&gateway.url).unwrap();
    gateway.set(counting(|number, _| match number {
        0 => Answer::Http(503, None),
        1 => Answer::Error(-32005, "limit exceeded".into()),
        2 => Answer::Http(429, Some("2".into())),
        _ => Answer::Pass,
    }));
    let began = Instant::now();
    node.height().await.unwrap();
    assert!(gateway.take().len() == 4 && began.elapsed() >= Duration::from_secs(2));

    gateway.set(|_| Answer::Http(401, None));
    is_unavailable(node.height().await, "HTTP 401");
    assert_eq!(gateway.take().len(), 1);

    // A transaction whose answer is lost goes out again, and is carried out once.
    let is_first = std::sync::atomic::AtomicBool::new(true);
    gateway.set(move |request| match raw_transaction(request) {
        Some(_) if is_first.swap(false, Ordering::Relaxed) => Answer::Lost,
        _ => Answer::Pass,
    });
    let sender = super::sender(&gateway.url, devnet::key(2).unwrap(), 0, 60);
    assert!(sender.send(Some(Default::default()), &[]).await.unwrap().status());
    let sent: Vec<_> = gateway.take().iter().filter_map(raw_transaction).collect();
    assert!(sent.len() == 2 && sent[0] == sent[1]);

    // A chain of a million blocks, of which the newest hold so many logs that few can be had at once.
    gateway.set(counting(|number, request| match blocks(request) {
        _ if number == 0 => Answer::Http(429, None),
        Some((first, last)) if last > 990_000 && last - first >= 2_000 => {
            Answer::Error(-32005, "query returned more than 10000 results".into())
        }
        _ => Answer::Result(Vec::<Value>::new().into()),
    }));
    node.scan_logs(Filter::new(), 0..=999_999, |_| ControlFlow::Continue(())).await.unwrap();
    let spans = spans(&gateway.take());
    let narrow = spans.iter().position(|span| *span == 1_024).unwrap();
    assert!(spans[..3] == [1 << 17, 1 << 17, 1 << 16] && spans[narrow..].contains(&(1 << 17)), "{spans:?}");

    // A pause that is too long to wait out is told at once, and still kept.
    gateway.set(|_| Answer::Http(429, Some("600".into())));
    for _ in 0..2 {
        is_unavailable(node.height().await, "asks for a pause");
    }
    assert_eq!(gateway.take().len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn logs_are_read_once_name_nobody_and_give_way_to_offers_when_pruned() {
    let devnet = start_devnet(1, 60_000_000).await;
    let contracts =
        Contracts::deploy(&devnet, RingPolicy { size: 2, minimum: 2, timeout: 0, cooldown: 0 }).await;
    let (deployment, gateway) = (&contracts.deployment, Gateway::before(&devnet.endpoints[0]).await);
    let keys = [0, 1, 2, 3, 4].map(|number| seed(number).public());
    let bind = async |member: usize, to, counter| {
        let claim = contracts.claim(member, (0, &keys[..2]), &account(to), counter);
        contracts
            .send(deployment.registry, &zkams_evm::contracts::claim_call(&claim, &keys[..2]).unwrap())
            .await
    };
    contracts.settle(&contracts.batch(0..3, 3)).await;
    tokio::join!(bind(0, 0, 0), bind(1, 1, 0));
    let kept = bind(1, 2, 1).await.block_number.unwrap();
    contracts.settle(&contracts.batch(3..5, 2)).await;
    let (images, accounts) = ([0, 1, 2].map(|n| seed(n).key_image()), [0, 2].map(|n| account(n).account()));
    let found = async |ledger: &EvmLedger| {
        for (image, account) in images.iter().zip([Some(accounts[0]), Some(accounts[1]), None]) {
            assert_eq!(ledger.find_account(image).await, Ok(account));
        }
    };

    let port = devnet::free_port().unwrap();
    let (_proxy, recording) = Proxy::recording(port, &devnet.endpoints[0]).await;
    let recorded = Deployment { endpoint: format!("http://127.0.0.1:{port}"), ..deployment.clone() };
    let ledger = EvmLedger::connect(recorded, None).await.unwrap();
    found(&ledger).await;
    assert_eq!(ledger.lists_accounts().await, Ok(true));
    let asked = recording.take().concat();
    let mut names =
        images.iter().map(|image| &image.0[..]).chain(accounts.iter().map(|account| &account.0[12..]));
    assert!(asked.contains("eth_getLogs") && !names.any(|name| asked.contains(&hex::encode(name))));

    // A scan that fails part of the way goes on from there.
    let (ledger, first) = (gateway.ledger(deployment, None).await, deployment.block);
    let one_block = move |request: &Value, works: bool| match blocks(request) {
        Some((from, to)) if from < to => Answer::Error(-32602, "the range is too wide".into()),
        Some((from, _)) if from == first && !works => Answer::Error(-32603, "internal error".into()),
        _ => Answer::Pass,
    };
    gateway.set(move |request| one_block(request, false));
    is_unavailable(ledger.overview().await, "internal error");
    gateway.set(move |request| one_block(request, true));
    gateway.take();
    assert_eq!(ledger.overview().await.unwrap().souls.len(), 2);
    let old = gateway.take().iter().filter_map(blocks).filter(|(_, to)| *to < kept).collect::<Vec<_>>();
    assert_eq!(old, [(first, first)]);

    for silently in [false, true] {
        gateway.set(move |request| pruned(request, kept, silently));
        let ledger = gateway.ledger(deployment, None).await;
        let ring = async |id| ledger.ring(id).await.map(|ring| ring.unwrap().keys);
        assert_eq!(ring(2).await.unwrap(), keys[4..], "its logs are all kept");
        ledger.offer_ring(0, &[keys[1], keys[0]]);
        for id in [0, 1] {
            is_unavailable(ring(id).await, "pruned");
        }
        ledger.offer_ring(0, &keys[..2]);
        ledger.offer_ring(0, &keys[2..4]);
        ledger.offer_ring(1, &keys[2..3]);
        assert_eq!([ring(0).await.unwrap(), ring(1).await.unwrap()].concat(), keys[..4]);
        found(&ledger).await;
        is_unavailable(ledger.overview().await, "pruned");
        assert_eq!(
            (ledger.lists_accounts().await, ledger.admissions_by_issuer().await),
            (Ok(false), Ok(None))
        );

        gateway.set(|_| Answer::Pass);
        assert_eq!(ledger.overview().await.unwrap().souls.len(), 2, "the history is back");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_endpoint_that_turns_to_another_chain_is_noticed_and_so_is_its_return() {
    let deployed = async |size| {
        let devnet = start_devnet(1, 60_000_000).await;
        (Contracts::deploy(&devnet, RingPolicy { size, ..Default::default() }).await.deployment, devnet)
    };
    let ((ours, _first), (theirs, _second)) = tokio::join!(deployed(16), deployed(32));
    assert_eq!(ours.realm(), theirs.realm(), "the same key deploys to the same address");
    let gateway = Gateway::before(&ours.endpoint).await;
    let ledger = gateway.ledger(&ours, Some(devnet::key(0).unwrap())).await;
    let says = async |cause: &str| {
        let is_it = |error: &LedgerError| matches!(error, LedgerError::Failed(text) if text.contains(cause));
        eventually(cause, async || ledger.info().await.err().filter(is_it)).await
    };

    gateway.set(move |_| Answer::From(theirs.endpoint.clone()));
    let error = says("another chain with the same id").await;
    assert_eq!(ledger.order(Order::SetPolicy(RingPolicy::default())).await, Err(error));
    gateway.set(
        |request| {
            if request["method"] == "eth_chainId" { Answer::Result("0x1".into()) } else { Answer::Pass }
        },
    );
    says("serves chain 1").await;
    gateway.set(|_| Answer::Pass);
    assert_eq!(ledger.info().await.unwrap().policy.size, 16);
}
