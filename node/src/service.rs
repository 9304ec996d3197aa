//! Puts the node together: client, pool, network, Aura and GRANDPA.

use crate::code_cache::CodeCache;
use crate::finality::NextBlock;
use crate::hook::Occasions;
use crate::stack::{Backend, Client, Executor, Pool};
use crate::{genesis, rpc, worker};
use futures::FutureExt;
use pallet_zkams_admission::AdmissionApi;
use sc_client_api::Backend as _;
use sc_consensus_aura::{ImportQueueParams, SlotDuration, SlotProportion, StartAuraParams};
use sc_consensus_grandpa::{GrandpaBlockImport, LinkHalf, SharedVoterState};
use sc_executor::{DEFAULT_HEAP_ALLOC_STRATEGY, HeapAllocStrategy};
use sc_service::config::ExecutorConfiguration;
use sc_service::{ChainType, Configuration, Error, GenesisBlockBuilder, TaskManager, WarpSyncConfig};
use sc_telemetry::{Telemetry, TelemetryWorker};
use sc_transaction_pool_api::OffchainTransactionPoolFactory;
use sp_api::ProvideRuntimeApi;
use sp_consensus_aura::sr25519::AuthorityPair;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Notify;
use zkams_runtime::OpaqueBlock as Block;
use zkams_runtime::apis::RuntimeApi;

type SelectChain = sc_consensus::LongestChain<Backend, Block>;
type Finality = (GrandpaBlockImport<Backend, Block, Client, NextBlock>, LinkHalf<Block, Client, NextBlock>);
type Partial = sc_service::PartialComponents<
    Client,
    Backend,
    SelectChain,
    sc_consensus::DefaultImportQueue<Block>,
    Pool,
    (Finality, Option<Telemetry>),
>;
type Inherents = (sp_consensus_aura::inherents::InherentDataProvider, sp_timestamp::InherentDataProvider);

/// How many blocks may pass between stored finality proofs.
const JUSTIFICATION_PERIOD: u32 = 512;

async fn inherents(
    slot_duration: SlotDuration,
) -> Result<Inherents, Box<dyn std::error::Error + Send + Sync>> {
    let timestamp = sp_timestamp::InherentDataProvider::from_system_time();
    Ok((
        sp_consensus_aura::inherents::InherentDataProvider::from_timestamp_and_slot_duration(
            *timestamp,
            slot_duration,
        ),
        timestamp,
    ))
}

/// The same as `sc_service::new_wasm_executor`, with a cache.
fn new_executor(config: &ExecutorConfiguration, cache: Option<&CodeCache>) -> Executor {
    let fixed = |pages| HeapAllocStrategy::Static { extra_pages: pages as u32 };
    let heap = config.default_heap_pages.map_or(DEFAULT_HEAP_ALLOC_STRATEGY, fixed);
    let builder = Executor::builder()
        .with_execution_method(config.wasm_method)
        .with_onchain_heap_alloc_strategy(heap)
        .with_offchain_heap_alloc_strategy(heap)
        .with_max_runtime_instances(config.max_runtime_instances)
        .with_runtime_cache_size(config.runtime_cache_size);
    match cache {
        Some(cache) => builder.with_cache_path(cache.code_folder()).build(),
        None => builder.build(),
    }
}

/// The parts that subcommands need too.
pub fn new_partial(config: &Configuration) -> Result<Partial, Error> {
    let telemetry = (config.telemetry_endpoints.clone().filter(|endpoints| !endpoints.is_empty()))
        .map(|endpoints| {
            TelemetryWorker::new(16).map(|worker| (worker.handle().new_telemetry(endpoints), worker))
        })
        .transpose()?;
    let handle = telemetry.as_ref().map(|(telemetry, _)| telemetry.handle());
    let mut database = config.db_config();
    database.pruning_filters = vec![Arc::new(sc_consensus_grandpa::GrandpaPruningFilter)];
    let backend = sc_service::new_db_backend(database)?;
    let cache = CodeCache::open();
    let executor = new_executor(&config.executor, cache.as_ref());
    let state = genesis::storage(&*config.chain_spec, &executor)?;
    let genesis = GenesisBlockBuilder::new_with_storage(
        state,
        !config.no_genesis(),
        backend.clone(),
        executor.clone(),
    )?;
    let (client, backend, keystore_container, task_manager) =
        sc_service::new_full_parts_with_genesis_builder::<Block, RuntimeApi, _, _>(
            config,
            handle.clone(),
            executor,
            backend,
            genesis,
            false,
        )?;
    let client = Arc::new(client);
    // With this call, the runtime that is in force is compiled.
    let slot_duration = sc_consensus_aura::slot_duration(&*client)?;
    if let Some(cache) = cache {
        cache.seal();
    }
    let telemetry = telemetry.map(|(telemetry, worker)| {
        task_manager.spawn_handle().spawn("telemetry", None, worker.run());
        telemetry
    });

    let select_chain = sc_consensus::LongestChain::new(backend.clone());
    let transaction_pool = sc_transaction_pool::Builder::new(
        task_manager.spawn_essential_handle(),
        client.clone(),
        config.role.is_authority().into(),
    )
    .with_options(config.transaction_pool.clone())
    .with_prometheus(config.prometheus_registry())
    .build();
    let finality = sc_consensus_grandpa::block_import(
        client.clone(),
        JUSTIFICATION_PERIOD,
        &client,
        NextBlock {
            chain: select_chain.clone(),
            client: client.clone(),
            patience: slot_duration.as_duration(),
        },
        handle.clone(),
    )?;
    let import_queue = sc_consensus_aura::import_queue::<AuthorityPair, _, _, _, _, _>(ImportQueueParams {
        block_import: finality.0.clone(),
        justification_import: Some(Box::new(finality.0.clone())),
        client: client.clone(),
        create_inherent_data_providers: move |_, ()| inherents(slot_duration),
        spawner: &task_manager.spawn_essential_handle(),
        registry: config.prometheus_registry(),
        check_for_equivocation: Default::default(),
        telemetry: handle,
        compatibility_mode: Default::default(),
    })?;
    let transaction_pool = Arc::from(transaction_pool);
    Ok(Partial {
        client,
        backend,
        task_manager,
        import_queue,
        keystore_container,
        select_chain,
        transaction_pool,
        other: (finality, telemetry),
    })
}

/// A raw chain spec skips the genesis checks, so the state itself is looked at.
fn refuse_forgeable_live_chain(config: &Configuration, client: &Client) -> Result<(), Error> {
    let info = client
        .runtime_api()
        .realm_info(client.chain_info().best_hash)
        .map_err(|error| Error::Other(error.to_string()))?;
    let for_development = matches!(config.chain_spec.chain_type(), ChainType::Development | ChainType::Local);
    if info.is_some_and(|info| info.development) && !for_development {
        return Err("this realm allows development parameters, under which anyone can forge proofs, and its chain spec is not marked for development; use `zkams setup` and `zkams-node new-spec`".into());
    }
    Ok(())
}

/// A running node.
pub fn new_full<Network: sc_network::NetworkBackend<Block, sp_core::H256>>(
    config: Configuration,
    worker: Option<worker::Options>,
) -> Result<TaskManager, Error> {
    let Partial {
        client,
        backend,
        mut task_manager,
        import_queue,
        keystore_container,
        select_chain,
        transaction_pool: pool,
        other,
    } = new_partial(&config)?;
    let ((block_import, link), mut telemetry) = other;
    refuse_forgeable_live_chain(&config, &client)?;
    let (keystore, registry) = (keystore_container.keystore(), config.prometheus_registry().cloned());
    let (role, force_authoring, name) =
        (config.role, config.force_authoring, config.network.node_name.clone());
    let (telemetry_handle, offchain_pool) =
        (telemetry.as_ref().map(Telemetry::handle), OffchainTransactionPoolFactory::new(pool.clone()));

    let mut net_config =
        sc_network::config::FullNetworkConfiguration::<_, _, Network>::new(&config.network, registry.clone());
    let metrics = Network::register_notification_metrics(registry.as_ref());
    let protocol_name =
        sc_consensus_grandpa::protocol_standard_name(&client.chain_info().genesis_hash, &config.chain_spec);
    let (protocol, notification_service) = sc_consensus_grandpa::grandpa_peers_set_config::<_, Network>(
        protocol_name.clone(),
        metrics.clone(),
        net_config.peer_store_handle(),
    );
    net_config.add_notification_protocol(protocol);
    let warp = sc_consensus_grandpa::warp_proof::NetworkProvider::new(
        backend.clone(),
        link.shared_authority_set().clone(),
        Vec::new(),
    );
    let (network, system_rpc_tx, tx_handler_controller, sync_service, _) =
        sc_service::build_network(sc_service::BuildNetworkParams {
            config: &config,
            net_config,
            client: client.clone(),
            transaction_pool: pool.clone(),
            spawn_handle: task_manager.spawn_handle(),
            spawn_essential_handle: task_manager.spawn_essential_handle(),
            import_queue,
            block_announce_validator_builder: None,
            warp_sync_config: Some(WarpSyncConfig::WithProvider(Arc::new(warp))),
            block_relay: None,
            metrics,
            gap_sync_body_policy: None,
        })?;

    // The worker's batches go out through the admission pallet's hook.
    let hook_wanted = Arc::new(Notify::new());
    if config.offchain_worker.enabled || worker.is_some() {
        let hooks = sc_offchain::OffchainWorkers::new(sc_offchain::OffchainWorkerOptions {
            runtime_api_provider: client.clone(),
            keystore: Some(keystore.clone()),
            offchain_db: backend.offchain_storage(),
            transaction_pool: Some(offchain_pool.clone()),
            network_provider: Arc::new(network.clone()),
            is_validator: role.is_authority(),
            enable_http_requests: false,
            custom_extensions: |_| Vec::new(),
        })?;
        let occasions = Occasions {
            client: client.clone(),
            wanted: hook_wanted.clone(),
            spawner: task_manager.spawn_handle(),
        };
        task_manager.spawn_handle().spawn(
            "offchain-hooks",
            "offchain-worker",
            hooks.run(Arc::new(occasions), task_manager.spawn_handle()).boxed(),
        );
    }
    if let Some(worker) = worker {
        let ledger = crate::ledger::NodeLedger::new(
            client.clone(),
            &backend,
            pool.clone(),
            keystore.clone(),
            hook_wanted,
        )?;
        task_manager.spawn_essential_handle().spawn(
            "zkams-worker",
            None,
            worker.prepare(&config, &keystore, ledger)?,
        );
    }

    let (voter, finality_enabled) = (SharedVoterState::empty(), !config.disable_grandpa);
    let sources = rpc::Sources {
        client: client.clone(),
        backend: backend.clone(),
        pool: pool.clone(),
        authorities: link.shared_authority_set().clone(),
        voter: voter.clone(),
        justifications: link.justification_stream(),
    };
    sc_service::spawn_tasks(sc_service::SpawnTasksParams {
        config,
        client: client.clone(),
        backend,
        task_manager: &mut task_manager,
        keystore: keystore.clone(),
        transaction_pool: pool.clone(),
        rpc_builder: Box::new(move |executor| sources.module(executor)),
        network: network.clone(),
        system_rpc_tx,
        tx_handler_controller,
        sync_service: sync_service.clone(),
        telemetry: telemetry.as_mut(),
        tracing_execute_block: None,
    })?;

    if role.is_authority() {
        let slot_duration = sc_consensus_aura::slot_duration(&*client)?;
        let proposer_factory = sc_basic_authorship::ProposerFactory::new(
            task_manager.spawn_handle(),
            client.clone(),
            pool,
            registry.as_ref(),
            telemetry_handle.clone(),
        );
        let aura =
            sc_consensus_aura::start_aura::<AuthorityPair, _, _, _, _, _, _, _, _, _, _>(StartAuraParams {
                slot_duration,
                client,
                select_chain,
                block_import,
                proposer_factory,
                sync_oracle: sync_service.clone(),
                justification_sync_link: sync_service.clone(),
                create_inherent_data_providers: move |_, ()| inherents(slot_duration),
                force_authoring,
                backoff_authoring_blocks: None::<()>,
                keystore: keystore.clone(),
                block_proposal_slot_portion: SlotProportion::new(2.0 / 3.0),
                max_block_proposal_slot_portion: None,
                telemetry: telemetry_handle.clone(),
                compatibility_mode: Default::default(),
            })?;
        task_manager.spawn_essential_handle().spawn_blocking("aura", Some("block-authoring"), aura);
    }
    if finality_enabled {
        let grandpa = sc_consensus_grandpa::run_grandpa_voter(sc_consensus_grandpa::GrandpaParams {
            config: sc_consensus_grandpa::Config {
                gossip_duration: Duration::from_millis(200),
                justification_generation_period: JUSTIFICATION_PERIOD,
                observer_enabled: false,
                local_role: role,
                name: Some(name),
                keystore: role.is_authority().then_some(keystore),
                telemetry: telemetry_handle.clone(),
                protocol_name,
            },
            link,
            network,
            sync: Arc::new(sync_service),
            notification_service,
            // Votes go to the best block. The SDK's usual rules stay two blocks behind it, which delays
            // finality and adds nothing to it: that rests on the votes of more than two thirds.
            voting_rule: (),
            prometheus_registry: registry,
            shared_voter_state: voter,
            telemetry: telemetry_handle,
            offchain_tx_pool_factory: offchain_pool,
        })?;
        task_manager.spawn_essential_handle().spawn_blocking("grandpa-voter", None, grandpa);
    }
    Ok(task_manager)
}
