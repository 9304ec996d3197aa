//! A Kubo node, through its HTTP RPC.
//!
//! Kubo never says that nobody has an object: it searches until it is told to stop. So every call
//! has a timeout, and a search that runs out means that the object is missing. Once Kubo has begun
//! an answer with status 200, it can report a failure only in the trailer `X-Stream-Error`.

use crate::store::Store;
use crate::transport::{SetupError, exchange, http_client};
use async_trait::async_trait;
use reqwest::{Url, multipart};
use serde::de::DeserializeOwned;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use zkams_api::{CHUNK_LEN, Cid, StoreError};

/// For a call that needs no other node, and by default for a search.
const BRIEF: Duration = Duration::from_secs(10);
/// For a call that walks the public DHT, or all of Kubo's disk.
const LONG: Duration = Duration::from_secs(300);
/// How many small objects are unpinned before garbage is collected.
const GARBAGE_LIMIT: usize = 256;

/// A Kubo node, and the IPNS name of the transcript that is read through it.
#[derive(Clone)]
pub struct Kubo {
    http: reqwest::Client,
    base: String,
    name: String,
    search: Duration,
    garbage: Arc<AtomicUsize>,
}

#[derive(serde::Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Key {
    name: String,
    id: String,
}

/// Kubo's own account of why it did not finish a command.
struct Complaint {
    text: String,
    /// How much of the answer had come.
    received: usize,
}

impl Complaint {
    fn is_vain_search(&self) -> bool {
        ["context deadline exceeded", "could not find", "failed to fetch all nodes"]
            .iter()
            .any(|words| self.text.contains(words))
    }

    fn of(self, method: &str) -> StoreError {
        StoreError::Unavailable(format!("Kubo's {method}: {}", self.text.escape_debug()))
    }
}

fn parse<T: DeserializeOwned>(body: &[u8], field: &str) -> Result<T, StoreError> {
    let value = serde_json::from_slice::<serde_json::Value>(body)
        .and_then(|value| T::deserialize(value.pointer(field).unwrap_or_default()));
    value.map_err(|error| StoreError::Unavailable(format!("Kubo's answer is not understood: {error}")))
}

impl Kubo {
    /// The node with this RPC endpoint.
    pub fn at(endpoint: &Url) -> Result<Self, SetupError> {
        Ok(Self {
            http: http_client()?,
            base: endpoint.as_str().trim_end_matches('/').into(),
            name: String::new(),
            search: BRIEF,
            garbage: Arc::default(),
        })
    }

    /// Reads the transcript under an IPNS name. Only a key's name is taken: a DNS name would let
    /// its owner choose where Kubo goes.
    pub fn under(self, name: &str) -> Result<Self, SetupError> {
        let name = name.trim().trim_start_matches("/ipns/");
        if name.len() <= 40 || !name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(SetupError::NotAName(name.into()));
        }
        Ok(Self { name: name.into(), ..self })
    }

    /// The same as [`at`](Self::at).
    #[cfg(feature = "anyhow")]
    pub fn new(endpoint: &Url) -> anyhow::Result<Self> {
        Ok(Self::at(endpoint)?)
    }

    /// The same as [`under`](Self::under).
    #[cfg(feature = "anyhow")]
    pub fn following(self, name: &str) -> anyhow::Result<Self> {
        Ok(self.under(name)?)
    }

    /// Sets how long Kubo asks its peers for an object before that counts as missing. The default
    /// is ten seconds.
    pub fn searching_for(self, search: Duration) -> Self {
        Self { search, ..self }
    }

    /// The outer error is a failure to talk to Kubo.
    async fn command(
        &self,
        method: &str,
        query: &[(&str, &str)],
        file: Option<&[u8]>,
        timeout: Duration,
    ) -> Result<Result<Vec<u8>, Complaint>, StoreError> {
        let request = || {
            let request = self.http.post(format!("{}/api/v0/{method}", self.base)).timeout(timeout + BRIEF);
            let request = request.query(query).query(&[("timeout", format!("{}ms", timeout.as_millis()))]);
            match file.map(|file| multipart::Part::bytes(file.to_vec())) {
                Some(file) => request.multipart(multipart::Form::new().part("file", file)),
                None => request,
            }
        };
        let answer = exchange("Kubo", request).await?;
        if !answer.status.is_success() {
            let text = parse(&answer.body, "/Message")
                .map_err(|_| StoreError::Unavailable(format!("Kubo's {method}: {}", answer.summary())))?;
            return Ok(Err(Complaint { text, received: 0 }));
        }
        let received = answer.body.len();
        // A proxy may drop trailers, and keeps the length that `cat` announces.
        let announced = answer.field("x-content-length").and_then(|length| length.parse::<usize>().ok());
        let cut = (method == "cat" && announced.is_some_and(|length| received < length))
            .then(|| "the answer broke off".to_string());
        Ok(match answer.field("x-stream-error").filter(|text| !text.is_empty()).or(cut) {
            Some(text) => Err(Complaint { text, received }),
            None => Ok(answer.body),
        })
    }

    async fn call(
        &self,
        method: &str,
        query: &[(&str, &str)],
        timeout: Duration,
    ) -> Result<Vec<u8>, StoreError> {
        self.command(method, query, None, timeout).await?.map_err(|complaint| complaint.of(method))
    }

    /// Succeeds if Kubo itself answers, whatever its peers do.
    pub async fn ping(&self) -> Result<(), StoreError> {
        parse::<String>(&self.call("id", &[], BRIEF).await?, "/ID").map(drop)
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
        let answer = self.command("add", &query, Some(&object), 3 * BRIEF).await?;
        let added: Cid = parse(&answer.map_err(|complaint| complaint.of("add"))?, "/Hash")?;
        (added == *cid).then_some(()).ok_or_else(|| {
            StoreError::Unavailable(format!("Kubo stored {cid} as {added}; reset its Import settings"))
        })
    }

    /// Fetches an object from Kubo's peers, and pins it.
    pub async fn pin(&self, cid: &Cid) -> Result<(), StoreError> {
        let answer = self.command("pin/add", &[("arg", &cid.to_string())], None, self.search).await?;
        match answer {
            Ok(_) => Ok(()),
            Err(complaint) if complaint.is_vain_search() => Err(StoreError::Missing(*cid)),
            Err(complaint) => Err(complaint.of("pin/add")),
        }
    }

    /// Unpins an object, if it is pinned. [`collect_garbage`](Self::collect_garbage) frees its space.
    pub async fn unpin(&self, cid: &Cid) -> Result<(), StoreError> {
        match self.command("pin/rm", &[("arg", &cid.to_string())], None, BRIEF).await? {
            Err(complaint) if !complaint.text.contains("not pinned") => return Err(complaint.of("pin/rm")),
            _ => {}
        }
        self.garbage.fetch_add(if cid.is_chunked() { GARBAGE_LIMIT } else { 1 }, Ordering::Relaxed);
        Ok(())
    }

    /// Collecting garbage holds Kubo up, so this does it only once something large, or much that is
    /// small, has been unpinned.
    pub async fn collect_garbage(&self) -> Result<(), StoreError> {
        if self.garbage.load(Ordering::Relaxed) >= GARBAGE_LIMIT {
            self.call("repo/gc", &[("silent", "true")], LONG).await?;
            self.garbage.store(0, Ordering::Relaxed);
        }
        Ok(())
    }

    /// The IPNS name of one of Kubo's keys, which is made if need be.
    pub async fn name_of(&self, key: &str) -> Result<String, StoreError> {
        let keys: Vec<Key> = parse(&self.call("key/list", &[], BRIEF).await?, "/Keys")?;
        match keys.into_iter().find(|found| found.name == key) {
            Some(found) => Ok(found.id),
            None => parse(&self.call("key/gen", &[("arg", key)], BRIEF).await?, "/Id"),
        }
    }

    /// Points a key's IPNS name at a manifest. On the public network that can take minutes.
    pub async fn publish(&self, key: &str, manifest: &Cid) -> Result<(), StoreError> {
        let path = format!("/ipfs/{manifest}");
        let query = [("arg", &*path), ("key", key), ("allow-offline", "true"), ("ttl", "1s")];
        self.call("name/publish", &query, LONG).await.map(drop)
    }
}

#[async_trait]
impl Store for Kubo {
    async fn head(&self) -> Result<Cid, StoreError> {
        // Kubo gathers records for up to a minute, and then answers with the best.
        let query = [("arg", &*self.name), ("nocache", "true"), ("recursive", "false")];
        let path: String = parse(&self.call("name/resolve", &query, 7 * BRIEF).await?, "/Path")?;
        let cid = path.strip_prefix("/ipfs/").and_then(|cid| cid.parse().ok());
        cid.ok_or_else(|| StoreError::Unavailable("the IPNS name does not point at a manifest".into()))
    }

    /// Kubo keeps the blocks that it has fetched, so a slow object is asked for again for as long
    /// as each attempt gets further.
    async fn get(&self, cid: &Cid) -> Result<Vec<u8>, StoreError> {
        let (name, mut furthest) = (cid.to_string(), 0);
        loop {
            match self.command("cat", &[("arg", &name)], None, self.search).await? {
                Ok(object) => return cid.check(object),
                Err(complaint) if complaint.received >= furthest + CHUNK_LEN => furthest = complaint.received,
                Err(complaint) if complaint.is_vain_search() => return Err(StoreError::Missing(*cid)),
                Err(complaint) => return Err(complaint.of("cat")),
            }
        }
    }
}
