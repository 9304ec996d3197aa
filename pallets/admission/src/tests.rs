use crate::mock::*;
use crate::{Anchors, BatchCapacity, Call, Error, Event, Key, Quota, offchain};
use frame_support::dispatch::GetDispatchInfo;
use frame_support::pallet_prelude::*;
use frame_support::{assert_noop, assert_ok};
use zkams_folding::Assignment;
use zkams_folding::sample::{self, DEADLINE, Person, forgeries};
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, Batch, Placement, Refusal, SeedKey, Shape, SkipReason, Statement, SuiteId};
use zkams_verifier::Context;

const SUBMITTER: u64 = 9;

fn context() -> Context {
    sample::context(Admission::realm_info().unwrap().realm, SuiteId::Ristretto255)
}

fn key(number: usize) -> SeedKey {
    SeedSecret::derive(SuiteId::Ristretto255, &[number as u8; 32]).public()
}

fn member(number: usize) -> Assignment {
    Person::new(number).assignment(&context(), key(number), DEADLINE)
}

fn batch(groups: &[&[Assignment]]) -> Batch {
    sample::batch(
        &context(),
        &groups.iter().map(|group| sample::group(&context(), group)).collect::<Vec<_>>(),
    )
}

fn settle(batch: &Batch) -> DispatchResultWithPostInfo {
    Admission::settle(RuntimeOrigin::signed(SUBMITTER), batch.to_bytes())
}

fn skips() -> Vec<(u32, SkipReason)> {
    let skip = |record: frame_system::EventRecord<_, _>| match record.event {
        RuntimeEvent::Admission(Event::Skipped { index, reason, .. }) => Some((index, reason)),
        _ => None,
    };
    System::events().into_iter().filter_map(skip).collect()
}

#[test]
fn a_valid_batch_admits_its_members_in_order_for_free_and_only_once() {
    run(|| {
        let batch = batch(&[&[member(0), member(1), member(2)], &[member(3)], &[member(4)]]);
        assert_eq!(settle(&batch).unwrap().pays_fee, Pays::No);
        System::assert_last_event(Event::Settled { submitter: SUBMITTER, admitted: 5, skipped: 0 }.into());
        assert_eq!(Registry::ring(0).unwrap().keys, [0, 1, 2, 3].map(key));
        let last = Anchors::<Test>::get(member(4).statement().anchor).unwrap();
        assert_eq!((last.ring, last.place), (1, 0));
        assert_noop!(settle(&batch), Error::<Test>::NobodyToAdmit);
    });
}

#[test]
fn every_forgery_is_refused_by_its_cause_with_the_state_unchanged() {
    run(|| {
        let (valid, forged) = forgeries::all(&context(), key);
        assert_ok!(Admission::add_issuer(
            RuntimeOrigin::root(),
            forgeries::other_issuer().public().issuer_id(),
            8
        ));
        for forgery in forged {
            let error = Error::<Test>::from(forgery.refusal);
            assert_eq!(Refusal::from_name(error.as_str()), Some(forgery.refusal));
            let before = sp_io::storage::root(sp_runtime::StateVersion::V1);
            let verdict = Admission::settle(RuntimeOrigin::signed(SUBMITTER), forgery.bytes);
            assert_eq!(verdict, Err(error.into()), "{}", forgery.name);
            assert_eq!(sp_io::storage::root(sp_runtime::StateVersion::V1), before, "{}", forgery.name);
        }
        assert_ok!(settle(&valid));
    });
}

#[test]
fn a_renewed_credential_is_skipped_while_the_rest_get_in_and_their_share_is_refunded() {
    run(|| {
        assert_ok!(settle(&batch(&[&[member(0)]])));
        let renewed = Person::new(0).assignment(&context(), key(50), DEADLINE - 86_400);
        assert_eq!(renewed.statement().anchor, member(0).statement().anchor);
        let outcome = settle(&batch(&[&[member(1), renewed, member(2)]])).unwrap();
        assert_eq!(skips(), [(1, SkipReason::AnchorKnown)]);
        assert_eq!(Registry::ring(0).unwrap().keys, [0, 1, 2].map(key));
        assert_eq!(
            (outcome.pays_fee, Balances::free_balance(SUBMITTER)),
            (Pays::Yes, u64::from(FEE) * 2 / 3 - 1)
        );
    });
}

#[test]
fn each_skip_has_its_reason_and_leaves_the_anchor_unspent() {
    run(|| {
        let issuer = sample::issuer().public().issuer_id();
        assert_ok!(Admission::revoke(
            RuntimeOrigin::signed(CONTROLLER),
            issuer,
            member(2).statement().anchor
        ));
        let members = [
            Person::new(0).assignment(&context(), key(0), NOW),
            Person::issued_by(&forgeries::other_issuer(), 1).assignment(&context(), key(1), DEADLINE),
            member(2),
            Person::new(3).assignment(&context(), key(3), NOW - 1),
            Person::new(4).assignment(&context(), SeedKey([0; 32]), DEADLINE),
            member(0),
        ];
        assert_ok!(settle(&batch(&[&members])));
        use SkipReason::*;
        assert_eq!(
            skips(),
            [
                (1, IssuerNotTrusted),
                (2, AnchorRevoked),
                (3, DeadlinePassed),
                (4, SeedKeyUnusable),
                (5, AnchorKnown)
            ]
        );
        assert_eq!(settle(&batch(&[&[member(1), member(3), member(4)]])).unwrap().pays_fee, Pays::No);
    });
}

#[test]
fn a_batch_that_would_admit_nobody_is_refused_before_its_points_are_read() {
    run(|| {
        let mut late = batch(&[&[Person::new(0).assignment(&context(), key(0), NOW - 1)]]);
        late.proof.a.0[63] ^= 1;
        assert_noop!(settle(&late), Error::<Test>::NobodyToAdmit);
    });
}

#[test]
fn a_revocation_holds_for_all_of_its_controllers_keys_and_no_others() {
    run(|| {
        let (issuer, other) =
            (sample::issuer().public().issuer_id(), forgeries::other_issuer().public().issuer_id());
        let statement = *member(0).statement();
        let revoke =
            |sender, issuer| Admission::revoke(RuntimeOrigin::signed(sender), issuer, statement.anchor);
        assert_noop!(revoke(8, issuer), Error::<Test>::NotController);
        assert_noop!(revoke(8, other), Error::<Test>::UnknownIssuer);
        assert_ok!(Admission::add_issuer(RuntimeOrigin::root(), other, 8));
        assert_ok!(revoke(8, other));
        assert_eq!(Admission::screen(&statement), Ok(()));

        assert_ok!(Admission::add_issuer(RuntimeOrigin::root(), other, CONTROLLER));
        assert_ok!(revoke(CONTROLLER, other));
        assert_eq!(Admission::screen(&statement), Err(SkipReason::AnchorRevoked));
        assert_ok!(settle(&batch(&[&[member(1)]])));
        let late = Admission::revoke(RuntimeOrigin::signed(CONTROLLER), issuer, member(1).statement().anchor);
        assert_eq!(late, Err(Error::<Test>::AlreadyAdmitted.into()));
    });
}

#[test]
fn only_the_administrator_changes_the_issuers() {
    run(|| {
        let issuer = sample::issuer().public().issuer_id();
        assert_noop!(
            Admission::add_issuer(RuntimeOrigin::signed(CONTROLLER), issuer, 1),
            DispatchError::BadOrigin
        );
        assert_noop!(
            Admission::remove_issuer(RuntimeOrigin::signed(CONTROLLER), issuer),
            DispatchError::BadOrigin
        );
        assert_ok!(Admission::remove_issuer(RuntimeOrigin::root(), issuer));
        assert_noop!(Admission::remove_issuer(RuntimeOrigin::root(), issuer), Error::<Test>::UnknownIssuer);
        assert_eq!(Admission::screen(member(0).statement()), Err(SkipReason::IssuerNotTrusted));
    });
}

#[test]
#[should_panic(expected = "not marked for development")]
fn development_parameters_are_refused_elsewhere() {
    genesis(false, |_| ());
}

#[test]
#[should_panic(expected = "repeated point")]
fn a_key_with_one_gamma_for_both_commitments_is_refused() {
    genesis(true, |key| key.gamma_e = key.gamma_w);
}

#[test]
fn the_hook_sends_the_outbox_at_intervals_until_it_is_settled() {
    let sent_by = |seconds| {
        set_time(NOW + seconds);
        Admission::offchain_worker(1);
        Submitted::get().len()
    };
    run(|| {
        assert_eq!(sent_by(0), 0);
        let batch = batch(&[&[member(0)]]);
        fill_outbox(&batch.to_bytes());
        assert_eq!([0, 14, 15].map(sent_by), [1, 1, 2]);
        assert_eq!(Submitted::get()[0], batch.to_bytes());
        assert_ok!(settle(&batch));
        assert_eq!(sent_by(100), 2);
    });
}

fn fill_outbox(bytes: &[u8]) {
    sp_io::offchain::local_storage_set(sp_core::offchain::StorageKind::PERSISTENT, offchain::OUTBOX, bytes);
}

#[test]
fn the_hook_sends_another_batch_at_once_and_none_that_is_malformed_or_without_room() {
    let sent_with = |bytes: &[u8]| {
        fill_outbox(bytes);
        Admission::offchain_worker(1);
        Submitted::get().len()
    };
    run(|| {
        let first = batch(&[&[member(0)]]).to_bytes();
        let mut second = first.clone();
        *second.last_mut().unwrap() ^= 1;
        assert_eq!([&first[1..], &first, &second].map(sent_with), [0, 1, 2]);
        Room::set(0);
        assert_eq!(sent_with(&first), 2);
    });
}

#[test]
fn a_runtime_without_a_submitter_sends_nothing_and_bounds_nobody() {
    let (quota, statement) =
        (<() as offchain::Submitter>::QUOTA, Statement::decode(&mut &[0; 104][..]).unwrap());
    assert!(<() as offchain::Submitter>::submit(&[]).is_err());
    assert!(quota.has_room(&statement.issuer) && quota.admit(0, &statement));
    assert_eq!(Quota::weight(quota), Weight::zero());
}

#[test]
fn the_quota_is_asked_last_and_those_it_holds_back_keep_their_anchor() {
    run(|| {
        let batch = batch(&[&[member(0), member(0), member(1), member(2), member(3)]]);
        Room::set(2);
        assert_eq!(settle(&batch).unwrap().pays_fee, Pays::Yes);
        System::assert_has_event(Event::Settled { submitter: SUBMITTER, admitted: 2, skipped: 3 }.into());
        assert_eq!((skips(), HeldBack::get()), (vec![(1, SkipReason::AnchorKnown)], vec![3, 4]));
        assert_noop!(settle(&batch), Error::<Test>::NobodyToAdmit);
        Room::set(2);
        assert_ok!(settle(&batch));
        let anchor = member(3).statement().anchor;
        System::assert_has_event(Event::Admitted { anchor, ring: 0, place: 3 }.into());
    });
}

#[test]
fn the_first_reason_that_holds_is_the_one_given() {
    run(|| {
        let honest = *member(0).statement();
        let mut statement = Statement { seed_key: SeedKey([0; 32]), ..honest };
        assert_eq!(Admission::screen(&statement), Err(SkipReason::SeedKeyUnusable));
        statement.deadline = NOW - 1;
        assert_eq!(Admission::screen(&statement), Err(SkipReason::DeadlinePassed));
        assert_ok!(Admission::revoke(RuntimeOrigin::signed(CONTROLLER), honest.issuer, honest.anchor));
        System::assert_last_event(
            Event::AnchorRevoked { controller: CONTROLLER, anchor: honest.anchor }.into(),
        );
        assert_eq!(Admission::screen(&statement), Err(SkipReason::AnchorRevoked));
        assert_ok!(Admission::remove_issuer(RuntimeOrigin::root(), honest.issuer));
        System::assert_last_event(Event::IssuerRemoved { issuer: honest.issuer }.into());
        assert_eq!(Removed::get(), Some(honest.issuer));
        assert_eq!(Admission::screen(&statement), Err(SkipReason::IssuerNotTrusted));
        Anchors::<Test>::insert(honest.anchor, Registry::enrol(key(0)));
        assert_eq!(Admission::screen(&statement), Err(SkipReason::AnchorKnown));
    });
}

#[test]
fn a_new_controller_must_revoke_anew() {
    run(|| {
        let statement @ Statement { issuer, anchor, .. } = *member(0).statement();
        assert_ok!(Admission::revoke(RuntimeOrigin::signed(CONTROLLER), issuer, anchor));
        assert_ok!(Admission::add_issuer(RuntimeOrigin::root(), issuer, 8));
        System::assert_last_event(Event::IssuerAdded { issuer, controller: 8 }.into());
        assert_eq!(Admission::screen(&statement), Ok(()));
        assert_noop!(Admission::revoke(RuntimeOrigin::root(), issuer, anchor), DispatchError::BadOrigin);
    });
}

#[test]
fn the_realm_is_described_only_if_it_has_a_key_and_settles_only_then_and_for_a_signer() {
    run(|| {
        let (info, batch) = (Admission::realm_info().unwrap(), batch(&[&[member(0)]]));
        assert_eq!(
            (info.parameters, info.development, info.policy.size, info.now),
            (sample::parameters().verifying_key().digest(), true, 4, NOW)
        );
        assert_noop!(Admission::settle(RuntimeOrigin::none(), batch.to_bytes()), DispatchError::BadOrigin);
        Key::<Test>::kill();
        assert_eq!(Admission::realm_info(), None);
        assert_noop!(settle(&batch), Error::<Test>::NoVerifyingKey);
    });
}

#[test]
fn a_production_genesis_takes_a_key_that_is_not_the_development_one() {
    let mut state = genesis(false, |key| core::mem::swap(&mut key.alpha, &mut key.inputs[0]));
    assert!(!state.execute_with(Admission::realm_info).unwrap().development);
}

#[test]
fn each_refusal_of_a_batch_keeps_its_name() {
    for refusal in (1..=Refusal::InvalidProof.code()).filter_map(Refusal::from_code) {
        assert_eq!(Refusal::from_name(Error::<Test>::from(refusal).as_str()), Some(refusal));
    }
}

#[test]
fn a_batch_is_weighed_by_its_shape_and_the_capacity_is_what_a_block_leaves() {
    run(|| {
        let shape = Shape { members: 5, groups: 2 };
        let mut batch = vec![1, 0, 2, 2, 3];
        batch.resize(shape.encoded_len(), 0);
        let weight = Call::<Test>::settle { batch }.get_dispatch_info().call_weight;
        assert_eq!(weight.ref_time(), 1_000 + 2 * 70 + 3 * 20 + 5 * 3);

        let limits: frame_system::limits::BlockWeights = <Test as frame_system::Config>::BlockWeights::get();
        let most = limits.get(DispatchClass::Normal).max_extrinsic.unwrap().ref_time();
        assert_eq!(
            Admission::capacity(Weight::from_parts(9, 0), 100),
            BatchCapacity {
                max_bytes: 5 * 1024 * 1024 * 3 / 4 - 100,
                budget: most - 1_009,
                per_member: 23,
                per_group: 50
            }
        );
    });
}

#[test]
fn the_state_check_notices_each_way_that_anchors_and_keys_can_part() {
    run(|| {
        let (one, other) = (Anchor([1; 32]), Anchor([2; 32]));
        let placement = Registry::enrol(key(0));
        assert_eq!(Admission::check_anchors(), Err("a key has no anchor".into()));
        Anchors::<Test>::insert(one, placement);
        Anchors::<Test>::insert(other, placement);
        assert_eq!(Admission::check_anchors(), Err("two anchors share a place".into()));
        Anchors::<Test>::insert(other, Placement { place: 1, ..placement });
        assert_eq!(Admission::check_anchors(), Err("an anchor has no key".into()));
        Anchors::<Test>::remove(other);
    });
}
