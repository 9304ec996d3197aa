//! Shared control and daily limits on the appchain, by the commands of docs/shared-control.md and
//! docs/operating.md.

use crate::support::{World, javascript, run};
use serde_json::json;
use zkams_folding::sample;
use zkams_types::Refusal;

#[tokio::test(flavor = "multi_thread")]
async fn two_of_three_keys_administer_through_the_command_and_through_polkadot_js() {
    let world = World::appchain().await;
    let realm = |arguments: &str| run(&mut world.zkams(&format!("realm {arguments} --json")));
    let accounts = ["Bob", "Charlie", "Dave"].map(|name| {
        std::fs::write(world.path(name), format!("//{name}")).unwrap();
        let shown = run(&mut world.zkams(&format!("key show --json --key-file {name}"))).json();
        shown["appchain"].as_str().unwrap().to_string()
    });
    let (all, issuer) = (accounts.join(","), sample::issuer().public().issuer_id());
    let control = format!("--signatories {all} --threshold 2");
    let by = |name: &str, change: &str| realm(&format!("{change} {control} --key-file {name}"));
    let shared = realm(&format!("shared-account {control}")).json()["account"].clone();

    by("Bob", "set-policy --ring-size 64").fails(3, "not the realm's administrator");
    realm(&format!("hand-over {}", "11".repeat(32))).fails(3, "cannot pay a fee");
    realm(&format!("hand-over {all}")).fails(2, "--needed");
    realm(&format!("hand-over {all} --needed 2")).ok();
    realm("set-policy --ring-size 64").fails(3, "not the realm's administrator");
    realm(&format!("set-policy --ring-size 64 {control}")).fails(3, "none of the signatories");
    by("Bob", &format!("add-issuer {issuer}")).fails(2, "--controller");

    let waits = |name, change: &str| {
        let finished = by(name, change);
        assert!(finished.code == Some(5) && finished.stdout.contains(r#""approvals":1"#), "{finished:?}");
    };
    waits("Bob", "set-policy --ring-size 64");
    waits("Bob", "set-policy --ring-size 64");
    by("Dave", "set-policy --ring-size 64 --withdraw").fails(3, "approved this change first");
    by("Bob", "set-policy --ring-size 64 --withdraw").ok();
    waits("Dave", "set-policy --ring-size 64");
    assert_eq!(world.chain.ledger.info().await.unwrap().policy.size, 16);
    assert!(by("Charlie", "set-policy --ring-size 64").ok().stderr.contains("The ring minimum is 4"));

    // The command begins one change that polkadot.js ends, and ends one that it begins.
    waits("Bob", &format!("limit-issuer {issuer} --per-day 7"));
    let input = json!({ "endpoint": world.endpoint(), "signatories": accounts, "issuer": issuer });
    assert_eq!(javascript("multisig.mjs", &input)["account"], shared);
    by("Dave", &format!("remove-validator {}", accounts[0])).fails(3, "not a validator");

    let shown = realm("show").json();
    assert_eq!(
        [
            &shown["administrator"],
            &shown["policy"]["size"],
            &shown["policy"]["minimum"],
            &shown["limits"][0]["limit"]
        ],
        [&shared, &json!(64), &json!(4), &json!(7)]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn an_issuer_at_its_daily_limit_admits_nobody_until_the_limit_is_lifted() {
    let world = World::appchain().await;
    let (ledger, issuer) = (&world.chain.ledger, sample::issuer().public().issuer_id());
    let realm = |arguments: &str| run(&mut world.zkams(&format!("realm {arguments}")));
    let batch = world.applicant(&world.person()).own_batch().unwrap().to_bytes();

    realm(&format!("limit-issuer {issuer}")).fails(2, "--per-day");
    realm(&format!("limit-issuer {issuer} --per-day 1 --print-call")).fails(2, "on the EVM");
    realm(&format!("limit-issuer {issuer} --per-day 0")).ok();
    assert_eq!(ledger.settle(&batch).await, Err(Refusal::NobodyToAdmit.into()));
    assert!(realm("show").ok().stdout.contains(": 0 admitted; 0 of 0 a day left until"));

    realm(&format!("limit-issuer {issuer} --none")).ok();
    assert_eq!(ledger.settle(&batch).await.unwrap().skipped, Some(0));
    realm(&format!("remove-issuer {issuer}")).ok();
    assert!(realm("show").ok().stdout.contains(&format!("{issuer}, no longer trusted: 1 admitted")));
}
