//! Encoding a call, sending it, and reading what became of it.

use crate::connection::{Appchain, Connection, FINALITY_TIMEOUT};
use crate::failure::{self, does_not_fit, failed, missing, not_zkams, unavailable};
use codec::{Decode, Encode};
use std::sync::atomic::{AtomicBool, Ordering};
use subxt::Metadata;
use subxt::config::DefaultExtrinsicParamsBuilder;
use subxt::error::{DispatchError, TransactionEventsError, TransactionFinalizedSuccessError};
use subxt::transactions::{TransactionInvalid, ValidationResult};
use zkams_ledger::{LedgerError, Receipt, Result};
use zkams_types::{Account, Digest, Refusal};

/// How many blocks a signed transaction stays valid.
const MORTALITY: u64 = 256;

/// A call by its names, which the runtime's metadata turns into indices.
pub struct Call {
    pallet: &'static str,
    name: &'static str,
    arguments: Vec<u8>,
    as_root: bool,
}

impl Call {
    pub fn new(pallet: &'static str, name: &'static str, arguments: impl Encode) -> Self {
        Self { pallet, name, arguments: arguments.encode(), as_root: false }
    }

    /// The same call inside `sudo`.
    pub fn by_root(self) -> Self {
        Self { as_root: true, ..self }
    }

    pub fn to_bytes(&self, metadata: &Metadata) -> Result<Vec<u8>> {
        let index = |pallet, name| {
            let found = metadata.pallet_by_name(pallet).ok_or_else(|| missing(pallet))?;
            Ok(vec![
                found.call_index(),
                found.call_variant_by_name(name).ok_or_else(|| not_zkams(name))?.index,
            ])
        };
        let sudo: Result<_> = if self.as_root { index("Sudo", "sudo") } else { Ok(Vec::new()) };
        Ok([&sudo?[..], &index(self.pallet, self.name)?, &self.arguments].concat())
    }
}

/// Bytes that are encoded already.
pub struct Encoded<'a>(pub &'a [u8]);

impl Encode for Encoded<'_> {
    fn encode_to<T: codec::Output + ?Sized>(&self, output: &mut T) {
        output.write(self.0);
    }
}

/// A final transaction that succeeded.
pub struct Sent {
    pub receipt: Receipt,
    /// Whether it was the last approval that a shared account's call needed.
    pub completed: bool,
}

pub fn no_key() -> LedgerError {
    failed("this needs a funded key: pass --key-file")
}

fn refusal(validation: ValidationResult) -> Option<LedgerError> {
    match validation {
        ValidationResult::Invalid(TransactionInvalid::Custom(code)) => {
            Refusal::from_code(code).map(Into::into)
        }
        ValidationResult::Invalid(TransactionInvalid::Payment) => {
            Some(failed("the key's account cannot pay the fee; fund it"))
        }
        ValidationResult::Invalid(TransactionInvalid::ExhaustsResources) => Some(does_not_fit()),
        _ => None,
    }
}

impl Appchain {
    /// The account that signs.
    pub(crate) fn sender(&self) -> Result<Account> {
        self.sender.ok_or_else(no_key)
    }

    /// Signs and submits a call, and waits for its block to be final.
    pub(crate) async fn send(&self, call: &Call) -> Result<Sent> {
        self.submit(call, true).await
    }

    /// The same with no signer and no fee.
    pub(crate) async fn send_unsigned(&self, call: &Call) -> Result<Sent> {
        self.submit(call, false).await
    }

    async fn submit(&self, call: &Call, signed: bool) -> Result<Sent> {
        // Once the node may have the transaction, a second one could do the same thing twice.
        let handed_over = &AtomicBool::new(false);
        let submit = |Connection { client, rpc, .. }| async move {
            let at = client.at_current_block().await.map_err(unavailable)?;
            let data = call.to_bytes(at.metadata_ref())?;
            let payload = at.tx().from_call_data_bytes(&data).map_err(|_| not_zkams(call.name))?;

            let (transaction, signer) = if signed {
                let signer = self.signer.as_ref().ok_or_else(no_key)?.lock().await;
                let account = signer.public_key().to_account_id();
                let nonce = rpc.system_account_next_index(&account).await.map_err(unavailable)?;
                let params = DefaultExtrinsicParamsBuilder::new().nonce(nonce).mortal(MORTALITY).build();
                (at.tx().create_signed(&payload, &*signer, params).await, Some(signer))
            } else {
                (at.tx().create_v4_unsigned(&payload), None)
            };
            let transaction = transaction.map_err(unavailable)?;
            if let Some(refusal) = refusal(transaction.validate().await.map_err(unavailable)?) {
                return Err(refusal);
            }
            handed_over.store(true, Ordering::Relaxed);
            let progress = transaction.submit_and_watch().await.map_err(unavailable)?;
            drop(signer);

            let events = progress.wait_for_finalized_success().await.map_err(|error| match error {
                TransactionFinalizedSuccessError::SuccessError(TransactionEventsError::ExtrinsicFailed(
                    error,
                )) => failure::of_dispatch(error),
                other => unavailable(other),
            })?;
            let receipt =
                Receipt { transaction: Some(Digest(events.extrinsic_hash().0)), ..Default::default() };
            let mut sent = Sent { receipt, completed: false };
            for event in events.iter().flatten() {
                sent.note((event.pallet_name(), event.event_name()), event.field_bytes(), at.metadata())?;
            }
            Ok(sent)
        };
        self.with(FINALITY_TIMEOUT, || !handed_over.load(Ordering::Relaxed), submit).await
    }
}

impl Sent {
    /// Takes in an event. Sudo and multisig succeed whatever their call does, and tell in an event.
    fn note(&mut self, event: (&str, &str), mut fields: &[u8], metadata: subxt::ArcMetadata) -> Result<()> {
        let unknown = || not_zkams(event.1);
        let result = match event {
            ("Sudo", "Sudid") => fields,
            ("Multisig", "MultisigExecuted") => {
                self.completed = true;
                <(Account, (u32, u32), Account, Digest)>::decode(&mut fields).map_err(|_| unknown())?;
                fields
            }
            ("Admission", "Settled") => {
                let (_, _, skipped) = <(Account, u32, u32)>::decode(&mut fields).map_err(|_| unknown())?;
                self.receipt.skipped = Some(skipped as usize);
                return Ok(());
            }
            _ => return Ok(()),
        };
        match result {
            [1, error @ ..] => {
                Err(DispatchError::decode_from(error, metadata)
                    .map_or_else(|_| unknown(), failure::of_dispatch))
            }
            _ => Ok(()),
        }
    }
}
