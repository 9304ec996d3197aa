//! The state of an appchain whose members are made up, since real tickets for them would take hours.
//!
//! Each has an anchor, a valid key in a sealed ring, a funded Soul Account and a leaf. The pallets' own
//! checks of their storage must pass on it.

use super::support::{NODE, run};
use frame_support::BoundedVec;
use frame_support::traits::fungible::Mutate;
use pallet_zkams_admission::Anchors;
use pallet_zkams_aliases::{Commitments, Group, Members, Nodes};
use pallet_zkams_soul_registry::{KeyImages, OpenRing, OpenRingInfo, Souls, StarterBalance};
use rayon::prelude::*;
use serde_json::Value;
use sp_runtime::Storage;
use std::path::Path;
use std::process::Command;
use zkams_alias::{Census, Node, Standing};
use zkams_ring::SeedSecret;
use zkams_runtime::{AccountId, Admission, Aliases, Balances, Runtime, SoulRegistry, System};
use zkams_types::hash::keccak;
use zkams_types::{Anchor, KeyImage, Soul, SuiteId};

/// How many of the tree's nodes the pallet stores together.
const RUN: usize = 32;

fn made_up(what: &str, member: u32) -> [u8; 32] {
    keccak(&[what.as_bytes(), &member.to_be_bytes()]).0
}

fn admit(members: u32) {
    let key = |member| SeedSecret::derive(SuiteId::Ristretto255, &made_up("seed", member)).public();
    for (key, member) in (0..members).into_par_iter().map(key).collect::<Vec<_>>().into_iter().zip(0..) {
        let placement = SoulRegistry::enrol(key);
        Anchors::<Runtime>::insert(Anchor(made_up("anchor", member)), placement);
        let (image, account) =
            (KeyImage(made_up("image", member)), AccountId::new(made_up("account", member)));
        System::inc_sufficients(&account);
        Balances::mint_into(&account, StarterBalance::<Runtime>::get()).unwrap();
        KeyImages::<Runtime>::insert(&account, image);
        Souls::<Runtime>::insert(image, Soul { account, ring: placement.ring, counter: 0, since: 0 });
    }
    let open = OpenRing::<Runtime>::get();
    OpenRing::<Runtime>::put(OpenRingInfo { id: open.id + open.size.min(1), ..Default::default() });
}

fn enrol(members: u32) {
    let leaf = |member| Node::from_scalar(&Node(made_up("leaf", member)).to_scalar());
    let mut nodes: Vec<_> = (0..members).map(leaf).collect();
    for (leaf, member) in nodes.iter().zip(0..) {
        Members::<Runtime>::insert(Anchor(made_up("anchor", member)), Standing::Enrolled(member));
        Commitments::<Runtime>::insert(leaf, member);
    }
    for level in 0u8.. {
        for (run, number) in nodes.chunks(RUN).zip(0u32..) {
            Nodes::<Runtime>::insert((level, number), BoundedVec::truncate_from(run.to_vec()));
        }
        if let [root] = nodes[..] {
            return Group::<Runtime>::put(Census { root, size: members, expelled: 0 });
        }
        nodes = nodes.par_chunks(2).map(zkams_alias::tree::root).collect();
    }
}

/// Writes the development chain's spec with these members in its genesis. Gives the bytes of keys and
/// values that they add.
pub fn write_spec(path: &Path, members: u32) -> usize {
    let plain = run(Command::new(NODE).args(["export-chain-spec", "--chain", "dev", "--raw"])).ok().stdout;
    let mut spec: Value = serde_json::from_str(&plain).unwrap();
    let entries = spec["genesis"]["raw"]["top"].as_object_mut().unwrap();
    let bytes = |text: &str| hex::decode(&text[2..]).unwrap();
    let top = entries.iter().map(|(key, value)| (bytes(key), bytes(value.as_str().unwrap()))).collect();
    let storage = Storage { top, ..Default::default() };
    let (code, mut added) = (storage.top[&b":code"[..]].clone(), 0);

    sp_io::TestExternalities::new_with_code(&code, storage).execute_with(|| {
        admit(members);
        enrol(members);
        let registry = SoulRegistry::check_rings().and(SoulRegistry::check_souls());
        registry
            .and(Admission::check_anchors())
            .and(Aliases::check_members())
            .and(Aliases::check_tree())
            .unwrap();
        let text = |bytes: &[u8]| alloy::hex::encode_prefixed(bytes);
        let keys = std::iter::successors(sp_io::storage::next_key(&[]), |key| sp_io::storage::next_key(key));
        for key in keys {
            let value = sp_io::storage::get(&key).unwrap();
            if entries.insert(text(&key), text(&value).into()).is_none() {
                added += key.len() + value.len();
            }
        }
    });
    std::fs::write(path, serde_json::to_vec(&spec).unwrap()).unwrap();
    added
}
