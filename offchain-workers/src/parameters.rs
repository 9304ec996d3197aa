//! Parameter files, from `zkams-files`.

use std::path::Path;
use zkams_folding::Parameters;

/// The parameters in a file, or without one the development parameters.
pub fn load(path: Option<&Path>) -> anyhow::Result<Parameters> {
    Ok(zkams_files::parameters::load(path)?)
}
