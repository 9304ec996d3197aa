//! The batch submitter: reading tickets from a transcript, then checking, folding and proving them.

use crate::table::Table;
use crate::{assignment, context, row, sizes, timed};
use rayon::prelude::*;
use zkams_folding::Parameters;
use zkams_folding::sample::{self, parameters};
use zkams_worker::submit::assemble;
use zkams_worker::transcript::{Cid, Embedded, Part};

const BATCH: usize = 1_100;

/// The most memory that a process has had resident, in MiB.
pub fn high_water_mark(process: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? / 1024)
}

/// The same for this process, since the last call.
fn peak_memory() -> Option<u64> {
    let peak = high_water_mark("self");
    std::fs::write("/proc/self/clear_refs", "5").ok().and(peak)
}

pub fn tables() -> Vec<Table> {
    let (folder, runtime) = (tempfile::tempdir().unwrap(), tokio::runtime::Runtime::new().unwrap());
    let sizes = sizes(&[1, 16, 128, BATCH, 10 * BATCH], 3);
    let ticket = |number| {
        let (assignment, store) = (assignment(number), folder.path().join("passing"));
        let bytes = sample::group(&context(), std::slice::from_ref(&assignment)).to_bytes();
        zkams_worker::files::replace(&store.join(Cid::of(&bytes).to_string()), &bytes).unwrap();
        Part { statements: vec![*assignment.statement()], opening: Cid::of(&bytes), run: None }
    };
    let numbers: Vec<_> = (0..BATCH.min(sizes[sizes.len() - 1])).collect();
    let parts: Vec<_> =
        numbers.chunks(16).flat_map(|lot| lot.par_iter().copied().map(ticket).collect::<Vec<_>>()).collect();
    let line = |&members: &usize| {
        // Parameters of its own, so that each row pays for its table, and no other section gains by it.
        let parameters = Parameters::from_bytes(&parameters().to_bytes().unwrap()).unwrap();
        peak_memory();
        let ((), seconds) = timed(|| {
            for _ in 0..members.div_ceil(BATCH) {
                let assembly = runtime
                    .block_on(assemble(
                        &parameters,
                        &context(),
                        &Embedded::at(folder.path()),
                        parts[..members.min(BATCH)].to_vec(),
                    ))
                    .unwrap();
                assert!(assembly.batch.is_some() && assembly.rejected.is_empty());
            }
        });
        row![members, seconds, members as f64 / seconds, peak_memory(), (members == BATCH).then_some(7.7)]
    };
    vec![Table {
        name: "submitter",
        columns: &[
            "Tickets",
            "Seconds",
            "Members a second",
            "Peak memory, MiB",
            "The paper, members a second",
        ],
        rows: sizes.iter().map(line).collect(),
        chart: Some(("Seconds, and MiB", &[1, 3])),
    }]
}
