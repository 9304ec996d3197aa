//! Loopback proxies in front of a test's own servers, which drop or change what passes.

use serde_json::{Value, json};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};

/// Dropping it closes the port and every connection.
pub struct Proxy(JoinHandle<()>);

impl Drop for Proxy {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// What [`Proxy::answering`] does with one JSON-RPC request.
pub enum Answer {
    /// Passes it on.
    Pass,
    /// Passes this request on in its place.
    Instead(Value),
    /// Passes it to this server, which is also the test's own.
    From(String),
    /// Passes it on, and changes the result.
    Edited(fn(&mut Value)),
    /// Answers with this result.
    Result(Value),
    /// Answers with this JSON-RPC error.
    Error(i64, String),
    /// Answers with this HTTP status, and perhaps a `Retry-After`.
    Http(u16, Option<String>),
    /// Passes it on, and answers 502 as if the server's answer were lost.
    Lost,
}

/// What clients sent through [`Proxy::recording`].
#[derive(Clone, Default)]
pub struct Recording(Arc<Mutex<Vec<String>>>);

impl Recording {
    /// Each HTTP body and WebSocket message since the last call.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    fn push(&self, bytes: &[u8]) {
        self.0.lock().unwrap().push(String::from_utf8_lossy(bytes).into());
    }
}

/// A JSON-RPC quantity, such as `"0x1f"`.
pub fn quantity(value: &Value) -> Option<u64> {
    u64::from_str_radix(value.as_str()?.strip_prefix("0x")?, 16).ok()
}

/// How an EVM endpoint that keeps no logs before block `kept` answers: with Geth's error 4444, or
/// `silently` with what it has.
pub fn pruned(request: &Value, kept: u64, silently: bool) -> Answer {
    let block = |end: &str| quantity(&request["params"][0][end]).unwrap();
    if request["method"] != "eth_getLogs" || block("fromBlock") >= kept {
        Answer::Pass
    } else if !silently {
        Answer::Error(4444, "pruned history unavailable".into())
    } else if block("toBlock") < kept {
        Answer::Result(json!([]))
    } else {
        let mut request = request.clone();
        request["params"][0]["fromBlock"] = format!("{kept:#x}").into();
        Answer::Instead(request)
    }
}

fn address(url: &str) -> String {
    url.split("//").nth(1).unwrap().trim_end_matches('/').into()
}

async fn serve<F: Future<Output = std::io::Result<()>> + Send + 'static>(
    port: u16,
    handle: impl Fn(TcpStream) -> F + Send + 'static,
) -> Proxy {
    let listener = TcpListener::bind(("127.0.0.1", port)).await.unwrap();
    Proxy(tokio::spawn(async move {
        let mut connections = JoinSet::new();
        while let Ok((socket, _)) = listener.accept().await {
            connections.spawn(handle(socket));
        }
    }))
}

/// The head of an HTTP message.
async fn read_head(from: &mut (impl AsyncBufReadExt + Unpin)) -> std::io::Result<String> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        if from.read_line(&mut head).await? == 0 {
            return Err(std::io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(head)
}

async fn read_bytes(from: &mut (impl AsyncReadExt + Unpin), len: usize) -> std::io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    from.read_exact(&mut bytes).await.map(|_| bytes)
}

/// The body that follows the head of an HTTP request.
async fn read_body(from: &mut (impl AsyncReadExt + Unpin), head: &str) -> std::io::Result<Vec<u8>> {
    let head = head.to_lowercase();
    let len = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    read_bytes(from, len.map_or(0, |len| len.parse().unwrap())).await
}

/// Passes on what a client sends, having recorded it.
async fn record(
    from: impl AsyncReadExt + Unpin,
    mut to: impl AsyncWriteExt + Unpin,
    recording: Recording,
) -> std::io::Result<()> {
    let mut from = BufReader::new(from);
    loop {
        let head = read_head(&mut from).await?;
        let body = read_body(&mut from, &head).await?;
        if !body.is_empty() {
            recording.push(&body);
        }
        to.write_all(&[head.as_bytes(), &body].concat()).await?;
        if head.to_lowercase().contains("upgrade: websocket") {
            break;
        }
    }
    let mut message = Vec::new();
    loop {
        let start = read_bytes(&mut from, 2).await?;
        let (is_last, is_data, short) = (start[0] & 0x80 != 0, start[0] & 0x08 == 0, start[1] & 0x7f);
        let long = read_bytes(&mut from, [0, 2, 8][usize::from(short.saturating_sub(125))]).await?;
        let len = long.iter().map(|byte| usize::from(*byte)).reduce(|len, byte| len << 8 | byte);
        let mask = read_bytes(&mut from, 4).await?;
        let payload = read_bytes(&mut from, len.unwrap_or(short.into())).await?;
        if is_data {
            message.extend(payload.iter().zip(mask.iter().cycle()).map(|(byte, mask)| byte ^ mask));
            if is_last {
                recording.push(&std::mem::take(&mut message));
            }
        }
        to.write_all(&[start, long, mask, payload].concat()).await?;
    }
}

/// The HTTP response to one JSON-RPC request.
async fn respond(
    http: &reqwest::Client,
    target: &str,
    request: Value,
    answer: Answer,
) -> std::io::Result<String> {
    let ask = async |url: &str, request: &Value| {
        let response = http.post(url).json(request).send().await.map_err(std::io::Error::other)?;
        response.json::<Value>().await.map_err(std::io::Error::other)
    };
    let bare =
        |status: u16, header: &str| format!("HTTP/1.1 {status} Refused\r\n{header}content-length: 0\r\n\r\n");
    let body = match answer {
        Answer::Pass => ask(target, &request).await?,
        Answer::Instead(other) => ask(target, &other).await?,
        Answer::From(url) => ask(&url, &request).await?,
        Answer::Edited(edit) => {
            let mut response = ask(target, &request).await?;
            response.get_mut("result").into_iter().for_each(edit);
            response
        }
        Answer::Result(result) => json!({ "jsonrpc": "2.0", "id": request["id"], "result": result }),
        Answer::Error(code, message) => {
            json!({ "jsonrpc": "2.0", "id": request["id"], "error": { "code": code, "message": message } })
        }
        Answer::Http(status, after) => {
            return Ok(bare(
                status,
                &after.map(|after| format!("retry-after: {after}\r\n")).unwrap_or_default(),
            ));
        }
        Answer::Lost => return ask(target, &request).await.map(|_| bare(502, "")),
    }
    .to_string();
    Ok(format!(
        "HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    ))
}

impl Proxy {
    /// Passes everything, and records what clients send over HTTP or WebSocket.
    pub async fn recording(port: u16, target: &str) -> (Self, Recording) {
        let (target, recording) = (address(target), Recording::default());
        let shared = recording.clone();
        let proxy = serve(port, move |mut client| {
            let (target, recording) = (target.clone(), shared.clone());
            async move {
                let mut server = TcpStream::connect(target).await?;
                let ((from_client, mut to_client), (mut from_server, to_server)) =
                    (client.split(), server.split());
                tokio::select! {
                    done = record(from_client, to_server, recording) => done,
                    done = tokio::io::copy(&mut from_server, &mut to_client) => done.map(drop),
                }
            }
        });
        (proxy.await, recording)
    }

    /// Passes everything, but the first connection that gives an appchain node a transaction hears no
    /// more from then on. The flag says that the node has that transaction.
    pub async fn deaf_after_sending(port: u16, target: &str) -> (Self, Arc<AtomicBool>) {
        let (target, is_sent) = (address(target), Arc::new(AtomicBool::new(false)));
        let shared = is_sent.clone();
        let proxy = serve(port, move |mut client| {
            let (target, is_sent, asked) = (target.clone(), shared.clone(), Recording::default());
            async move {
                let mut server = TcpStream::connect(target).await?;
                let ((from_client, mut to_client), (mut from_server, to_server)) =
                    (client.split(), server.split());
                let answers = async {
                    let mut answer = Vec::with_capacity(1 << 16);
                    while from_server.read_buf(&mut answer).await? > 0 {
                        let sends = asked.take().iter().any(|request| request.contains("submitAndWatch"));
                        if sends && !is_sent.swap(true, Relaxed) {
                            return std::future::pending().await;
                        }
                        to_client.write_all(&answer).await?;
                        answer.clear();
                    }
                    Ok(())
                };
                tokio::select! {
                    done = record(from_client, to_server, asked.clone()) => done,
                    done = answers => done,
                }
            }
        });
        (proxy.await, is_sent)
    }

    /// Passes everything.
    pub async fn plain(port: u16, target: &str) -> Self {
        let target = address(target);
        serve(port, move |mut socket| {
            let target = target.clone();
            async move {
                tokio::io::copy_bidirectional(&mut socket, &mut TcpStream::connect(target).await?)
                    .await
                    .map(drop)
            }
        })
        .await
    }

    /// Replaces each WebSocket text message from the server by what `change` makes of it.
    pub async fn rewriting(
        port: u16,
        target: &str,
        change: impl Fn(String) -> Vec<String> + Send + Sync + 'static,
    ) -> Self {
        let (target, change) = (address(target), Arc::new(change));
        serve(port, move |socket| {
            let (target, change) = (target.clone(), change.clone());
            async move {
                let ((mut from_client, mut to_client), (from_server, mut to_server)) = (socket.into_split(), TcpStream::connect(target).await?.into_split());
                let down = async {
                    let mut from_server = BufReader::new(from_server);
                    let head = read_head(&mut from_server).await?;
                    to_client.write_all(head.as_bytes()).await?;
                    if !head.starts_with("HTTP/1.1 101") {
                        return tokio::io::copy(&mut from_server, &mut to_client).await;
                    }
                    loop {
                        let (kind, short) = (from_server.read_u8().await?, from_server.read_u8().await?);
                        let mut payload = vec![0; if short == 126 { from_server.read_u16().await?.into() } else { short.into() }];
                        from_server.read_exact(&mut payload).await?;
                        let payloads = if kind == 0x81 { change(String::from_utf8(payload).unwrap()).into_iter().map(Vec::from).collect() } else { vec![payload] };
                        for payload in payloads {
                            let length = if payload.len() < 126 { vec![payload.len() as u8] } else { [&[126][..], &(payload.len() as u16).to_be_bytes()].concat() };
                            to_client.write_all(&[&[kind][..], &length, &payload].concat()).await?;
                        }
                    }
                };
                tokio::select! { done = down => done, done = tokio::io::copy(&mut from_client, &mut to_server) => done }.map(drop)
            }
        })
        .await
    }

    /// Treats each HTTP JSON-RPC request as `decide` says.
    pub async fn answering(
        port: u16,
        target: &str,
        decide: impl Fn(&Value) -> Answer + Send + Sync + 'static,
    ) -> Self {
        let (target, decide, http) =
            (target.to_string(), Arc::new(decide), zkams_worker::http_client().unwrap());
        serve(port, move |socket| {
            let (target, decide, http) = (target.clone(), decide.clone(), http.clone());
            async move {
                let mut socket = BufReader::new(socket);
                loop {
                    let head = read_head(&mut socket).await?;
                    let request: Value = serde_json::from_slice(&read_body(&mut socket, &head).await?)?;
                    let answer = decide(&request);
                    socket.write_all(respond(&http, &target, request, answer).await?.as_bytes()).await?;
                }
            }
        })
        .await
    }

    /// Answers HTTP JSON-RPC requests with the error that `refuse` gives, and passes the others.
    pub async fn refusing(
        port: u16,
        target: &str,
        refuse: impl Fn(&Value) -> Option<&'static str> + Send + Sync + 'static,
    ) -> Self {
        let decide = move |request: &Value| {
            refuse(request).map_or(Answer::Pass, |message| Answer::Error(-32005, message.into()))
        };
        Self::answering(port, target, decide).await
    }
}
