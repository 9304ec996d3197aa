//! The types of the node's client, database and pool, which its other parts are written against.

use zkams_runtime::OpaqueBlock as Block;
use zkams_runtime::apis::RuntimeApi;

/// All that the runtime may call.
pub type HostFunctions = (sp_io::SubstrateHostFunctions, zkams_host::HostFunctions);
pub type Executor = sc_executor::WasmExecutor<HostFunctions>;
pub type Client = sc_service::TFullClient<Block, RuntimeApi, Executor>;
pub type Backend = sc_service::TFullBackend<Block>;
pub type Pool = sc_transaction_pool::TransactionPoolHandle<Block, Client>;
