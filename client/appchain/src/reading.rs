//! Reading the finalized state, and what is on its way there.

use crate::connection::{Appchain, Connection, FINALITY_TIMEOUT, READ_TIMEOUT};
use crate::failure::{not_zkams, unavailable};
use codec::{Decode, Encode};
use sp_crypto_hashing::{blake2_128, twox_128};
use subxt::rpcs::client::rpc_params;
use subxt::rpcs::methods::legacy::Bytes;
use zkams_ledger::Result;

/// A map's key as `Blake2_128Concat` stores it.
pub fn hashed(key: &[u8; 32]) -> Vec<u8> {
    [&blake2_128(key)[..], key].concat()
}

fn decode<T: Decode>(bytes: Option<Vec<u8>>, what: &str) -> Result<Option<T>> {
    bytes.map(|bytes| T::decode(&mut &bytes[..]).map_err(|_| not_zkams(what))).transpose()
}

impl Appchain {
    /// Calls a runtime API.
    pub(crate) async fn read<T: Decode>(&self, method: &str, arguments: impl Encode) -> Result<T> {
        self.read_if_offered(method, arguments).await?.ok_or_else(|| not_zkams(method))
    }

    /// Calls a runtime API that an older runtime may lack.
    pub(crate) async fn read_if_offered<T: Decode>(
        &self,
        method: &str,
        arguments: impl Encode,
    ) -> Result<Option<T>> {
        let arguments = &arguments.encode();
        let call = |Connection { rpc, .. }| async move {
            let finalized = rpc.chain_get_finalized_head().await.map_err(unavailable)?;
            match rpc.state_call(method, Some(arguments), Some(finalized)).await {
                Err(error) if error.to_string().contains("Exported method") => Ok(None),
                other => other.map(Some).map_err(unavailable),
            }
        };
        decode(self.with(READ_TIMEOUT, || true, call).await?, method)
    }

    /// Calls a runtime API at the best block, which may not be final.
    pub(crate) async fn read_newest<T: Decode>(&self, method: &str, arguments: impl Encode) -> Result<T> {
        let arguments = &arguments.encode();
        let call = |Connection { rpc, .. }| async move {
            rpc.state_call(method, Some(arguments), None).await.map_err(unavailable)
        };
        decode(Some(self.with(READ_TIMEOUT, || true, call).await?), method)?.ok_or_else(|| not_zkams(method))
    }

    /// The extrinsics that wait for a block, or none where the endpoint does not show them.
    pub(crate) async fn pool(&self) -> Result<Vec<Vec<u8>>> {
        let list = |Connection { raw, .. }| async move {
            let pool = raw.request::<Vec<Bytes>>("author_pendingExtrinsics", rpc_params![]).await;
            Ok(pool.unwrap_or_default().into_iter().map(|extrinsic| extrinsic.0).collect())
        };
        self.with(READ_TIMEOUT, || true, list).await
    }

    /// Reads the start of a stored value. `key` is what follows the item's prefix.
    pub(crate) async fn stored<T: Decode>(&self, pallet: &str, item: &str, key: &[u8]) -> Result<Option<T>> {
        let key = &[&twox_128(pallet.as_bytes())[..], &twox_128(item.as_bytes()), key].concat();
        let get = |Connection { rpc, .. }| async move {
            let finalized = rpc.chain_get_finalized_head().await.map_err(unavailable)?;
            rpc.state_get_storage(key, Some(finalized)).await.map_err(unavailable)
        };
        decode(self.with(READ_TIMEOUT, || true, get).await?, item)
    }

    /// Asks a question of the runtime's metadata.
    pub(crate) async fn described<T>(&self, question: impl Fn(&subxt::Metadata) -> Result<T>) -> Result<T> {
        let question = &question;
        let ask = |Connection { client, .. }| async move {
            question(client.at_current_block().await.map_err(unavailable)?.metadata_ref())
        };
        self.with(READ_TIMEOUT, || true, ask).await
    }

    /// Asks twice a second until the finalized state is as it should be.
    pub(crate) async fn until<F: Future<Output = Result<bool>>>(
        &self,
        what: &str,
        is_so: impl Fn() -> F,
    ) -> Result<()> {
        let poll = async {
            while !is_so().await? {
                tokio::time::sleep(std::time::Duration::from_millis(500)).await;
            }
            Ok(())
        };
        let late = |_| {
            unavailable(format!(
                "{what} is not final yet; are more than two thirds of the validators running?"
            ))
        };
        tokio::time::timeout(FINALITY_TIMEOUT, poll).await.map_err(late)?
    }
}
