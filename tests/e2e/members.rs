//! Members who misbehave or fail, among honest ones. Every honest member is a `zkams join` process.

use crate::support::proxy::Proxy;
use crate::support::rogue::take_part;
use crate::support::world::folded;
use crate::support::{Worker, World};
use ark_ec::AffineRepr;
use zkams_evm::devnet::free_port;
use zkams_folding::sample::parameters;
use zkams_mkhe::{Reply, Request, Round, Step};
use zkams_worker::api::{Base64, PbsClient};
use zkams_worker::transcript::{BatchRecord, Cid, Embedded, RunRecord, Store};

const THREE: &str = "--group-size 3 --group-wait 600 --batch-size 3 --batch-wait 600";

/// Runs one rogue with two honest members. Says for each of those whether they folded, and gives the
/// rogue's anchor and what the worker refused of it.
async fn with_rogue(
    world: &World,
    worker: &Worker,
    conduct: impl Fn(Round, Reply) -> Vec<Reply>,
) -> (Vec<bool>, String, Vec<String>) {
    let people = world.people(3);
    let joins = world.join(&people[1..], &worker.url, "");
    let refusals = take_part(world, &people[0], &worker.url, conduct).await;
    let folded = folded(joins);
    world.admitted_once(&people).await;
    (folded, people[0].anchor.to_string(), refusals)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_who_goes_silent_in_any_kind_of_round_is_named_and_the_others_regroup() {
    let world = World::appchain().await;
    let mut worker = world.worker(&format!("{THREE} --round-timeout 20"));
    for silent in [Round::Commit, Round::Encrypt(Step::Level(1)), Round::Share(Step::Blind), Round::Release] {
        let (folded, rogue, _) =
            with_rogue(&world, &worker, |round, reply| if round == silent { vec![] } else { vec![reply] })
                .await;
        assert_eq!(folded, [true, true], "{silent}");
        worker.process.logs(&["dropped a run", &silent.to_string(), "did not answer", &rogue]);
    }
    assert_eq!(worker.metric("zkams_fallbacks_total{cause=\"late\"}").await, 4.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wrong_share_sends_everyone_to_their_tickets_and_a_wrong_release_only_its_author() {
    let world = World::appchain().await;
    let mut worker = world.worker(THREE);
    let wrong_share = |_, mut reply| {
        if let Reply::Share { share, .. } = &mut reply {
            share.chunks_mut(31).take(64).for_each(|chunk| chunk[0] ^= 1);
        }
        vec![reply]
    };
    assert_eq!(with_rogue(&world, &worker, wrong_share).await.0, [false, false]);
    worker.process.logs(&["dropped a run", "a ciphertext or share is wrong"]);

    let wrong_commitment = |_, mut reply| {
        if let Reply::Share { commitments, .. } = &mut reply {
            commitments[0] = zkams_verifier::curve::encode_g1(ark_bn254::G1Affine::generator());
        }
        vec![reply]
    };
    assert_eq!(with_rogue(&world, &worker, wrong_commitment).await.0, [false, false]);
    worker.process.logs(&["dropped a run", "the error commitment is wrong"]);

    let wrong_release = |_, mut reply| {
        if let Reply::Release { opening } = &mut reply {
            opening[31] ^= 1;
        }
        vec![reply]
    };
    let (folded, rogue, _) = with_rogue(&world, &worker, wrong_release).await;
    assert_eq!(folded, [true, true]);
    worker.process.logs(&["dropped a run", "sent a wrong release", &rogue]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_second_answer_and_somebody_elses_ticket_are_refused_and_harm_nobody() {
    let world = World::appchain().await;
    let mut worker = world.worker(THREE);
    let twice = |round, reply: Reply| {
        if round == Round::Commit { vec![reply, Reply::Release { opening: vec![] }] } else { vec![reply] }
    };
    let (honest, rogue, refusals) = with_rogue(&world, &worker, twice).await;
    assert!(
        honest == [true, true] && refusals.len() == 1 && refusals[0].contains("answered twice"),
        "{refusals:?}"
    );
    worker.process.logs(&["refused a reply", "answered twice", &rogue]);

    let (people, thief) = (world.people(3), world.person());
    let (connection, context) =
        (world.connect(&worker.url).await, parameters().context(&world.chain.info).unwrap());
    connection
        .rpc
        .submit_ticket(Base64(world.applicant(&people[0]).ticket().unwrap().to_bytes()), true)
        .await
        .unwrap();
    let refusal =
        connection.attach(&context, &thief.keys.seed(&world.chain.info), people[0].anchor).await.unwrap_err();
    assert!(refusal.to_string().contains("not by the ticket's seed key"));
    // Nor does the owner's signature for one connection serve on another.
    let signature = people[0].keys.seed(&world.chain.info).sign_plain(&zkams_worker::api::attach_message(
        &context,
        &connection.info.nonce,
        &people[0].anchor,
    ));
    assert!(
        world
            .connect(&worker.url)
            .await
            .rpc
            .subscribe_turns(people[0].anchor, Base64(signature.to_vec()))
            .await
            .is_err()
    );
    worker.process.logs(&["does not hold the ticket's seed key", &people[0].anchor.to_string()]);
    assert_eq!(folded(world.join(&people, &worker.url, "")), [true; 3]);
    world.admitted_once(&people).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_refuses_a_wrong_challenge_and_a_second_release() {
    let world = World::appchain().await;
    let worker = world.worker("--group-size 2 --group-wait 600 --batch-size 2 --batch-wait 600");
    for (asks_twice, objection) in [(false, "named a wrong challenge"), (true, "never releases twice")] {
        // The proxy makes the worker dishonest towards one member.
        let (objects, port) = (worker.data.join("transcript/passing"), free_port().unwrap());
        let cheat = move |message: String| {
            let notice: serde_json::Value = serde_json::from_str(&message).unwrap();
            let Some(cid) = notice["params"]["result"]["request"].as_str() else { return vec![message] };
            let Ok(Request::Release { blinder, challenge }) =
                Request::from_bytes(&std::fs::read(objects.join(cid)).unwrap())
            else {
                return vec![message];
            };
            let forged = Request::Release { blinder, challenge: challenge + 1 }.to_bytes();
            std::fs::write(objects.join(Cid::of(&forged).to_string()), &forged).unwrap();
            if asks_twice {
                vec![message.clone(), message]
            } else {
                vec![message.replace(cid, &Cid::of(&forged).to_string())]
            }
        };
        let (_proxy, people) = (Proxy::rewriting(port, &worker.url, cheat).await, world.people(2));
        let (mut cheated, other) = (
            world.join(&people[..1], &format!("http://127.0.0.1:{port}"), ""),
            world.join(&people[1..], &worker.url, ""),
        );
        cheated[0].logs(&["refusing the worker's request", objection]);
        assert_eq!((folded(cheated), folded(other)), (vec![false], vec![asks_twice]));
        world.admitted_once(&people).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_killed_in_mid_run_restarts_with_fresh_secrets() {
    let world = World::appchain().await;
    let (mut worker, people) =
        (world.worker("--group-size 2 --group-wait 600 --batch-size 3 --batch-wait 600"), world.people(3));
    let mut first = world.join(&people[..2], &worker.url, "");
    first[0].logs(&["folding under MKHE: encrypt/0"]);
    first.remove(0).kill();
    worker.process.logs(&["dropped a run", "went offline", &people[0].anchor.to_string()]);
    worker.process.logs(&["falling back"]);
    let mut again = world.join(&people[..1], &worker.url, "");
    again[0].logs(&["waiting for a group"]);
    again.extend(world.join(&people[2..], &worker.url, ""));
    assert_eq!((folded(again), folded(first)), (vec![true, true], vec![false]));
    world.admitted_once(&people).await;

    let store: &dyn Store = &Embedded::at(&worker.data.join("transcript"));
    let manifest = store.manifest().await.unwrap().1;
    let batch: BatchRecord = store.record(&manifest.batches.unwrap()).await.unwrap();
    let mut commitments = Vec::new();
    for run in [manifest.dropped_runs[0], batch.parts.iter().find_map(|part| part.run).unwrap()] {
        let run: RunRecord = store.record(&run).await.unwrap();
        let reply = run.rounds[0]
            .replies
            .iter()
            .find(|reply| run.statements[reply.seat].anchor == people[0].anchor)
            .unwrap();
        let Ok(Reply::Commit { witness, .. }) = Reply::from_bytes(&store.get(&reply.reply).await.unwrap())
        else {
            panic!("not a commitment")
        };
        commitments.push(witness);
    }
    assert_ne!(commitments[0], commitments[1], "the same witness is committed with a fresh blinding value");
}

#[tokio::test(flavor = "multi_thread")]
async fn one_group_folds_and_settles_while_another_is_held_up() {
    let world = World::appchain().await;
    let mut worker = world.worker("--group-size 2 --group-wait 600 --round-timeout 600 --batch-size 2");
    let (people, context) = (world.people(4), parameters().context(&world.chain.info).unwrap());
    let (connection, mut silent) = (world.connect(&worker.url).await, Vec::new());
    for person in &people[..2] {
        connection
            .rpc
            .submit_ticket(Base64(world.applicant(person).ticket().unwrap().to_bytes()), true)
            .await
            .unwrap();
        silent.push(
            connection.attach(&context, &person.keys.seed(&world.chain.info), person.anchor).await.unwrap(),
        );
    }
    worker.process.logs(&["started a run"]);
    assert_eq!(folded(world.join(&people[2..], &worker.url, "")), [true, true]);
    assert_eq!(worker.metric("zkams_queue_depth{stage=\"folding\"}").await, 2.0);
    drop((silent, connection));
    world.admitted_once(&people).await;
}
