//! The demo's chain and worker, as processes of their own.

use crate::contracts::{self, AddingAliases};
use crate::plan::Plan;
use crate::{Error, Options};
use reqwest::Url;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant, SystemTime};
use tokio::process::{Child, Command};
use zkams_client::{Chain, Target};
use zkams_evm::devnet::{self, Devnet, free_port};
use zkams_files::durable;
use zkams_files::folders::cache_folder;
use zkams_ledger::{LedgerError, Order};
use zkams_types::{IssuerId, VerifyingKey};

const START_TIMEOUT: Duration = Duration::from_secs(120);
/// How many finished demos keep their transcripts, beside the present one.
const KEPT_DEMOS: usize = 1;

/// A program that `variable` names, or that is beside this one, among the built tools, or on PATH.
fn find_program(
    name: &'static str,
    variable: &'static str,
    how_to_get: &'static str,
) -> Result<PathBuf, Error> {
    let beside = std::env::current_exe().ok().map(|path| path.with_file_name(name));
    let built = cache_folder().ok().map(|folder| folder.join("tools").join(name));
    let on_path: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .map(|folder| folder.join(name))
        .collect();
    let found = std::env::var_os(variable)
        .map(PathBuf::from)
        .or_else(|| beside.into_iter().chain(built).chain(on_path).find(|path| path.is_file()));
    found.and_then(|path| std::path::absolute(path).ok()).ok_or(Error::NoProgram {
        name,
        variable,
        how_to_get,
    })
}

/// The Geth that `ZKAMS_GETH` names, or that is beside this program, among the built tools, or on PATH.
pub fn find_geth() -> Result<PathBuf, Error> {
    find_program("geth", "ZKAMS_GETH", "put Geth 1.13 on PATH (`scripts/setup geth` builds it)")
}

/// The cache folder, by a path that also holds in the folder where the demo's processes run.
fn cache() -> Result<PathBuf, Error> {
    std::path::absolute(cache_folder()?).map_err(Error::during("cannot find the cache folder"))
}

/// A new folder in the cache. It outlives the demo, so that its transcript can be audited, and goes
/// when later demos start.
fn new_folder() -> Result<(PathBuf, File), Error> {
    let demos = cache()?.join("demo");
    let mut old: Vec<_> =
        std::fs::read_dir(&demos).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    old.sort();
    let finished = old.iter().rev().filter_map(|folder| Some((folder, durable::lock(folder).ok()?)));
    // What cannot be removed now is tried again by the next demo.
    finished.skip(KEPT_DEMOS).for_each(|(folder, _lock)| drop(std::fs::remove_dir_all(folder)));
    let folder = demos.join(format!(
        "{}-{}",
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis(),
        std::process::id()
    ));
    Ok((folder.clone(), durable::lock(&folder)?))
}

/// Everything that the demo started. Dropping it kills the processes.
pub struct Stage {
    pub folder: PathBuf,
    /// The node, or on the EVM the worker.
    child: Option<Child>,
    devnet: Option<Devnet>,
    aliases: Option<AddingAliases>,
    _lock: File,
}

/// A realm that is up, with its worker.
pub struct Scene {
    pub target: Target,
    pub chain: Chain,
    pub worker: Url,
}

impl Scene {
    /// Who carries what is free to a member: the worker on the EVM, and nobody on the appchain.
    pub fn relay(&self) -> Option<&Url> {
        matches!(self.target, Target::Evm(_)).then_some(&self.worker)
    }

    /// The worker's URL, as a person would type it.
    pub fn worker_address(&self) -> String {
        self.worker.as_str().trim_end_matches('/').into()
    }
}

/// Ends when the realm's trust in the issuers, and its ring size, are final.
pub type Opening = tokio::task::JoinHandle<Result<(), LedgerError>>;

impl Stage {
    pub fn new() -> Result<Self, Error> {
        let (folder, lock) = new_folder()?;
        Ok(Self { folder, child: None, devnet: None, aliases: None, _lock: lock })
    }

    pub fn transcript(&self) -> PathBuf {
        self.folder.join("worker/transcript")
    }

    pub fn deployment_file(&self) -> PathBuf {
        self.folder.join("deployment.json")
    }

    /// Writes the key that administers a development realm, which is public, and gives its file.
    pub fn administrator_file(&self, target: &Target) -> Result<PathBuf, Error> {
        let (path, key) = (
            self.folder.join("administrator.key"),
            match target {
                Target::Appchain(_) => "//Alice".into(),
                Target::Evm(_) => hex::encode(devnet::secret(0)),
            },
        );
        durable::replace(&path, key.as_bytes())
            .map_err(Error::during("cannot write the administrator's key"))?;
        Ok(path)
    }

    /// Starts a chain and a worker, and sends the orders that open the realm to the issuers.
    pub async fn start(
        &mut self,
        options: &Options,
        plan: &Plan,
        key: &VerifyingKey,
        issuers: &[IssuerId],
    ) -> Result<(Scene, Opening), Error> {
        if options.evm {
            self.start_evm(options.zkams.clone(), plan, key, issuers).await
        } else {
            self.start_appchain(plan, issuers).await
        }
    }

    /// Waits for the worker, and connects with the administrator's key.
    async fn scene(&mut self, target: Target) -> Result<Scene, Error> {
        let (worker, administrator, began) =
            (self.wait_for_worker().await?, target.development_key()?, Instant::now());
        let chain = loop {
            match Chain::connect(&target, Some(administrator.clone())).await {
                Err(_) if began.elapsed() < START_TIMEOUT => self.pause().await?,
                outcome => break outcome?,
            }
        };
        Ok(Scene { target, chain, worker })
    }

    /// Waits until the realm has its aliases, which an appchain has from its start.
    pub async fn await_aliases(&mut self) -> Result<(), Error> {
        if let Some(aliases) = self.aliases.take() {
            aliases.await.map_err(Error::during("cannot add aliases to the realm"))??;
        }
        Ok(())
    }

    fn spawn(
        &mut self,
        program: &Path,
        arguments: &str,
        flag_prefix: &str,
        plan: &Plan,
    ) -> Result<(), Error> {
        let log = File::create(self.folder.join("log")).and_then(|log| Ok((log.try_clone()?, log)));
        let ((out, errors), mut command) =
            (log.map_err(Error::during("cannot write the log"))?, Command::new(program));
        command
            .args(arguments.split_whitespace())
            .args(plan.worker_flags().map(|flag| format!("--{flag_prefix}{flag}")));
        // The user's own realm, keys and config have no part in the demo.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("ZKAMS_"))
        {
            command.env_remove(name);
        }
        command.env("ZKAMS_CONFIG", "/dev/null").env("ZKAMS_CACHE", cache()?).current_dir(&self.folder);
        command.stdin(Stdio::null()).stdout(out).stderr(errors).kill_on_drop(true);
        self.child =
            Some(command.spawn().map_err(Error::during(format!("cannot run {}", program.display())))?);
        Ok(())
    }

    async fn start_appchain(&mut self, plan: &Plan, issuers: &[IssuerId]) -> Result<(Scene, Opening), Error> {
        let node = find_program("zkams-node", "ZKAMS_NODE", "put it beside zkams or on PATH")?;
        let port = free_port().map_err(Error::during("cannot find a free port"))?;
        let arguments = format!(
            "--dev --base-path chain --no-mdns --no-telemetry --no-prometheus --listen-addr /ip4/127.0.0.1/tcp/0 \
             --rpc-port {port}"
        );
        self.spawn(&node, &arguments, "pbs-", plan)?;
        let mut scene = self.scene(Target::Appchain(format!("ws://127.0.0.1:{port}"))).await?;
        let controller = scene.target.development_key()?.account();
        let mut orders: Vec<_> =
            issuers.iter().map(|&issuer| Order::AddIssuer { issuer, controller }).collect();
        if std::mem::replace(&mut scene.chain.info.policy, plan.policy) != plan.policy {
            orders.push(Order::SetPolicy(plan.policy));
        }
        let ledger = scene.chain.ledger.clone();
        let opening = tokio::spawn(async move {
            futures::future::try_join_all(orders.into_iter().map(|order| ledger.order(order))).await.map(drop)
        });
        Ok((scene, opening))
    }

    async fn start_evm(
        &mut self,
        zkams: Option<PathBuf>,
        plan: &Plan,
        key: &VerifyingKey,
        issuers: &[IssuerId],
    ) -> Result<(Scene, Opening), Error> {
        let zkams = zkams.map_or_else(|| find_program("zkams", "ZKAMS_COMMAND", "put it on PATH"), Ok)?;
        let options =
            devnet::Options { geth: find_geth()?, signers: 1, period: 1, gas_limit: 60_000_000, port: 0 };
        let devnet = Devnet::prepare(&options).await.map_err(Error::during("cannot start Geth"))?;
        let (deployment, opening, aliases) =
            contracts::deploy(self.devnet.insert(devnet), key, plan.policy, issuers).await?;
        self.aliases = Some(aliases);
        let save = || {
            durable::replace(&self.deployment_file(), &serde_json::to_vec_pretty(&deployment)?)?;
            durable::replace(&self.folder.join("worker.key"), hex::encode(devnet::secret(1)).as_bytes())
        };
        save().map_err(Error::during("cannot write the worker's files"))?;
        self.spawn(&zkams, "pbs run --deployment deployment.json --key-file worker.key", "", plan)?;
        Ok((self.scene(Target::Evm(deployment)).await?, opening))
    }

    /// Returns only when the node or the worker has ended, with what it last said.
    pub async fn failure(&mut self) -> Error {
        let status = match &mut self.child {
            Some(child) => {
                child.wait().await.map_or_else(|error| error.to_string(), |status| status.to_string())
            }
            None => std::future::pending().await,
        };
        let (path, log) =
            (self.folder.join("log"), std::fs::read_to_string(self.folder.join("log")).unwrap_or_default());
        Error::Ended { status, last_words: log.lines().last().unwrap_or_default().into(), log: path }
    }

    /// The outcome of some work, unless the node or the worker ends first.
    pub async fn watching<T>(&mut self, work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
        tokio::select! {
            outcome = work => outcome,
            failure = self.failure() => Err(failure),
        }
    }

    async fn pause(&mut self) -> Result<(), Error> {
        tokio::time::timeout(Duration::from_millis(10), self.failure()).await.map_or(Ok(()), Err)
    }

    async fn wait_for_worker(&mut self) -> Result<Url, Error> {
        let began = Instant::now();
        while began.elapsed() < START_TIMEOUT {
            match std::fs::read_to_string(self.folder.join("worker/url")) {
                Ok(url) => return url.parse().map_err(Error::during("cannot read the worker's URL")),
                Err(_) => self.pause().await?,
            }
        }
        Err(Error::Failed(format!(
            "the worker did not start; its log is {}",
            self.folder.join("log").display()
        )))
    }

    /// Ends the processes, and removes all but the transcript and the log.
    pub async fn stop(mut self) {
        if let Some(child) = &mut self.child {
            // An error means that it has ended already.
            let _ = child.kill().await;
        }
        if let Some(devnet) = self.devnet.take() {
            devnet.stop().await;
        }
        ["chain", "tickets"].iter().for_each(|name| drop(std::fs::remove_dir_all(self.folder.join(name))));
    }
}
