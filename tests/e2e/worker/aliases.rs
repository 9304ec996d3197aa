//! Enrolling through a worker, its copy of the group, and the pages that it serves, on both chains.

use super::{get, metrics_say, obstacles_become, pages};
use crate::support::proxy::{Answer, Proxy};
use crate::support::{Person, World, eventually};
use futures::future::join_all;
use jsonrpsee::core::ClientError;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use zkams_alias::{Commitment, Denial, Enrolment, Node, Possession};
use zkams_api::{Code, Status};
use zkams_evm::devnet::{self, free_port};
use zkams_folding::sample;
use zkams_link::{GroupClient, PollClient};
use zkams_member::{Keys, sign_enrolment};

pub fn enrolment(world: &World, person: &Person) -> Enrolment {
    sign_enrolment(&world.chain.info, &Keys::from_phrase(&person.phrase).unwrap(), person.anchor)
}

/// A person's true signature on any commitment.
fn signed(world: &World, person: &Person, commitment: Commitment, possession: Possession) -> Enrolment {
    let (info, anchor) = (&world.chain.info, person.anchor);
    let signature =
        person.keys.seed(info).sign_enrolment(&Enrolment::message(&info.realm, &anchor, &commitment));
    Enrolment { anchor, commitment, signature, possession }
}

/// A good enrolment of the identity with this secret.
fn with_secret(world: &World, person: &Person, secret: u64) -> Enrolment {
    let possession = Possession::prove(&Node::from(secret).0, &world.chain.info.realm, &person.anchor);
    signed(world, person, possession.commitment(), possession)
}

async fn story(world: World) {
    pages::prepare(&world);
    let mut worker =
        world.worker(&format!("--batch-size 4 --batch-wait 600 --enrol-wait 8 {}", pages::FLAGS));
    let (url, people, stranger) = (worker.url.clone(), world.people(4), world.person());
    let (member, chain) = (world.connect(&url).await, world.chain.ledger.aliases().unwrap());
    world.hand_in(&people[..3], &url).await;
    assert_eq!(member.rpc.status_of(people[0].anchor).await.unwrap(), Status::Ready);
    world.hand_in(&people[3..], &url).await;
    metrics_say(&url, "zkams_admitted_total 4").await;
    assert_eq!(member.rpc.status_of(people[0].anchor).await.unwrap(), Status::Unknown);
    assert_eq!(member.rpc.alias_top().await.unwrap().size(), 0);

    let first = with_secret(&world, &people[0], 7);
    let signed = |commitment| signed(&world, &people[0], commitment, first.possession);
    for (bad, denial) in [
        (enrolment(&world, &stranger), Denial::UnknownAnchor),
        (Enrolment { anchor: people[0].anchor, ..enrolment(&world, &people[1]) }, Denial::BadSignature),
        (signed(Node::ZERO), Denial::InvalidCommitment),
        (signed(Node([0xff; 32])), Denial::InvalidCommitment),
        (signed(Node::from(7)), Denial::UnprovenCommitment),
    ] {
        assert_eq!(member.rpc.enrol(bad).await.unwrap(), Err(denial));
    }
    assert_eq!(
        worker.metric("zkams_enrolments_total{outcome=\"denied\"}").await,
        0.0,
        "none reached the chain"
    );

    // One is sent twice, one person sends two, and another has the first one's identity. They arrive
    // in any order, so of each pair either may be the one that gets in.
    let sent = [
        enrolment(&world, &people[1]),
        enrolment(&world, &people[1]),
        enrolment(&world, &people[2]),
        with_secret(&world, &people[2], 8),
        first.clone(),
        with_secret(&world, &people[3], 7),
    ];
    let answers = join_all(sent.iter().map(|one| member.rpc.enrol(one.clone()))).await;
    let answers: Vec<_> = answers.into_iter().map(Result::unwrap).collect();
    let denials: Vec<_> = answers.iter().filter_map(|answer| answer.err()).collect();
    assert_eq!(denials, [Denial::AlreadyEnrolled, Denial::RepeatedCommitment], "{answers:?}");
    assert_eq!(answers[0], answers[1]);
    let top = member.rpc.alias_top().await.unwrap();
    assert_eq!((top.root(), top.size()), (Some(chain.census().await.unwrap().root), 3));
    for (one, answer) in sent.iter().zip(&answers) {
        assert!(answer.ok().is_none_or(|index| top.tail[index as usize] == one.commitment));
    }
    assert_eq!(worker.metric("zkams_enrolment_batches_total").await, 1.0);
    let Err(ClientError::Call(error)) = member.rpc.alias_page(0).await else {
        panic!("a page that is not full")
    };
    assert_eq!(error.code(), Code::Invalid as i32);

    // Killed with a damaged file, while the chain goes on without it.
    let page = worker.data.join("aliases/0.page");
    eventually("the copy is stored", async || (page.metadata().ok()?.len() == 12 + 32 * 5).then_some(()))
        .await;
    worker.process.kill();
    std::fs::write(&page, b"ZKAMSAP\x01").unwrap();
    chain.expel(&people[2].anchor).await.unwrap();
    worker.crash_and_restart();
    let member = world.connect(&url).await;
    metrics_say(&url, "zkams_alias_members 2").await;
    assert_eq!(member.rpc.alias_top().await.unwrap().root(), Some(chain.census().await.unwrap().root));
    assert_eq!(member.rpc.enrol(sent[0].clone()).await.unwrap(), answers[0]);
    assert_eq!(member.rpc.enrol(sent[2].clone()).await.unwrap(), Err(Denial::Expelled));

    chain.expel(&people[1].anchor).await.unwrap();
    metrics_say(&url, "zkams_alias_members 1").await;
    assert_eq!(member.rpc.alias_top().await.unwrap().root(), Some(chain.census().await.unwrap().root));
    assert_eq!(obstacles_become(&url, &[]).await, 200);

    let issuer = sample::issuer().public().issuer_id().to_string();
    let shown =
        ["<dt>Members</dt><dd>4</dd>", "<dt>Enrolled for aliases</dt><dd>1</dd>", "is healthy", &issuer];
    eventually("the operator's page shows the realm", async || {
        let (_, html) = get(&url, "/realm/").await;
        shown.iter().all(|part| html.contains(part)).then_some(())
    })
    .await;
    pages::check(&world, &url).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn on_the_appchain_a_worker_enrols_follows_the_group_and_serves_its_pages() {
    story(World::appchain().await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn on_the_evm_a_worker_enrols_follows_the_group_and_serves_its_pages() {
    story(World::evm(1, 60_000_000, 0).await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn new_aliases_are_picked_up_a_refused_batch_is_halved_and_copies_are_rationed() {
    let ((world, contracts), port) = (super::relay::realm(4).await, free_port().unwrap());
    let refuses = AtomicBool::new(true);
    let _proxy = Proxy::answering(port, world.endpoint(), move |request| {
        match request["method"] == "eth_sendRawTransaction" && refuses.swap(false, Relaxed) {
            true => Answer::Error(-32000, "insufficient funds for gas * price + value".into()),
            false => Answer::Pass,
        }
    })
    .await;
    let mut worker = world.worker(&format!("--endpoint http://127.0.0.1:{port} --enrol-wait 8"));
    let member = world.connect(&worker.url).await;
    let enrolments = contracts.enrolments(0..4);

    assert_eq!(member.rpc.enrol(enrolments[0].clone()).await.unwrap(), Err(Denial::NoAliases));
    zkams_evm::add_aliases(&contracts.deployment, devnet::key(0).unwrap(), None).await.unwrap();
    eventually("the worker has the group", async || member.rpc.alias_top().await.ok()).await;

    let (firsts, copies) =
        tokio::join!(join_all(enrolments.iter().map(|one| member.rpc.enrol(one.clone()))), async {
            metrics_say(&worker.url, "zkams_enrolments_waiting 4").await;
            join_all((0..66).map(|_| member.rpc.enrol(enrolments[0].clone()))).await
        });
    let mut leaves: Vec<_> = firsts.into_iter().map(|answer| answer.unwrap().unwrap()).collect();
    let (taken, refused): (Vec<_>, Vec<_>) = copies.into_iter().partition(Result::is_ok);
    assert_eq!(taken.into_iter().map(Result::unwrap).collect::<Vec<_>>(), [Ok(leaves[0]); 64]);
    assert!(format!("{refused:?}").contains("too many enrolments at once"), "{refused:?}");
    leaves.sort();
    assert_eq!(leaves, [0, 1, 2, 3]);
    worker.process.logs(&["splitting a batch of enrolments"]);
    assert_eq!(worker.metric("zkams_enrolment_batches_total").await, 2.0);
}
