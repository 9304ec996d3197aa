use crate::{
    AliasCaution, AliasError, GroupSource, Holdings, Keys, RecentGroups, Search, enrolled_index,
    sign_enrolment,
};
use std::task::{Context, Poll, Waker};
use zkams_alias::tree::{PAGE, Top, Tree};
use zkams_alias::{Census, Commitment, Denial, Enrolment, Node, Standing};
use zkams_types::{Anchor, Digest, Realm, RealmInfo, SuiteId};

const TOWN: RealmInfo = RealmInfo {
    realm: Realm([0; 32]),
    suite: SuiteId::Ristretto255,
    parameters: Digest([0; 32]),
    development: false,
    policy: zkams_types::RingPolicy::DEVELOPMENT,
    now: 1_000_000,
};

fn wallet() -> Holdings {
    Holdings::new(&Keys::new_phrase().unwrap()).unwrap()
}

/// A group in which each wallet has the leaf with its index.
fn group(size: u32, wallets: &[(&Holdings, u32)]) -> Tree {
    let mut leaves: Vec<_> = (1..=u64::from(size)).map(Node::from).collect();
    for (wallet, index) in wallets {
        leaves[*index as usize] = wallet.keys().identity(&TOWN).commitment();
    }
    Tree::from_leaves(leaves)
}

fn census(tree: &Tree) -> Census {
    let expelled = tree.leaves().iter().filter(|leaf| **leaf == Node::ZERO).count() as u32;
    Census { root: tree.root(), size: tree.len() as u32, expelled }
}

/// A whole search, with the pages that it asked for.
fn search(wallet: &mut Holdings, tree: &Tree) -> (Search, Vec<u32>) {
    let (mut search, mut asked) = (wallet.search(&TOWN, &census(tree), tree.top()).unwrap(), Vec::new());
    while let Some(number) = search.next_page() {
        search.take_page(tree.page(number).unwrap()).unwrap();
        asked.push(number);
    }
    wallet.searched(&search);
    (search, asked)
}

/// The pages asked for by a search that must find the tree's own path for this index.
fn pages_to_find(wallet: &mut Holdings, tree: &Tree, index: u32) -> Vec<u32> {
    let (search, asked) = search(wallet, tree);
    assert_eq!(search.path().ok(), tree.path(index));
    assert_eq!(wallet.leaf(&TOWN.realm), Some(index));
    asked
}

#[test]
fn a_wallet_asks_for_its_page_once_and_again_only_if_an_expulsion_changes_it() {
    let (mut wallet, index) = (wallet(), PAGE + 5);
    let mut tree = group(3 * PAGE, &[(&wallet, index)]);
    wallet.enrolled(&TOWN, index);
    assert_eq!(pages_to_find(&mut wallet, &tree, index), [1]);
    tree.extend([Node::from(u64::MAX)]);
    tree.remove(7);
    let stored = serde_json::to_string(wallet.stored()).unwrap();
    wallet = Holdings::open(serde_json::from_str(&stored).unwrap()).unwrap();
    assert!(pages_to_find(&mut wallet, &tree, index).is_empty());
    tree.remove(PAGE + 900);
    assert_eq!(pages_to_find(&mut wallet, &tree, index), [1]);
    tree.remove(index);
    assert_eq!(search(&mut wallet, &tree).0.index(), Err(AliasError::Expelled));
}

#[test]
fn a_member_after_the_last_page_asks_as_any_other_does() {
    let (mut early, restored, index) = (wallet(), wallet(), 2 * PAGE + 1);
    let mut tree = group(2 * PAGE + 2, &[(&early, 3), (&restored, index)]);
    let mut late = restored.clone();
    early.enrolled(&TOWN, 3);
    late.enrolled(&TOWN, index);
    let first_page =
        |wallet: &Holdings| wallet.search(&TOWN, &census(&tree), tree.top()).unwrap().next_page();
    let decoy = first_page(&late).unwrap();
    assert!((0..20).all(|_| first_page(&late) == Some(decoy)), "asking again shows nothing");
    assert_ne!(late.keys().decoy(&TOWN), early.keys().decoy(&TOWN));
    assert_eq!(first_page(&restored), Some(0));

    let mut requests =
        |tree: &Tree| [pages_to_find(&mut early, tree, 3), pages_to_find(&mut late, tree, index)];
    assert_eq!(requests(&tree), [[0], [decoy]]);
    assert_eq!(requests(&tree), [[0; 0]; 2]);
    let mut expelled = tree.clone();
    tree.extend((0..2 * PAGE).map(|more| Node::from(u64::MAX - u64::from(more))));
    assert_eq!(requests(&tree), [[2], [2]]);
    assert_eq!(requests(&tree), [[0; 0]; 2]);

    expelled.remove(index);
    assert_eq!(search(&mut late, &expelled).0.index(), Err(AliasError::Expelled));
}

#[test]
fn the_phrase_alone_finds_the_leaf_and_so_does_a_wallet_with_a_wrong_index() {
    let (member, index) = (wallet(), PAGE + 5);
    let tree = group(3 * PAGE + 3, &[(&member, index)]);
    assert_eq!(pages_to_find(&mut member.clone(), &tree, index), [0, 1]);
    for (wrong, pages) in [(2 * PAGE, &[2, 0, 1][..]), (3 * PAGE + 1, &[0, 1]), (u32::MAX, &[0, 1])] {
        let mut misled = member.clone();
        misled.enrolled(&TOWN, wrong);
        assert_eq!(pages_to_find(&mut misled, &tree, index), pages);
    }
    let (stranger, asked) = search(&mut wallet(), &tree);
    assert_eq!((stranger.index(), asked), (Err(AliasError::NotEnrolled), vec![0, 1, 2]));
    assert_eq!(search(&mut wallet(), &Tree::new()).0.index(), Err(AliasError::NotEnrolled));
}

#[test]
fn wrong_leaves_are_noticed() {
    let wallet = wallet();
    let tree = group(PAGE + 2, &[(&wallet, 3)]);
    let begin = |top| wallet.search(&TOWN, &census(&tree), top);
    let (mut other_tail, mut folded) = (tree.top(), tree.top());
    other_tail.tail[0] = Node::from(1);
    assert_eq!(begin(other_tail).err(), Some(AliasError::WrongLeaves));
    folded.tail = vec![zkams_alias::tree::root(&folded.tail)];
    assert_eq!(folded.root(), Some(tree.root()));
    assert_eq!(begin(folded).err(), Some(AliasError::OtherSize { served: PAGE + 1, expected: PAGE + 2 }));

    let unfolded = Top { pages: Vec::new(), tail: tree.leaves().to_vec() };
    assert_eq!(begin(unfolded).err(), Some(AliasError::WrongLeaves));

    let (mut search, page) = (begin(tree.top()).unwrap(), tree.page(0).unwrap());
    let swapped = [&page[1..], &page[..1]].concat();
    for wrong in [&swapped[..], &[zkams_alias::tree::root(page)], &[]] {
        assert_eq!(search.take_page(wrong), Err(AliasError::WrongLeaves));
    }
    search.take_page(page).unwrap();
    assert_eq!(search.index(), Ok(3));
}

fn at_once<T>(future: impl Future<Output = T>) -> T {
    match std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => panic!("nothing here waits"),
    }
}

struct Shown<'a> {
    chain: &'a Tree,
    worker: &'a Tree,
}

impl GroupSource for Shown<'_> {
    type Error = AliasError;

    async fn census(&self) -> Result<Census, AliasError> {
        Ok(census(self.chain))
    }

    async fn top(&self) -> Result<Top, AliasError> {
        Ok(self.worker.top())
    }

    async fn page(&self, number: u32) -> Result<Vec<Commitment>, AliasError> {
        Ok(self.worker.page(number).unwrap().to_vec())
    }
}

#[test]
fn a_worker_may_lag_behind_the_chain_but_not_to_before_the_search_or_an_expulsion() {
    let wallet = wallet();
    let [older, first, later, last] = [4, 5, 6, 7].map(|size| group(size, &[(&wallet, 1)]));
    let (mut groups, mut expelled) = (RecentGroups::since(census(&first)), last.clone());
    expelled.remove(0);
    let mut size = |chain: &Tree, worker: &Tree| {
        at_once(groups.search(&wallet, &TOWN, &Shown { chain, worker })).map(|search| search.census.size)
    };
    assert_eq!(size(&later, &older), Err(AliasError::OtherSize { served: 4, expected: 6 }));
    assert_eq!([size(&last, &first), size(&last, &later), size(&last, &last)], [5, 6, 7].map(Ok));
    assert_eq!(size(&expelled, &later), Err(AliasError::OtherSize { served: 6, expected: 7 }));
    assert_eq!(size(&expelled, &last), Err(AliasError::WrongLeaves));
    assert_eq!(size(&expelled, &expelled), Ok(7));
}

#[test]
fn an_index_counts_only_if_the_chain_shows_this_wallet_s_leaf_there() {
    let enrolment = sign_enrolment(&TOWN, wallet().keys(), Anchor([7; 32]));
    let leaves = [Node::from(1), enrolment.commitment];
    let leaf = |index: u32| async move { Ok(leaves.get(index as usize).copied()) };
    for (standing, outcome) in [
        (Standing::Admitted, Ok(None)),
        (Standing::Unknown, Err(Denial::UnknownAnchor)),
        (Standing::Expelled, Err(Denial::Expelled)),
        (Standing::Enrolled(0), Err(Denial::AlreadyEnrolled)),
        (Standing::Enrolled(1), Ok(Some(1))),
        (Standing::Enrolled(2), Err(Denial::AlreadyEnrolled)),
    ] {
        assert_eq!(at_once(enrolled_index(&enrolment, standing, leaf)), outcome);
    }
}

#[test]
fn a_small_group_is_refused_where_real_people_depend_on_it() {
    let mut wallet = wallet();
    let mut tree = group(32, &[(&wallet, 0)]);
    let members = |realm: &RealmInfo, tree: &Tree, min_group, expect_production| {
        let search = wallet.search(realm, &census(tree), tree.top()).unwrap();
        wallet.seat(&search, AliasCaution { min_group, expect_production }).map(|seat| seat.members())
    };
    assert_eq!(members(&TOWN, &tree, None, false), Ok(32));
    tree.remove(9);
    let (small, development) =
        (Err(AliasError::GroupTooSmall { members: 31, floor: 32 }), RealmInfo { development: true, ..TOWN });
    assert_eq!(members(&TOWN, &tree, None, false), small);
    assert_eq!(members(&TOWN, &tree, Some(31), false), Ok(31));
    assert_eq!(members(&development, &tree, None, false), Ok(31));
    assert_eq!(members(&development, &tree, None, true), small);

    wallet.begin_enrolling(&TOWN);
    let just_enrolled = |now| {
        let search = wallet.search(&RealmInfo { now, ..development }, &census(&tree), tree.top()).unwrap();
        wallet.seat(&search, AliasCaution::default()).unwrap().just_enrolled()
    };
    assert!(just_enrolled(TOWN.now + 3599) && !just_enrolled(TOWN.now + 3600));
}

#[test]
fn an_enrolment_and_an_identity_belong_to_one_realm() {
    let (wallet, elsewhere) = (wallet(), RealmInfo { realm: Realm([1; 32]), ..TOWN });
    let enrolment = sign_enrolment(&TOWN, wallet.keys(), Anchor([7; 32]));
    assert!(enrolment.check_possession(&TOWN.realm).is_ok());
    let Enrolment { anchor, commitment, signature, .. } = enrolment;
    let holds_in = |realm: &RealmInfo| {
        let message = Enrolment::message(&realm.realm, &anchor, &commitment);
        zkams_ring::verify_enrolment(TOWN.suite, &wallet.keys().seed(&TOWN).public(), &message, &signature)
    };
    assert!(holds_in(&TOWN) && !holds_in(&elsewhere));
    assert_ne!(wallet.keys().identity(&elsewhere).commitment(), commitment);
    assert!(matches!(wallet.enrolment(&TOWN), Err(crate::Error::NoCredential)));
}
