//! The ZK-AMS pallets' weights, which `make weights` writes from their benchmarks.

mod native;
mod portable;

use frame_support::weights::Weight;

/// With the verifiers in the node.
pub struct Native;
/// With the verifiers in the runtime.
pub struct Portable;

/// Picoseconds of execution, and the database's price of the reads and writes.
fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    let database = <<crate::Runtime as frame_system::Config>::DbWeight as frame_support::traits::Get<
        frame_support::weights::RuntimeDbWeight,
    >>::get();
    Weight::from_parts(picoseconds, 0).saturating_add(database.reads_writes(reads, writes))
}
