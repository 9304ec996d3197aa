//! The decider's verifying key.

use crate::hash::Tag;
use crate::{Digest, G1, G2, PUBLIC_INPUTS};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use serde::{Deserialize, Serialize};

const PARAMETERS: Tag = Tag::new("zkams/parameters");

/// The x coordinate of α in the parameters that come from the public development seed.
const DEVELOPMENT_ALPHA_X: &str = "09d04d4bce7954c9cad6c73e70e6654f013e45c982cfb14c4118c04e38f51672";

/// All that a chain holds of the parameters. Its SCALE encoding is its fields, packed in order.
#[derive(
    Clone,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct VerifyingKey {
    pub alpha: G1,
    pub beta: G2,
    /// Pairs with the public inputs.
    pub gamma: G2,
    /// Pairs with the witness commitment.
    pub gamma_w: G2,
    /// Pairs with the error commitment.
    pub gamma_e: G2,
    pub delta: G2,
    /// The bases of (1, u, x).
    pub inputs: [G1; 2 + PUBLIC_INPUTS],
    /// The digest of both sets of commitment bases and of the matrices.
    pub folding: Digest,
}

impl VerifyingKey {
    /// The parameter digest. The chain derives it from the key that it verifies with, so a client
    /// whose parameters match it has the chain's key, bases and matrices.
    pub fn digest(&self) -> Digest {
        PARAMETERS.hash(&[&self.encode()])
    }

    /// Whether α and the points of G2 are not the identity, and those of G2 all differ. A key that
    /// fails this admits anyone. One that passes may still come from a dishonest set-up.
    pub fn is_independent(&self) -> bool {
        let g2 = [self.beta, self.gamma, self.gamma_w, self.gamma_e, self.delta];
        self.alpha.0 != [0; 64] && (0..g2.len()).all(|i| g2[i].0 != [0; 128] && !g2[..i].contains(&g2[i]))
    }

    /// Whether this key comes from the public development seed, so that anyone can forge proofs.
    pub fn is_development(&self) -> bool {
        crate::parse_hex::<32>(DEVELOPMENT_ALPHA_X).is_ok_and(|x| self.alpha.0.starts_with(&x))
    }
}
