//! The plain HTTP routes.

use super::peers::Connection;
use crate::api::Status;
use crate::run::Upload;
use crate::service::Service;
use crate::transcript::{Cid, Store, StoreError};
use http::{Method, Request, StatusCode, header};
use http_body_util::{BodyExt, Limited};
use hyper::body::{Body, Bytes, Incoming};
use jsonrpsee::server::{HttpBody, HttpResponse};
use std::sync::LazyLock;
use std::sync::atomic::Ordering;
use tokio::sync::{Semaphore, SemaphorePermit, oneshot};
use zkams_mkhe::MAX_MESSAGE_LEN;
use zkams_types::Digest;

const MAX_REPLY_LEN: usize = 64 + MAX_MESSAGE_LEN;

/// Bytes of objects that may be in memory on their way out.
static SENDING: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(384 << 20));

/// An object that counts against [`SENDING`] until its last byte is written.
struct Outgoing(Vec<u8>, #[expect(dead_code, reason = "held for its drop")] SemaphorePermit<'static>);

impl AsRef<[u8]> for Outgoing {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

fn respond(status: StatusCode, kind: &'static str, body: HttpBody) -> HttpResponse {
    let mut response = HttpResponse::new(body);
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, header::HeaderValue::from_static(kind));
    response
}

pub fn text(status: StatusCode, text: impl ToString) -> HttpResponse {
    respond(status, "text/plain; charset=utf-8", text.to_string().into())
}

pub async fn route(service: &Service, connection: &Connection, request: Request<Incoming>) -> HttpResponse {
    if let Err(cause) = connection.peer.request() {
        service.metrics.refuse("limit");
        return text(StatusCode::TOO_MANY_REQUESTS, cause);
    }
    let (head, body) = request.into_parts();
    match (head.method, &head.uri.path().split('/').skip(1).collect::<Vec<_>>()[..]) {
        (Method::GET, ["health"]) => health(service),
        (Method::GET, ["metrics"]) => metrics(service),
        (Method::GET, ["head"]) => match service.recorder.head().await {
            Ok(head) => text(StatusCode::OK, head),
            Err(_) => text(StatusCode::SERVICE_UNAVAILABLE, "the transcript has no manifest"),
        },
        (Method::GET, ["objects", cid]) => match cid.parse() {
            Ok(cid) => object(service, &cid),
            Err(cause) => text(StatusCode::BAD_REQUEST, cause),
        },
        (Method::POST, ["replies", token, turn]) => match (token.parse(), turn.parse()) {
            (Ok(token), Ok(turn)) => {
                reply(service, &token, turn, body).await.unwrap_or_else(|(status, cause)| text(status, cause))
            }
            _ => text(StatusCode::BAD_REQUEST, "expected /replies/<token>/<turn>"),
        },
        _ => text(
            StatusCode::NOT_FOUND,
            "expected JSON-RPC at /, or /health, /metrics, /head, /objects/<cid> or /replies/<token>/<turn>",
        ),
    }
}

/// Without its chain a worker can do nothing. Without Kubo it goes on, and catches up later.
fn health(service: &Service) -> HttpResponse {
    let chain = service.ledger_up.load(Ordering::Relaxed);
    let ipfs = service.recorder.kubo.as_ref().map(|_| service.kubo_up.load(Ordering::Relaxed));
    let (code, status) = match (chain, ipfs) {
        (false, _) => (StatusCode::SERVICE_UNAVAILABLE, "down"),
        (true, Some(false)) => (StatusCode::OK, "degraded"),
        _ => (StatusCode::OK, "ok"),
    };
    let report = serde_json::json!({
        "status": status, "chain": chain, "ipfs": ipfs, "ipns": service.recorder.ipns.get(), "queued": service.queue().len(),
    });
    respond(code, "application/json", report.to_string().into())
}

fn metrics(service: &Service) -> HttpResponse {
    for (stage, status) in [
        ("queued", Status::Queued),
        ("folding", Status::Folding),
        ("ready", Status::Ready),
        ("proving", Status::Proving),
        ("settling", Status::Settling),
    ] {
        service.metrics.queue_depth.with_label_values(&[stage]).set(service.queue().count(&status) as i64);
    }
    respond(StatusCode::OK, "text/plain; version=0.0.4", service.metrics.render().into())
}

/// Only from this disk: a peer cannot make the worker fetch anything.
fn object(service: &Service, cid: &Cid) -> HttpResponse {
    match tokio::task::block_in_place(|| service.recorder.read_local(cid)) {
        Ok(object) => match SENDING.try_acquire_many(object.len() as u32) {
            Ok(permit) => {
                let body = http_body_util::Full::new(Bytes::from_owner(Outgoing(object, permit)));
                respond(StatusCode::OK, "application/octet-stream", HttpBody::new(body))
            }
            Err(_) => text(StatusCode::TOO_MANY_REQUESTS, "too many objects are being sent"),
        },
        Err(cause @ StoreError::Missing(_)) => text(StatusCode::NOT_FOUND, cause),
        Err(cause) => {
            tracing::error!(%cause, "cannot serve an object");
            text(StatusCode::INTERNAL_SERVER_ERROR, cause)
        }
    }
}

/// Reads into one buffer, so that a reply is in memory once.
async fn read_whole(body: Incoming) -> Option<Bytes> {
    let mut body = Limited::new(body, MAX_REPLY_LEN);
    let mut whole = Vec::with_capacity(body.size_hint().lower() as usize);
    while let Some(frame) = body.frame().await {
        whole.extend_from_slice(frame.ok()?.data_ref().map_or(&[], |data| data));
    }
    Some(whole.into())
}

async fn reply(
    service: &Service,
    token: &Digest,
    turn: u32,
    body: Incoming,
) -> Result<HttpResponse, (StatusCode, String)> {
    let over = || (StatusCode::GONE, "no run has this seat: it may have been dropped".to_string());
    let too_large = || {
        (
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("a reply is at most {MAX_REPLY_LEN} bytes, and must arrive whole"),
        )
    };
    let seat = service.seats().get(token).cloned().ok_or_else(over)?;
    let _sending = seat
        .sending
        .try_acquire()
        .map_err(|_| (StatusCode::TOO_MANY_REQUESTS, "this seat is already sending".to_string()))?;
    if body.size_hint().lower() > MAX_REPLY_LEN as u64 {
        return Err(too_large());
    }
    let body = tokio::select! {
        read = read_whole(body) => read.ok_or_else(too_large)?,
        () = seat.uploads.closed() => return Err(over()),
    };
    let (verdict, answer) = oneshot::channel();
    seat.uploads.send(Upload { seat: seat.number, turn, body, verdict }).await.map_err(|_| over())?;
    answer.await.map_err(|_| over())?.map_err(|cause| (StatusCode::CONFLICT, cause.to_string()))?;
    Ok(text(StatusCode::OK, "accepted"))
}
