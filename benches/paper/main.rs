//! `make bench`: measures what the paper measures, on the product's own code.
//!
//! Each table is written as JSON and a chart to `docs/figures/`, and into its place in the docs.
//! `FULL=1` takes every size, and `ONLY=rings,gas` takes those sections alone.
//! `AGAINST=COMMIT` compares this commit with that one.

mod against;
mod aliases;
mod appchain;
mod baseline;
mod ceremony;
mod chart;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/e2e/support/contracts.rs"]
mod contracts;
mod gas;
mod group;
mod growth;
mod issuer;
mod mkhe;
mod operations;
mod submitter;
mod table;

use std::path::PathBuf;
use std::time::Instant;
use zkams_folding::Assignment;
use zkams_folding::sample::{self, DEADLINE, Person};
use zkams_types::{Realm, SeedKey, SuiteId};
use zkams_verifier::Context;

/// A path in the checkout that cargo runs in, which need not be the one that this was compiled in.
fn checkout(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").expect("cargo runs the benchmarks")).join(path)
}

fn is_full() -> bool {
    std::env::var("FULL").is_ok_and(|value| value == "1")
}

/// The first `quick` of the sizes, or all of them in a full run.
fn sizes(all: &[usize], quick: usize) -> &[usize] {
    if is_full() { all } else { &all[..quick] }
}

/// The result, and the seconds that it took.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (std::hint::black_box(work()), began.elapsed().as_secs_f64())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median seconds of several runs.
fn seconds<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    median((0..runs).map(|_| timed(&mut work).1).collect())
}

fn context() -> Context {
    sample::context(Realm::of_appchain(&[0; 32]), SuiteId::Ristretto255)
}

fn assignment_of(person: &Person) -> Assignment {
    person.assignment(&context(), SeedKey([1; 32]), DEADLINE)
}

fn assignment(number: usize) -> Assignment {
    assignment_of(&Person::new(number))
}

type Section = (&'static str, fn() -> Vec<table::Table>);

fn main() {
    let sections: [Section; 15] = [
        // First, so that its memory holds nothing of the others.
        ("submitter", submitter::tables),
        ("operations", operations::single),
        ("rings", operations::rings),
        ("mkhe", mkhe::tables),
        ("baseline", baseline::tables),
        ("ceremony", ceremony::tables),
        ("aliases", aliases::tables),
        ("group", group::tables),
        ("growth", growth::tables),
        ("issuer", issuer::tables),
        ("gas", gas::tables),
        ("appchain", appchain::weights),
        ("start", appchain::start),
        ("demo", appchain::demo),
        ("against", against::tables),
    ];
    let only = std::env::var("ONLY").unwrap_or_default();
    for (name, measure) in
        sections.iter().filter(|(name, _)| only.is_empty() || only.split(',').any(|wanted| wanted == *name))
    {
        eprintln!("Measuring {name}");
        measure().iter().for_each(table::Table::publish);
    }
}
