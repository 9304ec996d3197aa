//! A proxy before a test's own Geth, whose behaviour the test changes as it goes.

use crate::support::proxy::{Answer, Proxy};
use alloy::consensus::TxEnvelope;
use alloy::eips::Decodable2718;
use serde_json::Value;
use std::sync::{Arc, Mutex};
use zkams_evm::{Deployment, EvmLedger, Key, devnet};

type Rule = Box<dyn Fn(&Value) -> Answer + Send>;

pub struct Gateway {
    pub url: String,
    state: Arc<Mutex<(Rule, Vec<Value>)>>,
    _proxy: Proxy,
}

/// The transaction that a request sends.
pub fn raw_transaction(request: &Value) -> Option<TxEnvelope> {
    let raw = request["params"][0].as_str().filter(|_| request["method"] == "eth_sendRawTransaction")?;
    Some(TxEnvelope::decode_2718(&mut &hex::decode(&raw[2..]).unwrap()[..]).unwrap())
}

impl Gateway {
    /// One that passes everything.
    pub async fn before(endpoint: &str) -> Self {
        let (port, rule): (_, Rule) = (devnet::free_port().unwrap(), Box::new(|_| Answer::Pass));
        let state = Arc::new(Mutex::new((rule, Vec::new())));
        let shared = state.clone();
        let decide = move |request: &Value| {
            let (rule, requests) = &mut *shared.lock().unwrap();
            requests.push(request.clone());
            rule(request)
        };
        Self {
            url: format!("http://127.0.0.1:{port}"),
            state,
            _proxy: Proxy::answering(port, endpoint, decide).await,
        }
    }

    pub fn set(&self, rule: impl Fn(&Value) -> Answer + Send + 'static) {
        self.state.lock().unwrap().0 = Box::new(rule);
    }

    /// The requests since the last call.
    pub fn take(&self) -> Vec<Value> {
        std::mem::take(&mut self.state.lock().unwrap().1)
    }

    /// A ledger that has learnt nothing yet, and reaches the chain through here.
    pub async fn ledger(&self, deployment: &Deployment, key: Option<Key>) -> EvmLedger {
        EvmLedger::connect(Deployment { endpoint: self.url.clone(), ..deployment.clone() }, key)
            .await
            .unwrap()
    }
}
