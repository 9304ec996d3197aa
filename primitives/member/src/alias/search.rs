//! Finds a member's path to the root, with requests that narrow them to no fewer than a page of people.

use super::{AliasError, Leaf};
use crate::Keys;
use std::ops::Range;
use zkams_alias::tree::{PAGE, Path, Top, Tree};
use zkams_alias::{Census, Commitment, Node};
use zkams_types::RealmInfo;

/// A look for one member's leaf. Fetch each [`next_page`](Self::next_page) until there is none, and
/// then ask for a [`seat`](crate::Holdings::seat).
///
/// The leaves after the last full page may be very few. A member among them needs no page, and so
/// asks for one as if it were their own. Later they need the page that those leaves have filled, and so
/// every wallet asks for that one too.
#[derive(Clone)]
pub struct Search {
    pub(crate) realm: RealmInfo,
    pub(crate) census: Census,
    /// Its leaves are the roots of the full pages, and then that of the tail.
    upper: Tree,
    commitment: Commitment,
    /// Where the wallet believes its leaf to be, until that proves wrong.
    expected: Option<u32>,
    wanted: Range<u32>,
    has_asked: bool,
    owed: Option<u32>,
    /// The leaf's index, and its path to the root of its page or of the tail.
    finding: Result<(u32, Path), AliasError>,
}

/// The tree of the tail and the tree above the pages, if the top is the census's. [`Top::root`] checks
/// the same, and keeps neither.
fn trees(Top { pages, tail }: &Top, census: &Census) -> Option<(Tree, Tree)> {
    let has_shape =
        [pages.len(), tail.len()] == [census.size / PAGE, census.size % PAGE].map(|len| len as usize);
    if !has_shape || !pages.iter().chain(tail).all(Node::is_canonical) {
        return None;
    }
    let tail = Tree::from_leaves(tail);
    let upper = Tree::from_leaves(pages.iter().chain(&(!tail.is_empty()).then(|| tail.root())));
    (upper.root() == census.root).then_some((tail, upper))
}

impl Search {
    pub(crate) fn new(
        realm: &RealmInfo,
        census: &Census,
        top: Top,
        keys: &Keys,
        noted: Option<&Leaf>,
    ) -> Result<Self, AliasError> {
        if top.size() != census.size {
            return Err(AliasError::OtherSize { served: top.size(), expected: census.size });
        }
        let pages = census.size / PAGE;
        let (tail, upper) = trees(&top, census).ok_or(AliasError::WrongLeaves)?;
        let expected = noted.map(|leaf| leaf.index).filter(|index| *index < census.size);
        let mut search = Self {
            realm: *realm,
            census: *census,
            upper,
            commitment: keys.identity(realm).commitment(),
            expected,
            wanted: expected.map_or(0..pages, |index| index / PAGE..pages.min(index / PAGE + 1)),
            has_asked: noted.is_some_and(|leaf| leaf.has_asked),
            owed: noted.and_then(|leaf| leaf.owed),
            finding: Err(AliasError::NotEnrolled),
        };
        if let Some(kept) = noted.and_then(|leaf| search.still_holding(leaf)) {
            (search.finding, search.wanted) = (Ok(kept), 0..0);
            return Ok(search);
        }
        search.look_in(pages, &tail);
        if search.finding.is_ok() && !search.has_asked && pages > 0 {
            let decoy = (keys.decoy(realm) % u64::from(pages)) as u32;
            search.wanted = if expected.is_some() { decoy } else { 0 }..decoy + 1;
        }
        Ok(search)
    }

    /// The path that the wallet kept, unless an expulsion has changed its page.
    fn still_holding(&self, leaf: &Leaf) -> Option<(u32, Path)> {
        let path = Path { index: leaf.index % PAGE, siblings: leaf.siblings.clone() };
        (self.page_root(leaf.index / PAGE)? == path.root(&self.commitment)).then_some((leaf.index, path))
    }

    /// The root of a page, if it is full.
    fn page_root(&self, number: u32) -> Option<Node> {
        self.upper.leaves().get(number as usize).copied().filter(|_| number < self.census.size / PAGE)
    }

    /// Looks in the page with this number, or after the last one in the tail.
    fn look_in(&mut self, number: u32, leaves: &Tree) {
        let own = leaves.leaves().iter().position(|leaf| *leaf == self.commitment).map(|at| at as u32);
        if let Some((at, path)) = own.and_then(|at| Some((at, leaves.path(at)?))) {
            (self.finding, self.wanted) = (Ok((number * PAGE + at, path)), 0..0);
        } else if let Some(index) = self.expected.take_if(|index| *index / PAGE == number) {
            if leaves.leaves().get((index % PAGE) as usize) == Some(&Node::ZERO) {
                (self.finding, self.wanted) = (Err(AliasError::Expelled), 0..0);
            } else {
                self.wanted = 0..self.census.size / PAGE;
            }
        }
    }

    /// The number of the page to fetch now, if one is needed.
    pub fn next_page(&self) -> Option<u32> {
        self.wanted.clone().next().or(self.owed.filter(|page| *page < self.census.size / PAGE))
    }

    /// Takes the leaves of [`next_page`](Self::next_page), if they are the ones under the chain's root.
    pub fn take_page(&mut self, leaves: &[Commitment]) -> Result<(), AliasError> {
        let Some(number) = self.next_page() else { return Ok(()) };
        let page = Some(leaves)
            .filter(|leaves| leaves.len() == PAGE as usize && leaves.iter().all(Node::is_canonical))
            .map(Tree::from_leaves)
            .filter(|page| self.page_root(number) == Some(page.root()))
            .ok_or(AliasError::WrongLeaves)?;
        self.owed.take_if(|page| *page == number);
        if !std::mem::replace(&mut self.has_asked, true) {
            self.owed = Some(self.census.size / PAGE);
        }
        if self.wanted.next().is_some() && self.finding.is_err() {
            self.look_in(number, &page);
        }
        Ok(())
    }

    /// The index of the member's leaf, once every page was taken.
    pub fn index(&self) -> Result<u32, AliasError> {
        self.finding.as_ref().map(|(index, _)| *index).map_err(Clone::clone)
    }

    /// What the wallet keeps for the next search.
    pub(crate) fn leaf(&self) -> Option<Leaf> {
        let (index, path) = self.finding.as_ref().ok()?;
        let in_full_page = index / PAGE < self.census.size / PAGE;
        let siblings = if in_full_page { path.siblings.clone() } else { Vec::new() };
        Some(Leaf { index: *index, has_asked: self.has_asked, owed: self.owed, siblings })
    }

    /// The whole path, from the leaf to the chain's root.
    pub(crate) fn path(&self) -> Result<Path, AliasError> {
        let (index, mut path) = self.finding.clone()?;
        let above = self.upper.path(index / PAGE).ok_or(AliasError::WrongLeaves)?;
        path.index |= above.index << path.siblings.len();
        path.siblings.extend(above.siblings);
        Ok(path)
    }
}
