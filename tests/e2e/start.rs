//! The node's start: its cache of compiled runtimes, and its genesis.

use crate::support::{NODE, Process, run};
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;
use zkams::{Chain, Target};
use zkams_evm::devnet::free_port;
use zkams_types::Realm;

const COMPILED: &str = "The compiled runtime is kept";

/// Starts a new chain, and gives its realm, which follows from the genesis hash, and the node's log.
async fn start(cache: &Path, chain: &str) -> (Realm, String) {
    let (folder, port) = (TempDir::new().unwrap(), free_port().unwrap());
    let flags = format!(
        "--base-path chain --no-mdns --no-telemetry --no-prometheus --listen-addr /ip4/127.0.0.1/tcp/0 --rpc-port {port}"
    );
    let mut command = Command::new(NODE);
    command.args(["--chain", chain]).args(flags.split_whitespace());
    let mut node = Process::spawn(command.current_dir(&folder).env("ZKAMS_CACHE", cache));
    // So that a second node can start meanwhile.
    tokio::task::yield_now().await;
    node.logs(&["Running JSON-RPC server"]);
    let chain = Chain::connect(&Target::Appchain(format!("ws://127.0.0.1:{port}")), None).await.unwrap();
    (chain.info.realm, node.log())
}

/// Wasmtime's one entry.
fn entry(runtimes: &Path) -> PathBuf {
    let inside = |folder: PathBuf| fs::read_dir(folder).unwrap().map(|item| item.unwrap().path());
    let found = inside(runtimes.join("code/modules")).flat_map(inside);
    let [entry] = found.filter(|path| path.extension().is_none()).collect::<Vec<_>>().try_into().unwrap();
    entry
}

#[tokio::test(flavor = "multi_thread")]
async fn a_runtime_is_compiled_once_and_no_state_of_the_cache_changes_or_stops_the_chain() {
    let folder = TempDir::new().unwrap();
    let (cache, name) = (folder.path(), "development-v1.parameters");
    let (runtimes, raw_spec) = (cache.join("runtimes-v1"), cache.join("raw.json"));
    // Here the SDK builds the genesis state, in its own way.
    run(Command::new(NODE).args(["export-chain-spec", "--chain", "dev", "--raw", "--output"]).arg(&raw_spec))
        .ok();
    symlink(zkams_worker::files::cache_folder().unwrap().join(name), cache.join(name)).unwrap();

    let ((realm, _), (built, _)) =
        tokio::join!(start(cache, raw_spec.to_str().unwrap()), start(cache, "dev"));
    assert_eq!(built, realm);
    assert_eq!(runtimes.metadata().unwrap().mode() & 0o777, 0o700);
    let log_of_start = async || {
        let (again, log) = start(cache, "dev").await;
        assert_eq!(again, realm);
        log
    };
    let (entry, written) = (entry(&runtimes), |path: &Path| path.metadata().unwrap().modified().unwrap());
    let (whole, first_written) = (fs::read(&entry).unwrap(), written(&entry));
    assert!(!log_of_start().await.contains(COMPILED));
    assert_eq!(written(&entry), first_written);

    // One wrong bit, what a killed node left half written, and an entry that nothing vouches for.
    let (mut damaged, stray) = (whole.clone(), entry.with_file_name("stray"));
    damaged[whole.len() / 2] ^= 1;
    fs::write(&entry, &damaged).unwrap();
    fs::write(entry.with_extension("wip-atomic-write-mod"), "half").unwrap();
    fs::write(&stray, &whole).unwrap();
    assert!(log_of_start().await.contains(COMPILED));
    assert!(fs::read(&entry).unwrap() == whole && !stray.exists());

    fs::write(&entry, &damaged).unwrap();
    fs::set_permissions(&runtimes, Permissions::from_mode(0o777)).unwrap();
    assert!(log_of_start().await.contains("it is open to other users"));
    assert!(fs::read(&entry).unwrap() == damaged);
}
