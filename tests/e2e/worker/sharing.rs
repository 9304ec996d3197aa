//! Two workers on one realm, and members who hand the same ticket to both.

use super::metrics_say;
use crate::support::{Person, Worker, World, eventually};
use alloy::providers::Provider;
use rustix::process::Signal;
use subxt_signer::sr25519::{Keypair, dev};
use zkams_appchain::Appchain;
use zkams_evm::contracts::Verifier;
use zkams_folding::sample::{self, parameters};
use zkams_types::Account;
use zkams_worker::api::{Base64, PbsClient};

const FLAGS: &str = "--batch-size 4 --batch-wait 600 --group-size 2 --group-wait 600";

/// Each worker gets the very same bytes.
async fn hand_to_both(world: &World, people: &[Person], workers: &[Worker; 2]) {
    for person in people {
        let ticket = world.applicant(person).ticket().unwrap().to_bytes();
        for worker in workers {
            world.connect(&worker.url).await.rpc.submit_ticket(Base64(ticket.clone()), false).await.unwrap();
        }
    }
}

/// Fills the second worker's batch with `second`, and then the first's with `first`. The second is
/// held in its proof until the first has sent, and goes on before that is final.
async fn race(world: &World, [winner, loser]: &mut [Worker; 2], first: &[Person], second: &[Person]) {
    let proofs = |worker: &Worker| worker.process.log().matches("proving a batch").count();
    let before = proofs(loser);
    world.hand_in(second, &loser.url).await;
    eventually("the second worker proves", async || (proofs(loser) > before).then_some(())).await;
    loser.process.signal(Signal::STOP);
    world.hand_in(first, &winner.url).await;
    let anchors = [first[0].anchor];
    eventually("the first has sent", async || world.chain.ledger.rival(&anchors).await.unwrap()).await;
    loser.process.signal(Signal::CONT);
}

/// Two races: for half of a batch, and for all of one. Gives those who were admitted.
async fn share(world: &World, fold: bool) -> Vec<Person> {
    let (mut workers, people) = ([(); 2].map(|()| world.worker(FLAGS)), world.people(10));
    world.hand_in(&people[1..2], &workers[0].url).await;
    let joins = if fold {
        hand_to_both(world, &people[2..3], &workers).await;
        world.hand_in(&people[3..4], &workers[0].url).await;
        let joins = world.join(&people[3..5], &workers[1].url, "");
        workers[1].process.logs(&["folded a group"]);
        joins
    } else {
        hand_to_both(world, &people[2..4], &workers).await;
        world.hand_in(&people[4..5], &workers[1].url).await;
        Vec::new()
    };
    race(world, &mut workers, &people[..1], &people[5..6]).await;
    for worker in &workers {
        metrics_say(&worker.url, "zkams_admitted_total 4").await;
    }
    joins.into_iter().for_each(|join| drop(join.finish().ok()));

    hand_to_both(world, &people[6..9], &workers).await;
    race(world, &mut workers, &people[9..], &people[9..]).await;
    for worker in &workers {
        metrics_say(&worker.url, "zkams_admitted_total 8").await;
    }
    world.admitted_once(&people).await;
    for (worker, outcome, count) in [(0, "final", 2), (1, "final", 1), (1, "overtaken", 2)] {
        let line = format!("zkams_settlements_total{{outcome=\"{outcome}\"}} {count}");
        metrics_say(&workers[worker].url, &line).await;
    }
    people
}

/// What the second worker would have sent in the first race, had it not looked: two of the four are in.
fn stale_batch(world: &World, admitted: &[Person]) -> Vec<u8> {
    let tickets = (admitted[..2].iter().chain(&world.people(2)))
        .map(|person| world.applicant(person).ticket().unwrap())
        .collect::<Vec<_>>();
    sample::batch(&parameters().context(&world.chain.info).unwrap(), &tickets).to_bytes()
}

#[tokio::test(flavor = "multi_thread")]
async fn on_the_appchain_two_workers_share_a_backlog_and_neither_loses_a_fee() {
    let world = World::appchain().await;
    let chain = Appchain::connect(world.endpoint(), None).await.unwrap();
    let balance = async |key: Keypair| chain.balance(&Account(key.public_key().0)).await.unwrap();
    let before = [balance(dev::bob()).await, balance(dev::charlie()).await];
    let admitted = share(&world, true).await;
    assert_eq!([balance(dev::bob()).await, balance(dev::charlie()).await], before);

    let (stale, before) = (stale_batch(&world, &admitted), balance(dev::alice()).await);
    assert_eq!(world.chain.ledger.settle(&stale).await.unwrap().skipped, Some(2));
    let for_half = before - balance(dev::alice()).await;
    world.chain.ledger.settle(&stale).await.unwrap_err();
    let for_all = before - for_half - balance(dev::alice()).await;
    eprintln!("skipping two of four costs {for_half}, and all four {for_all}");
    assert!((for_all / 2..for_all * 3 / 5).contains(&for_half));
}

#[tokio::test(flavor = "multi_thread")]
async fn on_the_evm_two_workers_share_a_backlog_and_neither_pays_gas_for_the_others_members() {
    let world = World::evm(1, 60_000_000, 1).await;
    let node = zkams_evm::Node::new(world.endpoint()).unwrap();
    let zkams::Target::Evm(deployment) = &world.target else { unreachable!() };
    let first = node.height().await.unwrap() + 1;
    let admitted = share(&world, false).await;

    let (mut settled, mut gas) = (Vec::new(), Vec::new());
    for block in first..=node.height().await.unwrap() {
        let receipts = node.provider.get_block_receipts(block.into()).await.unwrap().unwrap();
        for receipt in receipts.iter().filter(|receipt| receipt.to == Some(deployment.verifier)) {
            let event = receipt.decoded_log::<Verifier::Settled>().expect("no settlement reverted");
            settled.push((event.admitted, event.skipped));
            gas.push(receipt.gas_used);
        }
    }
    assert_eq!(settled, [(4, 0), (2, 0), (4, 0)]);

    let stale = world.chain.ledger.settle(&stale_batch(&world, &admitted)).await.unwrap();
    eprintln!("the batches took {gas:?} gas, and one that skips two of four {:?}", stale.gas);
    assert!(stale.skipped == Some(2) && stale.gas > Some(gas[1]));
}
