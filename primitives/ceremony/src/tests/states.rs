//! States that must be refused. Each is stored with a right checksum, as a cheat would store it.

use super::{PTAU, QUIET, after, contribute, read, refused};
use crate::contribution::Contribution;
use crate::format::{self, Contents};
use crate::parts::{MOVING, Secret};
use crate::{Beacon, Circuit, Error, List, State, Step};
use ark_bn254::{Fq2, Fr, G1Affine, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::{AdditiveGroup, Field, UniformRand};
use rand::thread_rng;
use std::io::Cursor;
use zkams_types::{Classify, Kind};

const NAMES: [&str; 3] = ["Ana", "Ben", "Chi"];

fn changed(state: &State, change: impl FnOnce(&mut Contents)) -> Result<State, Error> {
    let mut contents = state.contents.clone();
    change(&mut contents);
    read(&contents.encode(&state.qap))
}

/// Adds a contribution that proves one set of factors and divides the lists by another.
fn cheated(state: &State, proved: [Fr; 3], applied: [Fr; 3]) -> Result<State, Error> {
    changed(state, |contents| {
        let nonces = UniformRand::rand(&mut thread_rng());
        contents.contributions.push(Contribution::prove(
            &state.head,
            "Eve".parse().unwrap(),
            &proved,
            &nonces,
        ));
        contents.secrets = state.moved(&proved, Step::Contributing, QUIET).0;
        contents.lists = state.moved(&applied, Step::Contributing, QUIET).1;
    })
}

fn factors() -> [Fr; 3] {
    UniformRand::rand(&mut thread_rng())
}

fn nudge<P: AffineRepr>(point: &mut P) {
    *point = (*point + P::generator()).into_affine();
}

#[test]
fn a_dropped_contribution_is_refused() {
    let state = after(&NAMES);
    let without = |index| changed(&state, |contents| _ = contents.contributions.remove(index));
    refused(without(0), "contribution 1 (\"Ben\") follows a state that is not in this ceremony");
    refused(without(1), "contribution 2 (\"Chi\") follows a state that is not in this ceremony");
    refused(without(2), "after contribution 2 (\"Ben\"), γ_W is not what the contributions prove");
    refused(changed(&state, |contents| contents.contributions.clear()), "a later contribution was dropped");
    let mended = changed(&state, |contents| {
        contents.contributions[2].previous = contents.contributions[1].previous;
        contents.contributions.remove(1);
    });
    refused(mended, "contribution 2 (\"Chi\") does not prove");
}

#[test]
fn reordered_contributions_are_refused() {
    let state = after(&NAMES);
    let swapped = |a, b| changed(&state, |contents| contents.contributions.swap(a, b));
    refused(swapped(0, 1), "contribution 1 (\"Ben\") is out of order: it follows contribution 2");
    refused(swapped(1, 2), "contribution 2 (\"Chi\") is out of order: it follows contribution 3");
    assert_eq!(swapped(0, 2).err().unwrap().kind(), Kind::Refused);
}

#[test]
fn a_replayed_contribution_is_refused() {
    let state = after(&NAMES);
    let added = |entry: Contribution| changed(&state, |contents| contents.contributions.push(entry));
    let [ana, chi] = [0, 2].map(|index| state.contributions()[index].clone());
    refused(added(ana.clone()), "contribution 4 (\"Ana\") is a replay of contribution 1");
    refused(added(chi), "contribution 4 (\"Chi\") is a replay of contribution 3");
    refused(
        added(Contribution { previous: state.head.hash, ..ana }),
        "contribution 4 (\"Ana\") does not prove",
    );
    refused(added(after(&["Dan"]).contributions()[0].clone()), "was made on a state without contribution 1");

    // The same secrets under another recorded hash are another ceremony.
    refused(
        changed(&state, |contents| contents.start.ptau.0[0] ^= 1),
        "contribution 1 (\"Ana\") follows a state",
    );
    let moved = changed(&after(&["Ana"]), |contents| {
        contents.start.ptau.0[0] ^= 1;
        contents.contributions[0].previous = format::start_hash(&state.qap, &contents.start);
    });
    refused(moved, "contribution 1 (\"Ana\") does not prove");
}

#[test]
fn a_proof_holds_for_one_name_and_one_secret() {
    let state = after(&["Ana"]);
    let entry = |change: &dyn Fn(&mut Contribution)| {
        changed(&state, |contents| change(&mut contents.contributions[0]))
    };
    refused(entry(&|entry| entry.name = "Eve".parse().unwrap()), "contribution 1 (\"Eve\") does not prove");
    refused(entry(&|entry| entry.moves.swap(0, 1)), "does not prove that it knew its factor of γ_W");
    for secret in Secret::ALL {
        let (i, cause) = (secret as usize, format!("does not prove that it knew its factor of {secret}"));
        refused(entry(&|entry| entry.moves[i].response[31] ^= 1), &cause);
        refused(entry(&|entry| entry.moves[i].response = [0xff; 32]), &cause);
        refused(entry(&|entry| entry.moves[i].commitment = entry.moves[i].point), &cause);
        refused(entry(&|entry| entry.moves[i].commitment.0[63] ^= 1), &cause);
    }
}

#[test]
fn a_contribution_that_throws_away_the_earlier_secrets_is_refused() {
    let (state, mut fresh) = (after(&["Ana"]), after(&[]));
    fresh.head.hash = state.head.hash;
    let fresh = contribute(fresh, &["Eve"]);
    let outcome =
        changed(&fresh, |contents| contents.contributions.insert(0, state.contributions()[0].clone()));
    refused(outcome, "contribution 2 (\"Eve\") does not prove");
}

#[test]
fn one_changed_point_in_a_list_that_moves_is_refused_and_found() {
    let state = after(&NAMES[..2]);
    for (i, (list, _)) in MOVING.into_iter().enumerate() {
        for index in [0, 1, state.contents.lists[i].len() - 1] {
            let outcome = changed(&state, |contents| nudge(&mut contents.lists[i][index]));
            refused(outcome, &format!("after contribution 2 (\"Ben\"), point {index} of {list} was changed"));
        }
    }
    refused(changed(&state, |contents| contents.lists[1].swap(1, 2)), "point 1 of the error bases");
    refused(
        changed(&after(&[]), |contents| nudge(&mut contents.lists[0][2])),
        "before any contribution, point 2",
    );
    for secret in Secret::ALL {
        let outcome = changed(&state, |contents| nudge(&mut contents.secrets[secret as usize]));
        refused(outcome, &format!("{secret} is not what the contributions prove"));
    }
}

#[test]
fn one_changed_point_in_the_first_state_is_refused() {
    type Change = fn(&mut crate::start::Start, fn(usize) -> usize);
    fn at<P: AffineRepr>(points: &mut [P], place: fn(usize) -> usize) {
        nudge(&mut points[place(points.len())]);
    }
    let changes: [(List, Change); 7] = [
        (List::Inputs, |start, place| at(&mut start.inputs, place)),
        (List::A, |start, place| at(&mut start.a, place)),
        (List::B, |start, place| at(&mut start.b, place)),
        (List::Witness, |start, place| at(&mut start.lists[0], place)),
        (List::Error, |start, place| at(&mut start.lists[1], place)),
        (List::Private, |start, place| at(&mut start.lists[2], place)),
        (List::Quotient, |start, place| at(&mut start.lists[3], place)),
    ];
    // The organiser cheats, and everyone else builds on it honestly.
    let (first, later) = (after(&[]), after(&["Ana"]));
    let verified = |change: &dyn Fn(&mut crate::start::Start)| {
        let state = changed(&first, |contents| {
            change(&mut contents.start);
            contents.lists = contents.start.lists.clone();
        });
        contribute(state.unwrap(), &["Ana"]).verify(Cursor::new(&*PTAU), QUIET)
    };
    verified(&|_| ()).unwrap();
    refused(verified(&|start| nudge(&mut start.alpha)), "did not start from this .ptau file");
    refused(verified(&|start| nudge(&mut start.beta)), "did not start from this .ptau file");
    for (list, change) in changes {
        for place in [|_| 0, |len| len - 1] {
            refused(verified(&|start| change(start, place)), &format!("first state, {list} are not what"));
        }
        refused(changed(&later, |contents| change(&mut contents.start, |_| 0)), "was dropped or changed");
    }
}

#[test]
fn a_list_that_is_moved_by_another_lists_secret_is_refused() {
    for state in [after(&[]), after(&["Ana"])] {
        let proved @ [w, e, d] = factors();
        cheated(&state, proved, proved).unwrap();
        refused(
            cheated(&state, proved, [e, e, d]),
            "(\"Eve\"), the witness bases were moved by another secret than γ_W",
        );
        refused(cheated(&state, proved, [w, w, d]), "the error bases were moved by another secret than γ_E");
        refused(cheated(&state, proved, [w, e, e]), "the private bases were moved by another secret than δ");
        let quotient = changed(&cheated(&state, proved, proved).unwrap(), |contents| {
            contents.lists[3] = state.moved(&[w; 3], Step::Contributing, QUIET).1[3].clone();
        });
        refused(quotient, "the quotient bases were moved by another secret than δ");
    }
}

#[test]
fn a_secret_of_zero_or_one_and_equal_secrets_are_refused() {
    let (first, later) = (after(&[]), after(&["Ana"]));
    for secret in Secret::ALL {
        for (value, word) in [(Fr::ZERO, "zero"), (Fr::ONE, "one")] {
            let mut factors = factors();
            factors[secret as usize] = value;
            refused(
                cheated(&later, factors, factors),
                &format!("2 (\"Eve\") has a secret of {word} for {secret}"),
            );
        }
    }
    let [x, y, _] = factors();
    refused(cheated(&first, [x, x, y], [x, x, y]), "makes γ_W equal to γ_E");
    refused(cheated(&first, [y, x, x], [y, x, x]), "makes γ_E equal to δ");

    let (own, undone) = ([x, y, x + y], [x.inverse().unwrap(), y, y]);
    refused(cheated(&cheated(&first, own, own).unwrap(), undone, undone), "has a secret of one for γ_W");
}

#[test]
fn a_broken_source_of_randomness_adds_nothing() {
    struct Stuck(Option<u8>);
    impl rand::CryptoRng for Stuck {}
    impl rand::RngCore for Stuck {
        fn next_u32(&mut self) -> u32 {
            unreachable!("a draw that cannot fail")
        }
        fn next_u64(&mut self) -> u64 {
            self.next_u32().into()
        }
        fn fill_bytes(&mut self, _: &mut [u8]) {
            self.next_u32();
        }
        fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand::Error> {
            self.0.map(|byte| bytes.fill(byte)).ok_or_else(|| rand::Error::new("no device"))
        }
    }
    let mut state = after(&[]);
    let before = state.to_bytes();
    for (byte, cause) in [(Some(0), "secret of zero"), (Some(9), "equal to"), (None, "no random numbers")] {
        refused(state.contribute("Ana".parse().unwrap(), &mut Stuck(byte), QUIET), cause);
        assert_eq!(state.to_bytes(), before);
    }
}

#[test]
fn a_state_with_no_contribution_neither_verifies_nor_finishes() {
    let state = read(&after(&[]).to_bytes()).unwrap();
    refused(state.verify(Cursor::new(&*PTAU), QUIET), "there is no contribution yet");
    refused(state.finish(Beacon::new(&[1; 32]).unwrap(), QUIET), "there is no contribution yet");
}

/// A contributor who multiplied such a point by a secret would give away part of it.
#[test]
fn a_point_outside_its_group_is_refused() {
    let state = after(&["Ana"]);
    let outside = (1u64..).find_map(|x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), false)).unwrap();
    refused(changed(&state, |contents| contents.secrets[1] = outside), "γ_E is not a point of its group");
    refused(
        changed(&state, |contents| contents.start.b[4] = outside),
        "point 4 of the bases of B in the first",
    );
    let off_curve = G1Affine::new_unchecked(1.into(), 3.into());
    refused(
        changed(&state, |contents| contents.lists[3][5] = off_curve),
        "point 5 of the quotient bases in the last",
    );
}

#[test]
fn damage_and_other_formats_are_named() {
    let bytes = after(&["Ana"]).to_bytes();
    for at in (8..bytes.len()).step_by(211).chain([bytes.len() - 1]) {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1;
        refused(read(&flipped), "damaged or cut short");
        refused(read(&bytes[..at]), "damaged or cut short");
    }
    let sealed = |body: &[u8]| read(&[body, &zkams_types::hash::keccak(&[body]).0].concat());
    let body = &bytes[..bytes.len() - 32];
    sealed(body).unwrap();
    [8, 40, 5_000, body.len() - 1].into_iter().for_each(|len| refused(sealed(&body[..len]), "damaged"));
    refused(sealed(&[body, &[0]].concat()), "damaged");
    let name = body.len() - 3 * 160 - 3;
    refused(sealed(&[&body[..name], b"A\na", &body[name + 3..]].concat()), "damaged");

    refused(read(&PTAU), "not the state of a ZK-AMS ceremony");
    refused(read(&[&bytes[..7], &[2], &bytes[8..]].concat()), "format version 2");
    let endless = std::io::Read::chain(&bytes[..], std::io::repeat(0));
    refused(State::read(&crate::sample::circuit(), endless, QUIET), "damaged");
    let other = Circuit::for_relation(&[vec![vec![]], vec![vec![]], vec![vec![]]], 1).unwrap();
    refused(State::read(&other, &bytes[..], QUIET), "another relation");
}
