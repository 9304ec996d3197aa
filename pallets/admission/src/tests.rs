use crate::mock::*;
use crate::{Anchors, Error, Event, offchain};
use frame_support::pallet_prelude::*;
use frame_support::{assert_noop, assert_ok};
use zkams_folding::Assignment;
use zkams_folding::sample::{self, DEADLINE, Person, forgeries};
use zkams_ring::SeedSecret;
use zkams_types::{Batch, Refusal, SeedKey, SkipReason, SuiteId};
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
        sp_io::offchain::local_storage_set(
            sp_core::offchain::StorageKind::PERSISTENT,
            offchain::OUTBOX,
            &batch.to_bytes(),
        );
        assert_eq!([0, 14, 15].map(sent_by), [1, 1, 2]);
        assert_eq!(Submitted::get()[0], batch.to_bytes());
        assert_ok!(settle(&batch));
        assert_eq!(sent_by(100), 2);
    });
}
