//! The appchain's ledger: what it tells an endpoint, what it bears from one, and what it says fits.

use crate::support::World;
use crate::support::proxy::Proxy;
use serde_json::{Value, json};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use zkams::member;
use zkams_appchain::{Action, Appchain};
use zkams_evm::devnet::free_port;
use zkams_ledger::{Ledger, Order};
use zkams_types::{Account, KeyImage, Refusal, RingPolicy, Shape};

/// A batch of so many tickets, of which nobody would be admitted.
fn tickets(members: usize) -> (Shape, Vec<u8>) {
    let shape = Shape { members, groups: members };
    let mut batch = [&[1][..], &(members as u16).to_be_bytes(), &vec![1; members]].concat();
    batch.resize(shape.encoded_len(), 0);
    (shape, batch)
}

#[tokio::test(flavor = "multi_thread")]
async fn the_portable_runtime_offers_exactly_the_batches_that_fit() {
    let flags = "--chain dev-portable --alice --force-authoring --unsafe-force-node-key-generation";
    let world = World::appchain_with(flags).await;
    let ledger = &world.chain.ledger;
    let capacity = ledger.capacity().await.unwrap();
    let most = (1..=1_200).take_while(|members| capacity.holds(tickets(*members).0)).count();
    assert_eq!(ledger.settle(&tickets(most).1).await, Err(Refusal::NobodyToAdmit.into()));
    assert!(ledger.settle(&tickets(most + 1).1).await.unwrap_err().to_string().contains("does not fit"));
}

#[tokio::test(flavor = "multi_thread")]
async fn on_release_1s_portable_runtime_the_capacity_is_learned_and_an_account_is_found_unnamed() {
    let world = crate::upgrade::release_1("portable.wasm").await;
    let (chain, ledger) = (&world.chain, &world.chain.ledger);
    let mut tried = Vec::new();
    loop {
        let capacity = ledger.capacity().await.unwrap();
        let most = (1..=1_200).take_while(|members| capacity.holds(tickets(*members).0)).count();
        assert!(!tried.contains(&most));
        tried.push(most);
        if ledger.settle(&tickets(most).1).await == Err(Refusal::NobodyToAdmit.into()) {
            break;
        }
    }
    assert_eq!(tried, [1_200, 900, 675, 506]);

    let person = world.person();
    let alone = Order::SetPolicy(RingPolicy { size: 1, ..RingPolicy::DEVELOPMENT });
    let batch = world.applicant(&person).own_batch().unwrap().to_bytes();
    tokio::try_join!(ledger.order(alone), ledger.settle(&batch)).unwrap();
    let ring = member::own_ring(chain, &person.keys, person.anchor).await.unwrap();
    let claim = member::sign_claim(&chain.info, &person.keys, &ring, 0).unwrap();
    ledger.claim(&claim).await.unwrap();

    let port = free_port().unwrap();
    let (_proxy, recording) = Proxy::recording(port, world.endpoint()).await;
    let watched = Appchain::connect(&format!("ws://127.0.0.1:{port}"), None).await.unwrap();
    let (image, account) = (claim.binding.key_image, claim.binding.account);
    assert_eq!(watched.find_account(&image).await, Ok(Some(account)));
    assert_eq!(watched.find_account(&KeyImage([7; 32])).await, Ok(None));
    let seen = recording.take().concat();
    assert!(seen.contains("SoulRegistryApi_souls"));
    assert!(!seen.contains(&hex::encode(image.0)) && !seen.contains(&hex::encode(account.0)));
}

/// Answers two handshakes of three with HTTP 429, and cuts every connection when it is notified.
async fn unsteady(target: u16, cut: Arc<Notify>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("ws://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        for number in 1.. {
            let (mut client, cut) = (listener.accept().await.unwrap().0, cut.clone());
            tokio::spawn(async move {
                if number % 3 != 0 {
                    client.read_buf(&mut Vec::with_capacity(4_096)).await?;
                    return client.write_all(b"HTTP/1.1 429 Too Many Requests\r\n\r\n").await;
                }
                let mut server = TcpStream::connect(("127.0.0.1", target)).await?;
                tokio::select! {
                    done = tokio::io::copy_bidirectional(&mut client, &mut server) => done.map(drop),
                    () = cut.notified() => Ok(()),
                }
            });
        }
    });
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn rate_limits_and_drops_are_waited_out_and_a_key_knows_whether_it_can_pay() {
    let world = World::appchain().await;
    let (port, answers, cut) = (free_port().unwrap(), AtomicUsize::new(1), Arc::new(Notify::new()));
    let every_third = move |message: String| {
        let id = serde_json::from_str::<Value>(&message).unwrap()["id"].clone();
        let limited =
            json!({ "jsonrpc": "2.0", "id": id, "error": { "code": -32999, "message": "slow down" } });
        vec![if answers.fetch_add(1, Ordering::Relaxed).is_multiple_of(3) {
            limited.to_string()
        } else {
            message
        }]
    };
    let _proxy = Proxy::rewriting(port, world.endpoint(), every_third).await;
    let ledger = Appchain::connect(&unsteady(port, cut.clone()).await, None).await.unwrap();
    for _ in 0..2 {
        assert_eq!(ledger.info().await.unwrap().realm, world.chain.info.realm);
        assert_eq!(ledger.ring(0).await, Ok(None));
        cut.notify_waiters();
    }

    let connect = async |uri: &str| {
        let key = subxt_signer::sr25519::Keypair::from_uri(&uri.parse().unwrap()).unwrap();
        (Account(key.public_key().0), Appchain::connect(world.endpoint(), Some(key)).await.unwrap())
    };
    let ((_, rich), (account, poor)) = (connect("//Alice").await, connect("//Poor").await);
    assert_eq!(
        [rich.can_pay().await, poor.can_pay().await, ledger.can_pay().await],
        [Ok(true), Ok(false), Ok(false)]
    );
    // A thousandth of a token keeps an account in existence, and cannot be spent.
    for can_pay in [false, true] {
        rich.act(Action::Fund { account, amount: zkams_appchain::TOKEN / 1_000 }).await.unwrap();
        assert_eq!(poor.can_pay().await, Ok(can_pay));
        assert_eq!(poor.settle(&tickets(1).1).await == Err(Refusal::NobodyToAdmit.into()), can_pay);
    }
}
