//! Asks a node directly, past our own client.

use super::eventually;
use jsonrpsee::core::client::ClientT;
use serde_json::{Value, json};

pub async fn ask(endpoint: &str, method: &str, parameters: Value) -> Value {
    let client = jsonrpsee::ws_client::WsClientBuilder::new().build(endpoint).await.unwrap();
    client.request(method, parameters.as_array().unwrap().clone()).await.unwrap()
}

/// Waits until a block is final that is so many above the present best one.
pub async fn finalizes_more(endpoint: &str, blocks: u64) {
    let number = async |hash| {
        let header = ask(endpoint, "chain_getHeader", json!([hash])).await;
        u64::from_str_radix(&header["number"].as_str().unwrap()[2..], 16).unwrap()
    };
    let goal = number(Value::Null).await + blocks;
    eventually("more blocks are final", async || {
        (number(ask(endpoint, "chain_getFinalizedHead", json!([])).await).await >= goal).then_some(())
    })
    .await;
}
