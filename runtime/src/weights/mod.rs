//! The ZK-AMS pallets' weights, which `make weights` writes from their benchmarks.

#[cfg(not(feature = "portable"))]
mod native;
#[cfg(feature = "portable")]
mod portable;

use frame_support::weights::Weight;

/// The weights for this build's verifier.
pub struct Measured;

/// Picoseconds of execution, and the database's price of the reads and writes.
fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    let database = <<crate::Runtime as frame_system::Config>::DbWeight as frame_support::traits::Get<
        frame_support::weights::RuntimeDbWeight,
    >>::get();
    Weight::from_parts(picoseconds, 0).saturating_add(database.reads_writes(reads, writes))
}
