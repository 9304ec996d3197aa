//! Folds a group under multi-key homomorphic encryption, so that nobody sees another's witness.
//!
//! Each member keeps an additive share of its subtree's witness. The one step that is not linear is
//! the cross term, and the worker evaluates it on ciphertexts. A [`Member`] and a [`Worker`] are
//! state machines that exchange only encoded messages, in the order of [`Round`].
//!
//! Secret keys exist only in the member's module: the worker's types have no field that could hold
//! one. A run hides witnesses from every coalition that follows the protocol. Ciphertexts carry no
//! proof of good form, so one who deviates can learn another member's witness, or make it readable to
//! anyone who has the transcript.
//!
//! A run of two members, with the network left out:
//!
//! ```
//! use zkams_folding::sample::{self, DEADLINE, Person};
//! use zkams_mkhe::{Member, Progress, RunId, Worker};
//! use zkams_types::{Realm, SeedKey, SuiteId};
//!
//! let (parameters, rng) = (sample::parameters(), &mut rand::thread_rng());
//! let context = sample::context(Realm::of_appchain(&[7; 32]), SuiteId::Ristretto255);
//! let secrets = [1, 2].map(|i| Person::new(i).assignment(&context, SeedKey([i as u8; 32]), DEADLINE));
//!
//! let run = RunId::from(rand::random::<[u8; 32]>());
//! let mut members = [0, 1].map(|seat| Some(Member::new(context, &secrets[seat], run, seat, rng)));
//! let (mut worker, mut prompts) = Worker::start(context, run, &secrets.each_ref().map(|one| *one.statement()))?;
//! let group = loop {
//!     for prompt in prompts {
//!         for seat in prompt.seats {
//!             let member = members[seat].take().expect("a member stays until its release");
//!             let (reply, next) = member.answer(parameters, &prompt.request, rng)?;
//!             members[seat] = next;
//!             worker.accept(seat, &reply)?;
//!         }
//!     }
//!     match worker.advance(parameters)? {
//!         Progress::Next(next, asked) => (worker, prompts) = (*next, asked),
//!         Progress::Done(group, _) => break group,
//!     }
//! };
//! assert_eq!(group.check(parameters, &context)?.group().leaves.len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bgv;
#[cfg(any(test, feature = "testing"))]
pub mod local;
mod member;
mod message;
mod record;
mod worker;

#[cfg(any(test, feature = "testing"))]
pub use bgv::bits_before_flooding;
pub use member::{Member, Refused};
pub use message::{MAX_MESSAGE_LEN, Prompt, Reply, Request, Round, RunId, Step, WireError};
pub use worker::{Fault, Progress, Worker};
