//! A transcript read from the worker that keeps it.

use super::{Cid, Store, StoreError, read_bounded};
use async_trait::async_trait;
use reqwest::{StatusCode, Url};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(120);
const ATTEMPTS: usize = 20;

/// A worker's `GET /head` and `GET /objects/<cid>`.
#[derive(Clone)]
pub struct Remote {
    http: reqwest::Client,
    base: String,
}

impl Remote {
    pub fn new(worker: &Url) -> anyhow::Result<Self> {
        Ok(Self { http: crate::http_client()?, base: worker.as_str().trim_end_matches('/').into() })
    }

    /// Sends a request, and again while the worker says that a limit is reached.
    async fn send(
        &self,
        request: impl Fn() -> reqwest::RequestBuilder,
    ) -> Result<(StatusCode, Vec<u8>), StoreError> {
        for _ in 0..ATTEMPTS {
            let response = request().timeout(TIMEOUT).send().await?;
            if response.status() != StatusCode::TOO_MANY_REQUESTS {
                return Ok((response.status(), read_bounded(response).await?));
            }
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
        Err(StoreError::Unavailable("the worker keeps answering that a limit is reached".into()))
    }

    /// Posts a member's signed reply to `/replies/<token>/<turn>`.
    pub async fn post_reply(
        &self,
        turn: &crate::api::Turn,
        signature: &[u8; 64],
        reply: &[u8],
    ) -> Result<(), StoreError> {
        let url = format!("{}/replies/{}/{}", self.base, turn.token, turn.turn);
        success(self.send(|| self.http.post(&url).body([signature, reply].concat())).await?).map(drop)
    }
}

fn success((status, body): (StatusCode, Vec<u8>)) -> Result<Vec<u8>, StoreError> {
    if status.is_success() {
        return Ok(body);
    }
    let text = String::from_utf8_lossy(&body[..body.len().min(200)]);
    Err(StoreError::Unavailable(format!("the worker answered {status}: {}", text.trim().escape_debug())))
}

#[async_trait]
impl Store for Remote {
    async fn head(&self) -> Result<Cid, StoreError> {
        let body = success(self.send(|| self.http.get(format!("{}/head", self.base))).await?)?;
        String::from_utf8_lossy(&body)
            .trim()
            .parse()
            .map_err(|cause: &str| StoreError::Unavailable(cause.into()))
    }

    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        match self.send(|| self.http.get(format!("{}/objects/{cid}", self.base))).await? {
            (StatusCode::NOT_FOUND, _) => Err(StoreError::Missing(*cid)),
            answer => cid.check(success(answer)?),
        }
    }
}
