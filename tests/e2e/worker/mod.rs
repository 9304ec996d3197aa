//! What a worker does for its operator and its members on a network that is less than kind.

mod aliases;
mod folder;
mod health;
mod pages;
mod rations;
mod relay;
mod runtimes;
mod sharing;
mod splitting;

use crate::support::{eventually, get};
use serde_json::Value;

/// Waits until `/health` names exactly these causes, and gives its HTTP status.
async fn obstacles_become(url: &str, causes: &[&str]) -> u16 {
    eventually(&format!("the obstacles are {causes:?}"), async || {
        let (status, body) = get(url, "/health").await;
        let health: Value = serde_json::from_str(&body).unwrap();
        let named = health["obstacles"].as_array().unwrap().iter().map(|obstacle| &obstacle["cause"]);
        named.eq(causes).then_some(status)
    })
    .await
}

/// Waits until the metrics have this line.
async fn metrics_say(url: &str, line: &str) {
    eventually(line, async || get(url, "/metrics").await.1.lines().any(|found| found == line).then_some(()))
        .await;
}
