//! Tests that cross crates or processes. They start real nodes, workers, Geth and Kubo on loopback,
//! and fail if one of those is missing. `scripts/setup geth kubo node` installs them.

mod appchain;
mod bulk;
mod demo;
mod evm;
mod faults;
mod formats;
mod gas;
mod interop;
mod limits;
mod members;
mod parity;
mod support;
mod tools;
mod transcript;
