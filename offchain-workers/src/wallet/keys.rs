//! A mirror of the aliases' proving keys, so that the page calls no third party.

use super::config::ARTIFACTS;
use super::options::WalletPage;
use super::site::File;
use crate::aliases::{Follower, Known};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use zkams_alias_prover::Artifact;
use zkams_link::artifacts::{self, ArtifactError, Source};

/// How often the group's size is looked at, and a key that could not be had is tried again.
const PERIOD: Duration = Duration::from_secs(30);
/// How long a request waits for a key that is not here yet.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Mirror {
    source: Source,
    keys: watch::Sender<HashMap<Artifact, File>>,
}

/// The keys that a group of this size needs, now or once it has doubled.
pub fn needed(size: u32) -> [Artifact; 2] {
    [size, size.saturating_mul(2)].map(Artifact::for_group)
}

/// A key's path below the page's address.
pub fn path(artifact: Artifact) -> String {
    format!("{ARTIFACTS}{}", artifact.file_name())
}

impl Mirror {
    pub fn new(page: &WalletPage) -> Self {
        let source = Source { folder: page.wallet_artifacts.clone(), mirror: None };
        Self { source, keys: watch::Sender::new(HashMap::new()) }
    }

    /// The key that has this path below the page's address.
    pub fn at(path: &str) -> Option<Artifact> {
        Artifact::ALL.into_iter().find(|artifact| self::path(*artifact) == path)
    }

    /// Gets a key, checked against its pinned hash, unless it is here.
    pub async fn load(&self, artifact: Artifact) -> Result<File, ArtifactError> {
        let known = self.keys.borrow().get(&artifact).cloned();
        if let Some(file) = known {
            return Ok(file);
        }
        let file = File::binary(artifacts::bytes(&self.source, artifact, |_, _| {}).await?);
        self.keys.send_modify(|keys| drop(keys.insert(artifact, file.clone())));
        Ok(file)
    }

    /// A key, if it is here or soon will be. A request makes the worker fetch nothing.
    pub async fn get(&self, artifact: Artifact) -> Option<File> {
        let mut keys = self.keys.subscribe();
        let keys = timeout(PATIENCE, keys.wait_for(|keys| keys.contains_key(&artifact))).await.ok()?.ok()?;
        keys.get(&artifact).cloned()
    }

    pub async fn keep_stocked(self: Arc<Self>, follower: Arc<Follower>) {
        follower.refresh().await;
        loop {
            let size = match follower.known() {
                Known::Group(group) => group.census.size,
                _ => 0,
            };
            for artifact in needed(size) {
                if let Err(cause) = self.load(artifact).await {
                    tracing::warn!(%cause, "the wallet page can make no alias proof without its key");
                    break;
                }
            }
            sleep(PERIOD).await;
        }
    }
}
