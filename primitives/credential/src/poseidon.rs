//! circomlib's Poseidon over BN254's scalar field: x⁵, eight full rounds, and a state that starts
//! with a zero and ends with the hash in first place.

use crate::grain::Grain;
use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field};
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
            let mut grain = Grain::new(N + 1, FULL_ROUNDS, PARTIAL_ROUNDS[N - 1]);
            let mut list = |next: fn(&mut Grain) -> Fr| (0..=N).map(|_| next(&mut grain)).collect::<Vec<_>>();
            let round_constants =
                (0..FULL_ROUNDS + PARTIAL_ROUNDS[N - 1]).map(|_| list(Grain::uniform)).collect();
            // A Cauchy matrix.
            let (xs, ys) = (list(Grain::reduced), list(Grain::reduced));
            let row = |x: &Fr| ys.iter().map(|y| (*x + y).inverse().unwrap_or_default()).collect();
            Self { round_constants, matrix: xs.iter().map(row).collect() }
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

#[cfg(test)]
mod tests {
    use super::*;
    use ark_crypto_primitives::sponge::poseidon::find_poseidon_ark_and_mds;

    #[test]
    fn the_constants_are_arkworks_for_every_number_of_inputs() {
        use Permutation as P;
        let all = [
            P::for_inputs::<1>,
            P::for_inputs::<2>,
            P::for_inputs::<3>,
            P::for_inputs::<4>,
            P::for_inputs::<5>,
            P::for_inputs::<6>,
            P::for_inputs::<7>,
        ];
        for (inputs, (ours, partial)) in (1..).zip(all.iter().zip(PARTIAL_ROUNDS)) {
            let (constants, matrix) = find_poseidon_ark_and_mds::<Fr>(254, inputs, 8, partial as u64, 0);
            assert!(ours().round_constants == constants && ours().matrix == matrix, "{inputs}");
        }
    }
}
