//! A real Kubo node, on loopback and with no outside peers.

use super::{Process, run};
use std::process::Command;
use tempfile::TempDir;
use zkams_evm::devnet::free_port;

pub struct Kubo {
    pub daemon: Option<Process>,
    pub url: String,
    folder: TempDir,
}

impl Kubo {
    pub fn start() -> Self {
        let port = free_port().unwrap();
        let mut kubo =
            Self { daemon: None, url: format!("http://127.0.0.1:{port}"), folder: TempDir::new().unwrap() };
        kubo.ipfs("init --profile=test --empty-repo");
        kubo.ipfs(&format!("config Addresses.API /ip4/127.0.0.1/tcp/{port}"));
        kubo.resume();
        kubo
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new("ipfs");
        command
            .args(arguments.split_whitespace())
            .env("IPFS_PATH", self.folder.path())
            .env("IPFS_TELEMETRY", "off");
        command
    }

    pub fn ipfs(&self, arguments: &str) -> String {
        run(&mut self.command(arguments)).ok().stdout
    }

    pub fn kill(&mut self) {
        self.daemon.take().unwrap().kill();
    }

    pub fn resume(&mut self) {
        let api = self.folder.path().join("api");
        std::fs::remove_file(&api).ok();
        let daemon = self.daemon.insert(Process::spawn(&mut self.command("daemon")));
        while !api.exists() {
            assert!(!daemon.has_ended(), "Kubo ended");
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
    }

    pub fn connect(&self, other: &Self) {
        self.ipfs(&format!("swarm connect {}", other.ipfs("id -f <addrs>").lines().next().unwrap()));
    }
}
