//! Where the pallets' cryptography runs: in the node, or inside the runtime.
//!
//! Both run the same code and give the same verdicts. A host function is consensus-critical, so its
//! behaviour never changes: a change is a new `#[version]` beside the old one.
//!
//! ```
//! use zkams_host::{Crypto, InRuntime};
//! use zkams_types::{SeedKey, SuiteId};
//!
//! // The identity is no key.
//! assert!(!InRuntime::is_usable(SuiteId::Ristretto255, SeedKey([0; 32])));
//! ```
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

use alloc::vec::Vec;
use sp_runtime_interface::pass_by::{PassFatPointerAndDecode, PassFatPointerAndRead};
use zkams_types::{Batch, Digest, KeyImage, Realm, Refusal, SeedKey, SuiteId, VerifyingKey};

/// The three checks that need curve arithmetic.
pub trait Crypto {
    /// Whether an encoded batch's proof holds for its members in this realm.
    fn verify_batch(key: VerifyingKey, realm: Realm, suite: SuiteId, batch: &[u8]) -> Result<(), Refusal>;

    /// Whether a seed key can stand in a ring.
    fn is_usable(suite: SuiteId, key: SeedKey) -> bool;

    /// Whether a ring signature holds.
    fn verify_in_ring(
        suite: SuiteId,
        ring: Vec<SeedKey>,
        image: KeyImage,
        message: Digest,
        signature: &[u8],
    ) -> bool;
}

/// Compiles the checks into the runtime, for a chain that cannot add host functions.
pub struct InRuntime;

impl Crypto for InRuntime {
    fn verify_batch(key: VerifyingKey, realm: Realm, suite: SuiteId, batch: &[u8]) -> Result<(), Refusal> {
        zkams_verifier::verify_batch(&key, realm, suite, &Batch::from_bytes(batch)?)
    }

    fn is_usable(suite: SuiteId, key: SeedKey) -> bool {
        zkams_ring::is_usable(suite, &key)
    }

    fn verify_in_ring(
        suite: SuiteId,
        ring: Vec<SeedKey>,
        image: KeyImage,
        message: Digest,
        signature: &[u8],
    ) -> bool {
        zkams_ring::verify_in_ring(suite, &ring, &image, &message, signature)
    }
}

/// Calls the node, whose executor must include [`HostFunctions`].
pub struct Native;

impl Crypto for Native {
    fn verify_batch(key: VerifyingKey, realm: Realm, suite: SuiteId, batch: &[u8]) -> Result<(), Refusal> {
        match zkams_crypto::verify_batch(key, realm, suite, batch) {
            0 => Ok(()),
            code => Err(Refusal::from_code(code).unwrap_or(Refusal::InvalidProof)),
        }
    }

    fn is_usable(suite: SuiteId, key: SeedKey) -> bool {
        zkams_crypto::is_usable(suite, key)
    }

    fn verify_in_ring(
        suite: SuiteId,
        ring: Vec<SeedKey>,
        image: KeyImage,
        message: Digest,
        signature: &[u8],
    ) -> bool {
        zkams_crypto::verify_in_ring(suite, ring, image, message, signature)
    }
}

/// The host functions behind [`Native`].
#[sp_runtime_interface::runtime_interface]
pub trait ZkamsCrypto {
    /// Gives 0, or a [`Refusal::code`].
    #[version(1)]
    fn verify_batch(
        key: PassFatPointerAndDecode<VerifyingKey>,
        realm: PassFatPointerAndDecode<Realm>,
        suite: PassFatPointerAndDecode<SuiteId>,
        batch: PassFatPointerAndRead<&[u8]>,
    ) -> u8 {
        InRuntime::verify_batch(key, realm, suite, batch).err().map_or(0, Refusal::code)
    }

    /// See [`Crypto::is_usable`].
    #[version(1)]
    fn is_usable(suite: PassFatPointerAndDecode<SuiteId>, key: PassFatPointerAndDecode<SeedKey>) -> bool {
        InRuntime::is_usable(suite, key)
    }

    /// See [`Crypto::verify_in_ring`].
    #[version(1)]
    fn verify_in_ring(
        suite: PassFatPointerAndDecode<SuiteId>,
        ring: PassFatPointerAndDecode<Vec<SeedKey>>,
        image: PassFatPointerAndDecode<KeyImage>,
        message: PassFatPointerAndDecode<Digest>,
        signature: PassFatPointerAndRead<&[u8]>,
    ) -> bool {
        InRuntime::verify_in_ring(suite, ring, image, message, signature)
    }
}

/// What a node adds to its executor.
#[cfg(not(substrate_runtime))]
pub type HostFunctions = zkams_crypto::HostFunctions;
