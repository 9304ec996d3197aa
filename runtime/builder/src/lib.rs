//! Compiles `zkams-runtime` to Wasm, from a build script of this workspace.
//!
//! The SDK's `substrate-wasm-builder` first compiles Binaryen, which takes longer than any other
//! dependency, to remove instructions that the `wasm32v1-none` target never has. This crate reads the same
//! variables as that one, and writes the same constants:
//!
//! | Variable | Effect |
//! | --- | --- |
//! | `SKIP_WASM_BUILD` | Nothing is compiled, and the constants are `None` |
//! | `WASM_BUILD_TOOLCHAIN` | The rustup toolchain to compile with |
//! | `WASM_BUILD_RUSTFLAGS` | More flags for the compiler |

use anyhow::{Context, Result, ensure};
use sp_maybe_compressed_blob::{CODE_BLOB_BOMB_LIMIT, compress_strongly};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

const TARGET: &str = "wasm32v1-none";
const PROFILE: &str = "runtime";
/// What the SDK's executor expects of a runtime.
const FLAGS: &str = "--cfg substrate_runtime -C link-arg=--export-table -C link-arg=--export=__heap_base \
                     -C link-arg=--import-memory";

/// Compiles the runtime with `features`, and writes `name.rs` into `OUT_DIR`. That file defines
/// `WASM_BINARY`, which is compressed, `WASM_BINARY_PATH` and `WASM_BINARY_BLOATY`.
///
/// `workspace` is the way to the workspace's root from the calling package.
pub fn build(workspace: &str, name: &str, features: &[&str]) -> Result<()> {
    let out = PathBuf::from(std::env::var_os("OUT_DIR").context("this is not a build script")?);
    let values = if variable("SKIP_WASM_BUILD").is_some() {
        ["None"; 3].map(String::from)
    } else {
        let code = compile(Path::new(workspace), &out, features)?;
        let compressed =
            compress_strongly(&code, CODE_BLOB_BOMB_LIMIT).context("the runtime is too large for a chain")?;
        let [small, large] = ["compressed.wasm", "wasm"].map(|ending| out.join(format!("{name}.{ending}")));
        fs::write(&small, compressed)?;
        fs::write(&large, code)?;
        [
            format!("Some({small:?})"),
            format!("Some(include_bytes!({small:?}))"),
            format!("Some(include_bytes!({large:?}))"),
        ]
    };
    let [path, compressed, whole] = values;
    let constants = format!(
        "pub const WASM_BINARY_PATH: Option<&str> = {path};\n\
         pub const WASM_BINARY: Option<&[u8]> = {compressed};\n\
         pub const WASM_BINARY_BLOATY: Option<&[u8]> = {whole};\n"
    );
    Ok(fs::write(out.join(format!("{name}.rs")), constants)?)
}

fn variable(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    std::env::var(name).ok()
}

fn cargo() -> Command {
    match variable("WASM_BUILD_TOOLCHAIN") {
        Some(toolchain) => {
            let mut rustup = Command::new("rustup");
            rustup.args(["run", &toolchain, "cargo"]).env_remove("RUSTC");
            rustup
        }
        None => Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into())),
    }
}

fn compile(workspace: &Path, out: &Path, features: &[&str]) -> Result<Vec<u8>> {
    // Every caller shares the compiled dependencies, and so the name of the result.
    let folder = out.ancestors().nth(3).context("OUT_DIR is in no target folder")?.join("runtime");
    fs::create_dir_all(&folder)?;
    let turn = File::create(folder.join("turn"))?;
    turn.lock()?;

    let status = cargo()
        .args(
            "rustc --locked --package zkams-runtime --lib --crate-type cdylib --no-default-features"
                .split(' '),
        )
        .args(["--features", &features.join(","), "--target", TARGET, "--profile", PROFILE])
        .current_dir(workspace)
        .env("CARGO_TARGET_DIR", &folder)
        .env("CARGO_BUILD_BUILD_DIR", &folder)
        .env("RUSTFLAGS", format!("{FLAGS} {}", variable("WASM_BUILD_RUSTFLAGS").unwrap_or_default()))
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()
        .context("cannot run cargo")?;
    ensure!(status.success(), "the runtime does not compile; it needs `rustup target add {TARGET}`");

    let result = folder.join(TARGET).join(PROFILE).join("zkams_runtime");
    for source in sources(&workspace.canonicalize()?, &fs::read_to_string(result.with_extension("d"))?) {
        println!("cargo::rerun-if-changed={}", workspace.join(source).display());
    }
    Ok(fs::read(result.with_extension("wasm"))?)
}

/// The workspace's files that cargo's make rule lists, with their manifests and the lock file. The paths
/// start at `root`, so that they also hold in another checkout.
fn sources(root: &Path, rule: &str) -> BTreeSet<PathBuf> {
    let rule = rule.replace("\\ ", "\0");
    let listed = rule.split_whitespace().skip(1).map(|path| PathBuf::from(path.replace('\0', " ")));
    let mut sources = BTreeSet::from(["Cargo.lock".into()]);
    for source in listed.filter_map(|path| Some(path.strip_prefix(root).ok()?.to_owned())) {
        let manifests = source.ancestors().map(|folder| folder.join("Cargo.toml"));
        sources.extend(manifests.filter(|manifest| root.join(manifest).is_file()));
        sources.insert(source);
    }
    sources
}
