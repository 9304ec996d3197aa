pub mod contracts;
pub mod kubo;
#[allow(dead_code, reason = "the tests of the records use the rest")]
pub mod postgres;
pub mod process;
pub mod proxy;
pub mod rogue;
pub mod rpc;
pub mod turns;
pub mod world;

pub use process::{Process, eventually, run};
pub use world::{Person, Worker, World};

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub const ZKAMS: &str = env!("CARGO_BIN_EXE_zkams");
pub const NODE: &str = env!("CARGO_BIN_EXE_zkams-node");

/// A path in the checkout where the tests run, which need not be the one that they were compiled in.
pub fn checkout(path: &str) -> PathBuf {
    std::env::current_dir().unwrap().join(path)
}

/// Runs a script of `tests/js` on a JSON input, and gives the JSON that it prints last.
pub fn javascript(script: &str, input: &serde_json::Value) -> serde_json::Value {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input.to_string()).unwrap();
    run(Command::new("node").arg(checkout("tests/js").join(script)).arg(file.path())).json()
}

/// The status and the text of a page.
pub async fn get(url: &str, path: &str) -> (u16, String) {
    // Each new client reads the root certificates. This one keeps no connection, as that ends with a test.
    static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(|| {
        zkams_link::http_client().unwrap();
        let builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        builder.pool_max_idle_per_host(0).build().unwrap()
    });
    let response = CLIENT.get(format!("{url}{path}")).send().await.unwrap();
    (response.status().as_u16(), response.text().await.unwrap())
}

/// Every file below a folder.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}
