//! circomlib's Poseidon over BN254's scalar field: x⁵, eight full rounds, and a state that starts
//! with a zero and ends with the hash in first place.

use ark_bn254::Fr;
use ark_crypto_primitives::sponge::poseidon::find_poseidon_ark_and_mds;
use ark_ff::{AdditiveGroup, Field, PrimeField};
use std::sync::OnceLock;
use zeroize::Zeroizing;

const FULL_ROUNDS: usize = 8;
/// For 1 to 7 inputs.
const PARTIAL_ROUNDS: [usize; 7] = [56, 57, 56, 60, 60, 63, 64];

/// The permutation for one number of inputs.
pub struct Permutation {
    round_constants: Vec<Vec<Fr>>,
    /// The MDS matrix, by rows.
    pub matrix: Vec<Vec<Fr>>,
}

impl Permutation {
    /// The constants for `N` inputs, from the Grain generator of the Poseidon paper.
    pub fn for_inputs<const N: usize>() -> &'static Self {
        const { assert!(N >= 1 && N <= PARTIAL_ROUNDS.len()) };
        static ALL: [OnceLock<Permutation>; PARTIAL_ROUNDS.len()] = [const { OnceLock::new() }; _];
        ALL[N - 1].get_or_init(|| {
            let (bits, partial) = (Fr::MODULUS_BIT_SIZE.into(), PARTIAL_ROUNDS[N - 1] as u64);
            let (round_constants, matrix) =
                find_poseidon_ark_and_mds(bits, N, FULL_ROUNDS as u64, partial, 0);
            Self { round_constants, matrix }
        })
    }

    /// Each round's constants, and how many leading state elements pass through its S-box.
    pub fn rounds(&self) -> impl Iterator<Item = (&[Fr], usize)> {
        let partial = FULL_ROUNDS / 2..self.round_constants.len() - FULL_ROUNDS / 2;
        (self.round_constants.iter().enumerate()).map(move |(round, constants)| {
            (&constants[..], if partial.contains(&round) { 1 } else { constants.len() })
        })
    }
}

/// The hash of 1 to 7 scalars.
pub fn hash<const N: usize>(inputs: [Fr; N]) -> Fr {
    let permutation = Permutation::for_inputs::<N>();
    let mut state = Zeroizing::new([&[Fr::ZERO], &inputs[..]].concat());
    for (constants, boxes) in permutation.rounds() {
        state.iter_mut().zip(constants).for_each(|(element, constant)| *element += constant);
        state[..boxes].iter_mut().for_each(|element| *element *= element.square().square());
        let mix =
            |row: &Vec<Fr>| row.iter().zip(state.iter()).map(|(factor, element)| *factor * element).sum();
        state = Zeroizing::new(permutation.matrix.iter().map(mix).collect());
    }
    state[0]
}
