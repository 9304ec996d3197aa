use crate::mock::*;
use crate::{Allowance, CountedSince, Error, Event};
use frame_support::pallet_prelude::*;
use frame_support::{assert_noop, assert_ok};
use pallet_zkams_admission::offchain::Submitter;
use pallet_zkams_admission::{Anchors, Quota};
use zkams_folding::sample::{self, DEADLINE, Person, forgeries};
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, IssuerId, Placement, SeedKey, Statement, SuiteId};

const QUOTA: &dyn Quota = <crate::Limited<Test, ()> as Submitter>::QUOTA;

fn limit(per_day: Option<u32>) {
    assert_ok!(Limits::set_limit(RuntimeOrigin::root(), issuers()[0], per_day));
}

fn left() -> Option<u32> {
    Limits::allowance(&issuers()[0]).map(|allowance| allowance.left)
}

/// Offers so many members of the first issuer to the quota, and says how many it took.
fn offer(count: u32) -> usize {
    let statement =
        Statement { anchor: Anchor([1; 32]), issuer: issuers()[0], seed_key: SeedKey([1; 32]), deadline: 0 };
    (0..count).filter(|index| QUOTA.admit(*index, &statement)).count()
}

#[test]
fn members_past_the_limit_are_skipped_and_get_in_after_midnight_with_the_same_batch() {
    run(|| {
        let context = sample::context(Admission::realm_info().unwrap().realm, SuiteId::Ristretto255);
        let key = |number| SeedSecret::derive(SuiteId::Ristretto255, &[number; 32]).public();
        let people = [
            Person::new(0),
            Person::new(0),
            Person::new(1),
            Person::issued_by(&forgeries::other_issuer(), 2),
        ];
        let members: Vec<_> = people
            .iter()
            .zip(0..)
            .map(|(person, number)| person.assignment(&context, key(number), DEADLINE))
            .collect();
        let batch = sample::batch(&context, &[sample::group(&context, &members)]).to_bytes();
        let settle = || Admission::settle(RuntimeOrigin::signed(9), batch.clone());
        let settled = |admitted, skipped| {
            let event = pallet_zkams_admission::Event::Settled { submitter: 9, admitted, skipped };
            System::assert_last_event(event.into());
        };

        limit(Some(1));
        assert_ok!(settle());
        settled(2, 2);
        let held = *members[2].statement();
        let over: Vec<_> = System::read_events_for_pallet::<Event<Test>>().into_iter().skip(1).collect();
        assert_eq!(over, [Event::OverLimit { index: 2, anchor: held.anchor, issuer: held.issuer }]);
        assert_eq!(Admission::screen(&held), Ok(()));

        set_time(MIDNIGHT - 1);
        assert_noop!(settle(), pallet_zkams_admission::Error::<Test>::NobodyToAdmit);
        set_time(MIDNIGHT);
        assert_ok!(settle());
        settled(1, 3);
        assert_eq!(Anchors::<Test>::get(held.anchor), Some(Placement { ring: 0, place: 2 }));
        let admissions = Limits::admissions();
        assert!(admissions.contains(&(issuers()[0], 2)) && admissions.contains(&(issuers()[1], 1)));
    });
}

#[test]
fn the_days_count_starts_with_the_limit_and_outlives_a_change_of_it() {
    run(|| {
        assert_eq!((offer(5), left()), (5, None));
        limit(Some(3));
        System::assert_last_event(Event::LimitSet { issuer: issuers()[0], per_day: Some(3) }.into());
        assert_eq!(offer(2), 2);
        assert_eq!(
            Limits::allowance(&issuers()[0]),
            Some(Allowance { limit: 3, left: 1, renews_at: MIDNIGHT })
        );
        limit(Some(1));
        assert_eq!((left(), offer(1)), (Some(0), 0));
        limit(Some(4));
        assert_eq!(offer(9), 2);
        limit(None);
        limit(Some(4));
        assert_eq!((left(), Limits::admissions()), (Some(4), vec![(issuers()[0], 9)]));
    });
}

#[test]
fn what_a_day_leaves_is_not_carried_over() {
    run(|| {
        limit(Some(3));
        assert_eq!(offer(1), 1);
        set_time(MIDNIGHT + 5 * 86_400);
        assert_eq!(Limits::allowance(&issuers()[0]).unwrap().renews_at, MIDNIGHT + 6 * 86_400);
        assert_eq!(offer(9), 3);
    });
}

#[test]
fn a_limit_of_zero_admits_nobody_and_binds_no_other_key() {
    run(|| {
        limit(Some(0));
        set_time(MIDNIGHT);
        assert_eq!((offer(1), issuers().map(|issuer| QUOTA.has_room(&issuer))), (0, [false, true]));
        assert_eq!(Limits::admissions(), []);
    });
}

#[test]
fn a_new_controller_keeps_the_limit_and_a_removal_clears_it_but_not_the_total() {
    run(|| {
        let issuer = issuers()[0];
        limit(Some(3));
        offer(1);
        assert_ok!(Admission::add_issuer(RuntimeOrigin::root(), issuer, 8));
        assert_eq!(left(), Some(2));
        assert_ok!(Admission::remove_issuer(RuntimeOrigin::root(), issuer));
        assert_eq!(Limits::admissions(), [(issuer, 1)]);
        assert_ok!(Admission::add_issuer(RuntimeOrigin::root(), issuer, 8));
        assert_eq!(left(), None);
    });
}

#[test]
fn only_the_administrator_limits_and_only_a_trusted_key() {
    run(|| {
        assert_noop!(
            Limits::set_limit(RuntimeOrigin::signed(7), issuers()[0], None),
            DispatchError::BadOrigin
        );
        for per_day in [Some(1), None] {
            let unknown = Limits::set_limit(RuntimeOrigin::root(), IssuerId([3; 32]), per_day);
            assert_eq!(unknown, Err(Error::<Test>::UnknownIssuer.into()));
        }
    });
}

#[test]
fn an_upgrade_notes_when_the_counting_began_only_if_it_missed_someone() {
    let since_upgrade_at = |seconds| {
        set_time(seconds);
        <Limits as Hooks<_>>::on_runtime_upgrade();
        CountedSince::<Test>::get()
    };
    let admit_uncounted = || Anchors::<Test>::insert(Anchor([1; 32]), Registry::enrol(SeedKey([1; 32])));
    run(|| {
        assert_eq!(since_upgrade_at(10), None);
        admit_uncounted();
        assert_eq!([20, 30].map(since_upgrade_at), [Some(20); 2]);
    });
    run(|| {
        admit_uncounted();
        offer(1);
        assert_eq!(since_upgrade_at(10), None);
    });
}
