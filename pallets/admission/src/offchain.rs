//! The offchain worker hook, which signs and submits the batch that the node has finished.
//!
//! A hook runs in Wasm with little memory, so folding and proving are a native task of the node.
//! That task leaves a batch under [`OUTBOX`], and clears it once it has seen the batch final. Hooks
//! run on every new best block and several at once, so the hook keeps sending until then, under a
//! lock and at intervals.

use crate::{Call, Config, Pallet, Quota};
use alloc::vec::Vec;
use core::marker::PhantomData;
use frame_system::offchain::{AppCrypto, CreateSignedTransaction, SendSignedTransaction, Signer};
use pallet_zkams_soul_registry::Pallet as Registry;
use sp_runtime::KeyTypeId;
use sp_runtime::offchain::StorageKind;
use sp_runtime::offchain::storage::StorageValueRef;
use sp_runtime::offchain::storage_lock::{StorageLock, Time};
use zkams_types::Batch;

/// The keystore's name for the key that pays for settlements.
pub const KEY_TYPE: KeyTypeId = KeyTypeId(*b"zkam");
/// The key in persistent offchain storage whose value is a packed batch.
pub const OUTBOX: &[u8] = b"zkams::outbox";

const LOCK: &[u8] = b"zkams::outbox::lock";
const LAST_SENT: &[u8] = b"zkams::outbox::sent";
const RESEND_AFTER_SECONDS: u64 = 15;

/// An sr25519 key of type [`KEY_TYPE`].
pub mod crypto {
    use sp_runtime::app_crypto::{app_crypto, sr25519};
    use sp_runtime::{MultiSignature, MultiSigner};

    app_crypto!(sr25519, super::KEY_TYPE);

    /// For [`super::Signed`], in a runtime with `MultiSignature`.
    pub struct SubmitterKey;

    impl frame_system::offchain::AppCrypto<MultiSigner, MultiSignature> for SubmitterKey {
        type RuntimeAppPublic = Public;
        type GenericPublic = sp_core::sr25519::Public;
        type GenericSignature = sp_core::sr25519::Signature;
    }
}

/// Puts a settlement into the transaction pool.
pub trait Submitter {
    /// What bounds admissions in this runtime, in the hook and in every settlement whoever sends it.
    const QUOTA: &'static dyn Quota = &();

    fn submit(batch: &[u8]) -> Result<(), &'static str>;
}

impl Submitter for () {
    fn submit(_: &[u8]) -> Result<(), &'static str> {
        Err("this runtime has no submitter")
    }
}

/// Signs with any keystore key of the type `Key`.
pub struct Signed<T, Key>(PhantomData<(T, Key)>);

impl<T, Key> Submitter for Signed<T, Key>
where
    T: Config + CreateSignedTransaction<Call<T>>,
    Key: AppCrypto<T::Public, T::Signature>,
{
    fn submit(batch: &[u8]) -> Result<(), &'static str> {
        let signer = Signer::<T, Key>::any_account();
        if !signer.can_sign() {
            return Err("the keystore has no key of type `zkam`");
        }
        match signer.send_signed_transaction(|_| Call::settle { batch: Vec::from(batch) }) {
            Some((_, Ok(()))) => Ok(()),
            _ => Err("the pool refused the transaction; has the `zkam` key's account any funds?"),
        }
    }
}

pub(crate) fn submit_outbox<T: Config>() {
    let Some(bytes) = sp_io::offchain::local_storage_get(StorageKind::PERSISTENT, OUTBOX) else { return };
    let mut lock = StorageLock::<Time>::new(LOCK);
    let Ok(_guard) = lock.try_lock() else { return };

    let (id, now, last_sent) =
        (sp_io::hashing::blake2_256(&bytes), Registry::<T>::now(), StorageValueRef::persistent(LAST_SENT));
    let is_recent = |(sent, at): ([u8; 32], u64)| sent == id && now < at.saturating_add(RESEND_AFTER_SECONDS);
    if last_sent.get().ok().flatten().is_some_and(is_recent)
        || !Batch::from_bytes(&bytes).is_ok_and(|batch| Pallet::<T>::admits_anyone(&batch))
    {
        return;
    }
    last_sent.set(&(id, now));
    match T::Submitter::submit(&bytes) {
        Ok(()) => log::info!(target: "runtime::admission", "the offchain worker submitted a batch"),
        Err(cause) => {
            log::warn!(target: "runtime::admission", "the offchain worker cannot submit a batch: {cause}")
        }
    }
}
