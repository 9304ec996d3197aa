#![allow(deprecated)]

use crate::mock::*;
use crate::{Call, Config, Error, Event, Souls};
use codec::Encode;
use frame_support::pallet_prelude::*;
use frame_support::traits::UnfilteredDispatchable;
use frame_support::{assert_noop, assert_ok};
use sp_core::{Pair, sr25519};
use sp_runtime::{AccountId32, MultiSignature};
use zkams_ring::SeedSecret;
use zkams_types::{Account, Binding, Placement, Realm, Refusal, RingId, RingPolicy, SuiteId};

fn member(number: u8) -> SeedSecret {
    SeedSecret::derive(SuiteId::Ristretto255, &[number; 32])
}

fn enrol(numbers: std::ops::Range<u8>) -> Vec<Placement> {
    numbers.map(|number| Registry::enrol(member(number).public())).collect()
}

fn pair(number: u8) -> sr25519::Pair {
    sr25519::Pair::from_seed(&[number; 32])
}

fn account(number: u8) -> AccountId32 {
    pair(number).public().into()
}

fn realm() -> Realm {
    <Test as Config>::Realm::get()
}

struct Signed {
    ring: RingId,
    binding: Binding,
    signature: Vec<u8>,
    consent: Vec<u8>,
}

impl Signed {
    fn new(who: u8, ring: RingId, to: u8, counter: u32) -> Self {
        let binding =
            Binding { key_image: member(who).key_image(), account: Account(pair(to).public().0), counter };
        let keys = Registry::ring(ring).unwrap().keys;
        let signature =
            member(who).sign_in_ring(&keys, &binding.ring_message(&realm(), &keys), &[0; 32]).unwrap();
        let consent = MultiSignature::from(pair(to).sign(&binding.consent_message(&realm()).0)).encode();
        Self { ring, binding, signature, consent }
    }

    fn call(&self) -> Call<Test> {
        let (key_image, account) = (self.binding.key_image, self.binding.account.0.into());
        let (signature, consent) = (self.signature.clone(), self.consent.clone());
        match self.binding.counter {
            0 => Call::provision { ring: self.ring, key_image, account, signature, consent },
            _ => Call::rebind { key_image, account, signature, consent },
        }
    }

    fn accepted(&self) {
        assert_ok!(Registry::validate_unsigned(TransactionSource::External, &self.call()));
        assert_ok!(self.call().dispatch_bypass_filter(RuntimeOrigin::none()));
    }

    /// By the pool, by a block, and by the call itself, with the state unchanged.
    fn refused(&self, refusal: Refusal) {
        let invalid = TransactionValidityError::from(InvalidTransaction::Custom(refusal.code()));
        assert_eq!(Registry::validate_unsigned(TransactionSource::External, &self.call()), Err(invalid));
        assert_eq!(Registry::pre_dispatch(&self.call()), Err(invalid));
        assert_eq!(Refusal::from_name(Error::<Test>::from(refusal).as_str()), Some(refusal));
        assert_noop!(self.call().dispatch_bypass_filter(RuntimeOrigin::none()), Error::<Test>::from(refusal));
    }
}

#[test]
fn keys_fill_disjoint_rings_in_order() {
    run(|| {
        let places: Vec<_> = enrol(0..4).iter().map(|placement| (placement.ring, placement.place)).collect();
        assert_eq!(places, [(0, 0), (0, 1), (0, 2), (1, 0)]);
        System::assert_last_event(Event::RingSealed { ring: 0, size: 3 }.into());
        assert_eq!(
            [0, 1, 2].map(|id| Registry::ring(id).map(|ring| ring.sealed)),
            [Some(true), Some(false), None]
        );
    });
}

#[test]
fn a_ring_is_sealed_short_only_after_the_timeout_and_with_the_minimum() {
    let sealed_at = |seconds, id| {
        set_time(seconds);
        Registry::on_initialize(2);
        Registry::ring(id).unwrap().sealed
    };
    run(|| {
        enrol(0..2);
        assert!(!sealed_at(1_099, 0));
        assert!(sealed_at(1_100, 0));
        assert_eq!(enrol(2..3), [Placement { ring: 1, place: 0 }]);
        assert!(!sealed_at(9_000, 1));
        assert_eq!(Registry::ring(0).unwrap().keys.len(), 2);
    });
}

#[test]
fn only_the_administrator_sets_a_policy_and_only_a_valid_one() {
    run(|| {
        enrol(0..2);
        assert_noop!(
            Registry::set_policy(RuntimeOrigin::signed(account(1)), POLICY),
            DispatchError::BadOrigin
        );
        for (size, minimum) in [(257, 1), (3, 0), (3, 4)] {
            let policy = RingPolicy { size, minimum, ..POLICY };
            assert_noop!(Registry::set_policy(RuntimeOrigin::root(), policy), Error::<Test>::InvalidPolicy);
        }
        assert_ok!(Registry::set_policy(RuntimeOrigin::root(), RingPolicy { size: 2, ..POLICY }));
        assert!(Registry::ring(0).unwrap().sealed);
    });
}

#[test]
fn a_new_soul_account_exists_and_has_the_starter_balance() {
    run(|| {
        enrol(0..3);
        assert!(!System::account_exists(&account(10)));
        Signed::new(1, 0, 10, 0).accepted();
        assert_eq!(Balances::free_balance(account(10)), STARTER);
        assert_eq!(Registry::souls(None), [(member(1).key_image(), account(10))]);
        assert_eq!(Registry::souls(Some(member(1).key_image())), []);
        assert_ok!(Balances::transfer_all(RuntimeOrigin::signed(account(10)), account(11), false));
        assert!(System::account_exists(&account(10)));
    });
}

#[test]
fn a_second_account_for_one_key_image_or_a_second_image_for_one_account_is_refused() {
    run(|| {
        enrol(0..3);
        Signed::new(1, 0, 10, 0).accepted();
        Signed::new(1, 0, 11, 0).refused(Refusal::KeyImageUsed);
        Signed::new(2, 0, 10, 0).refused(Refusal::AccountTaken);
    });
}

#[test]
fn a_seed_key_that_stands_in_two_rings_still_gets_one_account() {
    run(|| {
        enrol(0..3);
        enrol(1..4);
        Signed::new(1, 0, 10, 0).accepted();
        Signed::new(1, 1, 11, 0).refused(Refusal::KeyImageUsed);
    });
}

#[test]
fn a_signature_moved_to_another_account_ring_or_image_is_refused() {
    run(|| {
        enrol(0..6);
        let signature = Signed::new(1, 0, 10, 0).signature;
        Signed { signature: signature.clone(), ..Signed::new(1, 0, 11, 0) }
            .refused(Refusal::InvalidSignature);
        Signed { signature, ..Signed::new(2, 0, 10, 0) }.refused(Refusal::InvalidSignature);
        Signed { ring: 1, ..Signed::new(1, 0, 10, 0) }.refused(Refusal::InvalidSignature);
        Signed { signature: vec![], ..Signed::new(1, 0, 10, 0) }.refused(Refusal::InvalidSignature);
    });
}

#[test]
fn an_unsealed_ring_is_refused() {
    run(|| {
        enrol(0..2);
        Signed::new(1, 0, 10, 0).refused(Refusal::RingNotSealed);
    });
}

#[test]
fn an_account_that_did_not_consent_to_this_key_image_and_counter_is_refused() {
    run(|| {
        enrol(0..3);
        for other in [Signed::new(1, 0, 11, 0), Signed::new(2, 0, 10, 0), Signed::new(1, 0, 10, 1)] {
            Signed { consent: other.consent, ..Signed::new(1, 0, 10, 0) }.refused(Refusal::NoConsent);
        }
        let mut signed = Signed { consent: vec![], ..Signed::new(1, 0, 10, 0) };
        signed.refused(Refusal::NoConsent);
        let wrapped = [b"<Bytes>", &signed.binding.consent_message(&realm()).0[..], b"</Bytes>"].concat();
        signed.consent = MultiSignature::from(pair(10).sign(&wrapped)).encode();
        signed.accepted();
    });
}

#[test]
fn rebinding_waits_for_the_cooldown_retires_the_old_account_and_mints_nothing() {
    run(|| {
        enrol(0..3);
        Signed::new(1, 0, 11, 1).refused(Refusal::UnknownKeyImage);
        Signed::new(1, 0, 10, 0).accepted();
        set_time(1_049);
        Signed::new(1, 0, 11, 1).refused(Refusal::CooldownActive);
        set_time(1_050);
        let as_provisioning = Signed::new(1, 0, 11, 0).signature;
        Signed { signature: as_provisioning, ..Signed::new(1, 0, 11, 1) }.refused(Refusal::InvalidSignature);
        Signed::new(1, 0, 11, 1).accepted();

        assert_eq!([10, 11].map(|to| Registry::soul_of(&account(to))), [None, Some(member(1).key_image())]);
        assert_eq!(Souls::<Test>::get(member(1).key_image()).unwrap().counter, 1);
        assert_eq!(pallet_balances::TotalIssuance::<Test>::get(), STARTER);
        assert!(System::account_exists(&account(11)));
        set_time(2_000);
        Signed::new(1, 0, 12, 1).refused(Refusal::NoConsent);
        Signed::new(1, 0, 10, 2).refused(Refusal::AccountTaken);
    });
}

#[test]
fn one_person_has_one_vote_also_after_rebinding() {
    let vote = |from| Ballot::vote(RuntimeOrigin::signed(account(from)), true);
    run(|| {
        enrol(0..3);
        assert_noop!(vote(10), DispatchError::BadOrigin);
        Signed::new(1, 0, 10, 0).accepted();
        assert_ok!(vote(10));
        set_time(2_000);
        Signed::new(1, 0, 11, 1).accepted();
        assert_noop!(vote(10), DispatchError::BadOrigin);
        assert_noop!(vote(11), pallet_ballot::Error::<Test>::AlreadyVoted);
        Signed::new(2, 0, 12, 0).accepted();
        assert_ok!(vote(12));
    });
}
