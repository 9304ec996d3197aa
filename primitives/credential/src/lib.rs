//! Personhood credentials: the W3C document, and the Poseidon hash and EdDSA signature that
//! secure it. Both agree with circomlib bit for bit, so `circomlibjs` and
//! `@zk-kit/eddsa-poseidon` can sign and check credentials too.
//!
//! An issuer signs a credential for a holder's key, and the holder turns it into a request to join:
//!
//! ```
//! use zkams_credential::{Credential, SigningKey, Subject, SubjectTag};
//! use zkams_types::{Realm, SeedKey, SuiteId};
//!
//! let [issuer, holder] = [(); 2].map(|()| SigningKey::from_bytes(&rand::random()));
//! let tag_key = rand::random(); // The issuer keeps this for good.
//! let subject = Subject {
//!     holder: holder.public(),
//!     tag: SubjectTag::derive(&tag_key, "x1234567"),
//!     valid_until: 1_924_991_999, // The last second of 2030.
//!     attributes: Default::default(),
//! };
//! let document = Credential::issue(&issuer, subject, &mut rand::thread_rng())?.to_json();
//!
//! let credential = Credential::from_json(&document)?;
//! let (realm, seed_key, now) = (Realm::of_appchain(&[7; 32]), SeedKey([9; 32]), 1_900_000_000);
//! let deadline = credential.deadline(now)?;
//! let (statement, _witness) = credential.present(&holder, (realm, SuiteId::Ristretto255), seed_key, deadline)?;
//! assert_eq!(statement.issuer, issuer.public().issuer_id());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod babyjubjub;
mod blake512;
mod document;
pub mod eddsa;
mod grain;
pub mod json;
pub mod poseidon;
mod scalar;
mod witness;

pub use document::{CREDENTIAL_VERSION, Credential, CredentialError, Subject, SubjectTag};
pub use eddsa::{PublicKey, Signature, SigningKey};
pub use witness::{Witness, WitnessError};
