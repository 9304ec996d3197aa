//! Proving and verifying an alias, beside Semaphore's stock JavaScript.

use crate::table::Table;
use crate::{median, row, seconds};
use std::process::Command;
use zkams_alias::tree::Tree;
use zkams_alias::{Message, Node, Scope};
use zkams_alias_prover::{Artifact, Identity};

const SECRET: [u8; 32] = [7; 32];
const RUNS: usize = 15;

/// The median seconds of proving and of verifying, in Node with every core.
fn stock(group: &Tree, depth: u8) -> [f64; 2] {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, group.export()).unwrap();
    let mut node = Command::new("node");
    node.arg(crate::checkout("tests/js/semaphore.mjs"));
    node.args(["time", &hex::encode(SECRET)]).arg(file.path()).args([depth.to_string(), RUNS.to_string()]);
    let output = node.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let times: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    ["prove", "verify"].map(|step| median(serde_json::from_value(times[step].clone()).unwrap()))
}

pub fn tables() -> Vec<Table> {
    let me = Identity::from_secret(&SECRET);
    let group = Tree::from_leaves([me.commitment()].into_iter().chain((1..1_000).map(Node::from)));
    let (path, scope, message) = (group.path(0).unwrap(), Scope::from(1), Message::from(1));
    let mut rows = Vec::new();
    for artifact in Artifact::ALL {
        let key = zkams_link::artifacts::cached(artifact).expect("scripts/setup fills the cache");
        let prove = || key.prove(&me, &path, &scope, &message, &mut rand::thread_rng()).unwrap();
        let proof = prove();
        let ours = [seconds(RUNS, prove), seconds(RUNS, || zkams_alias::verify(&proof).unwrap())];
        for ((step, ours), theirs) in
            ["Prove", "Verify"].iter().zip(ours).zip(stock(&group, artifact.depth()))
        {
            rows.push(row![
                format!("{step}, depth {}", artifact.depth()),
                ours * 1e3,
                theirs * 1e3,
                theirs / ours
            ]);
        }
    }
    let columns = &["Alias proof", "Ours (ms)", "Stock JavaScript (ms)", "Times as fast"];
    vec![Table { name: "aliases", columns, rows, chart: None }]
}
