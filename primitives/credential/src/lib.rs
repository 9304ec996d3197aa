//! Personhood credentials: the W3C document, and the Poseidon hash and EdDSA signature that
//! secure it. Both agree with circomlib bit for bit, so `circomlibjs` and
//! `@zk-kit/eddsa-poseidon` can sign and check credentials too.

pub mod babyjubjub;
mod document;
pub mod eddsa;
pub mod json;
pub mod poseidon;
mod scalar;
mod witness;

pub use document::{CREDENTIAL_VERSION, Credential, CredentialError, Subject, SubjectTag};
pub use eddsa::{PublicKey, Signature, SigningKey};
pub use witness::{Witness, WitnessError};
