//! What a member claims in public.

use crate::hash::{cut_to_248_bits, keccak, word};
use crate::{Anchor, IssuerId, Realm, SeedKey, SuiteId};
use codec::{Decode, Encode};
use scale_info::TypeInfo;
use serde::{Deserialize, Serialize};

/// The length of the relation's public input x.
pub const PUBLIC_INPUTS: usize = 5;

/// "The holder of a credential from `issuer`, known here as `anchor`, asks that `seed_key` be
/// admitted by `deadline`."
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Statement {
    pub anchor: Anchor,
    pub issuer: IssuerId,
    pub seed_key: SeedKey,
    /// Unix seconds.
    pub deadline: u64,
}

impl Statement {
    /// The public input x = (realm, anchor, issuer, binding, deadline), as big-endian words.
    pub fn public_input(&self, realm: &Realm, suite: SuiteId) -> [[u8; 32]; PUBLIC_INPUTS] {
        [
            realm.0,
            self.anchor.0,
            self.issuer.0,
            self.seed_key.binding(suite),
            word(&self.deadline.to_be_bytes()),
        ]
    }
}

impl SeedKey {
    /// The scalar that stands for this key in the relation.
    pub fn binding(&self, suite: SuiteId) -> [u8; 32] {
        cut_to_248_bits(keccak(&[&[suite as u8], &self.0]).0)
    }
}
