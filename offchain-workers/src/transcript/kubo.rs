//! A Kubo node, through its HTTP RPC. A call for something that nobody has would never return, so
//! every call has a timeout.

use super::cid::CHUNK_LEN;
use super::shelf::Listed;
use super::{Cid, Shelf, Store, StoreError, read_bounded};
use async_trait::async_trait;
use reqwest::{Url, multipart};
use serde::de::DeserializeOwned;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(10);
/// How many small objects are unpinned before garbage is collected.
const GARBAGE_LIMIT: usize = 256;

/// A Kubo node, and the IPNS name of the transcript that is read through it.
#[derive(Clone)]
pub struct Kubo {
    http: reqwest::Client,
    base: String,
    name: String,
    garbage: Arc<AtomicUsize>,
}

#[derive(serde::Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Key {
    name: String,
    id: String,
}

fn parse<T: DeserializeOwned>(body: &[u8], field: &str) -> Result<T, StoreError> {
    let value = serde_json::from_slice::<serde_json::Value>(body)
        .and_then(|value| T::deserialize(value.pointer(field).unwrap_or_default()));
    value.map_err(|error| StoreError::Unavailable(format!("Kubo's answer is not understood: {error}")))
}

impl Kubo {
    pub fn new(endpoint: &Url) -> anyhow::Result<Self> {
        Ok(Self {
            http: crate::http_client()?,
            base: endpoint.as_str().trim_end_matches('/').into(),
            name: String::new(),
            garbage: Arc::default(),
        })
    }

    /// Reads the transcript under an IPNS name. Only a key's name is taken: a DNS name would let
    /// its owner choose where Kubo goes.
    pub fn following(self, name: &str) -> anyhow::Result<Self> {
        let name = name.trim().trim_start_matches("/ipns/");
        anyhow::ensure!(
            name.len() > 40 && name.bytes().all(|byte| byte.is_ascii_alphanumeric()),
            "{name:?} is not an IPNS name such as k51…"
        );
        Ok(Self { name: name.into(), ..self })
    }

    async fn call(
        &self,
        method: &str,
        query: &[(&str, &str)],
        file: Option<Vec<u8>>,
    ) -> Result<Vec<u8>, StoreError> {
        let request = self.http.post(format!("{}/api/v0/{method}", self.base)).timeout(2 * TIMEOUT);
        let request = request.query(query).query(&[("timeout", format!("{}s", TIMEOUT.as_secs()))]);
        let request = match file {
            Some(file) => {
                request.multipart(multipart::Form::new().part("file", multipart::Part::bytes(file)))
            }
            None => request,
        };
        let response = request.send().await?;
        let (status, body) = (response.status(), read_bounded(response).await?);
        if status.is_success() {
            return Ok(body);
        }
        let cause = parse::<String>(&body, "/Message").unwrap_or_else(|_| status.to_string());
        Err(StoreError::Unavailable(format!("Kubo's {method}: {}", cause.escape_debug())))
    }

    /// Adds and pins an object.
    pub async fn add(&self, cid: &Cid, object: Vec<u8>) -> Result<(), StoreError> {
        let chunker = format!("size-{CHUNK_LEN}");
        let query = [
            ("cid-version", "1"),
            ("hash", "sha2-256"),
            ("raw-leaves", "true"),
            ("chunker", &chunker),
            ("pin", "true"),
        ];
        let added: Cid = parse(&self.call("add", &query, Some(object)).await?, "/Hash")?;
        (added == *cid).then_some(()).ok_or_else(|| {
            StoreError::Unavailable(format!("Kubo stored {cid} as {added}; reset its Import settings"))
        })
    }

    /// Fetches an object from Kubo's peers, and pins it.
    pub async fn pin(&self, cid: &Cid) -> Result<(), StoreError> {
        self.call("pin/add", &[("arg", &cid.to_string())], None).await.map(drop)
    }

    /// Unpins objects and removes their marks. Collecting garbage holds Kubo up, so it waits until
    /// there is something large, or much that is small, to free.
    pub(crate) async fn release(&self, marks: &Shelf, objects: &[Listed]) -> Result<(), StoreError> {
        for Listed { cid, .. } in objects {
            match self.call("pin/rm", &[("arg", &cid.to_string())], None).await {
                Err(StoreError::Unavailable(cause)) if cause.contains("not pinned") => {}
                other => drop(other?),
            }
            marks.remove(cid)?;
            self.garbage.fetch_add(if cid.is_chunked() { GARBAGE_LIMIT } else { 1 }, Ordering::Relaxed);
        }
        if self.garbage.load(Ordering::Relaxed) >= GARBAGE_LIMIT {
            self.call("repo/gc", &[("silent", "true")], None).await?;
            self.garbage.store(0, Ordering::Relaxed);
        }
        Ok(())
    }

    /// The IPNS name of one of Kubo's keys, which is made if need be.
    pub async fn name_of(&self, key: &str) -> Result<String, StoreError> {
        let keys: Vec<Key> = parse(&self.call("key/list", &[], None).await?, "/Keys")?;
        match keys.into_iter().find(|found| found.name == key) {
            Some(found) => Ok(found.id),
            None => parse(&self.call("key/gen", &[("arg", key)], None).await?, "/Id"),
        }
    }

    /// Points a key's IPNS name at a manifest.
    pub async fn publish(&self, key: &str, manifest: &Cid) -> Result<(), StoreError> {
        let path = format!("/ipfs/{manifest}");
        self.call(
            "name/publish",
            &[("arg", &path), ("key", key), ("allow-offline", "true"), ("ttl", "1s")],
            None,
        )
        .await
        .map(drop)
    }
}

#[async_trait]
impl Store for Kubo {
    async fn head(&self) -> Result<Cid, StoreError> {
        let query = [("arg", &*self.name), ("nocache", "true"), ("recursive", "false")];
        let path: String = parse(&self.call("name/resolve", &query, None).await?, "/Path")?;
        let cid = path.strip_prefix("/ipfs/").and_then(|cid| cid.parse().ok());
        cid.ok_or_else(|| StoreError::Unavailable("the IPNS name does not point at a manifest".into()))
    }

    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        cid.check(self.call("cat", &[("arg", &cid.to_string())], None).await?)
    }
}
