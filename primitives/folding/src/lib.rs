//! From a witness to a batch: the admission relation, Nova folding on Sonobe, and the decider.
//!
//! ```text
//! Witness → Assignment → OpenedGroup → CheckedGroup → Finalizer → Batch
//! ```
//!
//! A ticket is an [`OpenedGroup`] of one member. Larger groups come from `zkams-mkhe`.
//!
//! This example takes its person and its parameters from `sample`, which the default feature
//! `testing` adds. A real member has them from a wallet and from the realm's parameter file.
//!
//! ```
//! use zkams_folding::{Finalizer, OpenedGroup, Relation, sample};
//! use zkams_types::{Realm, SeedKey, SuiteId};
//!
//! let (realm, suite) = (Realm::of_appchain(&[7; 32]), SuiteId::Ristretto255);
//! let (parameters, context) = (sample::parameters(), sample::context(realm, suite));
//!
//! // A member makes a ticket, which shows nothing of their credential.
//! let (statement, witness) = sample::Person::new(1).present(&context, SeedKey([9; 32]), sample::DEADLINE);
//! let assignment = Relation::get().assign(&context, &statement, &witness)?;
//! let ticket = OpenedGroup::ticket(parameters, &context, &assignment, &mut rand::thread_rng())?;
//!
//! // Anyone checks tickets, and proves a batch of them for the chain.
//! let mut finalizer = Finalizer::new(parameters);
//! finalizer.push(ticket.check(parameters, &context)?)?;
//! let batch = finalizer.finish()?.prove()?;
//! zkams_verifier::verify_batch(parameters.verifying_key(), realm, suite, &batch)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decider;
mod finalizer;
mod group;
mod nova;
mod parameters;
pub mod relation;
#[cfg(any(test, feature = "testing"))]
pub mod sample;
#[cfg(test)]
mod tests;

pub use decider::{Circuit, KeyPoints};
pub use finalizer::{Finalizer, FoldedBatch};
pub use group::{CheckedGroup, GroupError, OpenedGroup, Opening};
pub use nova::Bases;
pub use parameters::{Parameters, ParametersError};
pub use relation::{Assignment, Relation, Unsatisfied};
