//! The appchain: its weights in both runtimes, the node's start, and the whole demo.

use crate::row;
use crate::table::Table;
use frame_support::dispatch::DispatchClass;
use frame_support::weights::Weight;
use pallet_zkams_admission::WeightInfo as Admission;
use pallet_zkams_aliases::WeightInfo as Aliases;
use pallet_zkams_soul_registry::WeightInfo as Registry;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use zkams_runtime::weights::{Native, Portable};
use zkams_types::MAX_BATCH_MEMBERS;

fn figures<Weights: Admission + Registry + Aliases>() -> [f64; 9] {
    let limits = zkams_runtime::BlockWeights::get().get(DispatchClass::Normal).clone();
    let (room, base) = (limits.max_extrinsic.unwrap().ref_time(), limits.base_extrinsic.ref_time());
    let ms = |weight: Weight| weight.ref_time() as f64 / 1e9;
    // Counting a member against their issuer's limit weighs as much as removing an issuer.
    let settle = |groups: u32, others: u32| {
        Weights::settle(groups, others) + Weights::remove_issuer() * u64::from(groups + others)
    };
    // Full batches one after another, and then the largest that still fits.
    let admissions = |group_size: u32| {
        let cost = |members: u32| {
            settle(members.div_ceil(group_size), members - members.div_ceil(group_size)).ref_time() + base
        };
        let most = MAX_BATCH_MEMBERS as u32;
        let rest = (1..most).rev().find(|members| cost(*members) <= room % cost(most)).unwrap_or(0);
        (room / cost(most)) as f64 * f64::from(most) + f64::from(rest)
    };
    let provisionings = (room / (Weights::provision(16).ref_time() + base)) as f64;
    [
        ms(settle(1, 15)),
        ms(settle(1_200, 0)),
        ms(Weights::provision(16)),
        ms(Weights::provision(256)),
        ms(Weights::enrol(16)),
        ms(Weights::as_alias()),
        admissions(16),
        admissions(1),
        provisionings,
    ]
}

pub fn weights() -> Vec<Table> {
    let names = [
        "Settling a group of 16, ms",
        "Settling 1,200 tickets, ms",
        "Provisioning in a ring of 16, ms",
        "Provisioning in a ring of 256, ms",
        "Enrolling 16 for aliases, ms",
        "A call under an alias, ms",
        "Admissions a block, in groups of 16",
        "Admissions a block, as tickets",
        "Provisionings a block, in rings of 16",
    ];
    let rows = names
        .iter()
        .zip(figures::<Native>())
        .zip(figures::<Portable>())
        .map(|((name, native), wasm)| row![name, native, wasm])
        .collect();
    vec![Table {
        name: "weights",
        columns: &["Weight", "Host functions", "Verifier in Wasm"],
        rows,
        chart: None,
    }]
}

/// The seconds until a new development chain's worker listens.
fn start_seconds(cache: &Path) -> f64 {
    let flags = "--dev --base-path chain --no-mdns --no-telemetry --no-prometheus --rpc-port 0 \
                 --listen-addr /ip4/127.0.0.1/tcp/0 --pbs-listen 127.0.0.1:0";
    let (folder, mut command) =
        (tempfile::tempdir().unwrap(), Command::new(env!("CARGO_BIN_EXE_zkams-node")));
    command.args(flags.split_whitespace()).current_dir(&folder).env("ZKAMS_CACHE", cache);
    let mut node = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(node.stderr.take().unwrap()).lines().map_while(Result::ok);
    let (is_up, seconds) = crate::timed(|| log.any(|line| line.contains("the worker is listening")));
    node.kill().and_then(|()| node.wait()).unwrap();
    assert!(is_up, "the node ended before its worker listened");
    seconds
}

pub fn start() -> Vec<Table> {
    let cache = tempfile::tempdir().unwrap();
    // This one generates the development parameters.
    start_seconds(cache.path());
    let both = |()| {
        std::fs::remove_dir_all(cache.path().join("runtimes-v1")).unwrap();
        (start_seconds(cache.path()), start_seconds(cache.path()))
    };
    let (first, later) = [(); 3].map(both).into_iter().unzip();
    vec![Table {
        name: "start",
        columns: &["The node's start, on a new chain", "Seconds"],
        rows: vec![
            row!["The first, which compiles the runtime", crate::median(first)],
            row!["Each later one", crate::median(later)],
        ],
        chart: None,
    }]
}

/// The seconds of each phase, from what `zkams demo --json` printed.
pub fn laps(printed: &str) -> [f64; 7] {
    let result: serde_json::Value = serde_json::from_str(printed).unwrap();
    ["start", "prepare", "trust", "fold", "prove", "admit", "provision"]
        .map(|phase| result["seconds"][phase].as_f64().unwrap())
}

fn demo_laps(flags: &[&str]) -> [f64; 7] {
    let output =
        Command::new(env!("CARGO_BIN_EXE_zkams")).args(["demo", "--json"]).args(flags).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    laps(&String::from_utf8_lossy(&output.stdout))
}

pub fn demo() -> Vec<Table> {
    let total = |laps: &[f64; 7]| laps.iter().sum::<f64>();
    let line = |(chain, flags): (&str, &[&str])| {
        let mut runs = [(); 3].map(|()| demo_laps(flags));
        runs.sort_by(|a, b| total(a).total_cmp(&total(b)));
        [row![chain], runs[1].map(Into::into).to_vec(), row![total(&runs[1])]].concat()
    };
    vec![Table {
        name: "demo",
        columns: &[
            "Chain",
            "Start, s",
            "I: tickets",
            "Trusting the issuer",
            "II: fold",
            "III: prove",
            "IV: admit",
            "V: provision",
            "To the last account, s",
        ],
        rows: [("Appchain", &[][..]), ("Geth", &["--evm"][..])].map(line).to_vec(),
        chart: None,
    }]
}
