//! A real Geth Clique network on loopback. Its keys are public, so it is for development only.

use crate::{Key, Node};
use alloy::providers::Provider;
use anyhow::{Context, bail, ensure};
use serde_json::{Value, json};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};
use tokio::process::{Child, Command};
use zkams_types::hash::Tag;

/// The devnet's chain id.
pub const CHAIN_ID: u64 = 1337;
/// How many of the keys from [`secret`] are funded. The signers' are the ones after these.
pub const FUNDED_KEYS: u8 = 8;

const KEYS: Tag = Tag::new("zkams/devnet/key");
/// The origins whose pages may call it, such as the demo's wallet: those on this machine.
const PAGES: &str = "http://127.0.0.1:*,http://localhost:*,http://[::1]:*";
const START_TIMEOUT: Duration = Duration::from_secs(60);

/// One of the devnet's private keys, which anyone can compute.
pub fn secret(index: u8) -> [u8; 32] {
    KEYS.hash(&[&[index]]).0
}

/// The key of [`secret`].
pub fn key(index: u8) -> anyhow::Result<Key> {
    Key::from_bytes(&secret(index))
}

/// What kind of network to start.
#[derive(Clone, Debug)]
pub struct Options {
    /// A Geth of the 1.13 series, the last that seals Clique blocks.
    pub geth: PathBuf,
    pub signers: u8,
    /// Seconds between blocks.
    pub period: u64,
    pub gas_limit: u64,
    /// The first signer's HTTP port, or 0 for a free one.
    pub port: u16,
}

/// A running network. Dropping it ends the nodes and removes their data.
pub struct Devnet {
    /// Each signer's JSON-RPC endpoint.
    pub endpoints: Vec<String>,
    nodes: Vec<Child>,
    folder: tempfile::TempDir,
}

/// A loopback port that is free now. A closed connection lingers on it, so for a while the system gives
/// it only to a server that asks for it by number, with the usual `SO_REUSEADDR`.
pub fn free_port() -> std::io::Result<u16> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?;
    let _client = TcpStream::connect(address)?;
    // The side that closes first is the one that lingers.
    drop(listener.accept()?);
    Ok(address.port())
}

fn genesis(options: &Options) -> anyhow::Result<Value> {
    let address = |index| key(index).map(|key| hex::encode(key.address()));
    let mut signers =
        (FUNDED_KEYS..FUNDED_KEYS + options.signers).map(address).collect::<anyhow::Result<Vec<_>>>()?;
    signers.sort();
    let mut genesis = json!({
        "config": { "chainId": CHAIN_ID, "clique": { "period": options.period, "epoch": 30_000 } },
        "difficulty": "1",
        "gasLimit": options.gas_limit.to_string(),
        "extraData": format!("0x{}{}{}", "00".repeat(32), signers.concat(), "00".repeat(65)),
    });
    for fork in [
        "homestead",
        "eip150",
        "eip155",
        "eip158",
        "byzantium",
        "constantinople",
        "petersburg",
        "istanbul",
        "berlin",
        "london",
    ] {
        genesis["config"][format!("{fork}Block")] = 0.into();
    }
    for index in 0..FUNDED_KEYS {
        genesis["alloc"][address(index)?] = json!({ "balance": format!("1{}", "0".repeat(24)) });
    }
    Ok(genesis)
}

impl Devnet {
    /// Starts the signers, joins them, and waits for a block.
    pub async fn start(options: &Options) -> anyhow::Result<Self> {
        let mut devnet = Self::prepare(options).await?;
        devnet.seal().await?;
        Ok(devnet)
    }

    /// Starts the signers and joins them. They take transactions, and make no block until [`seal`](Self::seal).
    pub async fn prepare(options: &Options) -> anyhow::Result<Self> {
        ensure!(
            (1..=32).contains(&options.signers) && options.period > 0,
            "a devnet has 1 to 32 signers, and at least a second between blocks"
        );
        let version = Command::new(&options.geth).arg("version").output().await.context("cannot run Geth")?;
        ensure!(
            String::from_utf8_lossy(&version.stdout).contains("Version: 1.13."),
            "{} is not Geth 1.13, the last series that seals Clique blocks; `scripts/setup geth` builds it",
            options.geth.display()
        );
        let mut devnet = Self {
            endpoints: Vec::new(),
            nodes: Vec::new(),
            folder: tempfile::Builder::new().prefix("zkams-devnet-").tempdir()?,
        };
        std::fs::write(devnet.folder.path().join("genesis.json"), genesis(options)?.to_string())?;
        for index in 0..options.signers {
            devnet.spawn(options, index).await?;
        }

        let (began, mut enodes) = (Instant::now(), Vec::new());
        for index in 0..devnet.nodes.len() {
            let enode = devnet
                .wait_for(index, began, ("admin_nodeInfo", json!([])), |info| info.get("enode").cloned())
                .await?;
            // The RPC port opens before the key is unlocked, and a first block that cannot be signed is not tried again.
            let signer = key(FUNDED_KEYS + index as u8)?.address();
            devnet.wait_for(index, began, ("eth_sign", json!([signer, "0x"])), Some).await?;
            for peer in &enodes {
                devnet.call(index, "admin_addPeer", json!([peer])).await?;
            }
            enodes.push(enode);
        }
        // Sealing starts only when all are joined, so that they begin on one chain.
        let others = devnet.nodes.len() - 1;
        for index in 0..=others {
            devnet
                .wait_for(index, began, ("admin_peers", json!([])), |peers| {
                    (peers.as_array()?.len() == others).then_some(())
                })
                .await?;
        }
        Ok(devnet)
    }

    /// Waits until the first signer has this many transactions that are ready for a block.
    pub async fn wait_for_pool(&mut self, count: usize) -> anyhow::Result<()> {
        let has_them = |pool: Value| {
            let pending = usize::from_str_radix(pool["pending"].as_str()?.strip_prefix("0x")?, 16).ok()?;
            (pending >= count).then_some(())
        };
        self.wait_for(0, Instant::now(), ("txpool_status", json!([])), has_them).await
    }

    /// Has the signers make blocks, and waits for the first.
    pub async fn seal(&mut self) -> anyhow::Result<()> {
        for index in 0..self.nodes.len() {
            self.call(index, "miner_start", json!([])).await?;
        }
        let has_block = |height: Value| (height != "0x0").then_some(());
        self.wait_for(0, Instant::now(), ("eth_blockNumber", json!([])), has_block).await
    }

    fn log(&self, index: usize) -> PathBuf {
        self.folder.path().join(format!("{index}.log"))
    }

    async fn spawn(&mut self, options: &Options, index: u8) -> anyhow::Result<()> {
        let (data, signer) = (self.folder.path().join(index.to_string()), key(FUNDED_KEYS + index)?);
        std::fs::create_dir_all(data.join("keystore"))?;
        // The key is public, so the least cost serves.
        std::fs::write(data.join("keystore/signer"), signer.to_keystore_at(1, "")?)?;
        std::fs::write(data.join("password"), "\n")?;
        // Only a config file can keep the peer-to-peer port off other interfaces.
        std::fs::write(
            data.join("config.toml"),
            "[Node.P2P]\nListenAddr = \"127.0.0.1:0\"\nNoDiscovery = true\nBootstrapNodes = []\nBootstrapNodesV5 = []\n",
        )?;
        let log = std::fs::File::create(self.log(index.into()))?;
        let geth = |data: &Path| {
            let mut command = Command::new(&options.geth);
            command
                .arg("--datadir")
                .arg(data)
                .args(["--cache", "64"])
                .current_dir(data)
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .kill_on_drop(true);
            log.try_clone().map(|log| _ = command.stderr(log)).map(|()| command)
        };
        if !geth(&data)?.args(["init", "../genesis.json"]).status().await?.success() {
            bail!("Geth refused the genesis: {}", self.last_words(index.into()));
        }

        let port = if index == 0 && options.port != 0 { options.port } else { free_port()? };
        let flags = format!(
            "--config config.toml --networkid {CHAIN_ID} --syncmode full --nat none --nodiscover --ipcdisable --authrpc.port 0 \
             --http --http.addr 127.0.0.1 --http.port {port} --http.corsdomain {PAGES} --http.api eth,net,web3,txpool,admin,miner \
             --allow-insecure-unlock --unlock {0} --password password --miner.etherbase {0} --miner.gaslimit {1}",
            signer.address(),
            options.gas_limit
        );
        self.nodes.push(geth(&data)?.args(flags.split_whitespace()).spawn()?);
        self.endpoints.push(format!("http://127.0.0.1:{port}"));
        Ok(())
    }

    fn last_words(&self, index: usize) -> String {
        std::fs::read_to_string(self.log(index))
            .unwrap_or_default()
            .lines()
            .last()
            .unwrap_or("it logged nothing")
            .into()
    }

    /// Calls any method of one signer.
    pub async fn call(&self, index: usize, method: &'static str, params: Value) -> anyhow::Result<Value> {
        Ok(Node::new(&self.endpoints[index])?.provider.raw_request(method.into(), params).await?)
    }

    async fn wait_for<T>(
        &mut self,
        index: usize,
        began: Instant,
        (method, params): (&'static str, Value),
        ready: impl Fn(Value) -> Option<T>,
    ) -> anyhow::Result<T> {
        loop {
            let answer = self.call(index, method, params.clone()).await;
            if self.nodes[index].try_wait()?.is_some() || began.elapsed() > START_TIMEOUT {
                bail!("Geth did not start: {}", self.last_words(index));
            }
            if let Some(value) = answer.ok().and_then(&ready) {
                return Ok(value);
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    }

    /// Ends the nodes, and waits until they are gone.
    pub async fn stop(mut self) {
        for node in &mut self.nodes {
            // An error means that it has ended already.
            let _ = node.kill().await;
        }
    }
}
