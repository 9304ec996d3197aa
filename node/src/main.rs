//! The `zkams-node` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    match zkams_node::run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
