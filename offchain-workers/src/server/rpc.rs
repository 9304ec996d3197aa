//! The JSON-RPC methods.

use super::peers::Caller;
use crate::aliases::{Enroller, Follower};
use crate::health::Reporter;
use crate::intake::Intake;
use crate::metrics::Metrics;
use crate::rejection::Rejection;
use crate::relay::Relay;
use crate::rings::Rings;
use crate::shared::SharedQueue;
use crate::transcript::Recorder;
use async_trait::async_trait;
use codec::DecodeAll;
use jsonrpsee::core::{RpcResult, SubscriptionResult, to_json_raw_value};
use jsonrpsee::{Extensions, PendingSubscriptionSink};
use std::sync::Arc;
use tokio::sync::{mpsc, watch};
use zkams_alias::tree::Top;
use zkams_alias::{Commitment, Denial, Enrolment};
use zkams_api::{Base64, Health, Info, Status, VERSION, attach_message};
use zkams_ledger::Receipt;
use zkams_link::{AidServer, GroupServer, PbsServer, PollServer};
use zkams_types::{Anchor, Claim, Digest, RingId, SeedKey, Statement};
use zkams_verifier::Context;

/// What the methods answer from.
pub struct Methods {
    pub context: Context,
    pub parameters: Digest,
    pub group_size: usize,
    pub intake: Intake,
    pub relay: Relay,
    pub queue: Arc<SharedQueue>,
    pub rings: Arc<Rings>,
    pub follower: Arc<Follower>,
    pub enroller: Arc<Enroller>,
    pub recorder: Arc<Recorder>,
    pub reporter: Arc<Reporter>,
    pub metrics: Arc<Metrics>,
}

#[derive(Clone)]
struct Rpc(Arc<Methods>);

impl Methods {
    pub fn register(self) -> anyhow::Result<jsonrpsee::Methods> {
        let rpc = Rpc(Arc::new(self));
        let mut module = PbsServer::into_rpc(rpc.clone());
        module.merge(AidServer::into_rpc(rpc.clone()))?;
        module.merge(GroupServer::into_rpc(rpc.clone()))?;
        module.merge(PollServer::into_rpc(rpc))?;
        Ok(module.into())
    }

    fn limit(&self, cause: String) -> Rejection {
        self.metrics.refuse("limit");
        Rejection::Limit(cause)
    }

    /// Counts a request against its peer.
    fn admit<'a>(&self, extensions: &'a Extensions) -> Result<&'a Caller, Rejection> {
        let caller = extensions.get::<Caller>().ok_or(Rejection::Unavailable("the connection is unknown"))?;
        caller.peer.request().map_err(|cause| self.limit(cause))?;
        Ok(caller)
    }

    fn authorize(&self, extensions: &Extensions, anchor: &Anchor, signature: &[u8]) -> Result<(), Rejection> {
        let (context, nonce) = (&self.context, self.admit(extensions)?.nonce);
        let key = self.queue.lock().get(anchor).map(|entry| entry.statement.seed_key);
        let key = key.ok_or_else(|| Rejection::Invalid("this anchor has no ticket queued".into()))?;
        let message = attach_message(context, &nonce, anchor);
        if signature
            .try_into()
            .is_ok_and(|signature| zkams_ring::verify_plain(context.suite(), &key, &message, signature))
        {
            return Ok(());
        }
        tracing::warn!(%anchor, "refused to fold for someone who does not hold the ticket's seed key");
        Err(Rejection::Unauthorized)
    }
}

#[async_trait]
impl AidServer for Rpc {
    async fn health(&self, extensions: &Extensions) -> RpcResult<Health> {
        self.0.admit(extensions)?;
        Ok(self.0.reporter.health())
    }

    async fn ring(&self, extensions: &Extensions, id: RingId) -> RpcResult<Option<Vec<SeedKey>>> {
        let _place = self.0.admit(extensions)?.peer.claim().map_err(|cause| self.0.limit(cause))?;
        Ok(self.0.rings.keys(id).await)
    }

    async fn offer_ring(&self, extensions: &Extensions, id: RingId, keys: Vec<SeedKey>) -> RpcResult<bool> {
        let _place = self.0.admit(extensions)?.peer.claim().map_err(|cause| self.0.limit(cause))?;
        Ok(self.0.rings.take(id, &keys).await)
    }

    async fn turn_of(&self, extensions: &Extensions, anchor: Anchor) -> RpcResult<Option<u64>> {
        self.0.admit(extensions)?;
        Ok(self.0.queue.lock().get(&anchor).and_then(|entry| entry.turn))
    }
}

#[async_trait]
impl GroupServer for Rpc {
    async fn alias_top(&self, extensions: &Extensions) -> RpcResult<Top> {
        let peer = &self.0.admit(extensions)?.peer;
        let _place = peer.claim().map_err(|cause| self.0.limit(cause))?;
        self.0.follower.refresh().await;
        let top = self.0.follower.group()?.top();
        peer.pace(top.pages.len() + top.tail.len()).await;
        Ok(top)
    }

    async fn alias_page(&self, extensions: &Extensions, number: u32) -> RpcResult<Vec<Commitment>> {
        let peer = &self.0.admit(extensions)?.peer;
        let _place = peer.claim().map_err(|cause| self.0.limit(cause))?;
        let page = self.0.follower.group()?.full_page(number);
        let page = page.ok_or_else(|| Rejection::Invalid(format!("the group has no full page {number}")))?;
        peer.pace(page.leaves.len()).await;
        Ok(page.leaves.clone())
    }

    async fn enrol(&self, extensions: &Extensions, enrolment: Enrolment) -> RpcResult<Result<u32, Denial>> {
        let peer = &self.0.admit(extensions)?.peer;
        let place = peer.enrolment().map_err(|cause| self.0.limit(cause))?;
        let outcome = self.0.enroller.enrol(&enrolment, place, &peer.turn).await;
        match outcome.inspect_err(|_| self.0.metrics.refuse("enrolment")) {
            Ok(index) => Ok(Ok(index)),
            Err(Rejection::Denied(denial)) => Ok(Err(denial)),
            Err(other) => Err(other.into()),
        }
    }
}

#[async_trait]
impl PollServer for Rpc {
    async fn status_of(&self, extensions: &Extensions, anchor: Anchor) -> RpcResult<Status> {
        self.0.admit(extensions)?;
        let statuses = self.0.queue.lock().get(&anchor).map(|entry| entry.watch());
        Ok(statuses.map_or(Status::Unknown, |statuses| statuses.borrow().clone()))
    }
}

#[async_trait]
impl PbsServer for Rpc {
    async fn info(&self, extensions: &Extensions) -> RpcResult<Info> {
        Ok(Info {
            version: VERSION,
            nonce: self.0.admit(extensions)?.nonce,
            realm: self.0.context.realm(),
            parameters: self.0.parameters,
            group_size: self.0.group_size,
            ipns: self.0.recorder.ipns.get().cloned(),
        })
    }

    async fn submit_ticket(
        &self,
        extensions: &Extensions,
        ticket: Base64,
        fold: bool,
    ) -> RpcResult<Statement> {
        let peer = &self.0.admit(extensions)?.peer;
        let _place = peer.ticket().map_err(|cause| self.0.limit(cause))?;
        self.0.intake.take(&ticket.0, fold, &peer.turn).await.map_err(|cause| {
            self.0.metrics.refuse("ticket");
            tracing::debug!(%cause, "refused a ticket");
            cause.into()
        })
    }

    async fn relay(&self, extensions: &Extensions, claim: Base64) -> RpcResult<Receipt> {
        let (peer, relay) = (&self.0.admit(extensions)?.peer, &self.0.relay);
        let place = peer.claim().map_err(|cause| self.0.limit(cause))?;
        let claim = Claim::decode_all(&mut &claim.0[..])
            .map_err(|_| Rejection::Invalid("not an encoded claim".into()))?;
        let outcome = match relay.examine(&claim, &peer.turn).await {
            Ok(Some(genuine)) => {
                drop(place);
                genuine.carry().await
            }
            Ok(None) => relay.try_doubtful(&claim).await,
            Err(cause) => Err(cause),
        };
        Ok(outcome.inspect_err(|_| self.0.metrics.refuse("claim"))?)
    }

    async fn subscribe_status(
        &self,
        pending: PendingSubscriptionSink,
        extensions: &Extensions,
        anchor: Anchor,
    ) -> SubscriptionResult {
        if let Err(error) = self.0.admit(extensions) {
            pending.reject(error).await;
            return Ok(());
        }
        let mut statuses = self
            .0
            .queue
            .lock()
            .get(&anchor)
            .map_or_else(|| watch::channel(Status::Unknown).1, |entry| entry.watch());
        let sink = pending.accept().await?;
        loop {
            let status = statuses.borrow_and_update().clone();
            sink.send(to_json_raw_value(&status)?).await?;
            tokio::select! {
                Ok(()) = statuses.changed(), if !status.is_last() => {}
                () = sink.closed(), if !status.is_last() => return Ok(()),
                else => return Ok(()),
            }
        }
    }

    async fn subscribe_turns(
        &self,
        pending: PendingSubscriptionSink,
        extensions: &Extensions,
        anchor: Anchor,
        signature: Base64,
    ) -> SubscriptionResult {
        if let Err(error) = self.0.authorize(extensions, &anchor, &signature.0) {
            pending.reject(error).await;
            return Ok(());
        }
        let (sink, (link, mut notices)) = (pending.accept().await?, mpsc::channel(8));
        self.0.queue.lock().attach(&anchor, link);
        self.0.queue.changed();
        while let Some(notice) =
            tokio::select! { notice = notices.recv() => notice, () = sink.closed() => None }
        {
            sink.send(to_json_raw_value(&notice)?).await?;
        }
        // jsonrpsee tells the member that a subscription has ended only if it ends in an error.
        Err("there are no more turns".into())
    }
}
