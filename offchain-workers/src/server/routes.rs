//! The plain HTTP routes.

use super::pages::Pages;
use super::peers::Caller;
use crate::health::Reporter;
use crate::metrics::Metrics;
use crate::run::{Seats, Signed, Upload};
use crate::transcript::Recorder;
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Extension, Path, Request, State};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{Router, get, post};
use http::{StatusCode, header};
use http_body_util::{BodyExt, Limited};
use std::sync::Arc;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};
use zkams_api::{Cid, StoreError};
use zkams_mkhe::MAX_MESSAGE_LEN;
use zkams_types::Digest;

const MAX_REPLY_LEN: usize = 64 + MAX_MESSAGE_LEN;
/// Bytes of objects that may be in memory on their way out.
const MAX_SENDING: usize = 384 << 20;

pub struct Routes {
    recorder: Arc<Recorder>,
    seats: Arc<Seats>,
    reporter: Arc<Reporter>,
    metrics: Arc<Metrics>,
    sending: Arc<Semaphore>,
}

type Shared = State<Arc<Routes>>;

/// An object that counts against [`MAX_SENDING`], and as its peer's connection, until its last byte
/// is written.
struct Outgoing(
    Arc<Vec<u8>>,
    #[expect(dead_code, reason = "held for its drop")] (OwnedSemaphorePermit, Caller),
);

impl AsRef<[u8]> for Outgoing {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

pub fn text(status: StatusCode, text: impl ToString) -> Response {
    (status, text.to_string()).into_response()
}

/// Answers that a limit is reached, and counts that.
pub fn busy(metrics: &Metrics, cause: impl ToString) -> Response {
    metrics.refuse("limit");
    zkams_gate::too_many(cause)
}

impl Routes {
    pub fn new(
        recorder: Arc<Recorder>,
        seats: Arc<Seats>,
        reporter: Arc<Reporter>,
        metrics: Arc<Metrics>,
    ) -> Self {
        Self { recorder, seats, reporter, metrics, sending: Arc::new(Semaphore::new(MAX_SENDING)) }
    }

    pub fn router(self, pages: Pages) -> Router {
        const EXPECTED: &str = "expected JSON-RPC at /, or /realm/, /wallet/, /health, /metrics, /head, /objects/<cid> or /replies/<token>/<turn>";
        let routes = Arc::new(self);
        Router::new()
            .route("/health", get(health))
            .route("/metrics", get(metrics))
            .route("/head", get(head))
            .route("/objects/{cid}", get(object))
            .route("/replies/{token}/{turn}", post(reply))
            .merge(pages.router())
            .fallback((StatusCode::NOT_FOUND, EXPECTED))
            .layer(middleware::from_fn_with_state(routes.clone(), count))
            .with_state(routes)
    }
}

async fn count(
    State(routes): Shared,
    Extension(caller): Extension<Caller>,
    request: Request,
    next: Next,
) -> Response {
    match caller.peer.request() {
        Ok(()) => next.run(request).await,
        Err(cause) => busy(&routes.metrics, cause),
    }
}

async fn health(State(routes): Shared) -> Response {
    let (summary, admits) = routes.reporter.summary();
    let status = if admits { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    (status, [(header::CONTENT_TYPE, "application/json")], summary.to_string()).into_response()
}

async fn metrics(State(routes): Shared) -> Response {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], routes.reporter.metrics()).into_response()
}

async fn head(State(routes): Shared) -> Response {
    match routes.recorder.local_head() {
        Ok(head) => text(StatusCode::OK, head),
        Err(_) => text(StatusCode::SERVICE_UNAVAILABLE, "the transcript has no manifest"),
    }
}

/// Only from this machine: a peer cannot make the worker fetch anything.
async fn object(
    State(routes): Shared,
    Extension(caller): Extension<Caller>,
    Path(cid): Path<Cid>,
) -> Response {
    match tokio::task::block_in_place(|| routes.recorder.read_shared(&cid)) {
        Ok(object) => match routes.sending.clone().try_acquire_many_owned(object.len() as u32) {
            Ok(permit) => Bytes::from_owner(Outgoing(object, (permit, caller))).into_response(),
            Err(_) => busy(&routes.metrics, "too many objects are being sent"),
        },
        Err(cause @ StoreError::Missing(_)) => text(StatusCode::NOT_FOUND, cause),
        Err(cause) => {
            tracing::error!(%cause, "cannot serve an object");
            text(StatusCode::INTERNAL_SERVER_ERROR, cause)
        }
    }
}

/// Reads into one buffer, so that a reply is in memory once. axum's `Bytes` would hold it twice.
async fn read_whole(body: Body) -> Option<Bytes> {
    let mut body = Limited::new(body, MAX_REPLY_LEN);
    let mut whole = Vec::with_capacity(body.size_hint().lower() as usize);
    while let Some(frame) = body.frame().await {
        whole.extend_from_slice(frame.ok()?.data_ref().map_or(&[], |data| data));
    }
    Some(whole.into())
}

async fn reply(State(routes): Shared, Path((token, turn)): Path<(Digest, u32)>, body: Body) -> Response {
    let over = || text(StatusCode::GONE, "no run has this seat: it may have been dropped");
    let too_large = || {
        let cause = format!("a reply is at most {MAX_REPLY_LEN} bytes, and must arrive whole");
        text(StatusCode::PAYLOAD_TOO_LARGE, cause)
    };
    let Some(seat) = routes.seats.get(&token) else { return over() };
    let Ok(_sending) = seat.sending.try_acquire() else {
        return busy(&routes.metrics, "this seat is already sending");
    };
    if body.size_hint().lower() > MAX_REPLY_LEN as u64 {
        return too_large();
    }
    let read = tokio::select! {
        read = read_whole(body) => read,
        () = seat.uploads.closed() => return over(),
    };
    let (Some(body), (verdict, answer)) = (read, oneshot::channel()) else { return too_large() };
    let signed = tokio::task::block_in_place(|| Signed::read(&body));
    // If the run is over, the upload is dropped, and so is the way to its answer.
    let _ = seat.uploads.send(Upload { seat: seat.number, turn, signed, verdict }).await;
    match answer.await {
        Ok(Ok(())) => text(StatusCode::OK, "accepted"),
        Ok(Err(cause)) => text(StatusCode::CONFLICT, cause),
        Err(_) => over(),
    }
}
