//! Rings and Soul Accounts, and the messages that are signed to claim one.

use crate::hash::{Tag, keccak, word};
use crate::{Account, Digest, KeyImage, Realm, SeedKey};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use serde::{Deserialize, Serialize};

const PROVISION: Tag = Tag::new("zkams/provision");
const REBIND: Tag = Tag::new("zkams/rebind");
const CONSENT: Tag = Tag::new("zkams/consent");

/// Rings are numbered from 0, in the order in which they open.
pub type RingId = u32;

/// Where an admitted member's seed key stands.
#[derive(
    Clone,
    Copy,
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
pub struct Placement {
    pub ring: RingId,
    /// From 0.
    pub place: u32,
}

/// A ring's keys, in the order of admission.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode, TypeInfo)]
pub struct Ring {
    pub keys: Vec<SeedKey>,
    /// A sealed ring never changes.
    pub sealed: bool,
}

/// The running hash of a ring's keys, which is all that a contract stores of them.
pub fn ring_digest(keys: &[SeedKey]) -> Digest {
    keys.iter().fold(Digest([0; 32]), |digest, key| keccak(&[&digest.0, &key.0]))
}

/// The account that a key image is bound to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Soul<A = Account> {
    pub account: A,
    /// The ring that every signature of this key image is over.
    pub ring: RingId,
    /// How often the key image has moved.
    pub counter: u32,
    /// When it came to this account, in Unix seconds.
    pub since: u64,
}

/// One step in a key image's life: counter 0 provisions an account, and each later one rebinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Binding {
    pub key_image: KeyImage,
    pub account: Account,
    pub counter: u32,
}

impl Binding {
    /// What the ring signature signs.
    pub fn ring_message(&self, realm: &Realm, keys: &[SeedKey]) -> Digest {
        let action = if self.counter == 0 { PROVISION } else { REBIND };
        action.hash(&[
            &realm.0,
            &ring_digest(keys).0,
            &self.key_image.0,
            &self.account.0,
            &self.counter_word(),
        ])
    }

    /// What an appchain account signs to consent.
    pub fn consent_message(&self, realm: &Realm) -> Digest {
        CONSENT.hash(&[&realm.0, &self.key_image.0, &self.counter_word()])
    }

    /// The EIP-712 digest that an Ethereum account signs to consent. The realm is the domain's
    /// salt, and already names the chain and the contract.
    pub fn eip712_consent_message(&self, realm: &Realm) -> Digest {
        let text = |text: &str| keccak(&[text.as_bytes()]).0;
        let domain_type = text("EIP712Domain(string name,string version,bytes32 salt)");
        let domain = keccak(&[&domain_type, &text("ZK-AMS"), &text("1"), &realm.0]);
        let consent_type = text("Consent(bytes32 realm,bytes32 keyImage,uint32 counter)");
        let consent = keccak(&[&consent_type, &realm.0, &self.key_image.0, &self.counter_word()]);
        keccak(&[b"\x19\x01", &domain.0, &consent.0])
    }

    fn counter_word(&self) -> [u8; 32] {
        word(&self.counter.to_be_bytes())
    }
}

/// A signed request to provision or rebind, which anyone may carry to the chain.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Claim {
    pub ring: RingId,
    pub binding: Binding,
    /// The ring signature over [`Binding::ring_message`].
    pub signature: Vec<u8>,
    /// The account's signature, in its chain's form.
    pub consent: Vec<u8>,
}
