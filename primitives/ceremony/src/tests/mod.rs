//! Whole ceremonies on the tiny circuit.

mod files;
mod honest;
mod states;

use crate::sample::{self, POWER};
use crate::{Error, Observer, State};
use std::io::Cursor;
use std::sync::LazyLock;

const QUIET: Observer = &|_| ();

static PTAU: LazyLock<Vec<u8>> = LazyLock::new(|| sample::Ptau::new(POWER).to_bytes());

fn start_from(ptau: &[u8]) -> Result<State, Error> {
    State::new(&sample::circuit(), Cursor::new(ptau), QUIET)
}

fn read(bytes: &[u8]) -> Result<State, Error> {
    State::read(&sample::circuit(), bytes, QUIET)
}

fn contribute(mut state: State, names: &[&str]) -> State {
    for name in names {
        state.contribute(name.parse().unwrap(), &mut rand::thread_rng(), QUIET).unwrap();
    }
    state
}

/// A ceremony from [`PTAU`].
fn after(names: &[&str]) -> State {
    contribute(start_from(&PTAU).unwrap(), names)
}

#[track_caller]
fn refused<T>(outcome: Result<T, Error>, cause: &str) {
    let message = outcome.err().unwrap_or_else(|| panic!("accepted, though {cause}")).to_string();
    assert!(message.contains(cause), "{message:?} does not say {cause:?}");
}
