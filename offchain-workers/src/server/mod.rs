//! One port for JSON-RPC over WebSocket and HTTP, bulk transfers, health and metrics.

mod peers;
mod routes;
mod rpc;
mod stream;

use crate::api::PbsServer;
use crate::service::Service;
use crate::settings::{MAX_RPC_REQUEST_LEN, MAX_SUBSCRIPTIONS};
use anyhow::Context;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use jsonrpsee::server::{BatchRequestConfig, PingConfig, Server, ServerConfig, stop_channel};
use peers::Peers;
use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tower::Service as _;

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

pub async fn serve(service: Arc<Service>, listener: TcpListener) {
    let config = ServerConfig::builder()
        .max_request_body_size(MAX_RPC_REQUEST_LEN)
        .max_connections(service.settings.max_connections as u32)
        .max_subscriptions_per_connection(MAX_SUBSCRIPTIONS)
        .set_batch_request_config(BatchRequestConfig::Disabled)
        .set_message_buffer_capacity(32)
        .enable_ws_ping(
            PingConfig::new().ping_interval(Duration::from_secs(15)).inactive_limit(Duration::from_secs(40)),
        )
        .build();
    let builder = Server::builder().set_config(config).to_service_builder();
    let methods: jsonrpsee::Methods = rpc::Rpc(service.clone()).into_rpc().into();
    // WebSockets close when this task ends and drops the handle.
    let (stop, _handle) = stop_channel();
    let (mut peers, mut connections) = (Peers::new(&service.settings), JoinSet::new());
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
        let (connection, slot) = match peers.connect(address.ip()) {
            Ok(admitted) => admitted,
            Err(cause) => {
                service.metrics.refuse("limit");
                if let Ok(permit) = refusals.clone().try_acquire_owned() {
                    connections.spawn(async move {
                        drop((tokio::time::timeout(stream::LINGER, refuse(socket, cause)).await, permit))
                    });
                }
                continue;
            }
        };
        let _ = socket.set_nodelay(true);
        let (service, rpc) = (service.clone(), builder.clone().build(methods.clone(), stop.clone()));
        let handler = hyper::service::service_fn(move |mut request: http::Request<hyper::body::Incoming>| {
            let (service, mut rpc, connection) = (service.clone(), rpc.clone(), connection.clone());
            async move {
                if request.uri().path() != "/" {
                    return Ok::<_, Infallible>(routes::route(&service, &connection, request).await);
                }
                request.extensions_mut().insert(connection);
                Ok(match tokio::time::timeout(CALL_TIMEOUT, rpc.call(request)).await {
                    Ok(Ok(response)) => response,
                    Ok(Err(cause)) => routes::text(http::StatusCode::BAD_REQUEST, cause),
                    Err(_) => routes::text(http::StatusCode::REQUEST_TIMEOUT, "the request took too long"),
                })
            }
        });
        connections.spawn(async move {
            let mut http = http1::Builder::new();
            http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT);
            // A peer that misbehaves or goes away is no event.
            let _ = http
                .serve_connection(TokioIo::new(stream::Guarded::new(socket, slot)), handler)
                .with_upgrades()
                .await;
        });
    }
}

/// Answers as soon as the request begins, and then lets it drain so that the answer arrives.
async fn refuse(mut socket: TcpStream, cause: String) -> std::io::Result<()> {
    let head = format!(
        "HTTP/1.1 429 Too Many Requests\r\nconnection: close\r\ncontent-length: {}\r\n\r\n",
        cause.len()
    );
    socket.read_u8().await?;
    socket.write_all((head + &cause).as_bytes()).await?;
    socket.shutdown().await?;
    while socket.read(&mut [0; 4096]).await? > 0 {}
    Ok(())
}
