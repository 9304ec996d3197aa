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

    /// What the runtime says that an encoded call weighs and costs, once it is signed.
    pub(crate) async fn price(&self, call: &[u8]) -> Result<(Weight, u128)> {
        // Version 4, signed. The runtime checks nothing here, so zeros stand for the sender, the
        // signature, the era, the nonce and the tip, and the endpoint gets nothing that it could submit.
        let extrinsic = [&[0x84][..], &[0; 33 + 65 + 3], call].concat();
        // A real era and nonce are longer, and the length itself comes first.
        let length = extrinsic.len() as u32 + 10;
        let (weight, _class, fee): (_, u8, _) =
            self.read("TransactionPaymentApi_query_info", (extrinsic, length)).await?;
        Ok((weight, fee))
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
        let (_, fee) = self.price(&call).await?;
        Ok(self.balance(account).await? >= fee.saturating_add(least))
    }
}
