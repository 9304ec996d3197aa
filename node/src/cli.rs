//! The command line.

use crate::{chain_spec, service, worker};
use sc_cli::SubstrateCli;
use sc_network::config::NetworkBackendType;
use zkams_runtime::OpaqueBlock;

#[derive(Debug, clap::Parser)]
#[command(after_help = "Example:\n  zkams-node --dev")]
struct Cli {
    #[command(subcommand)]
    subcommand: Option<Subcommand>,
    #[command(flatten)]
    run: sc_cli::RunCmd,
    #[command(flatten)]
    worker: worker::Options,
}

#[derive(Debug, clap::Subcommand)]
#[allow(clippy::large_enum_variant)]
enum Subcommand {
    /// Generate, inspect and insert keys
    #[command(subcommand)]
    Key(sc_cli::KeySubcommand),
    /// Print the chain spec of a new production realm
    NewSpec(chain_spec::NewSpec),
    /// Write the runtime that this node was built with, for `zkams realm upgrade`
    ExportRuntime(chain_spec::ExportRuntime),
    /// Print a chain spec, with a default boot node
    BuildSpec(sc_cli::BuildSpecCmd),
    /// Write a chain spec
    ExportChainSpec(sc_cli::ExportChainSpecCmd),
    /// Validate a block
    CheckBlock(sc_cli::CheckBlockCmd),
    /// Export blocks
    ExportBlocks(sc_cli::ExportBlocksCmd),
    /// Export the state of a block as a chain spec
    ExportState(sc_cli::ExportStateCmd),
    /// Import blocks
    ImportBlocks(sc_cli::ImportBlocksCmd),
    /// Remove the whole chain
    PurgeChain(sc_cli::PurgeChainCmd),
    /// Revert blocks that are not final
    Revert(sc_cli::RevertCmd),
    /// Print what the database knows of the chain
    ChainInfo(sc_cli::ChainInfoCmd),
}

impl SubstrateCli for Cli {
    fn impl_name() -> String {
        "ZK-AMS Node".into()
    }

    fn impl_version() -> String {
        env!("SUBSTRATE_CLI_IMPL_VERSION").into()
    }

    fn description() -> String {
        env!("CARGO_PKG_DESCRIPTION").into()
    }

    fn author() -> String {
        "The ZK-AMS developers".into()
    }

    fn support_url() -> String {
        "the project's issue tracker".into()
    }

    fn copyright_start_year() -> i32 {
        2026
    }

    fn load_spec(&self, id: &str) -> Result<Box<dyn sc_service::ChainSpec>, String> {
        // The key commands load a chain even where they write to a named file.
        let id =
            if id.is_empty() && matches!(self.subcommand, Some(Subcommand::Key(_))) { "local" } else { id };
        Ok(Box::new(chain_spec::load(id)?))
    }
}

/// Runs the command that the process was given.
pub fn run() -> sc_cli::Result<()> {
    let cli = Cli::from_args();
    // Runs a subcommand that needs the client, but no network.
    macro_rules! with_client {
        ($command:ident, |$config:ident, $parts:ident| $run:expr) => {
            cli.create_runner($command)?.async_run(|$config| {
                let $parts = service::new_partial(&$config)?;
                Ok(($run, $parts.task_manager))
            })
        };
    }
    match &cli.subcommand {
        Some(Subcommand::Key(command)) => command.run(&cli),
        Some(Subcommand::NewSpec(command)) => {
            Ok(std::io::Write::write_all(&mut std::io::stdout(), command.to_json()?.as_bytes())?)
        }
        Some(Subcommand::ExportRuntime(command)) => Ok(command.run()?),
        Some(Subcommand::BuildSpec(command)) => {
            cli.create_runner(command)?.sync_run(|config| command.run(config.chain_spec, config.network))
        }
        Some(Subcommand::ExportChainSpec(command)) => command.run(cli.load_spec(&command.chain)?),
        Some(Subcommand::CheckBlock(command)) => {
            with_client!(command, |config, parts| command.run(parts.client, parts.import_queue))
        }
        Some(Subcommand::ExportBlocks(command)) => {
            with_client!(command, |config, parts| command.run(parts.client, config.database))
        }
        Some(Subcommand::ExportState(command)) => {
            with_client!(command, |config, parts| command.run(parts.client, config.chain_spec))
        }
        Some(Subcommand::ImportBlocks(command)) => {
            with_client!(command, |config, parts| command.run(parts.client, parts.import_queue))
        }
        Some(Subcommand::Revert(command)) => with_client!(command, |config, parts| {
            let revert_votes =
                Box::new(|client, _, blocks| Ok(sc_consensus_grandpa::revert(client, blocks)?));
            command.run(parts.client, parts.backend, Some(revert_votes))
        }),
        Some(Subcommand::PurgeChain(command)) => {
            cli.create_runner(command)?.sync_run(|config| command.run(config.database))
        }
        Some(Subcommand::ChainInfo(command)) => {
            cli.create_runner(command)?.sync_run(|config| command.run::<OpaqueBlock>(&config))
        }
        None => {
            let worker = cli.worker.clone().if_enabled(cli.run.shared_params.dev);
            cli.create_runner(&cli.run)?.run_node_until_exit(|config| async move {
                match config.network.network_backend {
                    NetworkBackendType::Libp2p => {
                        service::new_full::<sc_network::NetworkWorker<_, _>>(config, worker)
                    }
                    NetworkBackendType::Litep2p => {
                        service::new_full::<sc_network::Litep2pNetworkBackend>(config, worker)
                    }
                }
                .map_err(sc_cli::Error::Service)
            })
        }
    }
}
