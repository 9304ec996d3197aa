//! Issuing to everyone in a CSV file: [`read`] it, then [`issue`] its rows into a folder.

mod delivery;
mod table;

pub use delivery::{Outcome, REPORT, Status, issue};
pub use table::{MAX_LEN, Row, read};
