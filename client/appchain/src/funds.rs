//! Balances, weights and fees.

use crate::connection::Appchain;
use crate::failure::not_zkams;
use crate::reading::hashed;
use crate::sending::Call;
use codec::{Compact, Decode};
use zkams_ledger::Result;
use zkams_types::{Account, BATCH_VERSION, Shape};

/// One token in the smallest unit.
pub const TOKEN: u128 = 1_000_000_000_000;

/// Time in picoseconds, and the size of a storage proof.
pub type Weight = (Compact<u64>, Compact<u64>);

impl Appchain {
    /// What an account is free to spend, in the smallest unit.
    pub async fn balance(&self, account: &Account) -> Result<u128> {
        // The record starts with the nonce and three reference counts.
        let record: Option<([u32; 4], u128)> = self.stored("System", "Account", &hashed(&account.0)).await?;
        Ok(record.map_or(0, |(_, free)| free))
    }

    /// What the runtime says that an encoded call weighs.
    pub(crate) async fn weight_of(&self, call: &[u8]) -> Result<Weight> {
        const UNSIGNED: u8 = 4;
        let extrinsic = [&[UNSIGNED], call].concat();
        self.read("TransactionPaymentApi_query_info", (extrinsic, 0u32)).await
    }

    /// Whether an account can advance the fee of a batch of one, and stay in existence.
    pub async fn can_advance_a_fee(&self, account: &Account) -> Result<bool> {
        let mut batch = vec![BATCH_VERSION, 0, 1, 1];
        batch.resize(Shape { members: 1, groups: 1 }.encoded_len(), 0);
        let call = Call::new("Admission", "settle", batch);
        let describe = |metadata: &subxt::Metadata| {
            let constant = metadata.pallet_by_name("Balances").and_then(|pallet| {
                u128::decode(&mut pallet.constant_by_name("ExistentialDeposit")?.value()).ok()
            });
            Ok((call.to_bytes(metadata)?, constant.ok_or_else(|| not_zkams("ExistentialDeposit"))?))
        };
        let (call, least) = self.described(describe).await?;
        let for_time: u128 =
            self.read("TransactionPaymentApi_query_weight_to_fee", self.weight_of(&call).await?).await?;
        let for_length: u128 =
            self.read("TransactionPaymentApi_query_length_to_fee", call.len() as u32).await?;
        // The signature and its checks add a few hundredths.
        let fee = for_time.saturating_add(for_length).saturating_mul(11) / 10;
        Ok(self.balance(account).await? >= fee.saturating_add(least))
    }
}
