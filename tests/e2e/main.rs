//! Tests that cross crates or processes. They start real nodes, workers, Geth and Kubo on loopback,
//! and fail if one of those is missing. `scripts/setup geth kubo node` installs them.

mod alias_appchain;
mod aliases;
mod appchain;
mod bulk;
mod ceremony;
mod control;
mod demo;
mod endpoint;
mod evm;
mod faults;
mod formats;
mod gas;
mod interop;
mod issuing;
mod limits;
mod members;
mod parity;
mod records;
mod semaphore;
mod shape;
mod start;
mod support;
mod tools;
mod transcript;
mod upgrade;
mod validators;
mod wallets;
mod worker;
