//! zkBID's design: the same relation in plain Groth16, with `ark-groth16` as it comes.

use crate::table::Table;
use crate::{assignment, assignment_of, row, seconds, sizes, timed};
use alloy::sol_types::{SolCall, SolConstructor};
use ark_bn254::{Bn254, Fr};
use ark_ff::{Field, UniformRand};
use ark_groth16::{Groth16, Proof, ProvingKey};
use ark_relations::gr1cs::{
    ConstraintSynthesizer, ConstraintSystemRef, LinearCombination, Matrix, SynthesisError, Variable,
};
use rayon::prelude::*;
use zkams_evm::{Node, Sender, devnet};
use zkams_folding::relation::WITNESS_START;
use zkams_folding::sample::Person;
use zkams_folding::{Assignment, Relation};
use zkams_types::PUBLIC_INPUTS;
use zkams_verifier::curve::{encode_field, encode_g1, encode_g2};

alloy::sol!(Baseline, "benches/paper/Baseline.json");

/// Copies of the relation side by side, over (1, every x, every W).
struct Copies {
    matrices: [Matrix<Fr>; 3],
    inputs: usize,
    columns: usize,
}

impl Copies {
    fn new(count: usize) -> Self {
        let (inputs, witness_len) = (1 + count * PUBLIC_INPUTS, Relation::get().witness_len());
        let column = |copy: usize, at: usize| match at {
            0 => 0,
            1..WITNESS_START => copy * PUBLIC_INPUTS + at,
            _ => inputs + copy * witness_len + at - WITNESS_START,
        };
        let matrix = |i: usize| {
            let rows =
                (0..count).flat_map(|copy| Relation::get().matrices()[i].iter().map(move |row| (copy, row)));
            rows.map(|(copy, row)| row.iter().map(|(factor, at)| (*factor, column(copy, *at))).collect())
                .collect()
        };
        Self { matrices: [0, 1, 2].map(matrix), inputs, columns: inputs + count * witness_len }
    }

    fn setup(&self) -> ProvingKey<Bn254> {
        Groth16::<Bn254>::generate_random_parameters_with_reduction(self, &mut rand::thread_rng()).unwrap()
    }

    /// The proof, and its public inputs.
    fn prove(&self, key: &ProvingKey<Bn254>, members: &[Assignment]) -> (Proof<Bn254>, Vec<Fr>) {
        let [x, w] = [1..WITNESS_START, WITNESS_START..members[0].z().len()].map(|part| {
            members.iter().flat_map(|member| &member.z()[part.clone()]).copied().collect::<Vec<_>>()
        });
        let ([r, s], z) =
            ([(); 2].map(|()| Fr::rand(&mut rand::thread_rng())), [&[Fr::ONE], &x[..], &w].concat());
        (
            Groth16::<Bn254>::create_proof_with_reduction_and_matrices(
                key,
                r,
                s,
                &self.matrices,
                self.inputs,
                self.matrices[0].len(),
                &z,
            )
            .unwrap(),
            x,
        )
    }
}

impl ConstraintSynthesizer<Fr> for &Copies {
    fn generate_constraints(self, cs: ConstraintSystemRef<Fr>) -> Result<(), SynthesisError> {
        let allocate = |column| match column {
            0 => Ok(Variable::One),
            _ if column < self.inputs => cs.new_input_variable(|| Ok(Fr::ONE)),
            _ => cs.new_witness_variable(|| Ok(Fr::ONE)),
        };
        let variables = (0..self.columns).map(allocate).collect::<Result<Vec<_>, _>>()?;
        let [a, b, c] = &self.matrices;
        let sum = |row: &[(Fr, usize)]| {
            LinearCombination(row.iter().map(|(factor, at)| (*factor, variables[*at])).collect())
        };
        a.iter()
            .zip(b)
            .zip(c)
            .try_for_each(|((a, b), c)| cs.enforce_r1cs_constraint(|| sum(a), || sum(b), || sum(c)))
    }
}

/// The gas of one transaction that verifies each number of proofs.
async fn gas(key: &ProvingKey<Bn254>, (proof, x): &(Proof<Bn254>, Vec<Fr>), counts: &[usize]) -> Vec<u64> {
    let (devnet, key) = (crate::gas::start_devnet().await, &key.vk);
    let sender = Sender::new(
        Node::new(&devnet.endpoints[0]).unwrap(),
        devnet::key(0).unwrap(),
        devnet::CHAIN_ID,
        0,
        std::time::Duration::from_secs(60),
    );
    let mut packed = encode_g1(key.alpha_g1).0.to_vec();
    packed.extend([key.beta_g2, key.gamma_g2, key.delta_g2].iter().flat_map(|point| encode_g2(*point).0));
    packed.extend(key.gamma_abc_g1.iter().flat_map(|point| encode_g1(*point).0));
    let code =
        [&Baseline::BYTECODE[..], &Baseline::constructorCall { key: packed.into() }.abi_encode()].concat();
    let contract = sender.send(None, &code).await.unwrap().contract_address;
    let one = [
        &encode_g1(-proof.a).0[..],
        &encode_g2(proof.b).0,
        &encode_g1(proof.c).0,
        &x.iter().flat_map(encode_field).collect::<Vec<_>>(),
    ]
    .concat();
    let mut gas = Vec::new();
    for count in counts {
        gas.push(
            sender
                .send(contract, &Baseline::verifyCall { proofs: one.repeat(*count).into() }.abi_encode())
                .await
                .unwrap()
                .gas_used,
        );
    }
    gas
}

pub fn tables() -> Vec<Table> {
    let (counts, single) = (sizes(&[1, 4, 16, 64, 128], 2), Copies::new(1));
    let key = single.setup();
    let person = Person::new(0);
    let own_proof = seconds(7, || single.prove(&key, &[assignment_of(&person)]));
    let gas = tokio::runtime::Runtime::new().unwrap().block_on(gas(
        &key,
        &single.prove(&key, &[assignment(0)]),
        counts,
    ));
    let line = |(&count, gas): (&usize, u64)| {
        let (copies, members) =
            (Copies::new(count), (0..count).into_par_iter().map(assignment).collect::<Vec<_>>());
        let (key, setup) = timed(|| copies.setup());
        let ((proof, x), proving) = timed(|| copies.prove(&key, &members));
        assert!(
            Groth16::<Bn254>::verify_proof(&ark_groth16::prepare_verifying_key(&key.vk), &proof, &x).unwrap()
        );
        row![count, own_proof, gas, setup, proving, count as f64 / proving]
    };
    vec![Table {
        name: "baseline",
        columns: &[
            "Members",
            "Each member's own proof, s",
            "Gas to verify them all",
            "N copies: set-up, s",
            "N copies: proof, s",
            "N copies: members a second",
        ],
        rows: counts.iter().zip(gas).map(line).collect(),
        chart: None,
    }]
}
