//! The worker's limits, floods, and memory. Every flood is bounded, and stays on loopback.

use crate::support::world::folded;
use crate::support::{World, eventually, turns};
use codec::Encode;
use jsonrpsee::core::ClientError;
use jsonrpsee::core::client::ClientT;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use zkams::member::{self, WorkerClient};
use zkams_folding::sample::parameters;
use zkams_ledger::Order;
use zkams_types::{Refusal, RingPolicy};
use zkams_worker::api::{Base64, Notice, PbsClient};
use zkams_worker::transcript::Store;

/// JSON-RPC over HTTP, from a loopback address of its own.
fn peer(last_byte: u8) -> reqwest::Client {
    zkams_worker::http_client().unwrap();
    reqwest::Client::builder().local_address(std::net::IpAddr::from([127, 0, 0, last_byte])).build().unwrap()
}

fn address(url: &str) -> &str {
    url.trim_start_matches("http://").trim_end_matches('/')
}

/// Sends a request's head and the start of its body, on a connection of its own.
fn begin(url: &str, line: &str, header: &str, body: &[u8]) -> BufReader<TcpStream> {
    let mut stream = TcpStream::connect(address(url)).unwrap();
    stream.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    write!(stream, "{line} HTTP/1.1\r\nHost: {}\r\n{header}\r\n\r\n", address(url)).unwrap();
    stream.write_all(body).unwrap();
    BufReader::new(stream)
}

/// The status of the next answer. The rest of it is left unread.
fn status_of(stream: &mut BufReader<TcpStream>) -> String {
    let mut line = String::new();
    stream.read_line(&mut line).unwrap();
    line[9..12].to_string()
}

/// Checks that a request is answered with 429, when to come back, and this cause.
async fn is_too_many(request: reqwest::RequestBuilder, cause: &str) {
    let answer = request.send().await.unwrap();
    assert_eq!((answer.status().as_u16(), answer.headers()["retry-after"].to_str().unwrap()), (429, "1"));
    assert_eq!(answer.text().await.unwrap(), cause);
}

async fn call(peer: &reqwest::Client, url: &str, method: &str, params: &Value) -> Value {
    let request = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
    peer.post(url).json(&request).send().await.unwrap().json().await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn past_each_limit_and_for_each_bad_ticket_the_refusal_names_the_cause() {
    let world = World::appchain().await;
    let worker = world.worker(
        "--max-queue 1 --batch-wait 600 --max-peer-connections 3 --max-peer-requests 10 --trusted-proxy 127.0.0.9",
    );
    let (people, connection) = (world.people(2), world.connect(&worker.url).await);
    let submit = async |ticket: Vec<u8>| {
        connection.rpc.submit_ticket(Base64(ticket), false).await.map_err(|error| error.to_string())
    };
    let ticket = world.applicant(&people[0]).ticket().unwrap();

    assert!(submit(vec![1, 2, 3]).await.unwrap_err().contains("not an encoded ticket"));
    let mut forged = ticket.clone();
    forged.opening.error_blinding += ark_bn254::Fr::from(1);
    assert!(submit(forged.to_bytes()).await.unwrap_err().contains("error commitment is wrong"));
    forged.group.leaves[0].statement.issuer.0[31] ^= 1;
    assert!(submit(forged.to_bytes()).await.unwrap_err().contains("does not trust the issuer"));
    assert_eq!(
        submit(ticket.to_bytes()).await,
        submit(world.applicant(&people[0]).ticket().unwrap().to_bytes()).await
    );
    assert_eq!(worker.metric("zkams_queue_depth{stage=\"ready\"}").await, 1.0, "one ticket for each anchor");
    assert!(
        submit(world.applicant(&people[1]).ticket().unwrap().to_bytes())
            .await
            .unwrap_err()
            .contains("the queue is full")
    );
    assert_eq!(worker.metric("zkams_obstacle{cause=\"queue-full\"}").await, 1.0);
    for length in [400_000, 8_000_000] {
        let oversized = json!([Base64(vec![0; length]), false]);
        let answer = call(&peer(2), &worker.url, "pbs_submitTicket", &oversized).await;
        assert!(answer["error"]["message"].as_str().unwrap().contains("too big"), "{answer}");
    }

    let (eager, mut answers) = (peer(3), Vec::new());
    for _ in 0..200 {
        answers.push(call(&eager, &worker.url, "pbs_info", &json!([])).await);
    }
    assert!(answers[..50].iter().all(|answer| answer["result"]["version"] == 1));
    assert!(answers.iter().any(|answer| answer["error"]["code"] == 4029
        && answer["error"]["message"].as_str().unwrap().contains("too many requests")));

    let held: Vec<_> = (0..3).map(|_| peer(4)).collect();
    for client in &held {
        assert_eq!(call(client, &worker.url, "pbs_info", &json!([])).await["result"]["version"], 1);
    }
    let refused = peer(4).get(format!("{}/health", worker.url)).send().await.unwrap();
    assert_eq!(refused.headers()["retry-after"], "1");
    assert_eq!(
        (refused.status().as_u16(), &*refused.text().await.unwrap()),
        (429, "too many connections: the limit is 3 for each address")
    );
    assert_eq!(peer(5).get(format!("{}/health", worker.url)).send().await.unwrap().status(), 200);

    // Behind a trusted proxy each member has limits of their own. Anyone else's header is ignored.
    let through = async |proxy: &reqwest::Client, forwarded: String| {
        let request = proxy.get(format!("{}/head", worker.url)).header("x-forwarded-for", forwarded);
        request.send().await.unwrap().status().as_u16()
    };
    let (proxy, stranger, mut statuses) = (peer(9), peer(8), [const { Vec::new() }; 3]);
    for number in 0..200 {
        statuses[0].push(through(&proxy, format!("192.0.2.{number}")).await);
    }
    for number in 0..200 {
        statuses[1].push(through(&proxy, format!("192.0.2.{number}, 198.51.100.1")).await);
    }
    for number in 0..200 {
        statuses[2].push(through(&stranger, format!("192.0.2.{number}")).await);
    }
    assert_eq!(statuses.map(|statuses| statuses.contains(&429)), [false, true, true]);
    let socket = async |forwarded: &'static str| {
        let stream = tokio::net::TcpSocket::new_v4().unwrap();
        stream.bind(([127, 0, 0, 9], 0).into()).unwrap();
        let stream = stream.connect(address(&worker.url).parse().unwrap()).await.unwrap();
        let headers =
            [("x-forwarded-for".parse().unwrap(), forwarded.parse().unwrap())].into_iter().collect();
        let builder = jsonrpsee::ws_client::WsClientBuilder::new().set_headers(headers);
        builder.build_with_stream(worker.url.replace("http", "ws"), stream).await
    };
    let mut held = Vec::new();
    for member in ["203.0.113.1", "203.0.113.1", "203.0.113.1", "203.0.113.2"] {
        held.push(socket(member).await.unwrap());
    }
    assert!(socket("203.0.113.1").await.unwrap_err().to_string().contains("429"));

    let object = zkams_worker::transcript::Cid::of(b"not here");
    assert_eq!(
        [worker.get(&format!("/objects/{object}")).await.0, worker.get("/objects/..%2Fworker.json").await.0],
        [404, 400]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn floods_of_invalid_tickets_and_claims_keep_nobody_out_and_stop_no_block() {
    let world = World::appchain_with(
        "--dev --pbs-listen 127.0.0.1:0 --pbs-data worker --pbs-group-size 2 --pbs-batch-size 2",
    )
    .await;
    let (url, chain, people) =
        (std::fs::read_to_string(world.path("worker/url")).unwrap(), &world.chain, world.people(3));
    let small = RingPolicy { size: 1, minimum: 1, ..Default::default() };
    let applicant = world.applicant(&people[0]);
    tokio::try_join!(
        async { Ok(chain.ledger.order(Order::SetPolicy(small)).await?) },
        applicant.self_submit(&|_| ())
    )
    .unwrap();

    // Each passes every cheap check, and so costs as much as it can.
    let mut ticket = world.applicant(&world.person()).ticket().unwrap();
    ticket.opening.error_blinding += ark_bn254::Fr::from(1);
    let ring = eventually("a sealed ring", async || {
        member::own_ring(chain, &people[0].keys, people[0].anchor).await.ok()
    })
    .await;
    let claim = member::sign_claim(&chain.info, &people[0].keys, &ring, 0).unwrap();
    let (stop, mut floods) = (Arc::new(AtomicBool::new(false)), tokio::task::JoinSet::new());
    let node = Arc::new(jsonrpsee::ws_client::WsClientBuilder::new().build(world.endpoint()).await.unwrap());
    for flood in 0..24u8 {
        let (stop, url, node, mut claim, ticket) = (
            stop.clone(),
            url.clone(),
            node.clone(),
            claim.clone(),
            json!([Base64(ticket.to_bytes()), true]),
        );
        floods.spawn(async move {
            let (peer, mut sent) = (peer(2 + flood % 2), 0);
            while sent < 3_000 && !stop.load(Ordering::Relaxed) {
                claim.signature[32..48].copy_from_slice(&rand::random::<[u8; 16]>());
                let (binding, signature, consent) =
                    (claim.binding, claim.signature.clone(), claim.consent.clone());
                let provision = pallet_zkams_soul_registry::Call::provision {
                    ring: claim.ring,
                    key_image: binding.key_image,
                    account: binding.account.0.into(),
                    signature,
                    consent,
                };
                let extrinsic = format!(
                    "0x{}",
                    hex::encode(zkams_runtime::UncheckedExtrinsic::new_bare(provision.into()).encode())
                );
                // Once the true claim is in, its key image is what the chain objects to.
                let refusals = [Refusal::InvalidSignature, Refusal::KeyImageUsed];
                let (error, expected) = match flood % 3 {
                    0 => {
                        let error = call(&peer, &url, "pbs_submitTicket", &ticket).await["error"].take();
                        let named = error["message"].as_str().unwrap().contains("error commitment is wrong");
                        (error.clone(), error["code"] == 4000 && named)
                    }
                    1 => {
                        let error =
                            call(&peer, &url, "pbs_relay", &json!([Base64(claim.encode())])).await["error"]
                                .take();
                        (
                            error.clone(),
                            error["code"] == 4002 && refusals.iter().any(|why| error["data"] == json!(why)),
                        )
                    }
                    _ => match node.request::<String, _>("author_submitExtrinsic", [extrinsic]).await {
                        Err(ClientError::Call(error)) => {
                            let (error, custom) =
                                (json!(error), |why: &Refusal| format!("Custom error: {}", why.code()));
                            (
                                error.clone(),
                                error["code"] == 1010
                                    && refusals.iter().any(|why| error["data"] == custom(why)),
                            )
                        }
                        other => panic!("{other:?}"),
                    },
                };
                let limited =
                    error["code"] == 4029 && error["message"].as_str().unwrap().contains("too many requests");
                assert!(expected || limited, "{error}");
                sent += usize::from(expected);
                tokio::time::sleep(std::time::Duration::from_millis(25)).await;
            }
            sent
        });
    }
    assert_eq!(folded(world.join(&people[1..], &url, "")), [true, true]);
    member::send_claim(chain, Some(&url.parse().unwrap()), &claim).await.unwrap();
    world.admitted_once(&people).await;
    stop.store(true, Ordering::Relaxed);
    let sent = floods.join_all().await;
    assert!(sent.iter().all(|sent| *sent >= 3), "{sent:?}");
    assert!(world.node.as_ref().unwrap().log().contains("the offchain worker submitted a batch"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_transfer_past_its_size_or_its_share_or_without_a_seat_is_refused() {
    const LIMIT: usize = 5_144_640;
    let world = World::appchain().await;
    let worker = world.worker("--group-size 2 --group-wait 600 --round-timeout 600");
    let (connection, context, mut seats) =
        (world.connect(&worker.url).await, parameters().context(&world.chain.info).unwrap(), Vec::new());
    for person in &world.people(2) {
        let (ticket, seed) = (world.applicant(person).ticket().unwrap(), person.keys.seed(&world.chain.info));
        connection.rpc.submit_ticket(Base64(ticket.to_bytes()), true).await.unwrap();
        seats.push(connection.attach(&context, &seed, person.anchor).await.unwrap());
    }
    let Notice::Turn(turn) = seats[0].next().await.unwrap().unwrap() else { panic!("no run started") };
    let status = |token: zkams_types::Digest, header: &str, body: &[u8]| {
        status_of(&mut begin(&worker.url, &format!("POST /replies/{token}/0"), header, body))
    };
    let chunked = |length: usize| {
        let body = [format!("{length:x}\r\n").as_bytes(), &vec![0; length], b"\r\n0\r\n\r\n"].concat();
        status(turn.token, "Transfer-Encoding: chunked", &body)
    };
    assert_eq!(chunked(LIMIT), "409", "it is read whole, and lacks only its signature");
    assert_eq!(chunked(LIMIT + 1), "413");
    assert_eq!(status(turn.token, &format!("Content-Length: {}", LIMIT + 1), &[]), "413", "before any byte");
    assert_eq!(status(zkams_types::Digest([0; 32]), "Content-Length: 0", &[]), "410");

    // The worker asks for the body only once the seat is taken for it.
    let (path, http) = (format!("/replies/{}/0", turn.token), peer(1));
    let mut slow =
        begin(&worker.url, &format!("POST {path}"), "Content-Length: 1\r\nExpect: 100-continue", &[]);
    assert_eq!(status_of(&mut slow), "100");
    is_too_many(http.post(format!("{}{path}", worker.url)), "this seat is already sending").await;
    drop(slow);
    eventually("the seat is free", async || (chunked(1) == "409").then_some(())).await;

    // 24 of the largest object fill the 384 MiB that may be on their way out.
    let object = vec![7; zkams_api::MAX_OBJECT_LEN];
    let cid = zkams_api::Cid::of(&object);
    std::fs::write(worker.data.join(format!("transcript/passing/{cid}")), &object).unwrap();
    let mut unread: Vec<_> =
        (0..24).map(|_| begin(&worker.url, &format!("GET /objects/{cid}"), "Accept: */*", &[])).collect();
    assert!(unread.iter_mut().all(|stream| status_of(stream) == "200"));
    is_too_many(http.get(format!("{}/objects/{cid}", worker.url)), "too many objects are being sent").await;
    unread.pop();
    assert!(connection.http.get(&cid).await.unwrap() == object, "a member's client asks again by itself");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_group_of_128_keeps_the_worker_under_2_gb() {
    turns::take_last();
    let world = World::appchain().await;
    let worker = world.worker("--group-size 128 --group-wait 600 --round-timeout 280 --batch-size 128 --max-peer-connections 400 --max-peer-requests 10000");
    let (people, runtime, mut seats) = (world.people(128), tokio::runtime::Handle::current(), Vec::new());
    for person in &people {
        let connection: WorkerClient = world.connect(&worker.url).await;
        let statement = connection
            .rpc
            .submit_ticket(Base64(world.applicant(person).ticket().unwrap().to_bytes()), true)
            .await
            .unwrap();
        seats.push((person, connection, statement));
    }
    let chain = &world.chain;
    std::thread::scope(|scope| {
        for (person, connection, statement) in &seats {
            scope.spawn(|| {
                let mut applicant =
                    member::Applicant::new(chain, parameters(), &person.keys, &person.credential).unwrap();
                assert!(runtime.block_on(applicant.fold(connection, statement, None, &|_| ())).unwrap());
            });
        }
    });
    world.admitted_once(&people).await;
    let peak = worker.process.memory("VmHWM");
    println!("the worker's peak for a group of 128: {peak} MiB");
    assert!(peak < 1_900, "{peak} MiB");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_workers_memory_does_not_grow_with_the_number_of_batches() {
    let world = World::evm(1, 60_000_000, 0).await;
    let (worker, mut resident) = (world.worker("--batch-size 8 --batch-wait 600"), Vec::new());
    for batch in 1..=16 {
        world.hand_in(&world.people(8), &worker.url).await;
        eventually("a settlement", async || {
            (worker.metric("zkams_admitted_total").await == f64::from(8 * batch)).then_some(())
        })
        .await;
        resident.push(worker.process.memory("VmRSS"));
    }
    println!("the worker's resident MiB after each batch: {resident:?}");
    // Keeping only the tickets and witnesses of eight batches would add 60 MiB.
    assert!(
        resident[12..].iter().min().unwrap() < &(resident[..8].iter().max().unwrap() + 30),
        "{resident:?}"
    );
}
