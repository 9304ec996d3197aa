//! Builds both runtimes with their benchmarks.

fn main() {
    #[cfg(feature = "blobs")]
    {
        let builder = |name| {
            let runtime = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("Cargo.toml");
            let builder = substrate_wasm_builder::WasmBuilder::new()
                .with_project(runtime)
                .expect("the runtime is the parent folder");
            builder
                .export_heap_base()
                .import_memory()
                .enable_feature("runtime-benchmarks")
                .set_file_name(name)
        };
        builder("native_benchmarks.rs").build();
        builder("portable_benchmarks.rs").enable_feature("portable").build();
    }
}
