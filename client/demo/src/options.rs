//! Which demo to run.

use std::num::NonZeroU32;
use std::path::PathBuf;

/// Which demo to run. The default folds 16 people under MKHE, on the appchain.
#[derive(Clone, Debug)]
pub struct Options {
    pub members: NonZeroU32,
    /// Settle tickets, and fold no group under MKHE.
    pub ticket_only: bool,
    /// Use the contracts on a Geth Clique network, instead of the appchain.
    pub evm: bool,
    /// The `zkams` program, which runs the worker on the EVM. By default it is the one that
    /// `ZKAMS_COMMAND` names, or that is beside this program or on PATH.
    pub zkams: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self { members: const { NonZeroU32::new(16).unwrap() }, ticket_only: false, evm: false, zkams: None }
    }
}
