//! Makes a realm's parameters among many people, so that no one of them can forge admissions.
//!
//! An organiser derives a first [`State`] from a public file of powers of τ. Each contributor mixes
//! three secrets into it and forgets them. The result is sound if one contributor was honest, and
//! one of those who made the file. `docs/ceremony.md` is the specification.
//!
//! ```
//! use rand::rngs::OsRng;
//! use std::io::Cursor;
//! use zkams_ceremony::{State, sample};
//!
//! // A real ceremony takes `Circuit::get()` and a public file.
//! let (circuit, ptau) = (sample::circuit(), sample::Ptau::new(sample::POWER).to_bytes());
//! let quiet = &|_| ();
//! let mut file = State::new(&circuit, Cursor::new(&ptau), quiet)?.to_bytes();
//!
//! // Each contributor reads the last state, which checks it, and publishes a hash.
//! let mut published = Vec::new();
//! for name in ["Library", "Clinic"] {
//!     let mut state = State::read(&circuit, &file[..], quiet)?;
//!     published.push(state.contribute(name.parse()?, &mut OsRng, quiet)?);
//!     file = state.to_bytes();
//! }
//!
//! // Anyone checks the whole ceremony, and looks for those hashes.
//! let state = State::read(&circuit, &file[..], quiet)?;
//! state.verify(Cursor::new(&ptau), quiet)?;
//! assert!(state.contributions().iter().map(|contribution| contribution.hash()).eq(published));
//!
//! // A public random value ends it. For the real circuit, `parameters` makes a file of the outcome.
//! let outcome = state.finish("5e1f0c9a77d3b2486c01e4aa93f07d15".parse()?, quiet)?;
//! assert_ne!(outcome.points().gamma_w, outcome.points().gamma_e);
//! # Ok::<(), zkams_ceremony::Error>(())
//! ```
//!
//! Secrets are wiped from the types that hold them here. Arithmetic leaves copies on the stack and
//! in freed memory, and is not constant-time, so contribute as the `zkams` command does: on threads
//! that end, under an allocator that wipes, on a machine that nobody else uses.

mod contribution;
mod error;
mod format;
mod group;
mod multiply;
mod outcome;
mod parts;
mod powers;
mod progress;
mod ptau;
mod qap;
#[cfg(feature = "testing")]
pub mod sample;
mod start;
mod state;
#[cfg(test)]
mod tests;

pub use contribution::{Contribution, Hash, MAX_CONTRIBUTIONS, Name};
pub use error::{Culprit, Error, Fault, Flaw, Foreign, PtauError};
pub use outcome::{Beacon, Outcome};
pub use parts::{List, Secret};
pub use progress::{Observer, Progress, Step};
pub use ptau::PtauHash;
pub use state::{MAX_HASHED, State};
pub use zkams_folding::Circuit;
