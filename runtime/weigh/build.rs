//! Builds both runtimes with their benchmarks.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    #[cfg(feature = "blobs")]
    {
        zkams_runtime_builder::build("../..", "native_benchmarks", &["runtime-benchmarks"])?;
        zkams_runtime_builder::build("../..", "portable_benchmarks", &["runtime-benchmarks", "portable"])?;
    }
    Ok(())
}
