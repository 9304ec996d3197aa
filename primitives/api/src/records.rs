//! The transcript's records, as JSON. A manifest is its signature in hexadecimal, a line feed, and
//! the JSON that was signed.

use crate::{Base64, Cid, RunId};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use zkams_ring::SeedSecret;
use zkams_types::hash::Tag;
use zkams_types::{Digest, Realm, SeedKey, Statement, SuiteId, parse_hex};

/// The format version of every record.
pub const RECORD_VERSION: u32 = 1;

const MANIFEST: Tag = Tag::new("zkams/worker/manifest");

/// A ticket or a group, as it enters a batch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    pub statements: Vec<Statement>,
    /// The group with its opening.
    pub opening: Cid,
    /// The run that made it, unless it is a ticket.
    pub run: Option<Cid>,
}

/// The root of a transcript.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    pub version: u32,
    pub realm: Realm,
    pub suite: SuiteId,
    pub parameters: Digest,
    /// The worker's Ristretto255 key, which signs the manifest.
    pub worker: SeedKey,
    /// Rises with each manifest. One is written at least every few seconds, as a sign of life.
    pub sequence: u64,
    /// The ticket of every member who is not settled, also those in `groups`.
    pub tickets: Vec<Part>,
    /// The finished groups that are not settled.
    pub groups: Vec<Part>,
    /// The latest runs that were dropped.
    pub dropped_runs: Vec<Cid>,
    /// The newest [`BatchRecord`].
    pub batches: Option<Cid>,
}

/// A batch that the worker proved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BatchRecord {
    pub version: u32,
    pub previous: Option<Cid>,
    /// The packed batch.
    pub batch: Cid,
    pub parts: Vec<Part>,
}

/// Every message of one run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunRecord {
    pub version: u32,
    pub run: RunId,
    /// By seat.
    pub statements: Vec<Statement>,
    pub rounds: Vec<RoundRecord>,
    /// Why the run was dropped, if it was.
    pub fault: Option<String>,
}

/// What was asked in a round, and the replies that were taken.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RoundRecord {
    pub prompts: Vec<PromptRecord>,
    pub replies: Vec<ReplyRecord>,
}

/// A request to a range of seats.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PromptRecord {
    pub seats: std::ops::Range<usize>,
    pub request: Cid,
}

/// A seat's reply, with its seed key's signature.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReplyRecord {
    pub seat: usize,
    pub reply: Cid,
    pub signature: Base64,
}

impl RoundRecord {
    /// What a seat was asked.
    pub fn request_to(&self, seat: usize) -> Option<Cid> {
        self.prompts.iter().find(|prompt| prompt.seats.contains(&seat)).map(|prompt| prompt.request)
    }
}

impl RunRecord {
    /// Every request and reply.
    pub fn messages(&self) -> impl Iterator<Item = Cid> {
        self.rounds.iter().flat_map(|round| {
            round
                .prompts
                .iter()
                .map(|prompt| prompt.request)
                .chain(round.replies.iter().map(|reply| reply.reply))
        })
    }
}

/// A record as it is stored. Records have only strings, numbers and lists, so this cannot fail.
pub fn to_json(record: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(record).unwrap_or_default()
}

/// Reads a record, unless it has a version that this release does not know.
pub fn from_json<T: DeserializeOwned>(json: &[u8]) -> Result<T, String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    match serde_json::from_slice(json).map_err(|error| error.to_string())? {
        Versioned { version: RECORD_VERSION } => {
            serde_json::from_slice(json).map_err(|error| error.to_string())
        }
        Versioned { version } => {
            Err(format!("it has format version {version}, and this release reads version {RECORD_VERSION}"))
        }
    }
}

impl Manifest {
    /// The stored form.
    pub fn seal(&self, key: &SeedSecret) -> Vec<u8> {
        let json = to_json(self);
        [hex::encode(key.sign_plain(&MANIFEST.hash(&[&json]))).as_bytes(), b"\n", &json].concat()
    }

    /// Reads the stored form, and checks that the key which it names signed it.
    pub fn open(bytes: &[u8]) -> Result<Self, String> {
        let (signature, json) = bytes.split_at_checked(129).ok_or("it is too short for a manifest")?;
        let signature = parse_hex(&String::from_utf8_lossy(signature))
            .map_err(|_| "it does not start with a signature")?;
        let manifest: Self = from_json(json)?;
        let holds = zkams_ring::verify_plain(
            SuiteId::Ristretto255,
            &manifest.worker,
            &MANIFEST.hash(&[json]),
            &signature,
        );
        holds.then_some(manifest).ok_or_else(|| "the worker's signature does not hold".into())
    }
}
