//! The ZK-AMS appchain's node, with Aura, GRANDPA and an optional worker.
//!
//! [`run`] is the whole `zkams-node` command. Another executor of this runtime needs [`HostFunctions`]:
//!
//! ```
//! use sc_executor::HostFunctions as _;
//!
//! let ours = zkams_node::HostFunctions::host_functions().len();
//! assert!(ours > sp_io::SubstrateHostFunctions::host_functions().len());
//! ```

// The SDK's error types are large, and are what its functions take and give.
#![allow(clippy::result_large_err)]

mod chain_spec;
mod cli;
mod code_cache;
mod fees;
mod finality;
mod genesis;
mod hook;
mod ledger;
mod parameters;
mod rpc;
mod service;
mod stack;
mod worker;

pub use cli::run;
pub use stack::HostFunctions;
