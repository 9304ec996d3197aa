//! A ticket is valid even if nothing in it is hidden. So these tests take tickets apart with their
//! witness, and look at what was added to hide it.

use crate::relation::WITNESS_START;
use crate::sample::{self, Person, looks_uniform, parameters};
use crate::{Assignment, Bases, OpenedGroup, Relation};
use ark_bn254::{Fr, G1Projective};
use ark_ff::AdditiveGroup;
use std::collections::HashSet;
use zkams_types::{G1, Realm, SeedKey, SuiteId};
use zkams_verifier::curve::{decode_g1, encode_g1};
use zkams_verifier::{Context, challenge};

fn member() -> (Context, Assignment) {
    let context = sample::context(Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255);
    (context, Person::new(1).assignment(&context, SeedKey([1; 32]), sample::DEADLINE))
}

/// A fresh ticket, and the z of the blinder in it.
fn ticket_and_blinder(context: &Context, member: &Assignment) -> (OpenedGroup, Vec<Fr>) {
    let ticket = OpenedGroup::ticket(parameters(), context, member, &mut rand::thread_rng()).unwrap();
    let v =
        challenge::scalar(&challenge::blind(&context.leaf(&ticket.group.leaves[0]), &ticket.group.blinder));
    let (added, over_v) = (ticket.opening.witness.iter().zip(&member.z()[WITNESS_START..]), Fr::from(1) / v);
    let blinder =
        [Fr::ZERO; WITNESS_START].into_iter().chain(added.map(|(sum, own)| (*sum - own) * over_v)).collect();
    (ticket, blinder)
}

fn cross_term(left: &[Fr], right: &[Fr]) -> Vec<Fr> {
    let sum: Vec<_> = left.iter().zip(right).map(|(left, right)| *left + right).collect();
    let [whole, left, right] = [&sum, left, right].map(|z| Relation::get().error(z));
    (0..whole.len()).map(|row| whole[row] - left[row] - right[row]).collect()
}

/// The multiple of the blinding base that a commitment to these values has.
fn blinding(commitment: &G1, bases: &Bases, values: &[Fr]) -> G1Projective {
    decode_g1(commitment).unwrap() - bases.commit(values, Fr::ZERO)
}

#[test]
fn an_opening_is_the_witness_under_a_fresh_uniform_blinder() {
    let (context, member) = member();
    let blinders = [(); 2].map(|()| ticket_and_blinder(&context, &member).1.split_off(WITNESS_START));
    assert!(looks_uniform(&blinders.concat()));
}

#[test]
fn every_commitment_of_a_ticket_has_a_fresh_blinding_value() {
    let ((context, member), mut seen) = (member(), HashSet::from([G1([0; 64])]));
    let (of_w, of_e) = (parameters().witness_bases(), parameters().error_bases());
    for _ in 0..2 {
        let (OpenedGroup { group, opening }, r) = ticket_and_blinder(&context, &member);
        let [leaf, witness, error, cross] = [
            blinding(&group.leaves[0].witness, of_w, &member.z()[WITNESS_START..]),
            blinding(&group.blinder.witness, of_w, &r[WITNESS_START..]),
            blinding(&group.blinder.error, of_e, &Relation::get().error(&r)),
            blinding(&group.blinder.cross_term, of_e, &cross_term(member.z(), &r)),
        ];
        // They add up to the opening's, so they are blinding values and not this test's mistakes.
        let v = challenge::scalar(&challenge::blind(&context.leaf(&group.leaves[0]), &group.blinder));
        assert_eq!(leaf + witness * v, of_w.commit(&[], opening.witness_blinding));
        assert_eq!((cross + error * v) * v, of_e.commit(&[], opening.error_blinding));
        for (i, point) in [leaf, witness, error, cross].into_iter().enumerate() {
            assert!(seen.insert(encode_g1(point)), "commitment {i} is bare, or shares its blinding value");
        }
    }
}
