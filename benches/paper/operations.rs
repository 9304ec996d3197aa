//! Single operations.

use crate::table::Table;
use crate::{assignment, assignment_of, context, row, seconds, sizes};
use ark_bn254::{Fr, G1Projective};
use ark_ec::VariableBaseMSM;
use ark_ff::UniformRand;
use zkams_arithmetic::msm;
use zkams_folding::sample::{self, Person, parameters};
use zkams_folding::{Finalizer, Parameters};
use zkams_ring::SeedSecret;
use zkams_types::{Digest, SuiteId};

pub fn single() -> Vec<Table> {
    let (bases, values) = (
        &parameters().error_bases().vector()[..9_000],
        (0..9_000).map(|_| Fr::rand(&mut rand::thread_rng())).collect::<Vec<_>>(),
    );
    let (person, ticket) = (Person::new(0), sample::group(&context(), &[assignment(0)]));
    let proof = |_| {
        let mut finalizer = Finalizer::new(parameters());
        finalizer.push(ticket.check(parameters(), &context()).unwrap()).unwrap();
        crate::timed(|| finalizer.finish().unwrap().prove().unwrap()).1
    };
    let (table, stored) = (msm::Table::new(bases), parameters().to_bytes().unwrap());
    let points = [parameters().witness_bases().vector(), bases].concat();
    let additions = msm::units::add(&points).unwrap() as f64;
    let rows = vec![
        row!["Committing to 9,000 values", 1e3 * seconds(31, || msm::g1(bases, &values)), ""],
        row![
            "The same without vector instructions",
            1e3 * seconds(31, || msm::g1_portable(bases, &values)),
            ""
        ],
        row!["The same with `ark-ec`", 1e3 * seconds(31, || G1Projective::msm(bases, &values)), ""],
        row!["The same from a table", 1e3 * seconds(31, || table.sum(&values)), ""],
        row!["Building that table", 1e3 * seconds(3, || msm::Table::new(bases)), ""],
        row![
            "A million field multiplications, on one core",
            1e3 * seconds(15, || msm::units::multiply(1_000_000)),
            ""
        ],
        row![
            "A million additions of points, on one core",
            1e9 * seconds(31, || msm::units::add(&points)) / additions,
            ""
        ],
        row!["Reading the parameters", 1e3 * seconds(7, || Parameters::from_bytes(&stored).unwrap()), ""],
        row![
            "Making a ticket from a credential",
            1e3 * seconds(15, || sample::group(&context(), &[assignment_of(&person)])),
            1_560
        ],
        row!["Checking a ticket", 1e3 * seconds(15, || ticket.check(parameters(), &context()).unwrap()), ""],
        row![
            "The final proof, for any N",
            1e3 * crate::median((0..7).map(proof).collect()),
            "119,000 to 150,000"
        ],
    ];
    vec![Table { name: "operations", columns: &["Operation", "ms", "The paper, ms"], rows, chart: None }]
}

pub fn rings() -> Vec<Table> {
    const PAPER: [f64; 9] = [19.2, 32.4, 60.7, 113.0, 220.0, 430.0, 854.0, 1_702.0, 3_425.0];
    let measure = |suite, size: usize| {
        let secrets: Vec<_> = (0..size).map(|i| SeedSecret::derive(suite, &[i as u8; 32])).collect();
        let (keys, signer, message) =
            (secrets.iter().map(SeedSecret::public).collect::<Vec<_>>(), &secrets[size / 2], Digest([1; 32]));
        let signature = signer.sign_in_ring(&keys, &message, &[0; 32]).unwrap();
        let verify =
            || assert!(zkams_ring::verify_in_ring(suite, &keys, &signer.key_image(), &message, &signature));
        [1e3 * seconds(11, || signer.sign_in_ring(&keys, &message, &[0; 32])), 1e3 * seconds(11, verify)]
    };
    let line = |(&size, paper): (&usize, f64)| {
        let ([a, b], [c, d]) = (measure(SuiteId::Ristretto255, size), measure(SuiteId::Secp256k1, size));
        row![size, a, b, c, d, paper]
    };
    vec![Table {
        name: "rings",
        columns: &[
            "Ring size",
            "Ristretto255, sign, ms",
            "Ristretto255, verify, ms",
            "secp256k1, sign, ms",
            "secp256k1, verify, ms",
            "The paper, sign, ms",
        ],
        rows: sizes(&[1, 2, 4, 8, 16, 32, 64, 128, 256], 9).iter().zip(PAPER).map(line).collect(),
        chart: Some(("Milliseconds", &[1, 3, 5])),
    }]
}
