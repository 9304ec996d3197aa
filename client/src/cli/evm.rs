//! `zkams evm`.

use super::operator::PolicyFlags;
use super::output::Report;
use super::session::{Session, exists, write_new};
use crate::account::AccountKey;
use crate::{Failure, demo};
use serde_json::json;
use std::path::PathBuf;
use zkams_evm::devnet::{self, Devnet};
use zkams_types::{RingPolicy, SuiteId};

const DEVNET_PORT: u16 = 8545;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Deploy a realm's contracts, and write the file that other commands take as --deployment
    #[command(
        after_help = "Example:\n  zkams evm deploy --dev --endpoint http://127.0.0.1:8545 --out deployment.json"
    )]
    Deploy(Deploy),
    /// Run a Geth Clique network on loopback, until it is stopped
    #[command(after_help = "Example:\n  zkams evm devnet --signers 6 --block-time 12 --gas-limit 60000000")]
    Devnet(Network),
}

#[derive(clap::Args)]
pub struct Deploy {
    /// Where to write the deployment file
    #[arg(long, value_name = "FILE", default_value = "deployment.json")]
    out: PathBuf,
    /// Mark the realm for development: it may use the forgeable parameters and the devnet's public key
    #[arg(long)]
    dev: bool,
    /// How many blocks on top of one make it final [default: 12, or 2 with --dev]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=120))]
    confirmations: Option<u64>,
    #[command(flatten)]
    policy: PolicyFlags,
}

#[derive(clap::Args)]
pub struct Network {
    /// How many Geth nodes seal blocks
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=32))]
    signers: u8,
    /// The time between blocks
    #[arg(long, value_name = "SECONDS", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=30))]
    block_time: u64,
    /// The gas limit of a block
    #[arg(long, value_name = "GAS", default_value_t = 60_000_000, value_parser = clap::value_parser!(u64).range(1_000_000..=1_000_000_000))]
    gas_limit: u64,
    /// The first signer's HTTP port. The others get free ones, and so does this with 0
    #[arg(long, default_value_t = DEVNET_PORT)]
    port: u16,
}

impl Command {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        match self {
            Self::Deploy(deploy) => deploy.run(session).await,
            Self::Devnet(network) => network.run(session).await,
        }
    }
}

impl Deploy {
    async fn run(self, session: &Session) -> anyhow::Result<Report> {
        anyhow::ensure!(!self.out.exists(), exists(&self.out));
        let policy =
            self.policy.apply(if self.dev { RingPolicy::DEVELOPMENT } else { RingPolicy::default() })?;
        let parameters = session.parameters()?;
        let forgeable = Failure::input(zkams_ledger::LedgerError::named("DevelopmentParameters"));
        anyhow::ensure!(self.dev || !parameters.verifying_key().is_development(), forgeable);
        let key = match session.key(SuiteId::Secp256k1)? {
            Some(AccountKey::Ethereum(key)) => key,
            _ if self.dev => devnet::key(0)?,
            _ => return Err(Failure::input("pass the owner's funded key with --key-file").into()),
        };
        let endpoint = session.options.endpoint.clone().unwrap_or(format!("http://127.0.0.1:{DEVNET_PORT}"));
        let confirmations = self.confirmations.unwrap_or(if self.dev { 2 } else { 12 });
        session.output.doing(&format!("deploying, and waiting for {confirmations} confirmations"));
        let deployment =
            zkams_evm::deploy(&endpoint, key, parameters.verifying_key(), self.dev, policy, confirmations)
                .await?;
        let mut json = serde_json::to_value(&deployment)?;
        // The gas is spent, so the result must not be lost with the file.
        write_new(&self.out, format!("{json:#}\n").as_bytes())
            .inspect_err(|_| session.output.note(&format!("{json:#}")))?;
        json["realm"] = deployment.realm().to_string().into();
        let text = format!(
            "Deployed the Verifier at {} and the Soul Registry at {}. Pass --deployment {} to other commands.",
            deployment.verifier,
            deployment.registry,
            self.out.display()
        );
        Ok(Report::new(text, json))
    }
}

impl Network {
    async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let mut stopped = std::pin::pin!(super::interruption()?);
        let options = devnet::Options {
            geth: demo::find_geth()?,
            signers: self.signers,
            period: self.block_time,
            gas_limit: self.gas_limit,
            port: self.port,
        };
        session.output.doing("starting Geth");
        let devnet = tokio::select! {
            started = Devnet::start(&options) => started?,
            () = &mut stopped => return Err(Failure::Interrupted.into()),
        };
        let funded: Vec<_> = (0..devnet::FUNDED_KEYS)
            .map(|index| format!("0x{}", hex::encode(devnet::secret(index))))
            .collect();
        let text = format!(
            "Chain {} is at {}.\nThese public keys are funded:\n{}",
            devnet::CHAIN_ID,
            devnet.endpoints.join(", "),
            funded.join("\n")
        );
        session.output.print(&Report::new(text, json!({ "chainId": devnet::CHAIN_ID, "endpoint": devnet.endpoints[0], "endpoints": devnet.endpoints, "keys": funded })));
        session.output.note("It runs until you press Ctrl-C, and its data goes with it.");
        stopped.await;
        devnet.stop().await;
        Ok(Report::nothing())
    }
}
