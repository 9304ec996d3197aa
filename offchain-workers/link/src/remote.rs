//! A transcript read from the worker that keeps it.

use crate::store::Store;
use crate::transport::{Answer, SetupError, exchange, http_client};
use async_trait::async_trait;
use reqwest::{StatusCode, Url};
use std::time::Duration;
use zkams_api::{Cid, StoreError, Turn};

const TIMEOUT: Duration = Duration::from_secs(120);

/// A worker's `GET /head`, `GET /objects/<cid>` and `POST /replies/<token>/<turn>`. A request is
/// sent again while the worker is busy or briefly away, and no sooner than its `Retry-After` says.
#[derive(Clone)]
pub struct Remote {
    http: reqwest::Client,
    base: String,
}

impl Remote {
    /// The worker at an `http` or `https` URL.
    pub fn at(worker: &Url) -> Result<Self, SetupError> {
        Ok(Self { http: http_client()?, base: worker.as_str().trim_end_matches('/').into() })
    }

    /// The same as [`at`](Self::at).
    #[cfg(feature = "anyhow")]
    pub fn new(worker: &Url) -> anyhow::Result<Self> {
        Ok(Self::at(worker)?)
    }

    async fn fetch(&self, path: &str) -> Result<Answer, StoreError> {
        exchange("the worker", || self.http.get(format!("{}/{path}", self.base)).timeout(TIMEOUT)).await
    }

    /// Posts a member's signed reply. A worker takes the first copy that reaches it.
    pub async fn post_reply(
        &self,
        turn: &Turn,
        signature: &[u8; 64],
        reply: &[u8],
    ) -> Result<(), StoreError> {
        let url = format!("{}/replies/{}/{}", self.base, turn.token, turn.turn);
        let request = || self.http.post(&url).body([signature, reply].concat()).timeout(TIMEOUT);
        success(exchange("the worker", request).await?).map(drop)
    }
}

fn success(answer: Answer) -> Result<Vec<u8>, StoreError> {
    if answer.status.is_success() {
        return Ok(answer.body);
    }
    Err(StoreError::Unavailable(format!("the worker answered {}", answer.summary())))
}

#[async_trait]
impl Store for Remote {
    async fn head(&self) -> Result<Cid, StoreError> {
        let body = success(self.fetch("head").await?)?;
        String::from_utf8_lossy(&body)
            .trim()
            .parse()
            .map_err(|cause: &str| StoreError::Unavailable(cause.into()))
    }

    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        match self.fetch(&format!("objects/{cid}")).await? {
            Answer { status: StatusCode::NOT_FOUND, .. } => Err(StoreError::Missing(*cid)),
            answer => cid.check(success(answer)?),
        }
    }
}
