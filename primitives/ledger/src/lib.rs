//! The one interface between ZK-AMS and a chain, which the appchain and the EVM both implement.
//!
//! Every read but [`Ledger::rival`] is of final state, and every write returns only when it is final.
//!
//! A submitter asks for a [`Capacity`] before it proves a batch, since a proof covers the whole of one:
//!
//! ```
//! use zkams_ledger::Capacity;
//! use zkams_types::Shape;
//!
//! let block = Capacity { budget: 1_000, per_member: 50, per_group: 25, ..Capacity::UNLIMITED };
//! assert!(block.holds(Shape { members: 16, groups: 1 }));
//! assert!(!block.holds(Shape { members: 16, groups: 16 }));
//! ```

mod aliases;
mod rival;

pub use aliases::{AliasError, Aliases, Enrolled};
pub use rival::Rival;

use async_trait::async_trait;
use serde::Serialize;
use zkams_types::{
    Account, Anchor, Claim, Classify, Digest, IssuerId, KeyImage, Kind, MAX_BATCH_MEMBERS, Placement,
    RealmInfo, Refusal, Ring, RingId, RingPolicy, SeedKey, Shape, SkipReason, Soul, Statement, Transient,
};

/// Why a ledger did not do what was asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LedgerError {
    /// The protocol refused it.
    #[error("the chain refused: {0}")]
    Refused(#[from] Refusal),
    /// The outcome is unknown, and asking again is safe.
    #[error("the chain cannot be reached: {0}")]
    Unavailable(String),
    /// Something else went wrong, such as a sender without funds or without the right.
    #[error("{0}")]
    Failed(String),
}

impl LedgerError {
    /// What a pallet's or a contract's error of this name means.
    pub fn named(name: &str) -> Self {
        let text = match name {
            "RequireSudo" | "NotOwner" => {
                "the key is not the realm's administrator; pass that one with --key-file"
            }
            "NotController" => "the key is not this issuer's controller; pass that one with --key-file",
            "UnknownIssuer" => {
                "the realm does not trust this issuer; `zkams realm show` lists those that it does"
            }
            "AlreadyAdmitted" => {
                "this person is already admitted, and nothing links their anchor to an account"
            }
            "InvalidPolicy" => "rings need 1 <= minimum <= size <= 256",
            "DevelopmentParameters" => {
                "anyone can forge proofs under development parameters; run `zkams setup`, or pass --dev"
            }
            _ => {
                return Refusal::from_name(name)
                    .map_or_else(|| Self::Failed(format!("the chain answered {name}")), Self::Refused);
            }
        };
        Self::Failed(text.into())
    }
}

impl Classify for LedgerError {
    fn kind(&self) -> Kind {
        if self.may_pass() { Kind::Unreachable } else { Kind::Refused }
    }
}

impl Transient for LedgerError {
    fn may_pass(&self) -> bool {
        matches!(self, Self::Unavailable(_))
    }
}

/// The result of a call to a ledger.
pub type Result<T> = std::result::Result<T, LedgerError>;

/// What is known of a final transaction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, serde::Deserialize)]
pub struct Receipt {
    pub transaction: Option<Digest>,
    /// On the EVM.
    pub gas: Option<u64>,
    /// How many members of a batch were skipped, where the ledger reads that.
    pub skipped: Option<usize>,
}

/// How large a batch one transaction can carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    pub max_bytes: usize,
    /// What members and groups may cost together, in the chain's own unit.
    pub budget: u64,
    pub per_member: u64,
    pub per_group: u64,
}

impl Capacity {
    /// Only the protocol's own limit, which the appchain's blocks are sized for.
    pub const UNLIMITED: Self = Self { max_bytes: usize::MAX, budget: 0, per_member: 0, per_group: 0 };

    /// Whether a batch of this shape fits.
    pub fn holds(&self, shape: Shape) -> bool {
        shape.members <= MAX_BATCH_MEMBERS
            && shape.encoded_len() <= self.max_bytes
            && shape.members as u64 * self.per_member + shape.groups as u64 * self.per_group <= self.budget
    }
}

/// What is left of an issuer's limit on admissions. A day ends at midnight UTC by the chain's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Allowance {
    /// Admissions a day.
    pub limit: u32,
    /// How many more today allows.
    pub left: u32,
    /// When the next day begins, in Unix seconds.
    pub renews_at: u64,
}

/// What workers and wallets need of a chain.
#[async_trait]
pub trait Ledger: Send + Sync {
    /// The realm, whose name is computed here and not taken from the chain.
    async fn info(&self) -> Result<RealmInfo>;

    /// For each statement, why its member would be skipped now.
    async fn screen(&self, statements: &[Statement]) -> Result<Vec<Option<SkipReason>>>;

    /// For each anchor, where its member stands if admitted.
    async fn placements(&self, anchors: &[Anchor]) -> Result<Vec<Option<Placement>>>;

    /// A ring, if it has a key.
    async fn ring(&self, id: RingId) -> Result<Option<Ring>>;

    /// The account of a key image.
    async fn soul(&self, key_image: &KeyImage) -> Result<Option<Soul>>;

    /// How large a batch may be. After [`settle`](Self::settle) fails for a batch's size or cost,
    /// this no longer holds that batch.
    async fn capacity(&self) -> Result<Capacity>;

    /// Submits an encoded batch.
    async fn settle(&self, batch: &[u8]) -> Result<Receipt>;

    /// Submits a provisioning or a rebinding, after checking that it would succeed.
    async fn claim(&self, claim: &Claim) -> Result<Receipt>;

    /// Seals the open ring if its time has come, on a chain that does not do so by itself.
    async fn seal_due_ring(&self) -> Result<()>;

    /// The account of a key image, found in a list that other people also ask for, so that the
    /// endpoint learns neither. A ledger with no such list asks by name.
    async fn find_account(&self, key_image: &KeyImage) -> Result<Option<Account>> {
        Ok(self.soul(key_image).await?.map(|soul| soul.account))
    }

    /// Whether [`find_account`](Self::find_account) has such a list now.
    async fn lists_accounts(&self) -> Result<bool> {
        Ok(false)
    }

    /// Offers a ring's keys, from a wallet or a worker, to a chain that stores only their digest.
    /// [`ring`](Self::ring) and [`claim`](Self::claim) use them if they match it, and need no old logs.
    fn offer_ring(&self, _id: RingId, _keys: &[SeedKey]) {}

    /// Whether a submission is known that admits one of these anchors, or is about to. Unlike other
    /// reads, this looks past the final state where it can, and so is only a hint.
    async fn rival(&self, anchors: &[Anchor]) -> Result<Option<Rival>> {
        Ok(Rival::in_block(&self.placements(anchors).await?))
    }

    /// Whether the sender can pay for a small batch.
    async fn can_pay(&self) -> Result<bool> {
        Ok(true)
    }

    /// For each issuer key, what is left of its daily limit, if it has one. A settlement skips the
    /// members past it, though [`screen`](Self::screen) passes them.
    async fn allowances(&self, issuers: &[IssuerId]) -> Result<Vec<Option<Allowance>>> {
        Ok(vec![None; issuers.len()])
    }

    /// How many people each issuer key has admitted, or `None` where the chain cannot tell.
    async fn admissions_by_issuer(&self) -> Result<Option<Vec<(IssuerId, u64)>>> {
        Ok(None)
    }

    /// The realm's group of aliases, if this ledger can reach one.
    fn aliases(&self) -> std::result::Result<&dyn Aliases, AliasError> {
        Err(zkams_alias::Denial::NoAliases.into())
    }
}

/// Something that only the realm's administrator, or an issuer's controller, may ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Trusts a signing key. Its controller may revoke, for every key that it controls.
    AddIssuer {
        issuer: IssuerId,
        controller: Account,
    },
    RemoveIssuer {
        issuer: IssuerId,
    },
    SetPolicy(RingPolicy),
    /// From the issuer's controller: keeps a person out, unless they are already in.
    Revoke {
        issuer: IssuerId,
        anchor: Anchor,
    },
}

/// A whole realm at a glance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Overview {
    /// Each trusted key with its controller.
    pub issuers: Vec<(IssuerId, Account)>,
    /// The ring that is being filled, which is also the number of sealed ones.
    pub open_ring: RingId,
    /// Every key image with its present account.
    pub souls: Vec<(KeyImage, Account)>,
}

/// What operators and issuers need besides.
#[async_trait]
pub trait Console: Ledger {
    /// Reads the whole realm, which takes time in proportion to its size.
    async fn overview(&self) -> Result<Overview>;

    /// Carries out an order, signed by this ledger's sender.
    async fn order(&self, order: Order) -> Result<Receipt>;

    /// Limits an issuer key to so many admissions a day, or with `None` lifts its limit.
    async fn limit_issuer(&self, _issuer: IssuerId, _daily: Option<u32>) -> Result<Receipt> {
        Err(LedgerError::Failed("this chain has no limits for issuers".into()))
    }
}
