//! Other submissions that would admit the same people.

use std::collections::HashSet;
use zkams_types::Anchor;

/// How far another submission with one of a batch's anchors has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rival {
    /// It waits for a block. It may never get into one, or fail there.
    Pooled,
    /// A block has admitted the member, though that block may not be final.
    InBlock,
}

impl Rival {
    /// [`Pooled`](Self::Pooled) if one of these transactions names one of the anchors, in whatever call.
    ///
    /// ```
    /// use zkams_ledger::Rival;
    /// use zkams_types::Anchor;
    ///
    /// let pool = [vec![7; 31], [&[0; 3][..], &[8; 32], &[0; 5]].concat()];
    /// assert_eq!(Rival::in_pool(&pool, &[Anchor([7; 32])]), None);
    /// assert_eq!(Rival::in_pool(&pool, &[Anchor([7; 32]), Anchor([8; 32])]), Some(Rival::Pooled));
    /// ```
    pub fn in_pool(transactions: impl IntoIterator<Item: AsRef<[u8]>>, anchors: &[Anchor]) -> Option<Self> {
        let anchors: HashSet<_> = anchors.iter().map(|anchor| &anchor.0[..]).collect();
        let names_one = |bytes: &[u8]| bytes.windows(32).any(|word| anchors.contains(word));
        transactions.into_iter().any(|bytes| names_one(bytes.as_ref())).then_some(Self::Pooled)
    }

    /// [`InBlock`](Self::InBlock) if one of these anchors has a place.
    pub fn in_block<T>(placements: &[Option<T>]) -> Option<Self> {
        placements.iter().any(Option::is_some).then_some(Self::InBlock)
    }
}
