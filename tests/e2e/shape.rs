//! What depends on what, what ships, and what a program of release 1 can rely on.

use crate::support::{NODE, ZKAMS, checkout, run};
use std::process::Command;

#[allow(dead_code, reason = "it is here to be compiled")]
#[path = "../fixtures/v1/join.rs"]
mod release_1_example;

#[test]
fn the_example_of_release_1_is_compiled_unchanged() {
    let digest = zkams_types::hash::keccak(&[include_bytes!("../fixtures/v1/join.rs")]);
    assert_eq!(digest.to_string(), "0x3d7c2f200fa80c7885d68bbe4d069b97308ec45d9905c21349ffd163616abba8");
}

/// Each crate that a package compiles, with its features.
fn dependencies(selection: &str) -> Vec<String> {
    let mut tree = Command::new(env!("CARGO"));
    tree.args("tree --offline --edges normal --prefix none --format {p}:{f}".split(' '))
        .args(selection.split(' '));
    run(tree.current_dir(checkout(""))).ok().stdout.lines().map(String::from).collect()
}

fn among<'a>(dependencies: &[String], names: &[&'a str]) -> Vec<&'a str> {
    let has = |name: &&str| dependencies.iter().any(|line| line.starts_with(&format!("{name} v")));
    names.iter().copied().filter(has).collect()
}

#[test]
fn a_program_that_only_joins_compiles_no_command_no_server_and_no_csv_reader() {
    let heavy = ["clap", "csv", "axum", "jsonrpsee-server", "prometheus", "zkams-worker", "zkams-issuer"];
    assert_eq!(among(&dependencies("--package zkams"), &heavy), heavy);
    assert_eq!(among(&dependencies("--package zkams --no-default-features"), &heavy), [""; 0]);
}

#[test]
fn the_member_s_crate_has_no_sockets_and_no_files() {
    let outside = ["tokio", "mio", "reqwest", "jsonrpsee", "tempfile", "dirs", "zkams-files"];
    assert_eq!(among(&dependencies("--package zkams-client"), &outside), outside);
    assert_eq!(among(&dependencies("--package zkams-member"), &outside), [""; 0]);
}

#[test]
fn no_binary_that_ships_holds_a_forgery_or_a_test_helper() {
    let installed = dependencies("--package zkams-suite");
    let ours: Vec<_> = installed.iter().filter(|line| line.starts_with("zkams-")).collect();
    assert!(ours.len() > 10 && !ours.iter().any(|line| line.contains("testing")), "{ours:?}");

    // A build of the whole workspace turns the feature on, and leaves it to the linker.
    let helpers_in = |binary: &std::path::Path| {
        let symbols = run(Command::new("nm").arg("--demangle").arg(binary)).ok().stdout;
        ["zkams_folding::sample::", "zkams_mkhe::local::"]
            .into_iter()
            .filter(|path| symbols.contains(path))
            .count()
    };
    assert!(helpers_in(&std::env::current_exe().unwrap()) > 0);
    assert_eq!([ZKAMS, NODE].map(|binary| helpers_in(binary.as_ref())), [0, 0]);
}
