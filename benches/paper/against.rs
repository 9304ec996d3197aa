//! `make bench AGAINST=COMMIT`: the same work by that commit and by this one, in turn. A machine's speed
//! drifts, so only a ratio from one run says which is faster.

use crate::table::Table;
use crate::{median, row};
use std::path::{Path, PathBuf};
use std::process::Command;

const ROUNDS: usize = 3;
const TICKETS: &str = "1100";

/// One commit's programs.
struct Side(PathBuf);

impl Side {
    fn beside(command: impl AsRef<Path>) -> Self {
        Self(command.as_ref().parent().unwrap().into())
    }

    fn run(&self, program: &str, arguments: &[&str]) -> String {
        let output =
            Command::new(self.0.join(program)).args(arguments).env_remove("ZKAMS_NODE").output().unwrap();
        assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn probe(&self, arguments: &[&str]) -> Vec<f64> {
        self.run("examples/probe", arguments).split_whitespace().map(|word| word.parse().unwrap()).collect()
    }

    /// The seconds for the start, for the fold, and to the last account.
    fn demo(&self, flags: &[&str]) -> Vec<f64> {
        let laps = crate::appchain::laps(&self.run("zkams", &[&["demo", "--json"], flags].concat()));
        vec![laps[0], laps[3], laps.iter().sum()]
    }
}

/// A row for each of the seconds that `work` gives.
fn compare(
    sides: &[Side; 2],
    names: &[&str],
    work: impl Fn(&Side) -> Vec<f64>,
) -> Vec<Vec<serde_json::Value>> {
    eprintln!("  {}", names[0]);
    let rounds = [(); ROUNDS].map(|()| sides.each_ref().map(&work));
    let line = |(at, name)| {
        let [theirs, ours] = [0, 1].map(|side| median(rounds.iter().map(|round| round[side][at]).collect()));
        row![name, theirs, ours, theirs / ours]
    };
    names.iter().enumerate().map(line).collect()
}

pub fn tables() -> Vec<Table> {
    let Some(theirs) = std::env::var_os("ZKAMS_AGAINST") else {
        eprintln!("  Left as it is, since AGAINST names no commit");
        return Vec::new();
    };
    let (sides, folder) =
        ([Side::beside(theirs), Side::beside(env!("CARGO_BIN_EXE_zkams"))], tempfile::tempdir().unwrap());
    let tickets = folder.path().to_str().unwrap();
    sides[1].probe(&["fill", tickets, TICKETS]);
    let rows = [
        compare(&sides, &["A process's first ticket", "A later ticket"], |side| side.probe(&["ticket"])),
        compare(&sides, &["Checking, folding and proving 1,100 tickets"], |side| {
            side.probe(&["submit", tickets])
        }),
        compare(
            &sides,
            &["The demo's start", "The demo's fold of 16, over the network", "The demo, to the last account"],
            |side| side.demo(&[]),
        ),
        compare(&sides, &["The same on Geth"], |side| side.demo(&["--evm"]).split_off(2)),
    ];
    vec![Table {
        name: "against",
        columns: &["Work", "That commit, s", "This one, s", "Times as fast"],
        rows: rows.concat(),
        chart: None,
    }]
}
