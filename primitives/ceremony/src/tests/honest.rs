//! What an honest ceremony gives.

use super::{PTAU, QUIET, after, contribute, read, refused, start_from};
use crate::sample::{self, POWER, Ptau};
use crate::{Beacon, Error, Hash, MAX_CONTRIBUTIONS, Name, Progress, State, Step};
use ark_bn254::{Bn254, Fr, G1Affine, G1Projective, G2Projective};
use ark_ec::{CurveGroup, PrimeGroup};
use ark_ff::{Field, UniformRand};
use ark_groth16::Groth16;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use std::io::Cursor;
use std::sync::Mutex;
use zkams_folding::KeyPoints;

fn beacon() -> Beacon {
    Beacon::new(&[7; 32]).unwrap()
}

#[test]
fn the_key_is_the_one_that_arkworks_makes_from_the_same_secrets() {
    // Its set-up takes τ as the first scalar of the generator that it is given.
    let (rng, seeded) = (&mut rand::thread_rng(), ChaCha20Rng::from_seed(rand::random()));
    let (tau, [alpha, beta]) = (Fr::rand(&mut seeded.clone()), <[Fr; 2]>::rand(rng));
    for prepared in [true, false] {
        let ptau = Ptau { prepared, secrets: [tau, alpha, beta], ..Ptau::new(POWER) };
        let mut state = start_from(&ptau.to_bytes()).unwrap();
        let [first, second] = <[[Fr; 3]; 2]>::rand(rng);
        for factors in [first, second] {
            state.mix_in("Ana".parse().unwrap(), &factors, &UniformRand::rand(rng), QUIET).unwrap();
        }
        let last = beacon().factors(state.head.hash);
        let [gamma_w, gamma_e, delta] = [0, 1, 2].map(|i| first[i] * second[i] * last[i]);

        let (circuit, g1, g2) = (sample::circuit(), G1Projective::generator(), G2Projective::generator());
        let key = Groth16::<Bn254>::generate_parameters_with_qap(
            &circuit,
            alpha,
            beta,
            Fr::ONE,
            delta,
            g1,
            g2,
            &mut seeded.clone(),
        )
        .unwrap();
        let bases = |part: usize, secret: Fr| -> Vec<G1Affine> {
            let points = &key.vk.gamma_abc_g1[circuit.columns()[part].clone()];
            points.iter().map(|point| (*point * secret.inverse().unwrap()).into_affine()).collect()
        };
        let expected = KeyPoints {
            alpha: key.vk.alpha_g1,
            beta: key.vk.beta_g2,
            gamma: key.vk.gamma_g2,
            gamma_w: (g2 * gamma_w).into_affine(),
            gamma_e: (g2 * gamma_e).into_affine(),
            delta: key.vk.delta_g2,
            inputs: bases(0, Fr::ONE).try_into().unwrap(),
            witness_bases: bases(1, gamma_w),
            error_bases: bases(2, gamma_e),
            a_query: key.a_query,
            b_query: key.b_g2_query,
            h_query: key.h_query,
            l_query: key.l_query,
        };
        assert_eq!(*read(&state.to_bytes()).unwrap().finish(beacon(), QUIET).unwrap().points(), expected);
    }
}

#[test]
fn format_1_stays_as_it_is() {
    let ptau = Ptau { secrets: [2, 3, 4].map(|seed| Fr::from(seed).pow([999])), ..Ptau::new(POWER) };
    let mut state = start_from(&ptau.to_bytes()).unwrap();
    let hash = state.contribute("Zoë".parse().unwrap(), &mut ChaCha20Rng::from_seed([1; 32]), QUIET).unwrap();
    let (bytes, outcome) = (state.to_bytes(), state.finish(beacon(), QUIET).unwrap());
    let delta = zkams_verifier::curve::encode_g2(outcome.points().delta);
    let [file, delta] = [&bytes[..], &delta.0].map(|bytes| Hash(zkams_types::hash::keccak(&[bytes])));
    assert_eq!(
        [state.start_hash(), hash, file, delta].map(|hash| hash.to_string()),
        [
            "78444ab6944fef89537e955e1f0a0ba0",
            "0c9dc49dcfb34d680c5836a0f701d7f2",
            "7b214d7cb9d1182abae052481cadfa91",
            "4b0d822fad74e6ed735711f69512d6b7"
        ]
    );
    assert_eq!(read(&bytes).unwrap().to_bytes(), bytes);
}

#[test]
fn another_beacon_or_another_contribution_moves_all_three_secrets() {
    let secrets = |state: &State, beacon: Beacon| {
        let KeyPoints { gamma_w, gamma_e, delta, .. } = state.finish(beacon, QUIET).unwrap().points;
        [gamma_w, gamma_e, delta]
    };
    let state = after(&["Ana"]);
    assert_eq!(secrets(&state, beacon()), secrets(&state, beacon()));
    let all = [
        secrets(&state, beacon()),
        secrets(&state, Beacon::new(&[8; 32]).unwrap()),
        state.contents.secrets,
        secrets(&contribute(state, &["Ben"]), beacon()),
    ];
    assert_eq!(all.iter().flatten().collect::<std::collections::HashSet<_>>().len(), 12);
}

#[test]
fn every_step_counts_from_nothing_to_its_total() {
    let heard = Mutex::new(Vec::new());
    let (circuit, observer) = (sample::circuit(), &|progress: Progress| heard.lock().unwrap().push(progress));
    let unprepared = Ptau { prepared: false, ..Ptau::new(POWER) }.to_bytes();
    State::new(&circuit, Cursor::new(unprepared), observer).unwrap();
    let mut state = State::new(&circuit, Cursor::new(&*PTAU), observer).unwrap();
    state.contribute("Ana".parse().unwrap(), &mut rand::thread_rng(), observer).unwrap();
    let state = State::read(&circuit, &state.to_bytes()[..], observer).unwrap();
    state.verify(Cursor::new(&*PTAU), observer).unwrap();
    state.finish(beacon(), observer).unwrap();

    let heard = heard.into_inner().unwrap();
    for step in heard.chunk_by(|one, next| one.step == next.step) {
        let last = step[step.len() - 1];
        assert!(
            step[0].done == 0 && step.is_sorted_by_key(|at| at.done) && last.done == last.total,
            "{step:?}"
        );
    }
    assert!(
        [Step::ComputingLagrange, Step::Contributing]
            .iter()
            .all(|step| heard.iter().any(|at| at.step == *step))
    );
}

#[test]
fn names_and_beacons_are_taken_as_people_type_them() {
    for name in ["=SUM(A1) \"x\" <b>", "李小龙", "--out", &"é".repeat(127)] {
        let state = read(&after(&[&format!(" {name}\r\n")]).to_bytes()).unwrap();
        assert_eq!(state.contributions()[0].name().as_str(), name);
    }
    for name in ["", " ", "Ana\n  2  Ben", "\u{1b}[2J", &"é".repeat(128)] {
        refused(name.parse::<Name>(), "1 to 255 bytes of text");
    }
    for text in ["00ab7f", "0x00AB7F", " 0X00 ab\n7f\r\n"] {
        assert_eq!(text.parse::<Beacon>().unwrap(), Beacon::new(&[0, 0xab, 0x7f]).unwrap());
    }
    for text in ["", "0x", "abc", "tomorrow", &"00".repeat(256)] {
        refused(text.parse::<Beacon>(), "two hexadecimal digits");
    }
}

#[test]
fn a_full_ceremony_takes_no_more() {
    let mut state = after(&["Ana"]);
    state.contents.contributions = vec![state.contributions()[0].clone(); MAX_CONTRIBUTIONS];
    let outcome = state.contribute("Ben".parse().unwrap(), &mut rand::thread_rng(), QUIET);
    assert!(matches!(outcome, Err(Error::Full(MAX_CONTRIBUTIONS))));
}

#[test]
fn a_key_for_another_circuit_makes_no_parameters() {
    refused(after(&["Ana"]).finish(beacon(), QUIET).unwrap().parameters(), "not points for this relation");
}
