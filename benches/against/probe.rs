//! Times the library for `make bench AGAINST=COMMIT`. It is compiled into both commits, so it uses only what
//! release 1 had.
//!
//! `probe ticket` prints the seconds for a process's first ticket, and the median of the next ones.
//! `probe fill FOLDER COUNT` stores tickets, and `probe submit FOLDER` prints the seconds to check, fold and
//! prove them.

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;
use zkams_folding::Assignment;
use zkams_folding::sample::{self, DEADLINE, Person, parameters};
use zkams_types::{Realm, SeedKey, SuiteId};
use zkams_verifier::Context;
use zkams_worker::submit::assemble;
use zkams_worker::transcript::{Cid, Embedded, Part};

const PARTS: &str = "parts.json";

fn context() -> Context {
    sample::context(Realm::of_appchain(&[0; 32]), SuiteId::Ristretto255)
}

fn assignment(person: &Person) -> Assignment {
    person.assignment(&context(), SeedKey([1; 32]), DEADLINE)
}

fn ticket() {
    let person = Person::new(0);
    let mut seconds = [(); 16].map(|()| {
        let began = Instant::now();
        black_box(sample::group(&context(), &[assignment(&person)]));
        began.elapsed().as_secs_f64()
    });
    seconds[1..].sort_by(f64::total_cmp);
    println!("{} {}", seconds[0], seconds[8]);
}

fn fill(folder: &Path, count: usize) -> Result<()> {
    let store = |&number: &usize| {
        let assignment = assignment(&Person::new(number));
        let bytes = sample::group(&context(), std::slice::from_ref(&assignment)).to_bytes();
        let opening = Cid::of(&bytes);
        zkams_worker::files::replace(&folder.join("passing").join(opening.to_string()), &bytes)?;
        Ok(Part { statements: vec![*assignment.statement()], opening, run: None })
    };
    let mut parts = Vec::new();
    // A thread that waits inside one ticket starts another, so they come in lots.
    for lot in Vec::from_iter(0..count).chunks(16) {
        parts.extend(lot.par_iter().map(store).collect::<Result<Vec<_>>>()?);
    }
    Ok(std::fs::write(folder.join(PARTS), serde_json::to_vec(&parts)?)?)
}

fn submit(folder: &Path) -> Result<()> {
    let parts: Vec<Part> = serde_json::from_slice(&std::fs::read(folder.join(PARTS))?)?;
    let (runtime, began) = (tokio::runtime::Runtime::new()?, Instant::now());
    let assembly = runtime.block_on(assemble(parameters(), &context(), &Embedded::at(folder), parts))?;
    ensure!(assembly.batch.is_some() && assembly.rejected.is_empty(), "a ticket was rejected");
    println!("{}", began.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> Result<()> {
    parameters();
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["ticket"] => ticket(),
        ["fill", folder, count] => fill(folder.as_ref(), count.parse()?)?,
        ["submit", folder] => submit(folder.as_ref())?,
        _ => bail!("usage: probe ticket | fill FOLDER COUNT | submit FOLDER"),
    }
    Ok(())
}
