//! A circuit's columns as polynomials uᵢ, vᵢ and wᵢ, laid out as `ark-groth16`'s prover expects.

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use std::ops::Range;
use zkams_folding::Circuit;
use zkams_types::Digest;
use zkams_types::hash::Tag;
use zkams_verifier::curve::encode_field;

const CIRCUIT: Tag = Tag::new("zkams/ceremony/circuit");

/// One matrix: for each column, its terms as (row, coefficient).
pub(crate) type Columns = Vec<Vec<(usize, Fr)>>;

pub(crate) struct Qap {
    pub domain: Radix2EvaluationDomain<Fr>,
    /// The polynomials u, v and w, by their values on the domain.
    pub matrices: [Columns; 3],
    /// The columns of the input, witness, error and private bases.
    pub parts: [Range<usize>; 4],
    /// The circuit's rows, and those with one more for each input. Only u is not zero on the latter.
    pub rows: [usize; 2],
    pub digest: Digest,
}

impl Qap {
    pub fn new(circuit: &Circuit) -> Self {
        let (parts, rows) = (circuit.columns(), circuit.matrices()[0].len());
        let (inputs, number) = (parts[3].start, |number: usize| (number as u32).to_be_bytes());
        let mut hashed: Vec<_> = parts.iter().flat_map(|part| number(part.len())).collect();
        let mut matrices = circuit.matrices().each_ref().map(|matrix| {
            let mut columns = vec![Vec::new(); parts[3].end];
            for (row, terms) in matrix.iter().enumerate() {
                hashed.extend(number(terms.len()));
                for (coefficient, column) in terms {
                    hashed.extend(encode_field(coefficient).into_iter().chain(number(*column)));
                    columns[*column].push((row, *coefficient));
                }
            }
            columns
        });
        // These rows make the inputs' polynomials independent, and so the commitments binding.
        (0..inputs).for_each(|column| matrices[0][column].push((rows + column, Fr::ONE)));
        let domain = EvaluationDomain::new(rows + inputs).expect("no circuit in memory has 2²⁸ rows");
        Self { domain, matrices, parts, rows: [rows, rows + inputs], digest: CIRCUIT.hash(&[&hashed]) }
    }

    pub fn columns(&self) -> usize {
        self.parts[3].end
    }

    /// The lengths of the lists that contributions move.
    pub fn moving(&self) -> [usize; 4] {
        [self.parts[1].len(), self.parts[2].len(), self.parts[3].len(), self.domain.size() - 1]
    }

    /// The coefficients of the weighted sums of u, of v and of w, over the columns from `first`.
    pub fn weighted(&self, first: usize, weights: &[Fr]) -> [Vec<Fr>; 3] {
        self.matrices.each_ref().map(|columns| {
            let mut values = vec![Fr::ZERO; self.domain.size()];
            for (terms, weight) in columns[first..].iter().zip(weights) {
                terms.iter().for_each(|(row, coefficient)| values[*row] += *coefficient * weight);
            }
            self.domain.ifft(&values)
        })
    }
}
