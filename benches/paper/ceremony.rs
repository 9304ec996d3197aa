//! The ceremony's four commands, each as a process of its own, on the real relation.

use crate::table::Table;
use crate::{is_full, row, timed};
use serde_json::Value;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use zkams_ceremony::sample::Ptau;

/// The user time of the children that have ended, in seconds. Linux counts it in hundredths.
fn children_time() -> Option<f64> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    Some(stat.rsplit_once(") ")?.1.split(' ').nth(13)?.parse::<f64>().ok()? / 100.0)
}

fn measure(folder: &Path, what: &str, arguments: &str) -> Vec<Value> {
    let (before, mut peak) = (children_time(), None);
    let mut command = Command::new(env!("CARGO_BIN_EXE_zkams"));
    command.arg("ceremony").args(arguments.split(' ')).current_dir(folder);
    let (status, seconds) = timed(|| {
        let mut child = command.env_remove("ZKAMS_PARAMETERS").stdout(Stdio::null()).spawn().unwrap();
        while child.try_wait().unwrap().is_none() {
            let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let mut words = status.split_whitespace().skip_while(|word| *word != "VmHWM:");
            peak = peak.max(words.nth(1).and_then(|kib| kib.parse::<u64>().ok()));
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        child.wait().unwrap()
    });
    assert!(status.success(), "{arguments}");
    let user = children_time().zip(before).map(|(after, before)| after - before);
    row![what, seconds, user, peak.map(|kib| kib / 1024)]
}

pub fn tables() -> Vec<Table> {
    let (folder, ptau) = (tempfile::tempdir().unwrap(), Ptau { only: Some(16), ..Ptau::new(16) });
    let write = |name: &str, ptau: Ptau| ptau.write(File::create(folder.path().join(name)).unwrap()).unwrap();
    let measure = |what, arguments: &str| measure(folder.path(), what, arguments);
    // The larger ones are sparse files, with the same powers.
    [16, 22, 28]
        .into_iter()
        .for_each(|power| write(&format!("{power}.ptau"), Ptau { power, ..ptau.clone() }));

    let mut rows = vec![measure("`new`, from a prepared file of power 16", "new --ptau 16.ptau --out state")];
    if is_full() {
        write("plain.ptau", Ptau { prepared: false, ..ptau });
        rows.push(measure("`new`, from one that is not prepared", "new --ptau plain.ptau --out other"));
    }
    let mut ten: Vec<_> = (0..10)
        .map(|_| measure("`contribute`, the tenth", "contribute state --name A --out state"))
        .collect();
    rows.extend(ten.pop());
    rows.push(measure("`finish`", "finish state --beacon 000102030405060708090a0b0c0d0e0f --out town"));
    for (what, power) in [
        ("`verify --parameters`, ten contributions", 16),
        ("The same with power 22: 4.5 GiB, hashed", 22),
        ("The same with power 28: 288 GiB, not hashed", 28),
    ] {
        rows.push(measure(what, &format!("verify state --ptau {power}.ptau --parameters town")));
    }
    let columns = &["Command", "Seconds", "Processor seconds, user", "Peak memory, MiB"];
    vec![Table { name: "ceremony", columns, rows, chart: None }]
}
