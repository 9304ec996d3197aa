//! The worker inside the node.

use crate::ledger::NodeLedger;
use clap::{ArgMatches, Args, Command, FromArgMatches};
use pallet_zkams_admission::offchain::KEY_TYPE;
use sc_service::{ChainType, Configuration, Error};
use sp_keystore::KeystorePtr;
use std::path::PathBuf;
use std::sync::Arc;
use zkams_worker::{Safeguards, Settings};

/// The node's flags for its worker.
#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Worker")]
pub struct Options {
    /// Run a worker in this node. It is on by default with --dev
    #[arg(long)]
    pbs: bool,
    /// Run no worker, also with --dev
    #[arg(long, conflicts_with = "pbs")]
    no_pbs: bool,
    /// The realm's parameter file [default: the development parameters]
    #[arg(long, value_name = "FILE")]
    pbs_parameters: Option<PathBuf>,
    #[command(flatten)]
    settings: Prefixed<Settings>,
    #[command(flatten)]
    safeguards: Prefixed<Safeguards>,
}

/// The flags of `zkams pbs run`, each behind `pbs-`.
#[derive(Clone, Debug)]
struct Prefixed<T>(T);

impl<T: Args> Args for Prefixed<T> {
    fn augment_args(command: Command) -> Command {
        let flags = T::augment_args(Command::new("worker"));
        command.args(flags.get_arguments().map(|flag| {
            flag.clone().long(format!("pbs-{}", flag.get_long().unwrap_or_default())).help_heading("Worker")
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: FromArgMatches> FromArgMatches for Prefixed<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        T::from_arg_matches(matches).map(Self)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.update_from_arg_matches(matches)
    }
}

impl Options {
    pub fn if_enabled(self, dev: bool) -> Option<Self> {
        (self.pbs || (dev && !self.no_pbs)).then_some(self)
    }

    /// Checks what can be checked now, and gives the task that runs the worker.
    pub fn prepare(
        mut self,
        config: &Configuration,
        keystore: &KeystorePtr,
        ledger: NodeLedger,
    ) -> Result<impl Future<Output = ()> + use<>, Error> {
        if keystore.sr25519_public_keys(KEY_TYPE).is_empty() {
            if !matches!(config.chain_spec.chain_type(), ChainType::Development | ChainType::Local) {
                return Err("the worker needs a funded key: run `zkams-node key insert --key-type zkam --scheme sr25519`".into());
            }
            keystore
                .sr25519_generate_new(KEY_TYPE, Some("//Ferdie"))
                .map_err(|error| Error::Other(error.to_string()))?;
        }
        let parameters = crate::parameters::load(self.pbs_parameters.as_deref())?;
        // `config.rpc.port` is the default, whatever the flags say. A port of 0 is not chosen yet.
        let port = config.rpc.addr.iter().flatten().next().map(|endpoint| endpoint.listen_addr.port());
        self.safeguards.0.wallet.own_endpoint =
            port.filter(|port| *port != 0).map(|port| format!("ws://127.0.0.1:{port}"));
        let folder = config.data_path.join("worker");
        Ok(async move {
            let failure = match zkams_worker::start_with(
                self.settings.0,
                self.safeguards.0,
                &folder,
                parameters,
                Arc::new(ledger),
            )
            .await
            {
                Ok(running) => running.failure().await,
                Err(failure) => failure,
            };
            log::error!("the worker stopped: {failure:#}");
        })
    }
}
