//! Genesis states. Parameters are not part of the runtime, so the named presets have no verifying
//! key, and the node adds the development one.

use crate::{AccountId, Balance, RuntimeGenesisConfig, UNIT};
use alloc::{vec, vec::Vec};
use sp_consensus_aura::sr25519::AuthorityId as AuraId;
use sp_consensus_grandpa::AuthorityId as GrandpaId;
use sp_genesis_builder::{DEV_RUNTIME_PRESET, LOCAL_TESTNET_RUNTIME_PRESET, PresetId};
use sp_keyring::{Ed25519Keyring, Sr25519Keyring};
use zkams_types::{RingPolicy, VerifyingKey};

/// What each endowed account starts with.
const ENDOWMENT: Balance = 1_000_000 * UNIT;

/// What a genesis state is made from.
pub struct Genesis {
    pub authorities: Vec<(AuraId, GrandpaId)>,
    /// The sudo key, which administers the realm.
    pub administrator: AccountId,
    /// Distinct accounts that can pay fees.
    pub endowed: Vec<AccountId>,
    pub verifying_key: Option<VerifyingKey>,
    pub development: bool,
    pub policy: RingPolicy,
    pub starter_balance: Balance,
}

impl Genesis {
    /// A development chain whose validators are the first of Alice, Bob, Charlie and Dave.
    pub fn development(validators: usize, verifying_key: Option<VerifyingKey>) -> Self {
        let keys = Sr25519Keyring::iter().zip(Ed25519Keyring::iter());
        Self {
            authorities: keys
                .take(validators)
                .map(|(aura, grandpa)| (aura.public().into(), grandpa.public().into()))
                .collect(),
            administrator: Sr25519Keyring::Alice.to_account_id(),
            endowed: Sr25519Keyring::well_known().map(Sr25519Keyring::to_account_id).collect(),
            verifying_key,
            development: true,
            policy: RingPolicy::DEVELOPMENT,
            starter_balance: UNIT,
        }
    }

    /// The JSON that a chain spec holds.
    pub fn to_patch(self) -> serde_json::Value {
        let (aura, grandpa): (Vec<_>, Vec<_>) =
            self.authorities.into_iter().map(|(aura, grandpa)| (aura, (grandpa, 1))).unzip();
        frame_support::build_struct_json_patch!(RuntimeGenesisConfig {
            aura: pallet_aura::GenesisConfig { authorities: aura },
            grandpa: pallet_grandpa::GenesisConfig { authorities: grandpa },
            balances: pallet_balances::GenesisConfig {
                balances: self.endowed.into_iter().map(|account| (account, ENDOWMENT)).collect::<Vec<_>>(),
            },
            sudo: pallet_sudo::GenesisConfig { key: Some(self.administrator) },
            soul_registry: pallet_zkams_soul_registry::GenesisConfig {
                policy: self.policy,
                starter_balance: self.starter_balance
            },
            admission: pallet_zkams_admission::GenesisConfig {
                verifying_key: self.verifying_key,
                development: self.development
            },
        })
    }
}

pub(crate) fn get(id: &PresetId) -> Option<Vec<u8>> {
    let validators = match id.as_ref() {
        DEV_RUNTIME_PRESET => 1,
        LOCAL_TESTNET_RUNTIME_PRESET => 2,
        _ => return None,
    };
    serde_json::to_vec(&Genesis::development(validators, None).to_patch()).ok()
}

pub(crate) fn names() -> Vec<PresetId> {
    vec![DEV_RUNTIME_PRESET.into(), LOCAL_TESTNET_RUNTIME_PRESET.into()]
}
