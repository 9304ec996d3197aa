//! The JSON-RPC methods.

use super::peers::Connection;
use crate::api::{self, Base64, Code, Info, PbsServer, Status};
use crate::service::Service;
use async_trait::async_trait;
use codec::DecodeAll;
use jsonrpsee::core::{RpcResult, SubscriptionResult, to_json_raw_value};
use jsonrpsee::types::ErrorObjectOwned;
use jsonrpsee::{Extensions, PendingSubscriptionSink};
use std::sync::Arc;
use tokio::sync::{mpsc, watch};
use zkams_ledger::Receipt;
use zkams_types::{Anchor, Claim, Statement};

pub struct Rpc(pub Arc<Service>);

impl Rpc {
    fn limit(&self, cause: String) -> ErrorObjectOwned {
        self.0.metrics.refuse("limit");
        Code::Limit.error(cause)
    }

    /// Counts a request against its peer.
    fn admit<'a>(&self, extensions: &'a Extensions) -> RpcResult<&'a Connection> {
        let connection = extensions
            .get::<Connection>()
            .ok_or_else(|| Code::Unavailable.error("the connection is unknown"))?;
        connection.peer.request().map_err(|cause| self.limit(cause))?;
        Ok(connection)
    }

    fn authorize(&self, extensions: &Extensions, anchor: &Anchor, signature: &[u8]) -> RpcResult<()> {
        let (context, nonce) = (&self.0.context, self.admit(extensions)?.nonce);
        let key = self.0.queue().get(anchor).map(|entry| entry.statement.seed_key);
        let key = key.ok_or_else(|| Code::Invalid.error("this anchor has no ticket queued"))?;
        let message = api::attach_message(context, &nonce, anchor);
        if signature
            .try_into()
            .is_ok_and(|signature| zkams_ring::verify_plain(context.suite(), &key, &message, signature))
        {
            return Ok(());
        }
        tracing::warn!(%anchor, "refused to fold for someone who does not hold the ticket's seed key");
        Err(Code::Unauthorized.error("the signature is not by the ticket's seed key"))
    }
}

#[async_trait]
impl PbsServer for Rpc {
    async fn info(&self, extensions: &Extensions) -> RpcResult<Info> {
        Ok(Info {
            version: api::VERSION,
            nonce: self.admit(extensions)?.nonce,
            realm: self.0.context.realm(),
            parameters: self.0.parameters.verifying_key().digest(),
            group_size: self.0.settings.group_size,
            ipns: self.0.recorder.ipns.get().cloned(),
        })
    }

    async fn submit_ticket(
        &self,
        extensions: &Extensions,
        ticket: Base64,
        fold: bool,
    ) -> RpcResult<Statement> {
        let peer = &self.admit(extensions)?.peer;
        let _place = peer.check().map_err(|cause| self.limit(cause))?;
        let _turn = peer.turn.acquire().await;
        self.0.take_ticket(&ticket.0, fold).await.inspect_err(|error| {
            self.0.metrics.refuse("ticket");
            tracing::debug!(cause = error.message(), "refused a ticket");
        })
    }

    async fn relay(&self, extensions: &Extensions, claim: Base64) -> RpcResult<Receipt> {
        let _place = self.admit(extensions)?.peer.check().map_err(|cause| self.limit(cause))?;
        let claim =
            Claim::decode_all(&mut &claim.0[..]).map_err(|_| Code::Invalid.error("not an encoded claim"))?;
        self.0
            .ledger
            .claim(&claim)
            .await
            .map_err(Code::of_ledger)
            .inspect_err(|_| self.0.metrics.refuse("claim"))
    }

    async fn subscribe_status(
        &self,
        pending: PendingSubscriptionSink,
        extensions: &Extensions,
        anchor: Anchor,
    ) -> SubscriptionResult {
        if let Err(error) = self.admit(extensions) {
            pending.reject(error).await;
            return Ok(());
        }
        let mut statuses = self
            .0
            .queue()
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
        if let Err(error) = self.authorize(extensions, &anchor, &signature.0) {
            pending.reject(error).await;
            return Ok(());
        }
        let (sink, (link, mut notices)) = (pending.accept().await?, mpsc::channel(8));
        self.0.queue().attach(&anchor, link);
        self.0.changed();
        while let Some(notice) =
            tokio::select! { notice = notices.recv() => notice, () = sink.closed() => None }
        {
            sink.send(to_json_raw_value(&notice)?).await?;
        }
        // jsonrpsee tells the member that a subscription has ended only if it ends in an error.
        Err("there are no more turns".into())
    }
}
