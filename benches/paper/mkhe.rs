//! The paper's latency and correctness tables, from the same runs.

use crate::table::Table;
use crate::{assignment, context, is_full, median, row, sizes, timed};
use rayon::prelude::*;
use zkams_folding::sample::{self, parameters};
use zkams_folding::{Finalizer, OpenedGroup};
use zkams_mkhe::local;

/// The paper's preparation, fold and submitter times, and its margin, for each size.
const PAPER: [(f64, f64, f64, Option<u32>); 5] = [
    (0.51, 0.13, 125.85, None),
    (1.56, 86.41, 124.24, Some(67)),
    (1.71, 218.78, 118.67, Some(67)),
    (1.76, 610.91, 122.89, Some(67)),
    (1.78, 1615.85, 125.43, None),
];

/// The seconds to check and prove a group, and those to verify the batch.
fn finalize(group: &OpenedGroup) -> (f64, f64) {
    let (batch, proving) = timed(|| {
        let mut finalizer = Finalizer::new(parameters());
        finalizer.push(group.check(parameters(), &context()).unwrap()).unwrap();
        finalizer.finish().unwrap().prove().unwrap()
    });
    (
        proving,
        timed(|| {
            zkams_verifier::verify_batch(
                parameters().verifying_key(),
                context().realm(),
                context().suite(),
                &batch,
            )
            .unwrap()
        })
        .1,
    )
}

pub fn tables() -> Vec<Table> {
    let (mut latency, mut member, mut correctness, trials) =
        (Vec::new(), Vec::new(), Vec::new(), if is_full() { 10 } else { 3 });
    for (&size, paper) in sizes(&[1, 16, 32, 64, 128], 3).iter().zip(PAPER) {
        let members: Vec<_> = (0..size).into_par_iter().map(assignment).collect();
        let (tickets, preparing) = timed(|| {
            (0..size).map(|number| sample::group(&context(), &[assignment(number)])).collect::<Vec<_>>()
        });
        let ticket_len = tickets[0].to_bytes().len() as f64;
        if size == 1 {
            let (proving, verifying) = finalize(&tickets[0]);
            latency.push(row![size, preparing, "", proving, verifying, paper.0, paper.1, paper.2]);
            member.push(row![size, preparing, "", ticket_len / 1e6, 0]);
            continue;
        }
        let runs: Vec<_> = (0..trials)
            .filter_map(|_| local::fold(parameters(), context(), &members, &mut ()).ok())
            .collect();
        let of = |figure: fn(&local::Outcome) -> f64| median(runs.iter().map(figure).collect());
        let (proving, verifying) = finalize(&runs[0].group);
        latency.push(row![
            size,
            preparing,
            of(|run| (run.worker_time + run.members_time).as_secs_f64()),
            proving,
            verifying,
            paper.0,
            paper.1,
            paper.2
        ]);
        let own = (preparing + of(|run| run.members_time.as_secs_f64())) / size as f64;
        member.push(row![
            size,
            own,
            of(|run| run.worker_time.as_secs_f64()),
            (of(|run| run.bytes_up as f64) + ticket_len) / 1e6,
            of(|run| run.bytes_down as f64) / 1e6
        ]);
        let margin = runs.iter().map(|run| run.margin).fold(f64::MAX, f64::min);
        correctness.push(row![
            size,
            trials,
            trials - runs.len(),
            margin,
            zkams_mkhe::bits_before_flooding(size),
            paper.3
        ]);
    }
    vec![
        Table {
            name: "latency",
            columns: &[
                "Members",
                "Tickets, s",
                "Fold, s",
                "Check and prove, s",
                "Verify, s",
                "The paper: prepare, s",
                "The paper: fold, s",
                "The paper: prove, s",
            ],
            rows: latency,
            chart: Some(("Seconds", &[2, 6, 3, 7])),
        },
        Table {
            name: "member",
            columns: &["Members", "One member's work, s", "The worker's, s", "Up, MB", "Down, MB"],
            rows: member,
            chart: None,
        },
        Table {
            name: "correctness",
            columns: &[
                "Members",
                "Trials",
                "Failures",
                "Least margin, bits",
                "Noise before flooding, bits",
                "The paper's margin, bits",
            ],
            rows: correctness,
            chart: None,
        },
    ]
}
