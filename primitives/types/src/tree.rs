//! The one tree shape in which leaves fold into a group, and groups into a batch.
//!
//! Neighbours fold pairwise, level by level, and an odd one moves up as it is. A subtree is named
//! by its first item, so a walk needs only one array, and each fold has its own gap between two
//! items, which is where its cross term is stored.

use alloc::vec::Vec;

/// The fold of the subtree over `left..right` with the subtree over `right..end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fold {
    pub left: usize,
    pub right: usize,
    pub end: usize,
}

impl Fold {
    /// The index of this fold's cross term.
    pub fn gap(&self) -> usize {
        self.right - 1
    }

    /// The last fold of the subtree over `left..end`, if that has more than one item.
    pub fn root(left: usize, end: usize) -> Option<Self> {
        let items = end.checked_sub(left).filter(|items| *items > 1)?;
        Some(Self { left, right: left + items.next_power_of_two() / 2, end })
    }
}

/// The number of levels in a tree of `items`.
pub fn depth(items: usize) -> usize {
    items.next_power_of_two().trailing_zeros() as usize
}

/// The folds of one level, which is below [`depth`], from left to right.
pub fn level(items: usize, level: usize) -> impl Iterator<Item = Fold> {
    let width = 1 << level;
    (width..items).step_by(2 * width).map(move |right| Fold {
        left: right - width,
        right,
        end: items.min(right + width),
    })
}

/// Every fold, from the leaves up.
pub fn folds(items: usize) -> Vec<Fold> {
    (0..depth(items)).flat_map(|index| level(items, index)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_item_moves_up() {
        let spans: Vec<_> = folds(7).iter().map(|f| (f.left, f.right, f.end)).collect();
        assert_eq!(spans, [(0, 1, 2), (2, 3, 4), (4, 5, 6), (0, 2, 4), (4, 6, 7), (0, 4, 7)]);
    }

    #[test]
    fn every_gap_has_one_fold_and_both_walks_agree() {
        for items in 1..200 {
            let mut gaps: Vec<_> = folds(items).iter().map(Fold::gap).collect();
            gaps.sort();
            assert_eq!(gaps, (0..items - 1).collect::<Vec<_>>());
            for fold in folds(items) {
                assert_eq!(Fold::root(fold.left, fold.end), Some(fold));
            }
        }
    }
}
