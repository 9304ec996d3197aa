//! Builds the runtime twice: with the verifiers in the node, and with them compiled in.

#[cfg(feature = "std")]
fn main() {
    // The builder looks for Cargo.lock above the target folder, which may be anywhere.
    #[allow(unsafe_code)]
    // SAFETY: this process has no other thread yet.
    unsafe {
        std::env::set_var("WASM_BUILD_WORKSPACE_HINT", concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    }
    let builder = substrate_wasm_builder::WasmBuilder::init_with_defaults;
    builder().build();
    builder().enable_feature("portable").set_file_name("portable_binary.rs").build();
}

/// The Wasm build runs this script too, and has nothing to do in it.
#[cfg(not(feature = "std"))]
fn main() {}
