//! A running realm with an issuer, and the people and workers around it.

use super::{NODE, Process, ZKAMS, eventually};
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU8, Ordering};
use tempfile::TempDir;
use zkams::member::{Applicant, WorkerClient};
use zkams::wallet::{Keys, Wallet};
use zkams::{Chain, Target};
use zkams_credential::{Credential, Subject, SubjectTag};
use zkams_evm::devnet::{self, Devnet, free_port};
use zkams_folding::sample::{self, parameters};
use zkams_ledger::Order;
use zkams_types::{Anchor, RingPolicy};
use zkams_worker::api::{Base64, PbsClient};

pub const PASSPHRASE: &str = "correct horse";

pub struct World {
    pub node: Option<Process>,
    pub devnet: Option<Devnet>,
    pub target: Target,
    /// With the administrator's key.
    pub chain: Chain,
    payers: AtomicU8,
    pub folder: TempDir,
}

pub struct Person {
    pub keys: Keys,
    pub credential: Credential,
    pub anchor: Anchor,
    pub phrase: String,
}

pub struct Worker {
    pub process: Process,
    pub url: String,
    pub data: PathBuf,
    command: Command,
}

/// `zkams`, with nothing of the user's and with a folder as its home.
pub fn zkams_in(folder: &std::path::Path, arguments: &str) -> Command {
    let mut command = Command::new(ZKAMS);
    std::env::vars()
        .filter(|(name, _)| name.starts_with("ZKAMS_") && name != "ZKAMS_CACHE")
        .for_each(|(name, _)| _ = command.env_remove(name));
    command.args(arguments.split_whitespace()).current_dir(folder);
    command.env("ZKAMS_HOME", folder).env("XDG_CONFIG_HOME", folder).env("ZKAMS_PASSPHRASE", PASSPHRASE);
    // Whatever a test leaves unset is a port of its own where nothing listens.
    let nowhere = format!("127.0.0.1:{}", free_port().unwrap());
    command.env("ZKAMS_ENDPOINT", format!("ws://{nowhere}")).env("ZKAMS_WORKER", format!("http://{nowhere}"));
    command
}

/// Starts a node on loopback, and gives its RPC URL.
pub fn node_in(folder: &std::path::Path, flags: &str) -> (Process, String) {
    let port = free_port().unwrap();
    let quiet =
        "--base-path chain --no-mdns --no-telemetry --no-prometheus --listen-addr /ip4/127.0.0.1/tcp/0";
    let arguments = format!("{flags} {quiet} --rpc-port {port}");
    let mut node = Process::spawn(Command::new(NODE).args(arguments.split_whitespace()).current_dir(folder));
    node.logs(&["Running JSON-RPC server"]);
    (node, format!("ws://127.0.0.1:{port}"))
}

pub async fn start_devnet(signers: u8, gas_limit: u64) -> Devnet {
    super::turns::take();
    Devnet::start(&devnet::Options { geth: "geth".into(), signers, period: 1, gas_limit, port: 0 })
        .await
        .unwrap()
}

impl World {
    /// A development node with no worker of its own.
    pub async fn appchain() -> Self {
        Self::appchain_with("--dev --no-pbs").await
    }

    pub async fn appchain_with(flags: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let (node, endpoint) = node_in(folder.path(), flags);
        Self::around(Target::Appchain(endpoint), folder, Some(node), None).await
    }

    pub async fn evm(signers: u8, gas_limit: u64, confirmations: u64) -> Self {
        let (folder, devnet) = (TempDir::new().unwrap(), start_devnet(signers, gas_limit).await);
        let key = parameters().verifying_key();
        let deployment = zkams_evm::deploy(
            &devnet.endpoints[0],
            devnet::key(0).unwrap(),
            key,
            true,
            RingPolicy::DEVELOPMENT,
            confirmations,
        )
        .await
        .unwrap();
        std::fs::write(folder.path().join("deployment.json"), serde_json::to_vec(&deployment).unwrap())
            .unwrap();
        Self::around(Target::Evm(deployment), folder, None, Some(devnet)).await
    }

    /// Has a running realm trust the sample issuer.
    pub async fn around(
        target: Target,
        folder: TempDir,
        node: Option<Process>,
        devnet: Option<Devnet>,
    ) -> Self {
        let key = target.development_key().unwrap();
        let (controller, chain) = (key.account(), Chain::connect(&target, Some(key)).await.unwrap());
        chain
            .ledger
            .order(Order::AddIssuer { issuer: sample::issuer().public().issuer_id(), controller })
            .await
            .unwrap();
        Self { node, devnet, target, chain, payers: 1.into(), folder }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn endpoint(&self) -> &str {
        match &self.target {
            Target::Appchain(endpoint) => endpoint,
            Target::Evm(deployment) => &deployment.endpoint,
        }
    }

    /// `zkams`, pointed at this realm.
    pub fn zkams(&self, arguments: &str) -> Command {
        let mut command = zkams_in(self.folder.path(), arguments);
        if self.devnet.is_some() {
            command.env("ZKAMS_DEPLOYMENT", "deployment.json");
        }
        command.env("ZKAMS_ENDPOINT", self.endpoint());
        command
    }

    /// The name of a file with a funded key that nobody else uses.
    pub fn payer(&self) -> String {
        let index = self.payers.fetch_add(1, Ordering::Relaxed);
        let key = match self.target {
            Target::Appchain(_) => {
                ["//Alice", "//Bob", "//Charlie", "//Dave", "//Eve"][usize::from(index)].into()
            }
            Target::Evm(_) => hex::encode(devnet::secret(index)),
        };
        std::fs::write(self.path(&format!("{index}.key")), key).unwrap();
        format!("{index}.key")
    }

    pub fn worker(&self, flags: &str) -> Worker {
        let (key, port) = (self.payer(), free_port().unwrap());
        let mut command = self.zkams(&format!(
            "pbs run --json --key-file {key} --data {key}.data --listen 127.0.0.1:{port} {flags}"
        ));
        let mut process = Process::spawn(command.env("ZKAMS_LOG", "error,zkams=debug"));
        let url = process.announcement()["worker"].as_str().unwrap().into();
        Worker { process, url, data: self.path(&format!("{key}.data")), command }
    }

    pub fn person(&self) -> Person {
        let phrase = Keys::new_phrase().unwrap().to_string();
        let keys = Keys::from_phrase(&phrase).unwrap();
        let tag = SubjectTag::derive(&rand::random(), "someone");
        let subject = Subject {
            holder: keys.holder().public(),
            tag,
            valid_until: sample::VALID_UNTIL,
            attributes: Default::default(),
        };
        let credential = Credential::issue(&sample::issuer(), subject, &mut rand::thread_rng()).unwrap();
        Person { anchor: credential.anchor(&self.chain.info.realm), keys, credential, phrase }
    }

    pub fn people(&self, count: usize) -> Vec<Person> {
        (0..count).map(|_| self.person()).collect()
    }

    pub fn applicant<'a>(&'a self, person: &'a Person) -> Applicant<'a> {
        Applicant::new(&self.chain, parameters(), &person.keys, &person.credential).unwrap()
    }

    /// `zkams`, with a person's wallet.
    pub fn as_person(&self, person: &Person, arguments: &str) -> Command {
        let wallet = self.path(&format!("{}.wallet", person.anchor));
        if !wallet.exists() {
            Wallet::create(&wallet, PASSPHRASE, &person.phrase).unwrap().import(&person.credential).unwrap();
        }
        let mut command = self.zkams(arguments);
        command.arg("--wallet").arg(wallet);
        command
    }

    /// Starts `zkams join` for each.
    pub fn join(&self, people: &[Person], worker: &str, flags: &str) -> Vec<Process> {
        let mut commands: Vec<_> = people
            .iter()
            .map(|person| self.as_person(person, &format!("join --json --worker {worker} {flags}")))
            .collect();
        commands.iter_mut().map(Process::spawn).collect()
    }

    pub async fn connect(&self, worker: &str) -> WorkerClient {
        WorkerClient::connect(&worker.parse().unwrap(), &self.chain.info.realm).await.unwrap()
    }

    /// Hands in a ticket for each, who then goes offline.
    pub async fn hand_in(&self, people: &[Person], worker: &str) {
        let worker = self.connect(worker).await;
        for person in people {
            worker
                .rpc
                .submit_ticket(Base64(self.applicant(person).ticket().unwrap().to_bytes()), false)
                .await
                .unwrap();
        }
    }

    /// Waits until each is admitted, and checks that their key stands exactly once in all rings.
    pub async fn admitted_once(&self, people: &[Person]) {
        let (ledger, anchors) =
            (&self.chain.ledger, people.iter().map(|person| person.anchor).collect::<Vec<_>>());
        eventually("everyone is admitted", async || {
            ledger.placements(&anchors).await.ok()?.into_iter().collect::<Option<Vec<_>>>()
        })
        .await;
        let mut keys = Vec::new();
        for id in 0..=ledger.overview().await.unwrap().open_ring {
            keys.extend(ledger.ring(id).await.unwrap().into_iter().flat_map(|ring| ring.keys));
        }
        for person in people {
            let own = person.keys.seed(&self.chain.info).public();
            assert_eq!(keys.iter().filter(|key| **key == own).count(), 1);
        }
    }
}

/// Waits for each `zkams join` to succeed, and says for each whether it folded under MKHE.
pub fn folded(joins: Vec<Process>) -> Vec<bool> {
    joins.into_iter().map(|join| join.finish().json()["folded"].as_bool().unwrap()).collect()
}

impl Worker {
    /// SIGKILL, and a new process with the same folder and port.
    pub fn crash_and_restart(&mut self) {
        self.process.kill();
        self.process = Process::spawn(&mut self.command);
        self.process.announcement();
    }

    pub async fn get(&self, path: &str) -> (u16, String) {
        super::get(&self.url, path).await
    }

    /// The value of one series.
    pub async fn metric(&self, series: &str) -> f64 {
        let (_, metrics) = self.get("/metrics").await;
        metrics
            .lines()
            .find_map(|line| line.strip_prefix(series)?.trim().parse().ok())
            .unwrap_or_else(|| panic!("no {series} in {metrics}"))
    }
}
