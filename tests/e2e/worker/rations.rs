//! Members over their issuer's daily limit.

use super::{get, metrics_say, obstacles_become};
use crate::support::{World, eventually, run};
use zkams_api::Base64;
use zkams_credential::SigningKey;
use zkams_folding::OpenedGroup;
use zkams_folding::sample::{self, DEADLINE, Person, parameters};
use zkams_ledger::Order;
use zkams_link::{AidClient, PbsClient};
use zkams_ring::SeedSecret;

const DAY: u64 = 86_400;

async fn they_wait_their_turn(world: &World, url: &str) {
    let (ledger, info) = (&world.chain.ledger, &world.chain.info);
    let (issuers, context) =
        ([sample::issuer(), SigningKey::from_bytes(&[9; 32])], parameters().context(info).unwrap());
    let [limited, free] = issuers.each_ref().map(|issuer| issuer.public().issuer_id());
    let controller = world.target.development_key().unwrap().account();
    tokio::try_join!(
        ledger.order(Order::AddIssuer { issuer: free, controller }),
        ledger.limit_issuer(limited, Some(1))
    )
    .unwrap();
    let worker = world.connect(url).await;
    let hand_in = async |issuer: usize, number: u8, deadline: u64| {
        let key = SeedSecret::derive(info.suite, &[number; 32]).public();
        let assignment =
            Person::issued_by(&issuers[issuer], number.into()).assignment(&context, key, deadline);
        let ticket =
            OpenedGroup::ticket(parameters(), &context, &assignment, &mut rand::thread_rng()).unwrap();
        worker.rpc.submit_ticket(Base64(ticket.to_bytes()), false).await.unwrap()
    };
    let mut anchors = Vec::new();
    for (issuer, number) in [(0, 0), (0, 1), (0, 2), (1, 3)] {
        anchors.push(hand_in(issuer, number, DEADLINE - DAY).await.anchor);
    }
    let admitted =
        async || ledger.placements(&anchors).await.unwrap().iter().map(Option::is_some).collect::<Vec<_>>();

    metrics_say(url, "zkams_admitted_total 2").await;
    assert_eq!(admitted().await, [true, false, false, true]);
    assert_eq!(obstacles_become(url, &["issuer-limit"]).await, 200);
    let midnight = ledger.allowances(&[limited]).await.unwrap()[0].unwrap().renews_at;
    let turn = async |member: usize| worker.rpc.turn_of(anchors[member]).await.unwrap();
    eventually("each has a day", async || {
        ([turn(0).await, turn(1).await, turn(2).await] == [None, Some(midnight), Some(midnight + DAY)])
            .then_some(())
    })
    .await;
    assert_eq!(hand_in(0, 1, DEADLINE).await.deadline, DEADLINE, "a waiting member renews their ticket");
    assert_eq!(turn(1).await, Some(midnight));
    let takeover = run(&mut world.zkams(&format!("pbs takeover --json {url} --key-file {}", world.payer())));
    takeover.fails(1, "over their issuer's daily limit");
    assert!(takeover.stdout.contains("\"batches\":0"), "{takeover:?}");

    // To the worker, a higher limit is the same news as a new day.
    ledger.limit_issuer(limited, Some(3)).await.unwrap();
    metrics_say(url, "zkams_admitted_total 4").await;
    assert_eq!(admitted().await, [true; 4]);
    assert_eq!(obstacles_become(url, &[]).await, 200);
    metrics_say(url, &format!("zkams_admissions_by_issuer{{issuer=\"{limited}\"}} 3")).await;
    let metrics = get(url, "/metrics").await.1;
    for line in ["{outcome=\"final\"} 2", "{outcome=\"overtaken\"} 0", "{outcome=\"failed\"} 0"] {
        assert!(
            metrics.contains(&format!("zkams_settlements_total{line}\n")),
            "nothing is paid in vain: {metrics}"
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn members_over_a_limit_wait_in_the_nodes_worker_and_hold_nobody_else_up() {
    let flags = "--dev --pbs-listen 127.0.0.1:0 --pbs-data worker --pbs-batch-size 2 --pbs-batch-wait 600";
    let world = World::appchain_with(flags).await;
    let url = eventually("a worker", async || std::fs::read_to_string(world.path("worker/url")).ok()).await;
    they_wait_their_turn(&world, &url).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn members_over_a_limit_wait_on_the_evm_and_hold_nobody_else_up() {
    let world = World::evm(1, 60_000_000, 0).await;
    let worker = world.worker("--batch-size 2 --batch-wait 600");
    they_wait_their_turn(&world, &worker.url).await;
}
