//! The realm's parameters.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use zkams_folding::Parameters;

/// Those in a file, or without one the development parameters. These are read once, since a built-in
/// chain's genesis and its worker both need them.
pub fn load(path: Option<&Path>) -> Result<Arc<Parameters>, String> {
    static DEVELOPMENT: OnceLock<Result<Arc<Parameters>, String>> = OnceLock::new();
    let read = || zkams_worker::parameters::load(path).map(Arc::new).map_err(|error| format!("{error:#}"));
    if path.is_some() { read() } else { DEVELOPMENT.get_or_init(read).clone() }
}
