//! Parameters that one party makes.

use crate::Error;
use zkams_folding::Parameters;

/// Runs `work` on threads of its own, and wipes their stacks before they end. Copies of its secrets
/// on the heap need an allocator that wipes, as `zkams` has with `zeroizing-alloc`.
pub fn forgetting<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    let pool = rayon::ThreadPoolBuilder::new().stack_size(4 << 20).build();
    let pool = pool.map_err(|error| Error::Setup(error.to_string()))?;
    let outcome = pool.install(work);
    pool.broadcast(|_| _ = std::hint::black_box(&mut [0u8; 1 << 20]));
    Ok(outcome)
}

/// Makes a production realm's parameters, [`forgetting`] their trapdoor. Whoever kept it could admit
/// anyone, so members must trust this machine. A ceremony spreads that trust over many.
pub fn generate_parameters() -> Result<Parameters, Error> {
    forgetting(|| Parameters::generate(&mut rand::rngs::OsRng))?
        .map_err(|error| Error::Setup(error.to_string()))
}
