//! A runtime file, checked before a chain is given it. The chain itself reads only the name and the
//! version, and would stop for good on code that its nodes cannot run.

use crate::Error;
use codec::Decode;
use sp_maybe_compressed_blob::{CODE_BLOB_BOMB_LIMIT, decompress};
use std::io::Read;
use std::path::Path;
use wasmparser::{Parser, Payload, Validator};
use zkams_appchain::RuntimeVersion;
use zkams_types::Digest;

/// What a block has room for, with a margin.
const MAX_BYTES: u64 = 4 << 20;
/// What nodes call to make and finalize blocks, and clients to read the realm.
const EXPORTS: [&str; 6] = [
    "Core_execute_block",
    "BlockBuilder_finalize_block",
    "AuraApi_authorities",
    "GrandpaApi_grandpa_authorities",
    "AdmissionApi_realm_info",
    "SoulRegistryApi_souls",
];

/// Valid WebAssembly, compressed or not, that offers what a ZK-AMS chain needs.
#[derive(Clone)]
pub struct Runtime {
    code: Vec<u8>,
    version: RuntimeVersion,
}

fn not_a_runtime(cause: impl ToString) -> Error {
    Error::NotARuntime(cause.to_string())
}

impl Runtime {
    /// Reads and checks a file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut code = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut code));
        read.map_err(|error| not_a_runtime(format!("{}: {error}", path.display())))?;
        Self::from_bytes(code)
    }

    /// Checks a file's bytes.
    pub fn from_bytes(code: Vec<u8>) -> Result<Self, Error> {
        if code.len() as u64 > MAX_BYTES {
            return Err(not_a_runtime("it is larger than 4 MiB"));
        }
        let wasm = decompress(&code, CODE_BLOB_BOMB_LIMIT)
            .map_err(|_| not_a_runtime("it is cut short or damaged"))?;
        if !Parser::is_core_wasm(&wasm) {
            return Err(not_a_runtime("it is not WebAssembly"));
        }
        let damaged = |error: wasmparser::BinaryReaderError| {
            not_a_runtime(format!("it is cut short or damaged ({error})"))
        };
        Validator::new().validate_all(&wasm).map_err(damaged)?;

        let (mut version, mut missing) = (None, EXPORTS.to_vec());
        for payload in Parser::new(0).parse_all(&wasm) {
            match payload.map_err(damaged)? {
                Payload::CustomSection(section) if section.name() == "runtime_version" => {
                    version = RuntimeVersion::decode(&mut section.data()).ok();
                }
                Payload::ExportSection(exports) => {
                    for export in exports.into_iter().flatten() {
                        missing.retain(|name| *name != export.name);
                    }
                }
                Payload::ImportSection(imports)
                    if imports
                        .clone()
                        .into_iter()
                        .flatten()
                        .any(|import| import.name.starts_with("ext_benchmarking_")) =>
                {
                    return Err(not_a_runtime("it was built for benchmarks"));
                }
                _ => {}
            }
        }
        let version = version.ok_or_else(|| not_a_runtime("it has no version"))?;
        if let Some(name) = missing.first() {
            return Err(not_a_runtime(format!("it lacks {name}")));
        }
        Ok(Self { code, version })
    }

    pub fn code(&self) -> &[u8] {
        &self.code
    }

    pub fn version(&self) -> u32 {
        self.version.spec_version
    }

    /// The file's BLAKE2-256 hash, by which the administrator allows it.
    pub fn hash(&self) -> Digest {
        Digest(sp_crypto_hashing::blake2_256(&self.code))
    }

    /// Checks that it is the same chain's as the running one, and newer.
    pub fn check_follows(&self, running: &RuntimeVersion) -> Result<(), Error> {
        let offered = &self.version;
        if offered.spec_name != running.spec_name {
            Err(Error::OtherChainsRuntime {
                offered: offered.spec_name.clone(),
                running: running.spec_name.clone(),
            })
        } else if offered.spec_version <= running.spec_version {
            Err(Error::NotNewer { offered: offered.spec_version, running: running.spec_version })
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use codec::Encode;

    fn sized(bytes: &[u8]) -> Vec<u8> {
        let length = bytes.len();
        [&[length as u8 | 0x80, (length >> 7) as u8], bytes].concat()
    }

    /// A module that imports one function and exports it under each name.
    fn module(import: &str, exports: &[&str], version: Option<(&str, u32)>) -> Vec<u8> {
        let section = |id: u8, parts: &[&[u8]]| [vec![id], sized(&parts.concat())].concat();
        let names: Vec<u8> =
            exports.iter().flat_map(|name| [sized(name.as_bytes()), vec![0, 0]].concat()).collect();
        let version = version.map(|(name, number)| {
            section(0, &[&sized(b"runtime_version"), &(name, name, 1, number).encode()])
        });
        [
            b"\0asm\x01\0\0\0".to_vec(),
            section(1, &[&[1, 0x60, 0, 0]]),
            section(2, &[&[1], &sized(b"env"), &sized(import.as_bytes()), &[0, 0]]),
            section(7, &[&[exports.len() as u8], &names]),
            version.unwrap_or_default(),
        ]
        .concat()
    }

    #[test]
    fn each_wrong_file_is_refused_by_its_cause() {
        let ours = Some(("zkams", 2));
        let whole = module("ext_misc", &EXPORTS, ours);
        let compressed = sp_maybe_compressed_blob::compress_weakly(&whole, CODE_BLOB_BOMB_LIMIT).unwrap();
        assert_eq!(Runtime::from_bytes(compressed.clone()).unwrap().version(), 2);
        for (code, cause) in [
            (Vec::new(), "not WebAssembly"),
            (b"{}".to_vec(), "not WebAssembly"),
            (vec![0; (4 << 20) + 1], "larger than"),
            (whole[..whole.len() - 1].to_vec(), "cut short"),
            (compressed[..compressed.len() - 1].to_vec(), "cut short"),
            (module("ext_misc", &EXPORTS, None), "no version"),
            (module("ext_misc", &EXPORTS[..5], ours), "lacks SoulRegistryApi_souls"),
            (module("ext_benchmarking_wipe_db_version_1", &EXPORTS, ours), "benchmarks"),
        ] {
            let error = Runtime::from_bytes(code).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn only_a_newer_runtime_of_the_same_chain_follows() {
        let runtime = |version| Runtime::from_bytes(module("ext_misc", &EXPORTS, Some(version))).unwrap();
        let follows = |version| runtime(version).check_follows(&runtime(("zkams", 2)).version);
        assert!(follows(("zkams", 3)).is_ok());
        assert!(matches!(follows(("zkams", 2)), Err(Error::NotNewer { offered: 2, running: 2 })));
        assert!(matches!(follows(("other", 3)), Err(Error::OtherChainsRuntime { .. })));
    }
}
