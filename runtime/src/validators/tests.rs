//! The validators' pallet with the real sessions, Aura and GRANDPA.

use crate::presets::Genesis;
use crate::*;
use codec::Encode;
use frame_support::traits::{OnFinalize, OnInitialize, OnRuntimeUpgrade, PalletInfoAccess};
use frame_support::{assert_noop, assert_ok};
use pallet_zkams_validators::Error;
use sp_core::proof_of_possession::ProofOfPossessionGenerator;
use sp_core::{Pair, ed25519, sr25519};
use sp_keyring::Sr25519Keyring;
use sp_runtime::traits::Dispatchable;
use sp_runtime::{BuildStorage, DispatchError, DispatchResult};

fn founder(number: usize) -> AccountId {
    Sr25519Keyring::iter().nth(number).unwrap().to_account_id()
}

fn run_with(founders: &[usize], test: impl FnOnce()) {
    let keys = Genesis::development(4, None).authorities;
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.aura.authorities = founders.iter().map(|i| keys[*i].0.clone()).collect();
    genesis.grandpa.authorities = founders.iter().map(|i| (keys[*i].1.clone(), 1)).collect();
    sp_io::TestExternalities::new(genesis.build_storage().unwrap()).execute_with(test);
}

fn pass(blocks: u32) {
    for _ in 0..blocks {
        let number = System::block_number() + 1;
        System::set_block_number(number);
        Session::on_initialize(number);
        Grandpa::on_finalize(number);
    }
}

/// Gives an account funds and the keys of this seed.
fn set_keys(account: &AccountId, seed: u8) -> Result<SessionKeys, DispatchError> {
    let (mut aura, mut grandpa) =
        (sr25519::Pair::from_seed(&[seed; 32]), ed25519::Pair::from_seed(&[seed; 32]));
    let keys = SessionKeys { aura: aura.public().into(), grandpa: grandpa.public().into() };
    let owner = account.encode();
    let proof = (aura.generate_proof_of_possession(&owner), grandpa.generate_proof_of_possession(&owner));
    Balances::force_set_balance(RuntimeOrigin::root(), account.clone().into(), UNIT)?;
    Session::set_keys(RuntimeOrigin::signed(account.clone()), keys.clone(), proof.encode()).map(|()| keys)
}

fn in_force() -> Vec<SessionKeys> {
    let pairs = <super::Authorities as frame_support::traits::Get<Vec<_>>>::get();
    assert_eq!([Aura::authorities_len(), Grandpa::grandpa_authorities().len()], [pairs.len(); 2]);
    pairs.into_iter().map(|(_, keys)| keys).collect()
}

fn add(account: &AccountId) -> DispatchResult {
    Validators::add_validator(RuntimeOrigin::root(), account.clone())
}

fn remove(account: &AccountId) -> DispatchResult {
    Validators::remove_validator(RuntimeOrigin::root(), account.clone())
}

#[test]
fn a_validator_is_replaced_in_two_sessions_and_no_other_session_begins() {
    run_with(&[0, 1], || {
        let (before, newcomer) = (in_force(), AccountId::new([9; 32]));
        let keys = set_keys(&newcomer, 9).unwrap();
        pass(20);
        assert_eq!((Session::current_index(), Validators::validator_set().changing), (0, false));

        assert_ok!(remove(&founder(0)).and(add(&newcomer)));
        pass(9);
        assert_eq!((in_force(), Validators::validator_set().changing), (before.clone(), true));
        pass(1);
        assert_eq!(in_force(), [before[1].clone(), keys]);
        pass(20);
        let set = Validators::validator_set();
        assert_eq!((set.active, set.changing), (vec![founder(1), newcomer], false));
        assert_eq!((Session::current_index(), Grandpa::current_set_id()), (2, 1));
    });
}

#[test]
fn a_validator_changes_its_own_keys_but_cannot_take_anothers_or_drop_them() {
    run_with(&[0, 1], || {
        let keys = set_keys(&founder(0), 9).unwrap();
        assert_eq!(set_keys(&founder(1), 9), Err(pallet_session::Error::<Runtime>::DuplicatedKey.into()));
        pass(10);
        assert_eq!((&in_force()[0], Grandpa::current_set_id()), (&keys, 1));
        let purge = RuntimeCall::from(pallet_session::Call::purge_keys {});
        assert_noop!(
            purge.dispatch(RuntimeOrigin::signed(founder(0))),
            frame_system::Error::<Runtime>::CallFiltered
        );
    });
}

#[test]
fn a_change_that_is_taken_back_while_queued_ends_with_the_first_validators() {
    run_with(&[0, 1], || {
        let before = in_force();
        assert_ok!(remove(&founder(1)));
        pass(5);
        assert_ok!(add(&founder(1)));
        pass(10);
        assert_eq!((in_force(), Validators::validator_set().changing), (before, false));
    });
}

#[test]
fn each_wrong_change_is_refused_by_its_cause() {
    run_with(&[0], || {
        let stranger = || RuntimeOrigin::signed(founder(0));
        assert_noop!(Validators::add_validator(stranger(), founder(1)), DispatchError::BadOrigin);
        assert_noop!(Validators::remove_validator(stranger(), founder(0)), DispatchError::BadOrigin);
        assert_noop!(add(&founder(0)), Error::<Runtime>::AlreadyValidator);
        assert_noop!(add(&founder(1)), Error::<Runtime>::KeysNotSet);
        assert_noop!(remove(&founder(1)), Error::<Runtime>::NotValidator);
        assert_noop!(remove(&founder(0)), Error::<Runtime>::LastValidator);
        for seed in 1..=32 {
            let account = AccountId::new([seed; 32]);
            assert_ok!(set_keys(&account, seed));
            assert_eq!(add(&account).err(), (seed == 32).then(|| Error::<Runtime>::TooManyValidators.into()));
        }
        pass(10);
        assert_eq!(in_force().len(), 32);
    });
}

#[test]
fn a_noted_stall_begins_a_session_with_a_forced_change() {
    run_with(&[0, 1], || {
        assert_ok!(Grandpa::note_stalled(RuntimeOrigin::root(), 100, 0));
        pass(20);
        assert_eq!((Grandpa::pending_change().unwrap().forced, Session::current_index()), (Some(0), 1));
    });
}

#[test]
fn an_upgrade_makes_the_authorities_of_a_chain_without_sessions_its_validators_once() {
    run_with(&[0, 1, 1, 2], || {
        let before = in_force();
        for pallet in [Session::name_hash(), Validators::name_hash()] {
            let _ = frame_support::storage::unhashed::clear_prefix(&pallet, None, None);
        }
        AllPalletsWithSystem::on_runtime_upgrade();
        pass(10);
        assert_eq!(Validators::validator_set().active, [0, 1, 2].map(founder));
        assert_eq!((in_force(), Grandpa::current_set_id()), (before.clone(), 0));

        assert_ok!(remove(&founder(1)));
        AllPalletsWithSystem::on_runtime_upgrade();
        pass(10);
        assert_eq!(in_force(), [before[0].clone(), before[3].clone()]);
    });
}
