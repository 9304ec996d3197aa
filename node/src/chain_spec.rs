//! The built-in chains, and the making of a production one.

use sc_service::{ChainType, GenericChainSpec};
use sp_core::crypto::Ss58Codec;
use sp_core::{ed25519, sr25519};
use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use zkams_runtime::presets::Genesis;
use zkams_runtime::{AccountId, Balance, UNIT};
use zkams_types::{RingPolicy, VerifyingKey, parse_hex};

pub type ChainSpec = GenericChainSpec;

fn runtime(portable: bool) -> Result<&'static [u8], String> {
    let code = if portable { zkams_runtime::portable::WASM_BINARY } else { zkams_runtime::WASM_BINARY };
    code.ok_or_else(|| "this node was built without its Wasm runtime".into())
}

fn build(
    name: &str,
    id: &str,
    kind: ChainType,
    portable: bool,
    genesis: Genesis,
) -> Result<ChainSpec, String> {
    let properties = [("tokenSymbol", "AMS".into()), ("tokenDecimals", 12.into()), ("ss58Format", 42.into())];
    Ok(ChainSpec::builder(runtime(portable)?, None)
        .with_name(name)
        .with_id(id)
        .with_protocol_id(id)
        .with_chain_type(kind)
        .with_properties(properties.map(|(key, value)| (key.to_string(), value)).into_iter().collect())
        .with_genesis_config_patch(genesis.to_patch())
        .build())
}

fn verifying_key(path: Option<&Path>) -> Result<VerifyingKey, String> {
    Ok(crate::parameters::load(path)?.verifying_key().clone())
}

/// A built-in chain by its name, or a chain spec by its path.
pub fn load(id: &str) -> Result<ChainSpec, String> {
    let (name, kind, validators) = match id {
        "dev" => ("ZK-AMS Development", ChainType::Development, 1),
        "dev-portable" => ("ZK-AMS Development (portable)", ChainType::Development, 1),
        "local" => ("ZK-AMS Local", ChainType::Local, 2),
        "testnet" => ("ZK-AMS Local Testnet", ChainType::Local, 4),
        "" => {
            return Err(
                "name a chain: --dev, or --chain with local, testnet, dev-portable or a chain spec file"
                    .into(),
            );
        }
        path => return ChainSpec::from_json_file(path.into()),
    };
    build(name, id, kind, id == "dev-portable", Genesis::development(validators, Some(verifying_key(None)?)))
}

fn public_key<Key: Ss58Codec + From<[u8; 32]>>(text: &str) -> Result<Key, String> {
    let key = parse_hex(text).map(Key::from).or_else(|_| Key::from_ss58check(text.trim()));
    key.map_err(|_| format!("{text:?} is neither an SS58 address nor 64 hexadecimal digits"))
}

fn validator(text: &str) -> Result<(sr25519::Public, ed25519::Public), String> {
    let (aura, grandpa) = text.split_once(',').ok_or("expected an Aura key, a comma and a GRANDPA key")?;
    Ok((public_key(aura)?, public_key(grandpa)?))
}

/// Prints the chain spec of a new production realm.
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  zkams-node new-spec --name Town --parameters town.parameters \\\n    --administrator 5Grw… --validator 5FHn…,5GoN… --endow 5FLS… > town.json"
)]
pub struct NewSpec {
    /// The chain's name
    #[arg(long)]
    name: String,
    /// The file that `zkams setup` wrote
    #[arg(long, value_name = "FILE")]
    parameters: PathBuf,
    /// The sudo account, which is also endowed
    #[arg(long, value_name = "ACCOUNT", value_parser = public_key::<AccountId>)]
    administrator: AccountId,
    /// A validator's sr25519 Aura key and ed25519 GRANDPA key; repeat it for each
    #[arg(long, value_name = "AURA,GRANDPA", required = true, value_parser = validator)]
    validator: Vec<(sr25519::Public, ed25519::Public)>,
    /// An account that pays fees, such as a worker's or an issuer's; repeat it for each
    #[arg(long, value_name = "ACCOUNT", value_parser = public_key::<AccountId>)]
    endow: Vec<AccountId>,
    /// Keys at which a ring is sealed
    #[arg(long, value_name = "N", default_value_t = RingPolicy::default().size)]
    ring_size: u32,
    /// The fewest keys with which a ring is sealed after its timeout [default: half the size]
    #[arg(long, value_name = "N")]
    ring_minimum: Option<u32>,
    /// What each new Soul Account receives, in the smallest unit
    #[arg(long, value_name = "AMOUNT", default_value_t = UNIT)]
    starter_balance: Balance,
    /// Use the runtime with the verifiers compiled in, which needs no host functions of ours
    #[arg(long)]
    portable: bool,
}

impl NewSpec {
    pub fn to_json(&self) -> Result<String, String> {
        let key = verifying_key(Some(&self.parameters))?;
        if key.is_development() {
            return Err(
                "anyone can forge proofs under the development parameters; make real ones with `zkams setup`"
                    .into(),
            );
        }
        let policy = RingPolicy {
            size: self.ring_size,
            minimum: self.ring_minimum.unwrap_or(self.ring_size.div_ceil(2)),
            ..Default::default()
        };
        if !policy.is_valid() {
            return Err("rings need 1 <= --ring-minimum <= --ring-size <= 256".into());
        }
        if self.ring_minimum.is_none() {
            eprintln!(
                "A ring is sealed at {}, or at {} after a day; --ring-minimum changes that.",
                policy.size, policy.minimum
            );
        }
        let (aura, grandpa): (BTreeSet<_>, BTreeSet<_>) = self.validator.iter().copied().unzip();
        if aura.len().min(grandpa.len()) < self.validator.len() {
            return Err("two validators have the same key; each needs keys of its own".into());
        }
        let endowed: BTreeSet<_> = self.endow.iter().chain([&self.administrator]).cloned().collect();
        let genesis = Genesis {
            authorities: self
                .validator
                .iter()
                .map(|&(aura, grandpa)| (aura.into(), grandpa.into()))
                .collect(),
            administrator: self.administrator.clone(),
            endowed: endowed.into_iter().collect(),
            verifying_key: Some(key),
            development: false,
            policy,
            starter_balance: self.starter_balance,
        };
        let id = self.name.to_lowercase().replace(|letter: char| !letter.is_ascii_alphanumeric(), "-");
        build(&self.name, &format!("zkams-{id}"), ChainType::Live, self.portable, genesis)?.as_json(true)
    }
}

/// Writes the runtime that this node was built with.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  zkams-node export-runtime --out runtime.wasm")]
pub struct ExportRuntime {
    /// Where to write it
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The runtime with the verifiers compiled in, for a chain whose spec was made with --portable
    #[arg(long)]
    portable: bool,
}

impl ExportRuntime {
    pub fn run(&self) -> Result<(), String> {
        let code = runtime(self.portable)?;
        let written = std::fs::File::create_new(&self.out).and_then(|mut file| file.write_all(code));
        written.map_err(|error| format!("cannot write {}: {error}", self.out.display()))?;
        eprintln!(
            "Wrote version {} of the runtime to {}.",
            zkams_runtime::VERSION.spec_version,
            self.out.display()
        );
        Ok(())
    }
}
