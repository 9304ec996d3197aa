//! A chain spec's genesis state, built on the node's own executor.
//!
//! The SDK makes the same two calls on an executor of its own, which compiles the runtime once more at
//! every start and has no cache.

use crate::stack::Executor;
use codec::{Decode, Encode};
use serde::Deserialize;
use serde_json::Value;
use sp_core::storage::{Storage, well_known_keys};
use sp_core::traits::{CallContext, CodeExecutor, RuntimeCode, WrappedRuntimeCode};
use sp_genesis_builder::PresetId;
use sp_state_machine::BasicExternalities;

#[derive(Deserialize)]
struct Spec {
    genesis: Source,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Source {
    /// A raw spec has none.
    runtime_genesis: Option<Recipe>,
}

/// A runtime, with its whole configuration or with changes to its default one.
#[derive(Deserialize)]
struct Recipe {
    code: sp_core::Bytes,
    config: Option<Value>,
    patch: Option<Value>,
}

pub fn storage(spec: &dyn sc_service::ChainSpec, executor: &Executor) -> Result<Storage, String> {
    let Spec { genesis } = serde_json::from_str(&spec.as_json(false)?).map_err(failed)?;
    let Some(Recipe { code, config, patch }) = genesis.runtime_genesis else {
        return spec.as_storage_builder().build_storage();
    };
    // The client knows the runtime by the same hash, and so finds it compiled.
    let (code_fetcher, hash) = (&WrappedRuntimeCode(code[..].into()), sp_io::hashing::blake2_256(&code));
    let runtime = RuntimeCode { code_fetcher, heap_pages: None, hash: hash.to_vec() };
    let call = |state: &mut BasicExternalities, method: &str, input: Vec<u8>| {
        executor.call(state, &runtime, method, &input, CallContext::Offchain).0.map_err(failed)
    };

    let config = match patch {
        None => config.unwrap_or_default(),
        Some(patch) => {
            let scratch = &mut BasicExternalities::new_empty();
            let answer = call(scratch, "GenesisBuilder_get_preset", None::<PresetId>.encode())?;
            let default = Option::<Vec<u8>>::decode(&mut &answer[..]).map_err(failed)?.unwrap_or_default();
            let mut config = serde_json::from_slice(&default).map_err(failed)?;
            sc_chain_spec::json_merge(&mut config, patch);
            config
        }
    };
    let mut state = BasicExternalities::new_empty();
    let answer = call(&mut state, "GenesisBuilder_build_state", config.to_string().encode())?;
    sp_genesis_builder::Result::decode(&mut &answer[..]).map_err(failed)?.map_err(failed)?;
    let mut storage = state.into_storages();
    storage.top.insert(well_known_keys::CODE.to_vec(), code.to_vec());
    Ok(storage)
}

fn failed(cause: impl std::fmt::Display) -> String {
    format!("cannot build the chain spec's genesis state: {cause}")
}
