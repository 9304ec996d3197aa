//! What a wallet tells a chain, what it notices, and what it never loses.

use crate::support::proxy::Proxy;
use crate::support::world::{PASSPHRASE, zkams_in};
use crate::support::{Person, Process, World, checkout, run};
use serde_json::Value;
use std::process::Command;
use zkams_credential::{Credential, Subject, SubjectTag};
use zkams_evm::devnet::free_port;
use zkams_folding::sample;
use zkams_ledger::Order;
use zkams_types::RingPolicy;

async fn seal_rings_at(world: &World, size: u32) {
    let policy = RingPolicy { size, minimum: size, timeout: 3_600, cooldown: 0 };
    world.chain.ledger.order(Order::SetPolicy(policy)).await.unwrap();
}

/// The same URL, on another port.
fn on_port(url: &str, port: u16) -> String {
    format!("{}://127.0.0.1:{port}", url.split_once("://").unwrap().0)
}

/// Another credential for a person's wallet, of another subject.
fn credential_until(person: &Person, valid_until: u64) -> Credential {
    let (holder, tag) = (person.keys.holder().public(), SubjectTag::derive(&rand::random(), "someone"));
    let subject = Subject { holder, tag, valid_until, attributes: Default::default() };
    Credential::issue(&sample::issuer(), subject, &mut rand::thread_rng()).unwrap()
}

async fn no_command_names_both_the_anchor_and_the_account(world: &World) {
    seal_rings_at(world, 2).await;
    let (worker, people, info) = (world.worker("--batch-size 1"), world.people(2), &world.chain.info);
    let (person, ports) = (&people[0], [(); 2].map(|()| free_port().unwrap()));
    let (_proxies, recordings): (Vec<_>, Vec<_>) =
        [Proxy::recording(ports[0], world.endpoint()).await, Proxy::recording(ports[1], &worker.url).await]
            .into_iter()
            .unzip();
    let places = format!(
        "--endpoint {} --worker {}",
        on_port(world.endpoint(), ports[0]),
        on_port(&worker.url, ports[1])
    );
    let tail =
        |account: zkams_types::Account| hex::encode(account.address().map_or(account.0.to_vec(), Vec::from));
    let names = [
        ("anchor", hex::encode(person.anchor.0)),
        ("key image", hex::encode(person.keys.seed(info).key_image().0)),
        ("account", tail(person.keys.account(info, 0).unwrap().account())),
    ];
    // A command's result, and which names it gave to the endpoint or the worker.
    let named_by = |mut command: Command| -> (Value, Vec<&str>) {
        let result = run(command.args(places.split(' ')).arg("--json")).json();
        let requests =
            recordings.iter().flat_map(|recording| recording.take()).collect::<String>().to_lowercase();
        (result, names.iter().filter(|(_, name)| requests.contains(name)).map(|(what, _)| *what).collect())
    };
    let own = |arguments: &str| named_by(world.as_person(person, arguments));

    let (admission, named) = own("join --ticket-only");
    assert_eq!(named, ["anchor"]);
    assert_eq!(own("join --ticket-only"), (admission.clone(), vec![]));
    let (status, named) = own("status");
    assert_eq!((&status["stage"], named), (&"admitted".into(), vec![]));
    world.hand_in(&people[1..], &worker.url).await;
    world.admitted_once(&people).await;

    let (soul, named) = own("provision");
    // A claim must name both to its carrier. A worker gets it in base64.
    assert_eq!(named, if world.devnet.is_some() { vec![] } else { vec!["key image", "account"] });
    let (status, named) = own("status");
    assert_eq!((&status["account"], named), (&soul["account"], vec![]));
    assert_eq!(own("provision"), (soul.clone(), vec![]));
    assert_eq!(own("join"), (admission, vec![]));
    assert!(own("wallet export --raw --out soul.key").1.is_empty());

    // A restored wallet names its key image once, to learn its ring.
    std::fs::write(world.path("phrase"), &person.phrase).unwrap();
    std::fs::write(world.path("credential"), person.credential.to_json()).unwrap();
    run(&mut world.zkams("wallet restore --phrase-file phrase")).ok();
    run(&mut world.zkams("wallet import credential")).ok();
    assert_eq!(named_by(world.zkams("status")), (status.clone(), vec!["key image"]));
    assert_eq!(named_by(world.zkams("status")), (status, vec![]));

    assert!(named_by(world.zkams("join")).1.is_empty());
    run(&mut world.as_person(person, "wallet recheck")).fails(3, "for good");
    // It has signed nothing yet, so it judges the ring that the endpoint showed.
    run(world.zkams("rebind --min-ring 3").args(places.split(' '))).fails(3, "sealed at size 2");

    let (moved, named) = own("rebind");
    assert!(moved["rebindings"] == 1 && !named.contains(&"anchor"), "{named:?}");
    let (status, named) = named_by(world.zkams("status"));
    assert_eq!((&status["account"], &status["rebindings"], named), (&moved["account"], &1.into(), vec![]));
}

#[tokio::test(flavor = "multi_thread")]
async fn no_command_names_both_the_anchor_and_the_account_on_the_appchain() {
    no_command_names_both_the_anchor_and_the_account(&World::appchain().await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn no_command_names_both_the_anchor_and_the_account_on_the_evm() {
    no_command_names_both_the_anchor_and_the_account(&World::evm(1, 60_000_000, 0).await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_credential_serves_to_its_last_minute_by_the_chain_s_clock() {
    for world in [World::appchain().await, World::evm(1, 60_000_000, 0).await] {
        let (mut late, mut expired) = (world.person(), world.person());
        late.credential = credential_until(&late, zkams::now() + 900);
        expired.credential = credential_until(&expired, zkams::now() - 900);
        let with_clock = |offset: &str, command: Command| {
            let mut wrapped = Command::new("faketime");
            wrapped
                .args(["--exclude-monotonic", "-f", offset])
                .arg(command.get_program())
                .args(command.get_args());
            wrapped.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
            run(wrapped.current_dir(world.folder.path()))
        };
        assert_eq!(with_clock("+2y", world.as_person(&late, "status --json")).json()["stage"], "notJoined");
        assert_eq!(with_clock("+2y", world.as_person(&late, "join --self-submit --json")).json()["place"], 0);
        assert_eq!(with_clock("-2y", world.as_person(&expired, "status --json")).json()["stage"], "expired");
        with_clock("-2y", world.as_person(&expired, "join --self-submit")).fails(2, "expired");

        // The false clock does reach the command.
        std::fs::write(world.path("late"), late.credential.to_json()).unwrap();
        let imported = with_clock("+2y", world.as_person(&late, "wallet import late")).ok();
        assert!(imported.stdout.contains("By this machine's clock that is past"), "{imported:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wallet_notices_another_realm_and_starts_again_on_a_wiped_development_chain() {
    let (first, wiped) = (World::appchain().await, World::appchain().await);
    let portable = "--chain dev-portable --alice --force-authoring --unsafe-force-node-key-generation --rpc-cors all --no-pbs";
    let other = World::appchain_with(portable).await;
    let (person, port) = (first.person(), free_port().unwrap());
    let through = |arguments: &str| {
        run(&mut first.as_person(&person, &format!("{arguments} --endpoint ws://127.0.0.1:{port}")))
    };
    let proxy = Proxy::plain(port, first.endpoint()).await;
    through("join --self-submit").ok();
    let served_by = async |old: Proxy, world: &World| {
        drop(old);
        crate::support::eventually("the port is free", async || {
            std::net::TcpListener::bind(("127.0.0.1", port)).ok()
        })
        .await;
        Proxy::plain(port, world.endpoint()).await
    };

    let proxy = served_by(proxy, &other).await;
    for command in ["status", "join --self-submit", "provision", "rebind", "wallet export --out soul.json"] {
        through(command).fails(2, &format!("now serves realm {}", other.chain.info.realm));
    }
    through("wallet accept-realm").ok();
    assert_eq!(through("status --json").json()["stage"], "notJoined");

    let _proxy = served_by(proxy, &wiped).await;
    through("status").fails(4, "its chain was begun again");
    through("wallet recheck").ok();
    assert_eq!(through("status --json").json()["stage"], "notJoined");
    let _proxy = served_by(_proxy, &first).await;
    assert_eq!(through("status --json").json()["stage"], "admitted");
    let _proxy = served_by(_proxy, &wiped).await;
    through("join --self-submit").ok();
    wiped.admitted_once(std::slice::from_ref(&person)).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_waiting_member_is_told_that_the_worker_has_no_funds() {
    let world = World::evm(1, 60_000_000, 0).await;
    run(&mut world.zkams("key new --out empty.key")).ok();
    let mut worker = Process::spawn(
        &mut world.zkams("pbs run --json --key-file empty.key --listen 127.0.0.1:0 --batch-size 1"),
    );
    let (url, person) = (worker.announcement()["worker"].as_str().unwrap().to_string(), world.person());
    let mut join = world.join(std::slice::from_ref(&person), &url, "--ticket-only");
    join[0].logs(&["held up, with the ticket kept", "fund"]);
    let status = run(&mut world.as_person(&person, &format!("status --json --worker {url}"))).json();
    assert!(status["stage"] == "queued" && status["obstacles"].to_string().contains("fund"), "{status}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_over_their_issuer_s_limit_is_told_when_they_get_in() {
    for world in [World::appchain().await, World::evm(1, 60_000_000, 0).await] {
        let (worker, people, ledger) = (world.worker("--batch-size 1"), world.people(2), &world.chain.ledger);
        let issuer = people[0].credential.issuer();
        ledger.limit_issuer(issuer, Some(1)).await.unwrap();
        run(&mut world.as_person(&people[0], "join --self-submit")).ok();
        let renews_at = ledger.allowances(&[issuer]).await.unwrap()[0].unwrap().renews_at;
        let notice = format!("waits until {}", zkams::input::format_time(renews_at));
        run(&mut world.as_person(&people[1], "join --self-submit")).fails(5, &notice);

        let mut join = world.join(&people[1..], &worker.url, "--ticket-only");
        join[0].logs(&["held up, with the ticket kept", &notice]);
        let status = |flags: &str| {
            run(&mut world.as_person(&people[1], &format!("status --worker {} {flags}", worker.url)))
        };
        let told = status("--json").json();
        assert_eq!((&told["stage"], &told["admissionFrom"]), (&"queued".into(), &renews_at.into()));
        assert!(status("").ok().stdout.contains(&notice));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_provisioned_wallet_of_release_1_keeps_its_ring_its_account_and_its_rebinding() {
    let world = World::evm(1, 60_000_000, 0).await;
    let (path, info) = (world.path("wallet.json"), &world.chain.info);
    std::fs::copy(checkout("tests/fixtures/v1/provisioned-wallet.json"), &path).unwrap();
    let wallet = zkams::wallet::Wallet::open(&path, PASSPHRASE).unwrap();
    let (credential, ring) =
        (wallet.credential().unwrap().unwrap(), wallet.ring(&info.realm).unwrap().clone());
    assert_eq!(ring.keys, [wallet.keys().seed(info).public()]);

    // A devnet's first deployment always has this realm's name. It is filled again as it was.
    seal_rings_at(&world, 1).await;
    let trust = Order::AddIssuer { issuer: credential.issuer(), controller: world.chain.sender.unwrap() };
    world.chain.ledger.order(trust).await.unwrap();
    let applicant =
        zkams::member::Applicant::new(&world.chain, sample::parameters(), wallet.keys(), &credential);
    applicant.unwrap().self_submit(&|_| ()).await.unwrap();
    let json = |arguments: &str| run(&mut world.zkams(&format!("{arguments} --json"))).json();
    assert_eq!(json("status")["stage"], "sealed");
    assert_eq!(json("provision --self-submit")["account"], "0xdAA0fC5318E669f184Ac2EbCAaBf690841e3BB40");
    assert_eq!(wallet.rebinding(&info.realm), Some(1));
    assert_eq!(json("rebind --self-submit")["rebindings"], 1);

    let rewritten = zkams::wallet::Wallet::open(&path, PASSPHRASE).unwrap();
    assert_eq!((rewritten.ring(&info.realm), rewritten.rebinding(&info.realm)), (Some(&ring), None));
    assert_eq!(rewritten.credential().unwrap().unwrap().to_json(), credential.to_json());
}

#[test]
fn a_result_that_cannot_be_written_fails_the_command_and_an_unseen_phrase_leaves_no_wallet() {
    let folder = tempfile::tempdir().unwrap();
    let fails_on = |stdout: std::process::Stdio, arguments: &str, cause: &str| {
        let output = zkams_in(folder.path(), arguments).stdout(stdout).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && stderr.contains(cause), "{arguments}: {output:?}");
    };
    let full = || std::fs::File::options().write(true).open("/dev/full").unwrap().into();
    fails_on(full(), "wallet new", "no wallet is kept");
    fails_on(full(), "wallet new --json", "no wallet is kept");
    let (_, nobody_reads) = std::io::pipe().unwrap();
    fails_on(nobody_reads.into(), "wallet new", "no wallet is kept");
    run(&mut zkams_in(folder.path(), "wallet new")).ok();
    for arguments in ["wallet request", "key new --out admin.key", "completions bash"] {
        fails_on(full(), arguments, "cannot be written to standard output");
    }
}

#[test]
fn an_older_credential_does_not_replace_a_newer_and_a_linked_wallet_stays_linked() {
    let folder = tempfile::tempdir().unwrap();
    let (zkams, at) =
        (|arguments: &str| run(&mut zkams_in(folder.path(), arguments)), |name| folder.path().join(name));
    let phrase = zkams("wallet new --wallet real").ok().stdout;
    std::os::unix::fs::symlink("real", at("wallet.json")).unwrap();
    zkams("wallet request --out request").ok();
    zkams("issuer new").ok();
    zkams("issuer issue --id 1 --request request --valid-until 2098-01-01 --out older").ok();
    zkams("issuer renew --id 1 --valid-until 2099-01-01 --out newer").ok();
    zkams("wallet import newer").ok();
    zkams("wallet import older --wallet real")
        .fails(3, "holds a newer credential, and keeps it; pass --replace");
    assert!(zkams("wallet import older --replace").ok().stderr.contains("valid until 2099"));
    assert!(at("wallet.json").is_symlink());

    let words: Vec<_> = phrase.split_whitespace().collect();
    let row =
        |i: usize| format!("{}. {}\t{}. {}\r\n", i + 1, &words[i].to_uppercase(), i + 13, words[i + 12]);
    std::fs::write(
        at("card"),
        format!("\u{feff}Recovery phrase:\r\n{}", (0..12).map(row).collect::<String>()),
    )
    .unwrap();
    zkams("wallet restore --wallet again --phrase-file card").ok();
    zkams("wallet import --wallet again newer").ok();
}
