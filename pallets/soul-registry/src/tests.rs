#![allow(deprecated)]

use crate::mock::*;
use crate::{
    Call, Config, Consent, Error, EthereumConsent, Event, KeyImages, OpenRing, Policy, Rings, Souls,
};
use codec::Encode;
use frame_support::pallet_prelude::*;
use frame_support::traits::UnfilteredDispatchable;
use frame_support::{assert_noop, assert_ok};
use sp_core::{Pair, sr25519};
use sp_runtime::{AccountId32, BuildStorage, MultiSignature};
use zkams_ring::SeedSecret;
use zkams_types::{Account, Binding, KeyImage, Placement, Realm, Refusal, RingId, RingPolicy, Soul, SuiteId};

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

#[test]
fn the_timeout_runs_from_a_rings_first_key_and_an_empty_ring_is_never_sealed() {
    run(|| {
        enrol(0..1);
        set_time(1_099);
        enrol(1..2);
        set_time(1_100);
        Registry::on_initialize(2);
        System::assert_last_event(Event::RingSealed { ring: 0, size: 2 }.into());
        set_time(9_000);
        Registry::on_initialize(3);
        assert_eq!(OpenRing::<Test>::get().id, 1);
    });
}

#[test]
fn the_bounds_of_a_policy_are_valid_and_a_larger_ring_stays_open() {
    run(|| {
        enrol(0..1);
        let policy = RingPolicy { size: 256, minimum: 256, ..POLICY };
        assert_ok!(Registry::set_policy(RuntimeOrigin::root(), policy));
        System::assert_last_event(Event::PolicySet { policy }.into());
        (1..255).for_each(|_| _ = Registry::enrol(member(0).public()));
        assert!(!Registry::ring(0).unwrap().sealed);
        assert_eq!(enrol(0..2), [Placement { ring: 0, place: 255 }, Placement { ring: 1, place: 0 }]);
    });
}

fn build(policy: RingPolicy, starter_balance: u64) {
    crate::GenesisConfig::<Test> { policy, starter_balance }.build_storage().unwrap();
}

#[test]
#[should_panic(expected = "the ring policy needs")]
fn a_genesis_with_an_invalid_policy_is_refused() {
    build(RingPolicy { minimum: 0, ..POLICY }, 0);
}

#[test]
fn a_starter_balance_is_nothing_or_at_least_the_existential_deposit() {
    let accepted = |starter| std::panic::catch_unwind(|| build(POLICY, starter)).is_ok();
    assert_eq!([0, 1, DEPOSIT - 1, DEPOSIT, DEPOSIT + 1].map(accepted), [true, false, false, true, true]);
}

#[test]
fn without_a_starter_balance_only_the_present_account_exists() {
    run(|| {
        crate::StarterBalance::<Test>::kill();
        enrol(0..3);
        let key_image = member(1).key_image();
        Signed::new(1, 0, 10, 0).accepted();
        System::assert_last_event(Event::Provisioned { key_image, account: account(10), ring: 0 }.into());
        set_time(1_050);
        Signed::new(1, 0, 11, 1).accepted();
        let moved = Event::Rebound { key_image, from: account(10), to: account(11), counter: 1 };
        System::assert_last_event(moved.into());
        assert_eq!([10, 11].map(|to| System::account_exists(&account(to))), [false, true]);
        set_time(1_099);
        Signed::new(1, 0, 12, 2).refused(Refusal::CooldownActive);

        set_time(2_000);
        Souls::<Test>::mutate(key_image, |soul| soul.as_mut().unwrap().counter = u32::MAX);
        Signed::new(1, 0, 12, 1).refused(Refusal::CooldownActive);
    });
}

#[test]
fn claims_are_unsigned_and_the_pool_keeps_one_for_each_step_and_for_each_account() {
    run(|| {
        enrol(0..3);
        for counter in [0, 1] {
            let call = Signed::new(1, 0, 10, counter).call();
            assert_noop!(
                call.dispatch_bypass_filter(RuntimeOrigin::signed(account(10))),
                DispatchError::BadOrigin
            );
        }
        let pooled = |call| Registry::validate_unsigned(TransactionSource::External, &call);
        assert_eq!(pooled(Call::set_policy { policy: POLICY }), InvalidTransaction::Call.into());
        let tags = |who, to| pooled(Signed::new(who, 0, to, 0).call()).unwrap().provides;
        let clash = |who, to| tags(who, to).iter().any(|tag| tags(1, 10).contains(tag));
        assert_eq!([clash(1, 11), clash(2, 10), clash(2, 11)], [true, true, false]);
    });
}

#[test]
fn a_claim_is_weighed_by_the_ring_that_its_signature_is_for() {
    let length = zkams_ring::mlsag::signature_len::<zkams_ring::Ristretto255>;
    let lengths = [0, length(1), length(7) - 1, length(7), length(256), length(300)];
    assert_eq!(lengths.map(|length| Registry::signed_ring_size(&vec![0; length])), [0, 1, 6, 7, 256, 256]);
}

fn soul(number: u32) -> (KeyImage, Soul<AccountId32>) {
    let word = zkams_types::hash::word(&number.to_be_bytes());
    (KeyImage(word), Soul { account: word.into(), ring: 0, counter: 0, since: 0 })
}

#[test]
fn souls_come_a_thousand_at_a_time_in_the_order_of_their_hashes() {
    run(|| {
        enrol(0..3);
        (0..1_001).map(soul).for_each(|(image, soul)| Registry::bind(image, soul));
        let mut all = Registry::souls(None);
        assert_eq!(all.len(), 1_000);
        all.extend(Registry::souls(Some(all[999].0)));
        assert_eq!(all.len(), 1_001);
        assert!(all.is_sorted_by_key(|(image, _)| sp_io::hashing::blake2_128(&image.0)));
    });
}

#[test]
fn the_state_checks_notice_each_kind_of_damage() {
    let after = |damage: fn()| {
        frame_support::hypothetically!({
            damage();
            Registry::check_rings().and(Registry::check_souls())
        })
    };
    run(|| {
        enrol(0..4);
        Registry::bind(soul(0).0, soul(0).1);
        let cases: [(fn(), &str); 6] = [
            (|| Rings::<Test>::remove(0), "a sealed ring is empty"),
            (|| Rings::<Test>::remove(1), "the open ring's size is wrong"),
            (|| Policy::<Test>::mutate(|policy| policy.size = 1), "a full ring is not sealed"),
            (|| Souls::<Test>::insert(soul(1).0, soul(0).1), "an account names another key image"),
            (
                || Souls::<Test>::insert(soul(0).0, Soul { ring: 1, ..soul(0).1 }),
                "a key image is in an unsealed ring",
            ),
            (|| KeyImages::<Test>::insert(account(1), soul(1).0), "an account names an unknown key image"),
        ];
        cases.into_iter().for_each(|(damage, cause)| assert_eq!(after(damage), Err(cause.into())));
    });
}

#[test]
fn an_ethereum_account_consents_only_with_its_own_signature_in_its_one_form() {
    let (key, realm) = (sp_core::ecdsa::Pair::from_seed(&[1; 32]), Realm([2; 32]));
    let mut binding = Binding { key_image: KeyImage([3; 32]), account: Account([0; 32]), counter: 0 };
    let digest = binding.eip712_consent_message(&realm).0;
    let mut signature = key.sign_prehashed(&digest).0;
    let public = sp_io::crypto::secp256k1_ecdsa_recover(&signature, &digest).ok().unwrap();
    binding.account = Account::from_address(sp_io::hashing::keccak_256(&public)[12..].try_into().unwrap());
    let holds = |binding, consent: &[u8]| EthereumConsent::holds(&realm, &binding, consent);
    assert!(!holds(binding, &signature), "v is 0 or 1");
    signature[64] += 27;
    assert!(holds(binding, &signature) && !holds(binding, &signature[..64]));
    assert!(!holds(Binding { counter: 1, ..binding }, &signature));
    let mut wide = binding;
    wide.account.0[0] = 1;
    assert!(!holds(wide, &signature));

    let order: sp_core::U256 =
        "fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141".parse().unwrap();
    let high_s = order - sp_core::U256::from_big_endian(&signature[32..64]);
    signature[32..64].copy_from_slice(&high_s.to_big_endian());
    signature[64] = 55 - signature[64];
    assert!(!holds(binding, &signature), "its twin with a high s");
}
