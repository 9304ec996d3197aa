//! What every command shares: flags, then the environment, then the config file, then defaults.

use super::output::Output;
use crate::exit::Stop;
use anyhow::Context;
use reqwest::Url;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use zeroize::Zeroizing;
use zkams_client::account::AccountKey;
use zkams_client::{Chain, Target, Wallet};
use zkams_evm::Deployment;
use zkams_files::text::{self, MAX_SMALL_FILE};
use zkams_files::{durable, folders};
use zkams_folding::Parameters;
use zkams_types::Transient;

const DEFAULT_ENDPOINT: &str = "ws://127.0.0.1:9944";
const DEFAULT_WORKER: &str = "http://127.0.0.1:9955";

/// The flags of every command. The config file has the same names.
#[derive(Default, clap::Args, serde::Deserialize)]
#[command(next_help_heading = "Common options")]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub struct Options {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    #[serde(skip)]
    pub json: bool,
    /// The chain's RPC URL [default: ws://127.0.0.1:9944, or the deployment file's]
    #[arg(long, global = true, env = "ZKAMS_ENDPOINT", hide_env_values = true, value_name = "URL")]
    pub endpoint: Option<String>,
    /// The file from `zkams evm deploy`, for a realm on the EVM
    #[arg(long, global = true, env = "ZKAMS_DEPLOYMENT", value_name = "FILE")]
    deployment: Option<PathBuf>,
    /// The worker's URL [default: http://127.0.0.1:9955]
    #[arg(long, global = true, env = "ZKAMS_WORKER", hide_env_values = true, value_name = "URL")]
    worker: Option<String>,
    /// The realm's parameter file [default: the development parameters]
    #[arg(long, global = true, env = "ZKAMS_PARAMETERS", value_name = "FILE")]
    pub parameters: Option<PathBuf>,
    /// The key that pays fees [default: on a development realm, its public administrator key]
    #[arg(long, global = true, env = "ZKAMS_KEY_FILE", value_name = "FILE")]
    pub key_file: Option<PathBuf>,
    /// The wallet [default: wallet.json in ZKAMS_HOME, or in the user's data folder]
    #[arg(long, global = true, env = "ZKAMS_WALLET", value_name = "FILE")]
    wallet: Option<PathBuf>,
    /// A file whose first line is the passphrase [default: ZKAMS_PASSPHRASE, or ask]
    #[arg(long, global = true, env = "ZKAMS_PASSPHRASE_FILE", value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// A TOML file with any of these options [default: zkams/config.toml in the user's config folder]
    #[arg(long, global = true, env = "ZKAMS_CONFIG", value_name = "FILE")]
    #[serde(skip)]
    config: Option<PathBuf>,
}

pub struct Session {
    pub options: Options,
    pub output: Output,
}

fn read_config(path: &Path) -> anyhow::Result<Options> {
    toml::from_str(&text::read_text(path, MAX_SMALL_FILE)?)
        .map_err(|error| Stop::Input(format!("{}: {error}", path.display())).into())
}

impl Session {
    pub fn new(mut options: Options, output: Output) -> anyhow::Result<Self> {
        let usual =
            || dirs::config_dir().map(|folder| folder.join("zkams/config.toml")).filter(|path| path.exists());
        if let Some(path) = options.config.clone().or_else(usual) {
            let config = read_config(&path)?;
            // Its paths are relative to it.
            let beside = |file: Option<PathBuf>| file.map(|file| path.with_file_name("").join(file));
            options.endpoint = options.endpoint.or(config.endpoint);
            options.worker = options.worker.or(config.worker);
            options.deployment = options.deployment.or(beside(config.deployment));
            options.parameters = options.parameters.or(beside(config.parameters));
            options.key_file = options.key_file.or(beside(config.key_file));
            options.wallet = options.wallet.or(beside(config.wallet));
            options.passphrase_file = options.passphrase_file.or(beside(config.passphrase_file));
        }
        Ok(Self { options, output })
    }

    pub fn target(&self) -> Result<Target, zkams_files::Error> {
        let endpoint = self.options.endpoint.clone();
        let Some(path) = &self.options.deployment else {
            return Ok(Target::Appchain(endpoint.unwrap_or(DEFAULT_ENDPOINT.into())));
        };
        let deployment: Deployment = text::read_json(path, "a file from `zkams evm deploy`")?;
        Ok(Target::Evm(Deployment { endpoint: endpoint.unwrap_or(deployment.endpoint), ..deployment }))
    }

    async fn connect(&self, target: &Target, key: Option<AccountKey>) -> anyhow::Result<Chain> {
        let remark = async {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
            self.output.doing("waiting for the chain's endpoint");
            std::future::pending().await
        };
        let outcome = tokio::select! {
            outcome = Chain::connect(target, key) => outcome,
            never = remark => never,
        };
        outcome.map_err(|error| match error.may_pass() {
            true => anyhow::Error::from(error)
                .context("no chain answers; check --endpoint, and pass --deployment for a realm on the EVM"),
            false => error.into(),
        })
    }

    /// The realm, for reading and for what is free.
    pub async fn chain(&self) -> anyhow::Result<Chain> {
        self.connect(&self.target()?, None).await
    }

    /// The key in `--key-file`, if one is named.
    pub fn key(&self, suite: zkams_types::SuiteId) -> anyhow::Result<Option<AccountKey>> {
        let read = |path: &PathBuf| {
            AccountKey::from_text(suite, &text::read_text(path, MAX_SMALL_FILE)?)
                .with_context(|| path.display().to_string())
        };
        self.options.key_file.as_ref().map(read).transpose()
    }

    /// The realm, with a key that pays.
    pub async fn paying_chain(&self) -> anyhow::Result<Chain> {
        let target = self.target()?;
        let key = match self.key(target.suite())? {
            Some(key) => key,
            None if self.connect(&target, None).await?.info.development => target.development_key()?,
            None => return Err(Stop::input("this needs a funded key: pass --key-file").into()),
        };
        self.connect(&target, Some(key)).await
    }

    pub fn worker(&self) -> Result<Url, Stop> {
        let url = self.options.worker.as_deref().unwrap_or(DEFAULT_WORKER).parse::<Url>().ok();
        url.filter(Url::has_host).ok_or(Stop::input("--worker is not a URL such as http://127.0.0.1:9955"))
    }

    pub fn parameters(&self) -> anyhow::Result<Parameters> {
        self.output.doing("loading the parameters");
        Ok(zkams_files::parameters::load(self.options.parameters.as_deref())?)
    }

    /// A secret that is typed without an echo. There must be a terminal.
    pub fn ask_secret(&self, prompt: &str, otherwise: &str) -> anyhow::Result<Zeroizing<String>> {
        anyhow::ensure!(
            std::io::stdin().is_terminal(),
            Stop::Input(format!("there is no terminal to ask on; {otherwise}"))
        );
        self.output.pause();
        Ok(Zeroizing::new(rpassword::prompt_password(prompt)?))
    }

    /// The passphrase. A `new` one that is typed is asked for twice.
    pub fn passphrase(&self, new: bool) -> anyhow::Result<Zeroizing<String>> {
        if let Some(path) = &self.options.passphrase_file {
            return Ok(Zeroizing::new(
                text::read_text(path, MAX_SMALL_FILE)?.lines().next().unwrap_or_default().into(),
            ));
        }
        if let Ok(passphrase) = std::env::var("ZKAMS_PASSPHRASE") {
            return Ok(Zeroizing::new(passphrase));
        }
        let ask = |prompt| self.ask_secret(prompt, "pass --passphrase-file, or set ZKAMS_PASSPHRASE");
        let passphrase = ask(if new { "New passphrase: " } else { "Passphrase: " })?;
        anyhow::ensure!(!new || ask("Again: ")? == passphrase, Stop::input("the two passphrases differ"));
        Ok(passphrase)
    }

    pub fn wallet_path(&self) -> anyhow::Result<PathBuf> {
        self.options.wallet.clone().map_or_else(|| Ok(folders::home_folder()?.join("wallet.json")), Ok)
    }

    pub fn wallet(&self) -> anyhow::Result<Wallet> {
        let path = self.wallet_path()?;
        Wallet::expect(&path, true)?;
        Ok(Wallet::open(&path, &self.passphrase(false)?)?)
    }
}

/// Writes a file that only its owner can read. It may exist already, but only with these bytes.
pub fn write_new(path: &Path, bytes: &[u8]) -> Result<(), Stop> {
    match durable::create_durably(path, bytes) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => {
            Err(Stop::Input(format!("cannot write {}: {error}", path.display())))
        }
        Err(_) if !std::fs::read(path).is_ok_and(|old| old == bytes) => Err(exists(path)),
        _ => Ok(()),
    }
}

/// The error for an output file that is in the way.
pub fn exists(path: &Path) -> Stop {
    Stop::Input(format!("{} exists, and is left as it is; name another file", path.display()))
}
