use super::*;
use crate::local::{self, Failure, Wiretap};
use crate::{Fault, Prompt, Worker};
use ark_bn254::G1Projective;
use ark_ec::PrimeGroup;
use rand::thread_rng;
use zkams_folding::GroupError;
use zkams_folding::sample::{self, Person, parameters};
use zkams_types::{Realm, SeedKey, SuiteId};

pub fn context() -> Context {
    sample::context(Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255)
}

pub fn assignments(count: usize) -> Vec<Assignment> {
    (0..count)
        .map(|i| Person::new(i).assignment(&context(), SeedKey([i as u8; 32]), sample::DEADLINE))
        .collect()
}

pub fn start(assignments: &[Assignment]) -> ((Worker, Vec<Prompt>), Vec<Member>) {
    let run = RunId::from([9; 32]);
    let statements: Vec<_> = assignments.iter().map(|assignment| *assignment.statement()).collect();
    let member = |(seat, assignment)| Member::new(context(), assignment, run, seat, &mut thread_rng());
    (
        Worker::start(context(), run, &statements).unwrap(),
        assignments.iter().enumerate().map(member).collect(),
    )
}

struct Replies<F>(Round, usize, F);

impl<F: FnMut(&mut Reply)> Wiretap for Replies<F> {
    fn reply(&mut self, round: Round, seat: usize, bytes: &mut Vec<u8>) {
        if (round, seat) == (self.0, self.1) {
            let mut reply = Reply::from_bytes(bytes).unwrap();
            self.2(&mut reply);
            *bytes = reply.to_bytes();
        }
    }
}

struct Requests<F>(Round, F);

impl<F: FnMut(&mut Request)> Wiretap for Requests<F> {
    fn request(&mut self, round: Round, prompt: &mut Prompt) {
        if round == self.0 {
            let mut request = Request::from_bytes(&prompt.request).unwrap();
            self.1(&mut request);
            prompt.request = request.to_bytes();
        }
    }
}

fn failure(size: usize, mut tap: impl Wiretap) -> Failure {
    local::fold(parameters(), context(), &assignments(size), &mut tap).err().expect("the run fails")
}

#[test]
fn the_same_inputs_folded_in_the_clear_give_the_same_cross_terms() {
    let (relation, size) = (Relation::get(), 5);
    let (worker, members) = start(&assignments(size));
    let mut z: Vec<_> = members.iter().map(|member| member.secrets.z.clone()).collect();
    let r_t: Vec<_> = members.iter().map(|member| member.secrets.r_t).collect();
    let pad: Vec<Fr> =
        (0..z[0].len()).map(|i| members.iter().map(|member| member.secrets.pad[i]).sum()).collect();
    let pad_r_e: Fr = members.iter().map(|member| member.secrets.pad_r_e).sum();
    let opened = local::drive(parameters(), worker, members, &mut ()).unwrap().group;

    let combine = |left: &[Fr], v: Fr, right: &[Fr]| {
        left.iter().zip(right).map(|(l, r)| *l + v * r).collect::<Vec<_>>()
    };
    let cross_term = |left: &[Fr], right: &[Fr], seats: &[[Fr; 8]], step: usize| {
        let whole = relation.error(&combine(left, Fr::ONE, right));
        let t = combine(&combine(&whole, -Fr::ONE, &relation.error(left)), -Fr::ONE, &relation.error(right));
        encode_g1(parameters().error_bases().commit(&t, seats.iter().map(|r| r[step]).sum()))
    };
    let mut record = Record::new(&context(), opened.group.leaves.clone());
    for level in 0..tree::depth(size) {
        for fold in tree::level(size, level) {
            let clear = cross_term(&z[fold.left], &z[fold.right], &r_t[fold.left..fold.end], level);
            assert_eq!(opened.group.cross_terms[fold.gap()], clear);
            z[fold.left] = combine(&z[fold.left], record.fold(fold, clear).into(), &z[fold.right]);
        }
    }
    let blinder = opened.group.blinder;
    assert_eq!(blinder.cross_term, cross_term(&z[0], &pad, &r_t, 7));
    assert_eq!(blinder.error, encode_g1(parameters().error_bases().commit(&relation.error(&pad), pad_r_e)));
    let v = challenge::scalar(&challenge::blind(record.root(), &blinder));
    assert_eq!(opened.opening.witness, combine(&z[0], v, &pad)[WITNESS_START..]);
}

#[test]
fn groups_of_2_to_128_fold_into_a_batch_that_verifies() {
    let members = assignments(128);
    let outcomes =
        [2, 7, 16, 128].map(|size| local::fold(parameters(), context(), &members[..size], &mut ()).unwrap());
    assert!(outcomes.iter().all(|outcome| outcome.margin > 7.0));
    assert!(outcomes[2].bytes_up <= 25_000_000, "{} bytes", outcomes[2].bytes_up);
    let batch = sample::batch(&context(), &outcomes.map(|outcome| outcome.group));
    assert_eq!(
        zkams_verifier::verify_batch(
            parameters().verifying_key(),
            context().realm(),
            context().suite(),
            &batch
        ),
        Ok(())
    );
}

#[test]
fn other_sizes_are_refused_by_both_sides() {
    let member = assignments(1);
    for size in [0, 1, 129] {
        let statements = vec![*member[0].statement(); size];
        assert_eq!(
            Worker::start(context(), RunId::from([0; 32]), &statements).err(),
            Some(Fault::Size(size))
        );
        let member = Member::new(context(), &member[0], RunId::from([0; 32]), 0, &mut thread_rng());
        let request = Request::Commit { size: size as u8 }.to_bytes();
        assert_eq!(member.answer(parameters(), &request, &mut thread_rng()).err(), Some(Refused::WrongSeat));
    }
}

#[test]
fn a_false_witness_shows_as_a_wrong_error_commitment() {
    let mut members = assignments(3);
    members[2] = Person::new(2).false_assignment(&context(), SeedKey([2; 32]));
    let failure = local::fold(parameters(), context(), &members, &mut ()).err();
    assert_eq!(failure, Some(Fault::WrongGroup(GroupError::WrongError).into()));
}

#[test]
fn a_wrong_share_or_commitment_has_no_author_and_a_wrong_release_has_one() {
    let share = Round::Share(Step::Level(0));
    let garbled = Replies(share, 1, |reply: &mut Reply| {
        if let Reply::Share { share, .. } = reply {
            share.chunks_mut(31).take(64).for_each(|chunk| chunk[0] ^= 1);
        }
    });
    assert_eq!(failure(2, garbled), Fault::Garbled.into());
    let miscommitted = Replies(share, 1, |reply: &mut Reply| {
        if let Reply::Share { commitments, .. } = reply {
            commitments[0] = encode_g1(G1Projective::generator());
        }
    });
    assert_eq!(failure(2, miscommitted), Fault::WrongGroup(GroupError::WrongError).into());
    let misreleased = Replies(Round::Release, 1, |reply: &mut Reply| {
        if let Reply::Release { opening } = reply {
            opening[31] ^= 1;
        }
    });
    assert_eq!(failure(3, misreleased), Fault::WrongRelease(vec![1]).into());
}

#[test]
fn a_malformed_repeated_or_missing_reply_names_its_seat() {
    let short = Replies(Round::Encrypt(Step::Blind), 1, |reply: &mut Reply| {
        if let Reply::Encrypt { ciphertexts } = reply {
            ciphertexts.pop();
        }
    });
    assert_eq!(failure(2, short), Fault::Malformed(1).into());

    let ((mut worker, prompts), mut members) = start(&assignments(2));
    let (reply, _) = members.remove(0).answer(parameters(), &prompts[0].request, &mut thread_rng()).unwrap();
    assert_eq!(worker.accept(0, &reply), Ok(()));
    assert_eq!(worker.accept(0, &reply), Err(Fault::NotAsked(0)));
    assert_eq!(worker.advance(parameters()).err(), Some(Fault::Missing(vec![1])));
}

#[test]
fn a_member_refuses_a_wrong_challenge_or_a_changed_record() {
    let encrypt = |change: fn(&mut Vec<Leaf>, &mut Vec<(G1, u128)>)| {
        Requests(Round::Encrypt(Step::Blind), move |request: &mut Request| {
            if let Request::Encrypt { leaves, folds, .. } = request {
                change(leaves, folds);
            }
        })
    };
    assert_eq!(failure(2, encrypt(|_, folds| folds[0].1 ^= 1)), Refused::WrongChallenge.into());
    assert_eq!(
        failure(2, encrypt(|leaves, _| leaves[1].statement.deadline += 1)),
        Refused::WrongRecord.into()
    );
    assert_eq!(failure(2, encrypt(|_, folds| folds.clear())), Refused::WrongRecord.into());
    let unpadded = Requests(Round::Release, |request: &mut Request| {
        if let Request::Release { challenge, .. } = request {
            *challenge = 0;
        }
    });
    assert_eq!(failure(2, unpadded), Refused::WrongChallenge.into());
    assert_eq!(checked_challenge(0, 0), Err(Refused::WrongChallenge));
}

#[test]
fn a_member_answers_a_round_once() {
    let ((_, prompts), mut members) = start(&assignments(2));
    let (_, next) = members.remove(0).answer(parameters(), &prompts[0].request, &mut thread_rng()).unwrap();
    let again = next.unwrap().answer(parameters(), &prompts[0].request, &mut thread_rng());
    assert_eq!(
        again.err(),
        Some(Refused::OutOfTurn { asked: Round::Commit, expected: Round::Encrypt(Step::Level(0)) })
    );
}
