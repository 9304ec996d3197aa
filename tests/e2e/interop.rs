//! Other people's implementations: circomlibjs, zk-kit and polkadot.js.

use crate::support::world::{PASSPHRASE, zkams_in};
use crate::support::{Process, World, checkout, javascript, run};
use ark_bn254::Fr;
use ark_ff::UniformRand;
use serde_json::{Value, json};
use zkams::Target;
use zkams_credential::{PublicKey, Signature, SigningKey, poseidon};
use zkams_types::Digest;
use zkams_verifier::curve::encode_field;

fn word(value: &Fr) -> Digest {
    Digest(encode_field(value))
}

#[test]
fn poseidon_and_eddsa_agree_with_circomlibjs_in_both_directions() {
    let random = || Fr::rand(&mut rand::thread_rng());
    let v = [Fr::from(0), -Fr::from(1), random(), random(), random(), random(), random()];
    let keys: Vec<_> =
        [[0; 32], [0xff; 32], rand::random(), rand::random(), rand::random()].into_iter().zip(v).collect();
    let case = |(secret, message): &([u8; 32], Fr)| {
        let key = SigningKey::from_bytes(secret);
        json!({ "secret": Digest(*secret), "message": word(message), "key": key.public(), "signature": key.sign(*message) })
    };
    let cases: Vec<_> = keys.iter().map(case).collect();
    let theirs = javascript("circomlib.mjs", &json!({ "values": v.each_ref().map(word), "cases": cases }));

    fn first<const N: usize>(values: &[Fr]) -> Digest {
        word(&poseidon::hash::<N>(values[..N].try_into().unwrap()))
    }
    assert_eq!(
        theirs["hashes"],
        json!(
            [first::<1>, first::<2>, first::<3>, first::<4>, first::<5>, first::<6>, first::<7>]
                .map(|hash| hash(&v))
        )
    );
    for (i, (_, message)) in keys.iter().enumerate() {
        let theirs = &theirs["cases"][i];
        assert_eq!(
            *theirs,
            json!({ "key": cases[i]["key"], "signature": cases[i]["signature"], "accepts": true, "acceptsAnother": false })
        );
        let key: PublicKey = serde_json::from_value(theirs["key"].clone()).unwrap();
        let signature: Signature = serde_json::from_value(theirs["signature"].clone()).unwrap();
        assert!(key.verify(*message, &signature) && !key.verify(*message + Fr::from(1), &signature));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_credential_signed_by_the_program_in_the_docs_is_admitted() {
    let world = World::appchain().await;
    let page = std::fs::read_to_string(checkout("docs/credential.md")).unwrap();
    std::fs::write(
        world.path("issue.mjs"),
        page.split("```js\n").nth(1).unwrap().split("```").next().unwrap(),
    )
    .unwrap();
    std::os::unix::fs::symlink(checkout("node_modules"), world.path("node_modules")).unwrap();
    run(&mut world.zkams("wallet new")).ok();
    run(&mut world.zkams("wallet request --out request.json")).ok();
    let mut node = std::process::Command::new("node");
    node.args(["issue.mjs", "request.json", "X1234567"])
        .env("SIGNING_KEY", "11".repeat(32))
        .env("TAG_KEY", "22".repeat(32));
    std::fs::write(world.path("credential.json"), run(node.current_dir(world.folder.path())).ok().stdout)
        .unwrap();

    let issuer = run(&mut world.zkams("wallet import credential.json --json")).json()["issuer"].clone();
    assert_eq!(issuer, json!(SigningKey::from_bytes(&[0x11; 32]).public().issuer_id()));
    run(&mut world.zkams(&format!("realm add-issuer {}", issuer.as_str().unwrap()))).ok();
    let anchor =
        zkams_credential::SubjectTag::derive(&[0x22; 32], "X1234567").anchor(&world.chain.info.realm);
    assert_eq!(
        run(&mut world.zkams("join --self-submit --json")).json(),
        json!({ "anchor": anchor, "ring": 0, "place": 0, "folded": false })
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn stock_polkadot_js_reads_and_uses_a_live_node_after_the_demo() {
    let folder = tempfile::tempdir().unwrap();
    let mut demo = Process::spawn(&mut zkams_in(folder.path(), "demo --keep --json --members 2"));
    let endpoint = demo.announcement()["endpoint"].as_str().unwrap().to_string();
    let world = World::around(Target::Appchain(endpoint.clone()), folder, Some(demo), None).await;
    let people = world.people(3);
    let [first, second] = [0, 1].map(|i| world.applicant(&people[i]));
    tokio::try_join!(first.self_submit(&|_| ()), second.self_submit(&|_| ())).unwrap();
    let account =
        run(&mut world.as_person(&people[0], "provision --json --max-delay 0")).json()["account"].clone();
    run(&mut world.as_person(&people[0], "wallet export --out soul.json")).ok();

    let batch = world.applicant(&people[2]).own_batch().unwrap();
    let keystore: Value = serde_json::from_slice(&std::fs::read(world.path("soul.json")).unwrap()).unwrap();
    let input = json!({
        "endpoint": endpoint, "keystore": keystore, "passphrase": PASSPHRASE,
        "batch": format!("0x{}", hex::encode(batch.to_bytes())), "statement": batch.groups[0].leaves[0].statement,
    });
    let expected = json!({
        "verdicts": [null, null, "NobodyToAdmit"],
        "received": "100000000000",
        "counts": { "settle": 6, "provision": 3, "Admitted": 5, "Settled": 4, "IssuerAdded": 2, "PolicySet": 1, "RingSealed": 2, "Provisioned": 3 },
        "storage": {
            "admission.palletVersion": 1, "admission.key": 1, "admission.development": 1, "admission.issuers": 2, "admission.anchors": 5, "admission.revoked": 0,
            "soulRegistry.palletVersion": 1, "soulRegistry.policy": 1, "soulRegistry.starterBalance": 1, "soulRegistry.openRing": 1,
            "soulRegistry.rings": 3, "soulRegistry.souls": 3, "soulRegistry.keyImages": 3,
        },
        "calls": {
            "realm": world.chain.info.realm, "suite": "Ristretto255", "screen": ["AnchorKnown"], "placed": true, "issuers": 2,
            "account": account, "sealed": true, "openRing": 2, "souls": 3,
        },
    });
    assert_eq!(javascript("polkadot.mjs", &input), expected);
}
