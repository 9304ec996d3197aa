//! `Remote` and `Kubo` against a loopback server that answers from a script.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use zkams_api::Cid;
use zkams_link::retry::retry_after;
use zkams_link::{Kubo, Remote, Store, StoreError};

const OBJECT: &str = "an object";

/// When each request came, and its first line.
type Requests = Arc<Mutex<Vec<(Instant, String)>>>;

fn answer(status: u16, headers: &str, body: &str) -> String {
    format!(
        "HTTP/1.1 {status} X\r\nconnection: close\r\n{headers}content-length: {}\r\n\r\n{body}",
        body.len()
    )
}

/// Gives one answer to each connection, in order.
async fn server(answers: Vec<String>) -> (reqwest::Url, Requests) {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (url, requests) = (format!("http://{}", listener.local_addr().unwrap()), Requests::default());
    let seen = requests.clone();
    tokio::spawn(async move {
        for answer in answers {
            let (mut socket, mut head) = (BufReader::new(listener.accept().await.unwrap().0), String::new());
            while !head.ends_with("\r\n\r\n") && socket.read_line(&mut head).await.unwrap() > 0 {}
            seen.lock().unwrap().push((Instant::now(), head.lines().next().unwrap().into()));
            socket.write_all(answer.as_bytes()).await.unwrap();
        }
    });
    (url.parse().unwrap(), requests)
}

async fn stores(answers: Vec<String>) -> [(Box<dyn Store>, Requests); 2] {
    let (first, second) = (server(answers.clone()).await, server(answers).await);
    [(Box::new(Remote::at(&first.0).unwrap()), first.1), (Box::new(Kubo::at(&second.0).unwrap()), second.1)]
}

#[tokio::test]
async fn what_may_pass_is_asked_again_and_no_sooner_than_the_server_says() {
    let hang_up = String::new();
    let script =
        vec![hang_up, answer(502, "", ""), answer(429, "retry-after: 2\r\n", ""), answer(200, "", OBJECT)];
    for (store, requests) in stores(script).await {
        assert_eq!(store.get(&Cid::of(OBJECT.as_bytes())).await.unwrap(), OBJECT.as_bytes());
        let requests = requests.lock().unwrap();
        assert!(requests[3].0 - requests[2].0 >= Duration::from_secs(2));
    }
}

#[tokio::test]
async fn a_refusal_or_a_long_wait_is_reported_at_once() {
    for (first, cause) in [
        (answer(403, "", "no \x1b[2J"), r"403 Forbidden: no \u{1b}[2J"),
        (answer(429, "retry-after: 3600\r\n", ""), "try again in 3600 s"),
        (answer(503, &format!("retry-after: {}\r\n", u64::MAX), ""), "try again in"),
    ] {
        for (store, requests) in stores(vec![first.clone(), answer(200, "", OBJECT)]).await {
            let error = store.get(&Cid::of(OBJECT.as_bytes())).await.unwrap_err();
            assert!(matches!(&error, StoreError::Unavailable(text) if text.contains(cause)), "{error}");
            assert_eq!(requests.lock().unwrap().len(), 1);
        }
    }
}

#[test]
fn retry_after_is_seconds_or_a_date() {
    assert_eq!(retry_after(" 7"), Some(Duration::from_secs(7)));
    assert_eq!(retry_after("Sun, 06 Nov 1994 08:49:37 GMT"), Some(Duration::ZERO));
    let soon = retry_after(&httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(100))).unwrap();
    assert!((50..=100).contains(&soon.as_secs()));
    assert_eq!([retry_after("-1"), retry_after("soon")], [None; 2]);
}

#[tokio::test]
async fn an_answer_that_kubo_breaks_off_is_a_failure_and_only_wrong_bytes_are_corruption() {
    let start = "HTTP/1.1 200 OK\r\nconnection: close\r\ntransfer-encoding: chunked\r\n";
    let (url, _) = server(vec![
        format!("{start}trailer: X-Stream-Error\r\n\r\n2\r\nan\r\n0\r\nX-Stream-Error: disk failure\r\n\r\n"),
        answer(200, "x-content-length: 9\r\n", "an"),
        answer(200, "x-content-length: 9\r\n", "an abject"),
    ])
    .await;
    let (kubo, cid) = (Kubo::at(&url).unwrap(), Cid::of(OBJECT.as_bytes()));
    for cause in ["disk failure", "the answer broke off"] {
        assert_eq!(kubo.get(&cid).await, Err(StoreError::Unavailable(format!("Kubo's cat: {cause}"))));
    }
    assert_eq!(kubo.get(&cid).await, Err(StoreError::Corrupted(cid)));
}

#[tokio::test]
async fn kubo_gets_minutes_to_publish_a_name() {
    let (url, requests) = server(vec![answer(200, "", "{}")]).await;
    Kubo::at(&url).unwrap().publish("key", &Cid::of(b"")).await.unwrap();
    let line = requests.lock().unwrap()[0].1.clone();
    assert!(line.starts_with("POST /api/v0/name/publish?") && line.contains("timeout=300000ms"), "{line}");
}
