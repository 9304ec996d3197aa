//! What a chain can answer. The pallets' errors and the contracts' errors carry these names.

use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;
use serde::{Deserialize, Serialize};

/// Why a member of a valid batch is not admitted. The first reason that holds is the one given.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    thiserror::Error,
    Encode,
    Decode,
    DecodeWithMemTracking,
    TypeInfo,
)]
#[serde(rename_all = "camelCase")]
pub enum SkipReason {
    /// This person is already admitted.
    #[error("this person is already admitted")]
    AnchorKnown = 1,
    /// The realm does not trust the issuer.
    #[error("the realm does not trust the issuer")]
    IssuerNotTrusted = 2,
    /// The issuer revoked the credential.
    #[error("the issuer revoked the credential")]
    AnchorRevoked = 3,
    /// The deadline has passed.
    #[error("the deadline has passed")]
    DeadlinePassed = 4,
    /// The seed key cannot be used in a ring.
    #[error("the seed key cannot be used in a ring")]
    SeedKeyUnusable = 5,
}

macro_rules! refusals {
    ($($name:ident: $text:literal,)*) => {
        /// Why a whole batch or claim is refused, with the chain's state unchanged.
        ///
        /// A variant's position is its code in host functions and in the transaction pool, so new
        /// ones go at the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
        pub enum Refusal {
            $(#[doc = $text] #[error($text)] $name,)*
        }

        impl Refusal {
            const ALL: &[(Self, &str)] = &[$((Self::$name, stringify!($name)),)*];
        }
    };
}

refusals! {
    MalformedBatch: "the batch's length does not match its group sizes",
    UnsupportedVersion: "the batch has an unknown format version",
    EmptyBatch: "the batch has no groups",
    InvalidGroupSize: "a group must have 1 to 128 members",
    BatchTooLarge: "the batch has more than 1,200 members",
    NobodyToAdmit: "the batch would admit nobody",
    NonCanonicalScalar: "a scalar is not below its modulus",
    InvalidPoint: "a point is not canonical, not on its curve or not in its subgroup",
    InvalidProof: "the proof does not hold for these members in this realm",
    RingNotSealed: "the ring is not sealed",
    KeyImageUsed: "this key image already has an account",
    AccountTaken: "this account is or was a Soul Account",
    NoConsent: "the account did not consent",
    InvalidSignature: "the ring signature does not hold",
    UnknownKeyImage: "this key image has no account to move from",
    CooldownActive: "this key image moved too recently",
}

impl Refusal {
    /// A number from 1 up, which leaves 0 for success.
    pub fn code(self) -> u8 {
        self as u8 + 1
    }

    /// The refusal with this [`code`](Self::code).
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code.checked_sub(1)?)).map(|entry| entry.0)
    }

    /// The refusal that a pallet or contract error of this name stands for.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }
}
