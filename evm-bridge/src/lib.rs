//! The EVM back end: the contracts' deployment, the ledger over any JSON-RPC endpoint, and a local
//! Geth Clique network. The compiled contracts are part of this crate.

pub mod contracts;
mod deployment;
pub mod devnet;
mod key;
mod ledger;
mod node;
mod sender;

pub use deployment::{Deployment, deploy};
pub use key::{Key, format_address};
pub use ledger::EvmLedger;
pub use node::Node;
pub use sender::Sender;
