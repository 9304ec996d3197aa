//! A real node, with the verifier in it and in its runtime.

use crate::support::world::zkams_in;
use crate::support::{NODE, World, run};
use rayon::prelude::*;
use std::process::Command;
use zkams::account::AccountKey;
use zkams::member;
use zkams::wallet::OwnRing;
use zkams_folding::sample::{self, DEADLINE, Person, forgeries};
use zkams_ledger::{LedgerError, Order};
use zkams_ring::SeedSecret;
use zkams_types::{Refusal, RingPolicy, SuiteId};

fn key(number: usize) -> zkams_types::SeedKey {
    SeedSecret::derive(SuiteId::Ristretto255, &zkams_types::hash::word(&number.to_be_bytes())).public()
}

/// Every forgery is refused in a block, the true batch is not, and a member gets one account.
async fn admits_and_refuses(world: &World) {
    let (chain, ledger) = (&world.chain, &world.chain.ledger);
    let (valid, forged) = forgeries::all(&sample::context(chain.info.realm, chain.info.suite), key);
    let trust = Order::AddIssuer {
        issuer: forgeries::other_issuer().public().issuer_id(),
        controller: chain.sender.unwrap(),
    };
    tokio::try_join!(
        ledger.order(trust),
        ledger.order(Order::SetPolicy(RingPolicy { size: 5, minimum: 5, ..Default::default() }))
    )
    .unwrap();
    for lot in forged.chunks(12) {
        for (forgery, verdict) in lot
            .iter()
            .zip(futures::future::join_all(lot.iter().map(|forgery| ledger.settle(&forgery.bytes))).await)
        {
            assert_eq!(verdict, Err(forgery.refusal.into()), "{}", forgery.name);
        }
    }
    assert_eq!(ledger.ring(0).await, Ok(None));

    let (person, valid) = (world.person(), valid.to_bytes());
    let own = world.applicant(&person).own_batch().unwrap().to_bytes();
    tokio::try_join!(ledger.settle(&valid), ledger.settle(&own)).unwrap();
    let ring: OwnRing = member::own_ring(chain, &person.keys, person.anchor).await.unwrap();
    let mut claim = member::sign_claim(&chain.info, &person.keys, &ring, 0).unwrap();
    claim.signature[40] ^= 1;
    assert_eq!(ledger.claim(&claim).await, Err(Refusal::InvalidSignature.into()));
    claim.signature[40] ^= 1;
    let (first, replay) = tokio::join!(ledger.claim(&claim), ledger.settle(&valid));
    assert_eq!((first.is_ok(), replay), (true, Err(Refusal::NobodyToAdmit.into())));
    assert_eq!(ledger.claim(&claim).await, Err(Refusal::KeyImageUsed.into()));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_host_functions_admit_and_refuse() {
    admits_and_refuses(&World::appchain().await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_verifier_compiled_into_the_runtime_does_the_same_without_them() {
    let imports_ours =
        |code: Option<&[u8]>| code.unwrap().windows(17).any(|window| window == b"ext_zkams_crypto_");
    assert!(
        imports_ours(zkams_runtime::WASM_BINARY_BLOATY)
            && !imports_ours(zkams_runtime::portable::WASM_BINARY_BLOATY)
    );
    admits_and_refuses(
        &World::appchain_with(
            "--chain dev-portable --alice --force-authoring --unsafe-force-node-key-generation",
        )
        .await,
    )
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn one_batch_admits_1100_members_and_its_fee_comes_back() {
    let world = World::appchain().await;
    let context = sample::context(world.chain.info.realm, world.chain.info.suite);
    let group = |first: usize| {
        sample::group(
            &context,
            &(first..first + 110)
                .into_par_iter()
                .map(|i| Person::new(i).assignment(&context, key(i), DEADLINE))
                .collect::<Vec<_>>(),
        )
    };
    let batch = sample::batch(&context, &(0..1_100).step_by(110).map(group).collect::<Vec<_>>());

    let rpc = jsonrpsee::ws_client::WsClientBuilder::new().build(world.endpoint()).await.unwrap();
    let issuance = format!(
        "0x{}",
        hex::encode([b"Balances".as_slice(), b"TotalIssuance"].map(sp_io::hashing::twox_128).as_flattened())
    );
    let total = async || {
        jsonrpsee::core::client::ClientT::request::<String, _>(&rpc, "state_getStorage", [&issuance])
            .await
            .unwrap()
    };
    let before = total().await;
    assert_eq!(world.chain.ledger.settle(&batch.to_bytes()).await.unwrap().skipped, Some(0));
    assert_eq!(total().await, before, "no fee was burned");
    let anchors: Vec<_> = batch.statements().map(|statement| statement.anchor).collect();
    let placements = world.chain.ledger.placements(&anchors).await.unwrap();
    assert!(
        placements
            .iter()
            .zip(0..)
            .all(|(found, i)| found.map(|found| (found.ring, found.place)) == Some((i / 16, i % 16)))
    );
    assert_eq!(world.chain.ledger.settle(&batch.to_bytes()).await, Err(Refusal::NobodyToAdmit.into()));
    assert_ne!(total().await, before, "a refused batch pays");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_without_the_right_or_without_funds_is_told_so() {
    let world = World::appchain().await;
    let order = async |uri, order| {
        let key = AccountKey::from_text(SuiteId::Ristretto255, uri).unwrap();
        zkams::Chain::connect(&world.target, Some(key)).await.unwrap().ledger.order(order).await.unwrap_err()
    };
    let remove = Order::RemoveIssuer { issuer: [0; 32].into() };
    let errors = tokio::join!(order("//Bob", remove), order("//Alice", remove), order("//Nobody", remove));
    assert_eq!(
        (errors.0, errors.1),
        (LedgerError::named("RequireSudo"), LedgerError::named("UnknownIssuer"))
    );
    assert!(errors.2.to_string().contains("cannot pay"));
}

#[test]
fn a_live_chain_refuses_development_parameters_however_its_spec_is_made() {
    let folder = tempfile::tempdir().unwrap();
    let node = |arguments: &str| {
        run(Command::new(NODE).args(arguments.split_whitespace()).current_dir(folder.path()))
    };
    let start = |spec: &serde_json::Value| {
        std::fs::write(folder.path().join("spec.json"), spec.to_string()).unwrap();
        node(
            "--chain spec.json --tmp --no-mdns --no-telemetry --no-prometheus --rpc-port 0 --listen-addr /ip4/127.0.0.1/tcp/0",
        )
    };
    let mut spec: serde_json::Value =
        serde_json::from_str(&node("export-chain-spec --chain local").ok().stdout).unwrap();
    spec["chainType"] = "Live".into();
    start(&spec).fails(1, "not marked for development");
    spec["genesis"]["runtimeGenesis"]["patch"]["admission"]["development"] = false.into();
    start(&spec).fails(1, "not marked for development");

    std::fs::write(folder.path().join("dev.parameters"), sample::parameters().to_bytes().unwrap()).unwrap();
    let key = "11".repeat(32);
    node(&format!(
        "new-spec --name Town --parameters dev.parameters --administrator {key} --validator {key},{key}"
    ))
    .fails(1, "zkams setup");
    run(&mut zkams_in(folder.path(), "evm deploy")).fails(2, "development parameters");
}
