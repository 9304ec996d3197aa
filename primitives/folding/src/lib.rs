//! From a witness to a batch: the admission relation, Nova folding on Sonobe, and the decider.
//!
//! ```text
//! Witness → Assignment → OpenedGroup → CheckedGroup → Finalizer → Batch
//! ```
//!
//! A ticket is an [`OpenedGroup`] of one member. Larger groups come from `zkams-mkhe`.

mod decider;
mod finalizer;
mod group;
mod nova;
mod parameters;
pub mod relation;
pub mod sample;
#[cfg(test)]
mod tests;

pub use finalizer::{Finalizer, FoldedBatch};
pub use group::{CheckedGroup, GroupError, OpenedGroup, Opening};
pub use nova::Bases;
pub use parameters::{Parameters, ParametersError};
pub use relation::{Assignment, Relation, Unsatisfied};
