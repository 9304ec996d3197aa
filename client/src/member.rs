//! The single steps of getting admitted and claiming a Soul Account.
//! [`client::Member`](crate::client::Member) takes them all, under the rules that protect a person.

use crate::compat::released;
use crate::wallet::{Keys, OwnRing};
use crate::{Chain, Failure};
use jsonrpsee::core::client::Subscription;
use jsonrpsee::ws_client::WsClient;
use reqwest::Url;
use zkams_api::{Info, Notice};
use zkams_client::Connection;
use zkams_credential::Credential;
use zkams_folding::{Assignment, OpenedGroup, Parameters};
use zkams_ledger::Receipt;
use zkams_link::{Remote, Store};
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, Batch, Claim, Realm, RealmInfo, Statement};
use zkams_verifier::Context;

pub use zkams_client::{Admission, Mode, Progress, Standing};

/// A worker of a known realm. [`PbsClient`](zkams_link::PbsClient) has the methods of `rpc`.
pub struct WorkerClient {
    pub rpc: WsClient,
    /// Its objects, and where replies go.
    pub http: Remote,
    pub info: Info,
}

impl WorkerClient {
    fn connection(&self) -> Connection<'_> {
        Connection { rpc: &self.rpc, http: &self.http, info: &self.info }
    }

    /// Connects to an `http` or `https` URL, and checks that the worker serves this realm.
    pub async fn connect(url: &Url, realm: &Realm) -> anyhow::Result<Self> {
        let zkams_client::WorkerClient { rpc, http, info } =
            zkams_client::WorkerClient::connect(url, realm).await.map_err(released)?;
        Ok(Self { rpc, http, info })
    }

    /// Proves that this connection holds the seed key of a queued ticket, and gives its turns.
    pub async fn attach(
        &self,
        context: &Context,
        seed: &SeedSecret,
        anchor: Anchor,
    ) -> Result<Subscription<Notice>, Failure> {
        Ok(self.connection().attach(context, seed, anchor).await?)
    }
}

/// A person who asks a realm for admission. [`client::Applicant`](crate::client::Applicant) describes
/// each call.
pub struct Applicant<'a>(zkams_client::Applicant<'a>);

impl<'a> Applicant<'a> {
    pub fn new(
        chain: &'a Chain,
        parameters: &'a Parameters,
        keys: &Keys,
        credential: &'a Credential,
    ) -> anyhow::Result<Self> {
        zkams_client::Applicant::new(&chain.typed(), parameters, &keys.0, credential)
            .map(Self)
            .map_err(released)
    }

    pub fn anchor(&self) -> Anchor {
        self.0.anchor()
    }

    pub fn assignment(&self, deadline: u64) -> anyhow::Result<Assignment> {
        self.0.assignment(deadline).map_err(released)
    }

    pub fn ticket(&self) -> anyhow::Result<OpenedGroup> {
        self.0.ticket().map_err(released)
    }

    pub fn own_batch(&self) -> anyhow::Result<Batch> {
        self.0.own_batch().map_err(released)
    }

    pub async fn self_submit(&self, progress: Progress<'_>) -> anyhow::Result<Admission> {
        self.0.self_submit(progress).await.map_err(released)
    }

    pub async fn join(
        &mut self,
        url: &Url,
        mode: Mode<'_>,
        progress: Progress<'_>,
    ) -> anyhow::Result<Admission> {
        self.0.join(url, mode, progress).await.map_err(released)
    }

    pub async fn fold(
        &mut self,
        worker: &WorkerClient,
        statement: &Statement,
        store: Option<&dyn Store>,
        progress: Progress<'_>,
    ) -> anyhow::Result<bool> {
        self.0.fold(worker.connection(), statement, store, progress).await.map_err(released)
    }
}

/// The member's own finalized ring, or [`Failure::NotYet`] with what it waits for.
pub async fn own_ring(chain: &Chain, keys: &Keys, anchor: Anchor) -> anyhow::Result<OwnRing> {
    zkams_client::own_ring(&chain.typed(), &keys.0, anchor).await.map_err(released)
}

/// Signs for the account after `counter` rebindings. Never pass one person two different rings.
pub fn sign_claim(realm: &RealmInfo, keys: &Keys, ring: &OwnRing, counter: u32) -> anyhow::Result<Claim> {
    zkams_client::sign_claim(realm, &keys.0, ring, counter).map_err(released)
}

/// See [`client::send_claim`](crate::client::send_claim).
pub async fn send_claim(chain: &Chain, relay: Option<&Url>, claim: &Claim) -> anyhow::Result<Receipt> {
    zkams_client::send_claim(&chain.typed(), relay, claim).await.map_err(released)
}

/// See [`client::standing`](crate::client::standing).
pub async fn standing(
    chain: &Chain,
    worker: &Url,
    keys: &Keys,
    credential: Option<&Credential>,
) -> anyhow::Result<Standing> {
    zkams_client::standing(&chain.typed(), worker, &keys.0, credential).await.map_err(released)
}
