//! A member's leaf in the realm's group, and the proofs that they make from it.

mod asking;
mod search;
#[cfg(test)]
mod tests;

pub use asking::{GroupSource, RecentGroups, enrolled_index};
pub use search::Search;

use crate::Keys;
use serde::{Deserialize, Serialize};
use zkams_alias::tree::Path;
use zkams_alias::{Enrolment, Message, Node, Proof, Scope};
use zkams_alias_prover::{Artifact, Identity, ProveError, ProvingKey};
use zkams_types::{Anchor, Classify, Kind, RealmInfo, Transient};

/// On a production realm, a wallet proves in no group with fewer members, unless it is told to.
pub const SAFE_GROUP: u32 = 32;

/// What a person may choose in place of the usual rules for an alias.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AliasCaution {
    /// The fewest members to hide among, in place of [`SAFE_GROUP`].
    pub min_group: Option<u32>,
    /// As in [`Caution`](crate::Caution).
    pub expect_production: bool,
}

/// Why a member cannot, or will not, prove under an alias.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AliasError {
    /// The group may only have grown meanwhile.
    #[error("the worker shows a group of {served} leaves, and the chain one of {expected}")]
    OtherSize { served: u32, expected: u32 },
    /// Someone may only have been expelled meanwhile.
    #[error("the leaves that were served do not lead to the chain's root")]
    WrongLeaves,
    #[error("this wallet has no leaf in the realm's group")]
    NotEnrolled,
    #[error("this wallet's leaf was expelled from the realm's group")]
    Expelled,
    #[error(
        "the group has {members} members, and this wallet proves in none under {floor}, since an alias hides only among its group"
    )]
    GroupTooSmall { members: u32, floor: u32 },
    #[error("the proving key is for another depth than the one that this group uses")]
    OtherDepth,
    #[error(transparent)]
    Prove(#[from] ProveError),
}

impl Classify for AliasError {
    fn kind(&self) -> Kind {
        match self {
            Self::OtherSize { .. } | Self::WrongLeaves => Kind::Unreachable,
            Self::NotEnrolled | Self::Expelled | Self::GroupTooSmall { .. } => Kind::Refused,
            Self::OtherDepth => Kind::Input,
            Self::Prove(error) => error.kind(),
        }
    }
}

impl Transient for AliasError {
    fn may_pass(&self) -> bool {
        self.kind().may_pass()
    }
}

/// What a wallet keeps of its leaf. All of it can be found again from the phrase.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Leaf {
    pub index: u32,
    /// Whether the wallet has asked for a page, as each does before its first proof.
    pub has_asked: bool,
    /// The page that was filling then, until the wallet has asked for that too.
    pub owed: Option<u32>,
    /// The leaf's siblings inside its page, once that is full.
    pub siblings: Vec<Node>,
}

/// Asks for a leaf for the anchor under which these keys were admitted.
pub fn sign_enrolment(realm: &RealmInfo, keys: &Keys, anchor: Anchor) -> Enrolment {
    let identity = keys.identity(realm);
    let (commitment, possession) = (identity.commitment(), identity.possession(&realm.realm, &anchor));
    let signature = keys.seed(realm).sign_enrolment(&Enrolment::message(&realm.realm, &anchor, &commitment));
    Enrolment { anchor, commitment, signature, possession }
}

/// A place in a group that is large enough, from which a wallet will prove.
#[derive(Clone)]
pub struct Seat {
    pub(crate) identity: Identity,
    pub(crate) path: Path,
    pub(crate) artifact: Artifact,
    pub(crate) members: u32,
    pub(crate) just_enrolled: bool,
}

impl Seat {
    /// How many people a proof hides among, with its maker.
    pub fn members(&self) -> u32 {
        self.members
    }

    /// The proving key that everyone in this group uses. Another would mark its user.
    pub fn artifact(&self) -> Artifact {
        self.artifact
    }

    /// Whether the person must be told that a proof now may be linked to their enrolment by its time.
    pub fn just_enrolled(&self) -> bool {
        self.just_enrolled
    }

    /// Says `message` under this person's alias for `scope`.
    pub fn prove(&self, key: &ProvingKey, scope: &Scope, message: &Message) -> Result<Proof, AliasError> {
        if key.artifact() != self.artifact {
            return Err(AliasError::OtherDepth);
        }
        Ok(key.prove(&self.identity, &self.path, scope, message, &mut rand::rngs::OsRng)?)
    }
}
