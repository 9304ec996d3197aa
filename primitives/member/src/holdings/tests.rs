use super::*;
use std::time::Duration;
use zkams_credential::{SigningKey, Subject, SubjectTag};
use zkams_ring::SeedSecret;
use zkams_types::{RingPolicy, SuiteId};

fn realm(minimum: u32, development: bool) -> RealmInfo {
    let policy = RingPolicy { size: 16, minimum, timeout: 0, cooldown: 100 };
    let (realm, suite) = (Realm([1; 32]), SuiteId::Ristretto255);
    RealmInfo { realm, suite, parameters: Digest([0; 32]), development, policy, now: 1_000 }
}

fn development_key() -> &'static VerifyingKey {
    zkams_folding::sample::parameters().verifying_key()
}

fn fresh() -> Holdings {
    Holdings::new(&Keys::new_phrase().unwrap()).unwrap()
}

/// The same holdings, after they were stored and opened again.
fn reopened(holdings: &Holdings) -> Holdings {
    Holdings::open(serde_json::from_str(&serde_json::to_string(holdings.stored()).unwrap()).unwrap()).unwrap()
}

fn ring_of(holdings: &Holdings, size: u8) -> OwnRing {
    let others = (1..size).map(|seed| SeedSecret::derive(SuiteId::Ristretto255, &[seed; 32]).public());
    OwnRing { id: 3, keys: others.chain([holdings.keys().seed(&realm(1, true)).public()]).collect() }
}

fn issued_to(holdings: &Holdings, valid_until: u64) -> Credential {
    let (holder, tag) = (holdings.keys().holder().public(), SubjectTag::derive(&[0; 32], "someone"));
    let subject = Subject { holder, tag, valid_until, attributes: Default::default() };
    Credential::issue(&SigningKey::from_bytes(&[1; 32]), subject, &mut rand::thread_rng()).unwrap()
}

/// The floor that refuses a ring, or else whether the person is warned.
fn verdict(
    holdings: &Holdings,
    shown: &RealmInfo,
    ring: OwnRing,
    min_ring: Option<u32>,
) -> Result<bool, u32> {
    match holdings.approve(shown, ring, Caution { min_ring, ..Default::default() }) {
        Ok(approval) => Ok(approval.small_ring().is_some()),
        Err(Error::RingTooSmall { floor, .. }) => Err(floor),
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn the_minimum_at_joining_holds_whatever_the_realm_shows_later() {
    let mut holdings = fresh();
    for minimum in [2, 5, 1] {
        holdings.begin_joining(&realm(minimum, false), development_key());
    }
    holdings.admitted(Realm([1; 32]), Anchor([2; 32]), Placement { ring: 3, place: 0 });
    holdings.begin_joining(&realm(12, false), development_key());
    let holdings = reopened(&holdings);
    for shown in [realm(1, false), realm(1, true), realm(16, false)] {
        let verdicts = [4, 5, 7, 8].map(|size| verdict(&holdings, &shown, ring_of(&holdings, size), None));
        assert_eq!(verdicts, [Err(5), Ok(true), Ok(true), Ok(false)]);
    }
    assert_eq!(verdict(&holdings, &realm(1, false), ring_of(&holdings, 1), Some(1)), Ok(true));
    assert_eq!(verdict(&holdings, &realm(1, false), ring_of(&holdings, 9), Some(10)), Err(10));

    let mut copies = ring_of(&holdings, 2);
    copies.keys.resize(16, copies.keys[0]);
    assert_eq!(verdict(&holdings, &realm(1, false), copies, None), Err(5));
}

#[test]
fn a_wallet_that_did_not_see_its_joining_holds_out_for_a_safe_ring_except_in_development() {
    let holdings = fresh();
    assert_eq!(verdict(&holdings, &realm(1, false), ring_of(&holdings, 7), None), Err(8));
    assert_eq!(verdict(&holdings, &realm(1, false), ring_of(&holdings, 8), None), Ok(false));
    assert_eq!(verdict(&holdings, &realm(8, true), ring_of(&holdings, 1), None), Ok(false));
    let foreign = holdings.approve(&realm(1, true), ring_of(&fresh(), 8), Caution::default());
    assert!(matches!(foreign, Err(Error::NotInRing)));
}

#[test]
fn the_wait_is_spread_over_its_whole_range() {
    let holdings = fresh();
    let ring = ring_of(&holdings, 8);
    for (development, max_delay, longest) in [(false, None, 600), (true, None, 2), (false, Some(40), 40)] {
        let caution = Caution { max_delay: max_delay.map(Duration::from_secs), ..Default::default() };
        let quarter = |_| {
            let approval = holdings.approve(&realm(8, development), ring.clone(), caution).unwrap();
            assert_eq!(approval.longest_wait().as_secs(), longest);
            (4.0 * approval.wait().as_secs_f64() / longest as f64) as u8
        };
        assert_eq!((0..200).map(quarter).collect::<BTreeSet<_>>(), BTreeSet::from([0, 1, 2, 3]));
    }
}

#[test]
fn a_wallet_signs_only_over_the_one_ring_that_it_committed_to() {
    let (mut holdings, shown) = (fresh(), realm(1, true));
    let (ring, other) = (ring_of(&holdings, 3), ring_of(&holdings, 2));
    let late = holdings.approve(&shown, other.clone(), Caution::default()).unwrap();
    holdings.keep_ring(shown.realm, &ring).unwrap();
    assert!(matches!(holdings.claim(&shown, 0), Err(Error::NoRing)));
    for _ in 0..2 {
        assert!(matches!(holdings.keep_ring(shown.realm, &other), Err(Error::OtherRing)));
        assert!(matches!(holdings.approve(&shown, other.clone(), Caution::default()), Err(Error::OtherRing)));
        assert!(matches!(holdings.commit(late.clone()), Err(Error::OtherRing)));
        holdings.commit(holdings.approve(&shown, ring.clone(), Caution::default()).unwrap()).unwrap();
        holdings = reopened(&holdings);
    }
    let Claim { binding, signature, .. } = holdings.claim(&shown, 0).unwrap();
    let message = binding.ring_message(&shown.realm, &ring.keys);
    assert!(zkams_ring::verify_in_ring(shown.suite, &ring.keys, &binding.key_image, &message, &signature));
}

#[test]
fn the_anchor_is_no_lead_once_the_wallet_has_its_place() {
    let (mut holdings, shown) = (fresh(), realm(1, true));
    assert_eq!(holdings.lead(&shown).unwrap(), Lead::Nothing);
    let (credential, ring) = (issued_to(&holdings, 5_000), ring_of(&holdings, 3));
    let (anchor, placement) = (credential.anchor(&shown.realm), Placement { ring: 3, place: 2 });
    holdings.import(&credential).unwrap();
    assert_eq!(holdings.lead(&shown).unwrap(), Lead::Anchor(anchor));

    let mut with_ring_alone = holdings.clone();
    with_ring_alone.adopt_ring(shown.realm, &ring).unwrap();
    assert_eq!(with_ring_alone.admission(&shown), Some((anchor, placement)));
    assert_eq!(with_ring_alone.lead(&shown).unwrap(), Lead::Ring(ring.clone()));

    holdings.admitted(shown.realm, anchor, placement);
    assert_eq!(reopened(&holdings).lead(&shown).unwrap(), Lead::Placement(placement));
    holdings.keep_ring(shown.realm, &ring).unwrap();
    assert_eq!(reopened(&holdings).lead(&shown).unwrap(), Lead::Ring(ring));
}

#[test]
fn an_older_credential_replaces_a_newer_only_when_asked_to() {
    let mut holdings = fresh();
    let [early, first, reissued] = [4_000, 5_000, 5_000].map(|expiry| issued_to(&holdings, expiry));
    for credential in [&first, &first, &reissued] {
        holdings.import(credential).unwrap();
    }
    for older in [&early, &first] {
        assert!(matches!(holdings.import(older), Err(Error::OlderCredential)));
    }
    let foreign = holdings.import(&issued_to(&fresh(), 1));
    assert!(matches!(foreign, Err(Error::Witness(WitnessError::WrongHolder))));
    assert_eq!(holdings.credential().unwrap().unwrap().hash(), reissued.hash());
    holdings.replace_credential(&first).unwrap();
    holdings.import(&first).unwrap();
    assert_eq!(holdings.stored.former, [reissued.to_json()]);
}

#[test]
fn an_endpoint_that_serves_another_realm_is_noticed() {
    let (mut holdings, [town, other]) = (fresh(), [1, 2].map(|byte| Realm([byte; 32])));
    holdings.meet("ws://Node.example/", town);
    holdings.expect_realm("ws://node.example", town).unwrap();
    holdings.expect_realm("ws://second.example", other).unwrap();
    let noticed = reopened(&holdings).expect_realm("http://node.example", other);
    assert!(matches!(noticed, Err(Error::OtherRealm { known, served }) if (known, served) == (town, other)));
    holdings.meet("ws://node.example", other);
    holdings
        .expect_realm("ws://node.example", other)
        .and(holdings.expect_realm("ws://node.example", town))
        .unwrap();
}

#[test]
fn a_rebinding_waits_for_the_cooldown_and_moves_once() {
    let (mut holdings, shown) = (fresh(), realm(1, true));
    holdings.adopt_ring(shown.realm, &ring_of(&holdings, 2)).unwrap();
    let account = holdings.keys().account(&shown, 4).unwrap().account();
    let soul = Soul { account, ring: 3, counter: 4, since: 900 };
    let early = holdings.begin_rebinding(&shown, &Soul { since: 901, ..soul });
    assert!(matches!(early, Err(Error::Cooldown { until: 1_001 })));
    assert!(matches!(holdings.begin_rebinding(&shown, &Soul { ring: 2, ..soul }), Err(Error::OtherRing)));
    let claim = holdings.begin_rebinding(&shown, &soul).unwrap().unwrap();
    assert_eq!(holdings.keys().counter_of(&shown, &claim.binding.account), Some(5));
    assert_eq!(holdings.begin_rebinding(&shown, &Soul { counter: 5, since: 1_000, ..soul }).unwrap(), None);
}

#[test]
fn an_endpoint_s_word_alone_does_not_make_a_realm_one_for_development() {
    let (name, production) =
        (Realm([1; 32]), VerifyingKey { alpha: zkams_types::G1([1; 64]), ..development_key().clone() });
    for (joined, development) in [
        (Some((true, development_key())), true),
        (Some((false, development_key())), false),
        (Some((true, &production)), false),
        (None, false),
    ] {
        let mut holdings = fresh();
        joined.inspect(|(shown, key)| holdings.begin_joining(&realm(4, *shown), key));
        let caution = Caution { expect_production: true, ..Default::default() };
        assert_eq!(holdings.approve(&realm(1, true), ring_of(&holdings, 2), caution).is_ok(), development);
        holdings.adopt_ring(name, &ring_of(&holdings, 2)).unwrap();
        assert_eq!(holdings.forget_development(&name), development);
        assert_eq!(holdings.ring(&name).is_none(), development);
    }
}

#[test]
fn a_false_place_can_be_forgotten_but_not_the_terms_or_a_committed_ring() {
    let (mut holdings, shown) = (fresh(), realm(4, false));
    holdings.begin_joining(&shown, development_key());
    holdings.admitted(shown.realm, Anchor([2; 32]), Placement { ring: 9, place: 0 });
    holdings.keep_ring(shown.realm, &ring_of(&holdings, 1)).unwrap();
    holdings.forget_place(&shown.realm);
    assert_eq!(holdings.lead(&shown).unwrap(), Lead::Nothing);
    assert_eq!(verdict(&holdings, &shown, ring_of(&holdings, 3), None), Err(4));
    let ring = ring_of(&holdings, 4);
    holdings.commit(holdings.approve(&shown, ring.clone(), Caution::default()).unwrap()).unwrap();
    holdings.forget_place(&shown.realm);
    assert_eq!(holdings.lead(&shown).unwrap(), Lead::Ring(ring));
}
