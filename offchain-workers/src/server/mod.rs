//! One port for JSON-RPC over WebSocket and HTTP, bulk transfers, health and metrics.

mod peers;
mod routes;
mod rpc;
mod stream;

pub use routes::Routes;
pub use rpc::Methods;

use crate::metrics::Metrics;
use crate::settings::{MAX_RPC_REQUEST_LEN, MAX_SUBSCRIPTIONS, Safeguards, Settings};
use anyhow::Context;
use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use http::StatusCode;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use jsonrpsee::server::{BatchRequestConfig, PingConfig, ServerConfig, ServerHandle, stop_channel};
use peers::{Peers, Slot};
use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tower::{Service as _, ServiceExt as _};

const DEFAULT_PORT: u16 = 9955;
/// How long a connection may be idle, or take over its headers.
const HEADER_TIMEOUT: Duration = Duration::from_secs(15);
/// How long a JSON-RPC call over plain HTTP may take. A relay waits for finality.
const CALL_TIMEOUT: Duration = Duration::from_secs(300);
/// How many connections past a limit are told so at one time. Further ones are just closed.
const REFUSALS_AT_ONCE: usize = 32;

pub async fn bind(address: Option<SocketAddr>) -> anyhow::Result<TcpListener> {
    let usual = [DEFAULT_PORT, 0].map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)));
    let choices = address.as_ref().map_or(&usual[..], std::slice::from_ref);
    TcpListener::bind(choices).await.with_context(|| format!("the worker cannot listen on {}", choices[0]))
}

pub struct Server {
    router: Router,
    peers: Peers,
    metrics: Arc<Metrics>,
    /// WebSockets close when this is dropped.
    websockets: Option<ServerHandle>,
}

impl Server {
    pub fn new(
        settings: &Settings,
        safeguards: &Safeguards,
        methods: Methods,
        routes: Routes,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        let pings =
            PingConfig::new().ping_interval(Duration::from_secs(15)).inactive_limit(Duration::from_secs(40));
        let config = ServerConfig::builder()
            .max_request_body_size(MAX_RPC_REQUEST_LEN)
            .max_connections(settings.max_connections as u32)
            .max_subscriptions_per_connection(MAX_SUBSCRIPTIONS)
            .set_batch_request_config(BatchRequestConfig::Disabled)
            .set_message_buffer_capacity(32)
            .enable_ws_ping(pings)
            .build();
        let builder = jsonrpsee::server::Server::builder().set_config(config).to_service_builder();
        let (methods, (stop, handle)) = (methods.register()?, stop_channel());
        let call = move |request: Request| async move {
            let mut rpc = builder.build(methods, stop);
            match tokio::time::timeout(CALL_TIMEOUT, rpc.call(request)).await {
                Ok(Ok(response)) => response.map(Body::new),
                Ok(Err(cause)) => routes::text(StatusCode::BAD_REQUEST, cause),
                Err(_) => routes::text(StatusCode::REQUEST_TIMEOUT, "the request took too long"),
            }
        };
        Ok(Self {
            router: routes.router().route("/", axum::routing::any(call)),
            peers: Peers::new(settings, safeguards.trusted_proxy.clone()),
            metrics,
            websockets: Some(handle),
        })
    }

    /// Accepts by itself, since `axum::serve` can neither refuse a socket with a cause nor time out
    /// its headers.
    pub async fn serve(mut self, listener: TcpListener) {
        let _websockets = self.websockets.take();
        let (server, mut connections) = (Arc::new(self), JoinSet::new());
        let refusals = Arc::new(Semaphore::new(REFUSALS_AT_ONCE));
        loop {
            while connections.try_join_next().is_some() {}
            let (socket, address) = match listener.accept().await {
                Ok(accepted) => accepted,
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                    continue;
                }
            };
            match server.peers.connect(address.ip()) {
                Ok(slot) => drop(connections.spawn(server.clone().converse(socket, slot))),
                Err(cause) => {
                    server.metrics.refuse("limit");
                    if let Ok(permit) = refusals.clone().try_acquire_owned() {
                        connections.spawn(async move {
                            drop((tokio::time::timeout(stream::LINGER, refuse(socket, cause)).await, permit))
                        });
                    }
                }
            }
        }
    }

    async fn converse(self: Arc<Self>, socket: TcpStream, slot: Slot) {
        let _ = socket.set_nodelay(true);
        let origin = slot.1.clone();
        let handler = hyper::service::service_fn(move |mut request: http::Request<hyper::body::Incoming>| {
            let (server, caller) = (self.clone(), self.peers.caller(&origin, request.headers()));
            async move {
                let caller = match caller {
                    Ok(caller) => caller,
                    Err(cause) => return Ok::<_, Infallible>(routes::busy(&server.metrics, cause)),
                };
                request.extensions_mut().insert(caller);
                server.router.clone().oneshot(request).await
            }
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT);
        // Otherwise hyper copies each answer whole, and the copy counts against no limit.
        http.writev(true);
        let socket = TokioIo::new(stream::Guarded::new(socket, slot));
        // A peer that misbehaves or goes away is no event.
        let _ = http.serve_connection(socket, handler).with_upgrades().await;
    }
}

/// Answers as soon as the request begins, and then lets it drain so that the answer arrives.
async fn refuse(mut socket: TcpStream, cause: String) -> std::io::Result<()> {
    let head = format!(
        "HTTP/1.1 429 Too Many Requests\r\nconnection: close\r\nretry-after: {}\r\ncontent-length: {}\r\n\r\n",
        routes::RETRY_AFTER,
        cause.len()
    );
    socket.read_u8().await?;
    socket.write_all((head + &cause).as_bytes()).await?;
    socket.shutdown().await?;
    while socket.read(&mut [0; 4096]).await? > 0 {}
    Ok(())
}
