//! A person's keys and each of their decisions. It has no sockets, clocks or files, and builds for a
//! browser, so the command, the library and a page all keep the same rules.
//!
//! | To | Use |
//! | --- | --- |
//! | hold a phrase, a credential and what each realm has shown | [`Holdings`] |
//! | make a ticket, and take part in a group | [`Candidate`] |
//! | know what an endpoint may be asked | [`Holdings::lead`], [`inquiry`] |
//! | judge a ring, wait, and sign a claim | [`Holdings::approve`], [`Holdings::commit`], [`Holdings::claim`] |
//! | enrol, and prove under an alias | [`Holdings::enrolment`], [`RecentGroups::search`], [`Holdings::seat`] |
//!
//! The caller fetches, waits and stores. Here the chain's part is written out by hand:
//!
//! ```
//! use zkams_member::{Caution, Error, Holdings, Keys, OwnRing};
//! use zkams_types::{Digest, Realm, RealmInfo, RingPolicy, SuiteId};
//!
//! let policy = RingPolicy { size: 16, minimum: 8, ..Default::default() };
//! let (realm, suite) = (Realm([0; 32]), SuiteId::Ristretto255);
//! let town = RealmInfo { realm, suite, parameters: Digest([0; 32]), development: false, policy, now: 0 };
//!
//! let mut holdings = Holdings::new(&Keys::new_phrase()?)?;
//! # let key = include_str!("../../../tests/vectors/batch.json");
//! # let key = serde_json::from_str::<serde_json::Value>(key).unwrap()["given"]["verifyingKey"].take();
//! # let verifying_key = serde_json::from_value(key).unwrap();
//! holdings.begin_joining(&town, &verifying_key);
//!
//! // A ring that holds nobody else would name its signer.
//! let mut ring = OwnRing { id: 0, keys: vec![holdings.keys().seed(&town).public()] };
//! let refusal = holdings.approve(&town, ring.clone(), Caution::default());
//! assert!(matches!(refusal, Err(Error::RingTooSmall { size: 1, floor: 8 })));
//!
//! for _ in 0..7 {
//!     ring.keys.push(Keys::from_phrase(&Keys::new_phrase()?)?.seed(&town).public());
//! }
//! let approval = holdings.approve(&town, ring, Caution::default())?;
//! // A real caller now sleeps for `approval.wait()`, and stores the holdings after the next line.
//! holdings.commit(approval)?;
//! assert_eq!(holdings.claim(&town, 0)?.binding.counter, 0);
//! # Ok::<(), Error>(())
//! ```

mod alias;
mod candidate;
mod claim;
mod error;
mod holdings;
pub mod inquiry;
mod keys;
mod phrase;
mod request;
mod rules;
mod soul_key;

pub use alias::{
    AliasCaution, AliasError, GroupSource, RecentGroups, SAFE_GROUP, Search, Seat, enrolled_index,
    sign_enrolment,
};
pub use candidate::{Answer, Candidate, Folding, Objection, chain_time};
pub use claim::{OwnRing, sign_claim};
pub use error::Error;
pub use holdings::{Holdings, Lead, Stored};
pub use keys::Keys;
pub use phrase::PhraseError;
pub use request::{Request, parse_holder};
pub use rules::{Approval, Caution, SAFE_RING};
pub use soul_key::SoulKey;
