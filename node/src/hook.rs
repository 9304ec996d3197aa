//! When the runtime's offchain hook runs: after each best block, and again as soon as the worker has a
//! batch for it. Left to the next block's run, a batch would miss that block.

use crate::stack::Client;
use futures::StreamExt;
use sc_client_api::{
    BlockchainEvents, FinalityNotifications, ImportNotifications, StorageEventStream, StorageKey,
};
use sc_service::SpawnTaskHandle;
use sp_core::H256;
use std::sync::Arc;
use tokio::sync::Notify;
use zkams_runtime::OpaqueBlock as Block;

/// The length of a queue at which the SDK warns, as for the client's own.
const LONG_QUEUE: usize = 100_000;

/// The client's events, in which the last best block is announced again whenever `wanted` is notified.
pub struct Occasions {
    pub client: Arc<Client>,
    pub wanted: Arc<Notify>,
    pub spawner: SpawnTaskHandle,
}

impl BlockchainEvents<Block> for Occasions {
    fn import_notification_stream(&self) -> ImportNotifications<Block> {
        let (sender, receiver) = sc_utils::mpsc::tracing_unbounded("mpsc_hook_occasions", LONG_QUEUE);
        let (mut imports, wanted) = (self.client.import_notification_stream(), self.wanted.clone());
        self.spawner.spawn("hook-occasions", "offchain-worker", async move {
            let mut best = None;
            loop {
                tokio::select! {
                    biased;
                    import = imports.next() => match import {
                        Some(import) if import.is_new_best => best = Some(import),
                        Some(_) => continue,
                        None => return,
                    },
                    () = wanted.notified() => {}
                }
                if best.clone().is_some_and(|best| sender.unbounded_send(best).is_err()) {
                    return;
                }
            }
        });
        receiver
    }

    fn every_import_notification_stream(&self) -> ImportNotifications<Block> {
        self.client.every_import_notification_stream()
    }

    fn finality_notification_stream(&self) -> FinalityNotifications<Block> {
        self.client.finality_notification_stream()
    }

    fn storage_changes_notification_stream(
        &self,
        keys: Option<&[StorageKey]>,
        child_keys: Option<&[(StorageKey, Option<Vec<StorageKey>>)]>,
    ) -> sp_blockchain::Result<StorageEventStream<H256>> {
        self.client.storage_changes_notification_stream(keys, child_keys)
    }
}
