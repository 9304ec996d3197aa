//! The RPC methods beyond those that every node has. ZK-AMS itself is read through `state_call`.

use crate::stack::{Backend, Client, Pool};
use jsonrpsee_sdk::RpcModule;
use pallet_transaction_payment_rpc::{TransactionPayment, TransactionPaymentApiServer};
use sc_consensus_grandpa::{
    FinalityProofProvider, GrandpaJustificationStream, SharedAuthoritySet, SharedVoterState,
};
use sc_consensus_grandpa_rpc::{Grandpa, GrandpaApiServer};
use sc_rpc::SubscriptionTaskExecutor;
use sc_service::Error;
use std::sync::Arc;
use substrate_frame_rpc_system::{System, SystemApiServer};
use zkams_runtime::{BlockNumber, OpaqueBlock};

pub struct Sources {
    pub client: Arc<Client>,
    pub backend: Arc<Backend>,
    pub pool: Arc<Pool>,
    pub authorities: SharedAuthoritySet<sp_core::H256, BlockNumber>,
    pub voter: SharedVoterState,
    pub justifications: GrandpaJustificationStream<OpaqueBlock>,
}

impl Sources {
    pub fn module(&self, executor: SubscriptionTaskExecutor) -> Result<RpcModule<()>, Error> {
        let proofs =
            FinalityProofProvider::new_for_service(self.backend.clone(), Some(self.authorities.clone()));
        let grandpa = Grandpa::new(
            executor,
            self.authorities.clone(),
            self.voter.clone(),
            self.justifications.clone(),
            proofs,
        );
        let mut module = RpcModule::new(());
        (module.merge(System::new(self.client.clone(), self.pool.clone()).into_rpc()))
            .and_then(|()| module.merge(TransactionPayment::new(self.client.clone()).into_rpc()))
            .and_then(|()| module.merge(grandpa.into_rpc()))
            .map_err(|error| Error::Application(error.into()))?;
        Ok(module)
    }
}
