//! Builds the runtime twice: with the verifiers in the node, and with them compiled in.

#[cfg(feature = "std")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let benchmarks = cfg!(feature = "runtime-benchmarks").then_some("runtime-benchmarks");
    for (name, portable) in [("wasm_binary", cfg!(feature = "portable")), ("portable_binary", true)] {
        let features: Vec<_> = benchmarks.into_iter().chain(portable.then_some("portable")).collect();
        zkams_runtime_builder::build("..", name, &features)?;
    }
    Ok(())
}

/// The Wasm build runs this script too, and has nothing to do in it.
#[cfg(not(feature = "std"))]
fn main() {
    println!("cargo::rerun-if-changed=build.rs");
}
