//! Loopback proxies in front of a test's own servers, which drop or change what passes.

use std::sync::Arc;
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

impl Proxy {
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

    /// Answers HTTP JSON-RPC requests with the error that `refuse` gives, and passes the others.
    pub async fn refusing(
        port: u16,
        target: &str,
        refuse: impl Fn(&serde_json::Value) -> Option<&'static str> + Send + Sync + 'static,
    ) -> Self {
        let (target, refuse, http) =
            (target.to_string(), Arc::new(refuse), zkams_worker::http_client().unwrap());
        serve(port, move |socket| {
            let (target, refuse, http) = (target.clone(), refuse.clone(), http.clone());
            async move {
                let mut socket = BufReader::new(socket);
                loop {
                    let head = read_head(&mut socket).await?.to_lowercase();
                    let mut body = vec![0; head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap().parse().unwrap()];
                    socket.read_exact(&mut body).await?;
                    let request: serde_json::Value = serde_json::from_slice(&body).unwrap();
                    let answer = match refuse(&request) {
                        Some(message) => serde_json::json!({ "jsonrpc": "2.0", "id": request["id"], "error": { "code": -32005, "message": message } }).to_string(),
                        None => http.post(&target).json(&request).send().await.unwrap().text().await.unwrap(),
                    };
                    socket.write_all(format!("HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n{answer}", answer.len()).as_bytes()).await?;
                }
            }
        })
        .await
    }
}
