//! What holds of every group that is folded, and of every change to one.

use crate::sample::{self, Person, parameters};
use crate::{GroupError, OpenedGroup};
use ark_bn254::Fr;
use ark_ff::Field;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use zkams_types::{Realm, SeedKey, SuiteId};

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_group_holds_until_any_value_or_byte_changes_and_never_with_a_liar(
        size in 1..6usize,
        (genesis, seed) in any::<([u8; 32], u64)>(),
        [column, byte, liar] in any::<[Index; 3]>(),
    ) {
        let context = sample::context(Realm::of_appchain(&genesis), SuiteId::Secp256k1);
        let key = |i: usize| SeedKey([i as u8; 32]);
        let mut members: Vec<_> = (0..size).map(|i| Person::new(i).assignment(&context, key(i), sample::DEADLINE)).collect();
        let fold = |members: &[_]| {
            OpenedGroup::fold_in_clear(parameters(), &context, members, &mut ChaCha20Rng::seed_from_u64(seed)).unwrap()
        };
        let verdict = |bytes: &[u8]| OpenedGroup::from_bytes(bytes).and_then(|read| read.check(parameters(), &context)).err();

        let mut opened = fold(&members);
        let mut bytes = opened.to_bytes();
        prop_assert_eq!(verdict(&bytes), None);
        let public_part = bytes.len() - opened.opening.to_bytes().len();
        bytes[byte.index(public_part)] ^= 1;
        prop_assert_ne!(verdict(&bytes), None);
        *column.get_mut(&mut opened.opening.witness) += Fr::ONE;
        prop_assert_eq!(verdict(&opened.to_bytes()), Some(GroupError::WrongWitness));

        *liar.get_mut(&mut members) = Person::new(9).false_assignment(&context, key(9));
        prop_assert_eq!(verdict(&fold(&members).to_bytes()), Some(GroupError::WrongError));
    }
}
