mod hiding;
mod properties;
mod vectors;

use crate::nova::{Bases, DigestTranscript, Nova, Operands};
use crate::sample::{self, Person, parameters};
use crate::{Assignment, Finalizer, GroupError, OpenedGroup};
use ark_bn254::{Fr, G1Projective};
use ark_ff::{AdditiveGroup, Field, PrimeField, UniformRand};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use sonobe_fs::FoldingSchemeVerifier;
use sonobe_fs::nova::instances::{IncomingInstance, RunningInstance};
use sonobe_primitives::transcripts::Transcript;
use zkams_types::{
    Anchor, Blinder, Digest, G1, Group, IssuerId, Leaf, Realm, Refusal, SeedKey, Statement, SuiteId,
};
use zkams_verifier::curve::{decode_g1, encode_field, encode_g1};
use zkams_verifier::{Context, Instance, verify_batch};

fn context() -> Context {
    sample::context(Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255)
}

fn assignments(numbers: std::ops::Range<usize>) -> Vec<Assignment> {
    numbers.map(|i| Person::new(i).assignment(&context(), SeedKey([i as u8; 32]), sample::DEADLINE)).collect()
}

fn verdict(groups: &[OpenedGroup]) -> Result<(), Refusal> {
    let batch = sample::batch(&context(), groups);
    verify_batch(parameters().verifying_key(), context().realm(), context().suite(), &batch)
}

#[test]
fn tickets_and_groups_of_any_size_make_a_batch_that_verifies() {
    let mut finalizer = Finalizer::new(parameters());
    let checked = |members| {
        let bytes = sample::group(&context(), &assignments(members)).to_bytes();
        OpenedGroup::from_bytes(&bytes).unwrap().check(parameters(), &context()).unwrap()
    };
    finalizer.push_all(Vec::new()).unwrap();
    finalizer.push(checked(0..1)).unwrap();
    finalizer.push_all([1..4, 4..5, 5..7, 7..11].map(checked).into()).unwrap();
    // The later folds use a table.
    parameters().error_bases().expect(usize::MAX);
    finalizer.push_all([11..12, 12..13].map(checked).into()).unwrap();
    finalizer.push_all([13..14, 14..15, 15..16, 16..17].map(checked).into()).unwrap();
    let batch = finalizer.finish().unwrap().prove().unwrap();
    assert_eq!(batch.statements().count(), 17);
    assert_eq!(
        verify_batch(parameters().verifying_key(), context().realm(), context().suite(), &batch),
        Ok(())
    );
    assert!(matches!(Finalizer::new(parameters()).finish(), Err(GroupError::Refused(Refusal::EmptyBatch))));
}

#[test]
fn a_false_witness_among_true_ones_fails_both_checks() {
    let mut members = assignments(0..3);
    members[1] = Person::new(1).false_assignment(&context(), SeedKey([1; 32]));
    let group = sample::group(&context(), &members);
    assert_eq!(group.check(parameters(), &context()).err(), Some(GroupError::WrongError));
    assert_eq!(verdict(&[group]), Err(Refusal::InvalidProof));
}

#[test]
fn checking_many_at_once_names_each_bad_one_even_if_their_errors_cancel() {
    let honest: Vec<_> = assignments(0..4).chunks(1).map(|one| sample::group(&context(), one)).collect();
    let verdicts = |change: fn(&mut [OpenedGroup])| -> Vec<_> {
        let mut groups = honest.clone();
        change(&mut groups);
        let verdicts = OpenedGroup::check_all(parameters(), &context(), &groups);
        let all_hold = OpenedGroup::all_hold(parameters(), &context(), &groups.iter().collect::<Vec<_>>());
        assert_eq!(all_hold, verdicts.iter().all(Result::is_ok));
        verdicts.into_iter().map(Result::err).collect()
    };
    use GroupError::{Malformed, WrongError, WrongWitness};
    assert_eq!(verdicts(|_| ()), [None, None, None, None]);
    assert_eq!(verdicts(|groups| groups[2].opening.witness.clear()), [None, None, Some(Malformed), None]);
    let witnesses = verdicts(|groups| {
        groups[0].opening.witness_blinding += Fr::ONE;
        groups[3].opening.witness_blinding -= Fr::ONE;
    });
    assert_eq!(witnesses, [Some(WrongWitness), None, None, Some(WrongWitness)]);
    let errors = verdicts(|groups| {
        groups[1].opening.error_blinding += Fr::ONE;
        groups[2].opening.error_blinding -= Fr::ONE;
    });
    assert_eq!(errors, [None, Some(WrongError), Some(WrongError), None]);
}

#[test]
fn an_error_vector_inside_a_leaf_commitment_fails_only_because_the_gammas_differ() {
    let forged = sample::ticket_with_hidden_error(
        &context(),
        &Person::new(1).false_assignment(&context(), SeedKey([1; 32])),
    );
    let node = forged.to_node(&context()).unwrap();
    let true_sum = parameters().witness_bases().commit(&node.witness.w, node.witness.r_w)
        + parameters().error_bases().commit(&node.witness.e, node.witness.r_e);
    assert_eq!(node.instance.cm_w + node.instance.cm_e, true_sum);
    assert_eq!(forged.check(parameters(), &context()).err(), Some(GroupError::WrongWitness));
    assert_eq!(verdict(&[forged]), Err(Refusal::InvalidProof));
}

#[test]
fn a_ticket_shows_no_value_of_the_witness_and_holds_in_one_realm() {
    let member = assignments(0..1);
    let [first, second] = [(); 2].map(|()| sample::group(&context(), &member));
    assert_ne!(first.group.leaves[0].witness, second.group.leaves[0].witness);
    let secret: std::collections::HashSet<_> = member[0].z().iter().collect();
    assert!(first.opening.witness.iter().all(|value| !secret.contains(value)));
    let elsewhere = sample::context(Realm::of_appchain(&[2; 32]), SuiteId::Ristretto255);
    assert!(first.check(parameters(), &elsewhere).is_err());
}

#[test]
fn damaged_ticket_bytes_are_refused_by_cause() {
    let bytes = sample::group(&context(), &assignments(0..1)).to_bytes();
    assert_eq!(&bytes[..9], b"ZKAMSGR\x01\x04");
    assert_eq!(OpenedGroup::from_bytes(&bytes[..bytes.len() - 1]), Err(GroupError::Malformed));
    assert_eq!(OpenedGroup::from_bytes(&[b"ZKAMSGR\x02", &bytes[8..]].concat()), Err(GroupError::Version(2)));
    let oversized = [&bytes[..bytes.len() - 32], &[0xff; 32]].concat();
    assert_eq!(OpenedGroup::from_bytes(&oversized), Err(Refusal::NonCanonicalScalar.into()));
    let mut padded = OpenedGroup::from_bytes(&bytes).unwrap();
    padded.group.cross_terms.push(zkams_verifier::curve::encode_g1(parameters().error_bases().vector()[0]));
    assert_eq!(OpenedGroup::from_bytes(&padded.to_bytes()), Err(GroupError::Malformed));
}

type Reference = (Digest, RunningInstance<Bases>);

fn sonobe_fold(
    operands: Operands,
    left: &RunningInstance<Bases>,
    right: &RunningInstance<Bases>,
    cross_term: &G1,
) -> Reference {
    let folded = <Nova as FoldingSchemeVerifier<2, 0>>::verify(
        &(),
        &mut DigestTranscript::new(operands),
        &[left, right],
        &[] as &[IncomingInstance<Bases>; 0],
        &decode_g1(cross_term).unwrap().into(),
    );
    (operands.digest(*cross_term), folded.unwrap())
}

/// Pairs neighbours level by level, without the tree module that the verifier uses.
fn sonobe_tree(nodes: Vec<Reference>, cross_terms: &[G1]) -> Reference {
    let mut level: Vec<_> = nodes.into_iter().enumerate().collect();
    while level.len() > 1 {
        let pair = |pair: &[(usize, Reference)]| match pair {
            [(first, left), (split, right)] => {
                let operands = Operands::Nodes { left: left.0, right: right.0 };
                (*first, sonobe_fold(operands, &left.1, &right.1, &cross_terms[split - 1]))
            }
            odd => odd[0].clone(),
        };
        level = level.chunks(2).map(pair).collect();
    }
    level.remove(0).1
}

fn sonobe_group(group: &Group) -> Reference {
    let point = |point: &G1| G1Projective::from(decode_g1(point).unwrap());
    let leaf = |leaf: &Leaf| {
        let x =
            context().public_input(&leaf.statement).map(|word| Fr::from_be_bytes_mod_order(&word)).to_vec();
        (
            context().leaf(leaf),
            RunningInstance { cm_e: G1Projective::ZERO, u: Fr::ONE, cm_w: point(&leaf.witness), x },
        )
    };
    let (root, instance) = sonobe_tree(group.leaves.iter().map(leaf).collect(), &group.cross_terms);
    let Blinder { witness, error, cross_term } = group.blinder;
    let blinder =
        RunningInstance { cm_e: point(&error), u: Fr::ZERO, cm_w: point(&witness), x: vec![Fr::ZERO; 5] };
    sonobe_fold(Operands::Blinder { root, witness, error }, &instance, &blinder, &cross_term)
}

fn random_points(count: usize, rng: &mut ChaCha20Rng) -> Vec<G1> {
    (0..count).map(|_| encode_g1(G1Projective::rand(rng))).collect()
}

/// A group of valid scalars and points, which proves nothing.
fn random_group(size: usize, rng: &mut ChaCha20Rng) -> Group {
    let (blinder, cross_terms) = (random_points(3, rng), random_points(size - 1, rng));
    let leaves = random_points(size, rng).into_iter().map(|witness| {
        let [anchor, issuer, key] = [(); 3].map(|()| encode_field(&Fr::rand(rng)));
        let (anchor, issuer, seed_key) = (Anchor(anchor), IssuerId(issuer), SeedKey(key));
        Leaf { statement: Statement { anchor, issuer, seed_key, deadline: u64::rand(rng) }, witness }
    });
    let blinder = Blinder { witness: blinder[0], error: blinder[1], cross_term: blinder[2] };
    Group { leaves: leaves.collect(), cross_terms, blinder }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_verifiers_instance_is_sonobes(
        sizes in prop::collection::vec(prop_oneof![1..6usize, 1..=128usize], 1..9),
        seed: u64,
    ) {
        let rng = &mut ChaCha20Rng::seed_from_u64(seed);
        let groups: Vec<_> = sizes.iter().map(|size| random_group(*size, rng)).collect();
        let cross_terms = random_points(sizes.len() - 1, rng);

        let (digest, sonobes) = sonobe_tree(groups.iter().map(sonobe_group).collect(), &cross_terms);
        let x = sonobes.x.try_into().unwrap();
        let expected = Instance { u: sonobes.u, x, witness: sonobes.cm_w, error: sonobes.cm_e, digest };
        prop_assert_eq!(Instance::derive(&context(), &groups, &cross_terms), Ok(expected));
    }
}
