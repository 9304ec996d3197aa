//! The digest of every node of the folding tree, and the challenges that follow from them.

use ark_bn254::Fr;
use zkams_types::hash::{Tag, word};
use zkams_types::{BATCH_VERSION, Blinder, Digest, G1, Leaf, PUBLIC_INPUTS, Realm, Statement, SuiteId};

const CONTEXT: Tag = Tag::new("zkams/context");
const LEAF: Tag = Tag::new("zkams/leaf");
const FOLD: Tag = Tag::new("zkams/fold");
const BLIND: Tag = Tag::new("zkams/blind");

/// The realm and the parameters, which every leaf's digest covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context {
    realm: Realm,
    suite: SuiteId,
    digest: Digest,
}

impl Context {
    /// The context of a realm whose parameter digest is `parameters`.
    pub fn new(realm: Realm, suite: SuiteId, parameters: &Digest) -> Self {
        Self { realm, suite, digest: CONTEXT.hash(&[&word(&[BATCH_VERSION]), &realm.0, &parameters.0]) }
    }

    pub fn realm(&self) -> Realm {
        self.realm
    }

    pub fn suite(&self) -> SuiteId {
        self.suite
    }

    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// A statement's public input x in this realm.
    pub fn public_input(&self, statement: &Statement) -> [[u8; 32]; PUBLIC_INPUTS] {
        statement.public_input(&self.realm, self.suite)
    }

    /// The digest of a leaf.
    pub fn leaf(&self, leaf: &Leaf) -> Digest {
        LEAF.hash(&[&self.digest.0, self.public_input(&leaf.statement).as_flattened(), &leaf.witness.0])
    }
}

/// The digest of the fold of two nodes.
pub fn fold(left: &Digest, right: &Digest, cross_term: &G1) -> Digest {
    FOLD.hash(&[&left.0, &right.0, &cross_term.0])
}

/// The digest of the fold of a group's root with its blinder.
pub fn blind(root: &Digest, blinder: &Blinder) -> Digest {
    BLIND.hash(&[&root.0, &blinder.witness.0, &blinder.error.0, &blinder.cross_term.0])
}

/// A fold's challenge as a number: the low 128 bits of its digest.
pub fn bits(digest: &Digest) -> u128 {
    u128::from_be_bytes(digest.0.as_chunks().0[1])
}

/// A fold's challenge v.
pub fn scalar(digest: &Digest) -> Fr {
    bits(digest).into()
}
