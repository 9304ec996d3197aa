//! What a settlement weighs and costs, by the word of the runtime that is in force.

use crate::stack::Client;
use codec::{Decode, Encode};
use pallet_transaction_payment_rpc::TransactionPaymentRuntimeApi;
use sc_client_api::{StorageKey, StorageProvider};
use sp_api::{ApiError, ProvideRuntimeApi};
use sp_core::H256;
use sp_runtime::Weight;
use zkams_runtime::{AccountId, Balance, BlockWeights, Runtime, UNIT, UncheckedExtrinsic};
use zkams_types::{BATCH_VERSION, Shape};

/// What must stay in an account for it to exist.
const EXISTENTIAL_DEPOSIT: Balance = UNIT / 1_000;

/// A settlement's weight, and the most that one transaction of its class may have.
fn weigh(client: &Client, at: H256, batch: &[u8]) -> Result<(Weight, Option<Weight>), ApiError> {
    let call = pallet_zkams_admission::Call::settle { batch: batch.to_vec() };
    let bytes = UncheckedExtrinsic::new_bare(call.into()).encode();
    let extrinsic =
        Decode::decode(&mut &bytes[..]).map_err(|cause| ApiError::Application(Box::new(cause)))?;
    let info = client.runtime_api().query_info(at, extrinsic, bytes.len() as u32)?;
    Ok((info.weight, BlockWeights::get().get(info.class).max_extrinsic))
}

/// Whether a batch fits into a block, with a hundredth to spare for its signature's checks.
pub fn fits(client: &Client, at: H256, batch: &[u8]) -> Result<bool, ApiError> {
    let (weight, most) = weigh(client, at, batch)?;
    Ok(most.is_none_or(|most| weight.saturating_add(weight / 100).all_lte(most)))
}

/// Whether an account can advance the fee of a batch of one, with a tenth to spare.
pub fn can_pay(client: &Client, at: H256, account: &AccountId) -> Result<bool, ApiError> {
    let mut batch = vec![BATCH_VERSION, 0, 1, 1];
    batch.resize(Shape::default().with_group(1).encoded_len(), 0);
    let (api, (weight, _)) = (client.runtime_api(), weigh(client, at, &batch)?);
    let fee: Balance = api.query_weight_to_fee(at, weight)?;
    let fee = fee.saturating_add(api.query_length_to_fee(at, batch.len() as u32)?);
    let key = StorageKey(frame_system::Account::<Runtime>::hashed_key_for(account));
    let record = client.storage(at, &key)?.unwrap_or_default();
    // The record starts with the nonce and three reference counts. An unknown account has none.
    let (_, free) = <([u32; 4], Balance)>::decode(&mut &record.0[..]).unwrap_or_default();
    Ok(free >= fee.saturating_add(fee / 10).saturating_add(EXISTENTIAL_DEPOSIT))
}
