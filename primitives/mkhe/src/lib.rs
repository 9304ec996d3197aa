//! Folds a group under multi-key homomorphic encryption, so that nobody sees another's witness.
//!
//! Each member keeps an additive share of its subtree's witness. The one step that is not linear is
//! the cross term, and the worker evaluates it on ciphertexts. A [`Member`] and a [`Worker`] are
//! state machines that exchange only encoded messages, in the order of [`Round`].
//!
//! Secret keys exist only in the member's module: the worker's types have no field that could hold
//! one. A run hides witnesses from every coalition that follows the protocol. Ciphertexts carry no
//! proof of good form, so one who deviates can learn another member's witness.

mod bgv;
pub mod local;
mod member;
mod message;
mod record;
mod worker;

pub use bgv::bits_before_flooding;
pub use member::{Member, Refused};
pub use message::{MAX_MESSAGE_LEN, Prompt, Reply, Request, Round, RunId, Step, WireError};
pub use worker::{Fault, Progress, Worker};
