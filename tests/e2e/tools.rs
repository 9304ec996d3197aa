//! The commands, as an issuer, a member and an operator use them.

use crate::support::world::{PASSPHRASE, node_in, start_devnet, zkams_in};
use crate::support::{NODE, Process, World, javascript, run};
use serde_json::{Value, json};
use std::os::unix::fs::PermissionsExt;

/// One person's whole life in a realm, which is the same on both kinds of chain.
async fn life_of_a_member(world: &World) {
    let worker = world.worker("--batch-size 2 --batch-wait 600");
    let command = |arguments: &str| world.zkams(&format!("{arguments} --worker {}", worker.url));
    let (zkams, json) = (
        |arguments: &str| run(&mut command(arguments)),
        |arguments: &str| run(&mut command(&format!("{arguments} --json"))).json(),
    );
    let stage = |wallet: &str| json(&format!("status --wallet {wallet}"))["stage"].clone();

    let issuer = json("issuer new")["issuer"].as_str().unwrap().to_string();
    let phrase = json("wallet new --wallet a")["phrase"].as_str().unwrap().to_string();
    assert_eq!(stage("a"), "noCredential");
    for (wallet, id) in [("a", "Zoë-1"), ("b", "B-2"), ("c", "C-3")] {
        if wallet != "a" {
            json(&format!("wallet new --wallet {wallet}"));
        }
        json(&format!("wallet request --wallet {wallet} --out {wallet}.request"));
        json(&format!("issuer issue --id {id} --request {wallet}.request --out {wallet}.credential"));
        json(&format!("wallet import --wallet {wallet} {wallet}.credential"));
    }
    zkams("issuer issue --id ZOE\u{308}-1 --request b.request").fails(3, "duplicate person");
    zkams("wallet import --wallet a b.credential").fails(2, "another holder");
    zkams("join --wallet a").fails(3, "does not trust the issuer");
    let policy = Process::spawn(&mut command(&format!(
        "realm set-policy --ring-size 3 --ring-minimum 3 --cooldown 0 --key-file {}",
        world.payer()
    )));
    policy.finish().fails(3, "not the realm's administrator");
    json(&format!("realm add-issuer {}", issuer[2..].to_uppercase()));
    json("realm set-policy --ring-size 3 --ring-minimum 3 --cooldown 0");
    assert_eq!(stage("a"), "notJoined");
    zkams("provision --wallet a").fails(3, "run `zkams join` first");

    // A join that is interrupted has lost nothing, and says what MKHE mode trusts.
    let mut join = Process::spawn(&mut command("join --wallet a"));
    join.logs(&["waiting for a group"]);
    join.signal(rustix::process::Signal::INT);
    join.finish().fails(130, "MKHE mode trusts");
    assert_eq!(stage("a"), "queued");
    let mut joins =
        ["a", "b"].map(|wallet| Process::spawn(&mut command(&format!("join --wallet {wallet} --json"))));
    joins[0].logs(&["waiting"]);
    let admission = joins.map(|join| join.finish().json())[0].clone();
    assert_eq!(json("join --wallet a --ticket-only")["anchor"], admission["anchor"]);
    assert!(zkams("status --wallet a").ok().stdout.contains("Ring 0 holds 2 of 3"));
    zkams("provision --wallet a --no-wait").fails(5, "2 of 3");

    // Revocation holds across a key rotation, and cannot reach someone who is in.
    zkams("issuer revoke --id zoë-1").fails(3, "already admitted");
    let rotated = json("issuer rotate-key")["issuer"].as_str().unwrap().to_string();
    json("issuer renew --id c-3 --out c.renewed");
    json("wallet import --wallet c c.renewed");
    json("issuer revoke --id C-3");
    json(&format!("realm add-issuer {rotated}"));
    zkams("join --wallet c --self-submit").fails(3, "revoked");
    zkams("issuer renew --id C-3").fails(3, "revoked");

    // A renewed credential in a new wallet is still the same person.
    json("wallet new --wallet d");
    json("wallet request --wallet d --out d.request");
    json("issuer renew --id ZOË-1 --request d.request --out a.renewed");
    json("wallet import --wallet d a.renewed");
    zkams("join --wallet d").fails(3, "already admitted, with another wallet");
    json("issuer issue --id D-4 --request c.request --out d.credential");
    json("wallet import --wallet c d.credential");
    assert_eq!(json("join --wallet c --self-submit")["place"], 2);
    assert_eq!(stage("a"), "sealed");

    let first = json("provision --wallet a");
    assert_eq!(json("provision --wallet a"), first);
    // The phrase and the credential restore everything.
    std::fs::write(world.path("phrase"), phrase.to_uppercase().replace(' ', "\r\n")).unwrap();
    json("wallet restore --wallet again --phrase-file phrase");
    json("wallet import --wallet again a.credential");
    assert_eq!(json("status --wallet again")["account"], first["account"]);
    let second = json("rebind --wallet again");
    assert!(
        second["keyImage"] == first["keyImage"]
            && second["account"] != first["account"]
            && second["rebindings"] == 1
    );
    // As if the other wallet's rebinding had been interrupted after it was sent.
    zkams::wallet::Wallet::open(&world.path("a"), PASSPHRASE)
        .unwrap()
        .set_rebinding(world.chain.info.realm, Some(1))
        .unwrap();
    assert_eq!(json("rebind --wallet a"), second);

    json("wallet export --wallet a --out soul.json");
    json("wallet export --wallet a --raw --out soul.key");
    assert_eq!(
        json("wallet export --wallet a --raw --rebindings 0 --out old.key")["account"],
        first["account"]
    );
    let read = |name| std::fs::read_to_string(world.path(name)).unwrap();
    let imported = javascript(
        "keystore.mjs",
        &json!({ "keystore": serde_json::from_str::<Value>(&read("soul.json")).unwrap(), "raw": read("soul.key"), "passphrase": PASSPHRASE }),
    );
    assert_eq!(imported, json!([second["account"], second["account"]]));

    json(&format!("realm remove-issuer {issuer}"));
    let realm = json("realm show");
    assert_eq!(
        (&realm["souls"], &realm["sealedRings"], realm["issuers"].as_array().unwrap().len()),
        (&json!([second["account"]]), &json!(1), 2)
    );
    assert!(!worker.process.log().contains(&phrase[..20]));
}

#[tokio::test(flavor = "multi_thread")]
async fn every_command_works_on_the_appchain() {
    life_of_a_member(&World::appchain().await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn every_command_works_on_the_evm() {
    life_of_a_member(&World::evm(1, 60_000_000, 0).await).await;
}

#[test]
fn a_wallet_is_private_encrypted_and_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let (zkams, wallet) =
        (|arguments: &str| zkams_in(folder.path(), arguments), folder.path().join("wallet.json"));
    run(&mut zkams("wallet request")).fails(2, "zkams wallet new");
    run(zkams("wallet new").env_remove("ZKAMS_PASSPHRASE")).fails(2, "--passphrase-file");
    run(zkams("wallet new").env("ZKAMS_PASSPHRASE", "")).fails(2, "empty");
    let made = run(&mut zkams("wallet new")).ok();
    let (phrase, stored) = (made.stdout.trim(), std::fs::read_to_string(&wallet).unwrap());
    assert!(
        phrase.split(' ').count() == 24
            && !stored.contains(&phrase[..12])
            && !made.stderr.contains(&phrase[..12])
    );
    assert_eq!(wallet.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    run(&mut zkams("wallet new")).fails(2, "exists");
    run(zkams("wallet request").env("ZKAMS_PASSPHRASE", "wrong")).fails(2, "passphrase does not open");
    assert_eq!(std::fs::read_to_string(&wallet).unwrap(), stored);

    std::fs::write(folder.path().join("phrase"), format!("xyzzy {}", phrase.split_once(' ').unwrap().1))
        .unwrap();
    let typo = run(&mut zkams("wallet restore --wallet other --phrase-file phrase"));
    typo.fails(2, "word 1 of the phrase");
    assert!(!typo.stderr.contains("xyzzy"));
    std::fs::write(&wallet, stored.replace("\"version\": 1", "\"version\": 2")).unwrap();
    run(&mut zkams("wallet request")).fails(2, "version 2");
    let unreachable = run(&mut zkams("realm show --json"));
    unreachable.fails(4, "--endpoint");
    assert_eq!(serde_json::from_str::<Value>(&unreachable.stdout).unwrap()["code"], 4);
    assert!(run(&mut zkams("completions bash")).ok().stdout.contains("rotate-key"));
}

#[test]
fn a_flag_beats_the_environment_which_beats_the_config_file() {
    let folder = tempfile::tempdir().unwrap();
    let config = "\u{feff}# Saved on Windows\r\nwallet = 'from-config'\r\n";
    std::fs::create_dir(folder.path().join("zkams")).unwrap();
    std::fs::write(
        folder.path().join("zkams/config.toml"),
        config.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    run(&mut zkams_in(folder.path(), "status")).fails(2, "zkams/from-config");
    run(zkams_in(folder.path(), "status").env("ZKAMS_WALLET", "from-environment"))
        .fails(2, "from-environment");
    run(zkams_in(folder.path(), "status --wallet from-flag").env("ZKAMS_WALLET", "from-environment"))
        .fails(2, "from-flag");
    std::fs::write(folder.path().join("zkams/config.toml"), "\nendpont = 'x'").unwrap();
    run(&mut zkams_in(folder.path(), "status")).fails(2, "line 2");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_production_realm_starts_from_nothing_on_both_kinds_of_chain() {
    let folder = tempfile::tempdir().unwrap();
    let json = |arguments: &str| run(&mut zkams_in(folder.path(), &format!("{arguments} --json"))).json();
    let node = |arguments: &str| {
        run(std::process::Command::new(NODE).args(arguments.split_whitespace()).current_dir(folder.path()))
            .ok()
            .stdout
    };
    let digest = json("setup --out town.parameters")["digest"].clone();
    let administrator = json("key new --out admin.key");
    let mut keys = Vec::new();
    for (kind, scheme) in [("aura", "sr25519"), ("gran", "ed25519")] {
        json(&format!("key new --out {kind}.key"));
        let inspected: Value = serde_json::from_str(&node(&format!(
            "key inspect --scheme {scheme} --output-type json {kind}.key"
        )))
        .unwrap();
        keys.push(inspected["publicKey"].as_str().unwrap().to_string());
    }
    let spec = node(&format!(
        "new-spec --name Town --parameters town.parameters --ring-size 2 --ring-minimum 2 --administrator {} --validator {}",
        administrator["appchain"].as_str().unwrap(),
        keys.join(",")
    ));
    std::fs::write(folder.path().join("town.json"), spec).unwrap();
    for (kind, scheme) in [("aura", "sr25519"), ("gran", "ed25519")] {
        node(&format!(
            "key insert --chain town.json --base-path chain --key-type {kind} --scheme {scheme} --suri {kind}.key"
        ));
    }
    node("key generate-node-key --chain town.json --base-path chain");
    let (_node, endpoint) = node_in(folder.path(), "--chain town.json --validator --force-authoring");

    let devnet = start_devnet(1, 60_000_000).await;
    std::fs::write(folder.path().join("owner.key"), hex::encode(zkams_evm::devnet::secret(4))).unwrap();
    json(&format!(
        "evm deploy --endpoint {} --parameters town.parameters --key-file owner.key --ring-size 2 --ring-minimum 2 --confirmations 1",
        devnet.endpoints[0]
    ));

    let issuer = json("issuer new")["issuer"].as_str().unwrap().to_string();
    json("wallet new");
    json("wallet request --out request.json");
    json("issuer issue --id 1 --request request.json --out credential.json");
    json("wallet import credential.json");
    for (realm, key) in [
        (format!("--endpoint {endpoint}"), "admin.key"),
        (format!("--deployment deployment.json --endpoint {}", devnet.endpoints[0]), "owner.key"),
    ] {
        let shown = json(&format!("realm show {realm}"));
        assert_eq!((&shown["development"], &shown["parameters"]), (&json!(false), &digest));
        run(&mut zkams_in(folder.path(), &format!("realm add-issuer {issuer} {realm}")))
            .fails(2, "--key-file");
        json(&format!("realm add-issuer {issuer} {realm} --key-file {key}"));
        run(&mut zkams_in(folder.path(), &format!("join {realm}")))
            .fails(2, "get the operator's parameter file");
        json(&format!("join --self-submit {realm} --key-file {key} --parameters town.parameters"));

        // The administrator seals the ring around its one member.
        json(&format!("realm set-policy --ring-size 1 {realm} --key-file {key}"));
        let provision = |flags: &str| {
            let arguments =
                format!("provision --json --self-submit --max-delay 0 {realm} --key-file {key} {flags}");
            run(&mut zkams_in(folder.path(), &arguments))
        };
        provision("").fails(3, "sealed at size 1, and this wallet signs over none under 2");
        let overridden = provision("--min-ring 1");
        assert!(overridden.stderr.contains("Your ring has size 1"), "{overridden:?}");
        assert_eq!(overridden.json()["rebindings"], 0);
    }
}
