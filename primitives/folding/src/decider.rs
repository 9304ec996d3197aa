//! Commit-and-prove Groth16 for one relaxed R1CS instance.
//!
//! The circuit's inputs are (1, u, x, W, r_W, E, r_E), and its only private values are u·Cz. The
//! input bases of W and of E leave the key under γ and come back, each under a γ of its own, as the
//! Pedersen bases. So the commitments enter the pairing as they are, and no circuit opens them.

use crate::Relation;
use crate::nova::{Bases, Node};
use crate::relation::WITNESS_START;
use ark_bn254::{Bn254, Fr, G1Affine, G1Projective, G2Affine, G2Projective};
use ark_ec::{CurveGroup, PrimeGroup};
use ark_ff::{AdditiveGroup, FftField, Field, PrimeField};
use ark_groth16::Groth16;
use ark_relations::gr1cs::{
    ConstraintSynthesizer, ConstraintSystemRef, LinearCombination, Matrix, SynthesisError,
};
use ark_serialize::CanonicalSerialize;
use rand::{CryptoRng, Rng};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::LazyLock;
use zeroize::Zeroizing;
use zkams_arithmetic::{fft::Slots, msm};
use zkams_types::{Digest, Proof, VerifyingKey};
use zkams_verifier::curve::{encode_g1, encode_g2};

/// The decider's constraints, which are what a set-up makes a key for. There are two rows for each of
/// the relation's: u·(Cz)ᵢ = yᵢ, and (Az)ᵢ·(Bz)ᵢ = yᵢ + Eᵢ.
pub struct Circuit {
    matrices: [Matrix<Fr>; 3],
    inputs: usize,
}

static CIRCUIT: LazyLock<Circuit> =
    LazyLock::new(|| Circuit::around(Relation::get().matrices(), Relation::get().witness_len()));

impl Circuit {
    /// The circuit for the admission relation.
    pub fn get() -> &'static Self {
        &CIRCUIT
    }

    /// The circuit for another R1CS over z = (u, x, W), if its matrices have equally many rows and
    /// name no column beyond z.
    pub fn for_relation(relation: &[Matrix<Fr>; 3], witness_len: usize) -> Option<Self> {
        let fits = |matrix: &Matrix<Fr>| {
            matrix.len() == relation[0].len()
                && matrix.iter().flatten().all(|(_, at)| *at < WITNESS_START + witness_len)
        };
        relation.iter().all(fits).then(|| Self::around(relation, witness_len))
    }

    fn around(relation: &[Matrix<Fr>], witness_len: usize) -> Self {
        let (rows, first_error) = (relation[0].len(), 1 + WITNESS_START + witness_len + 1);
        let inputs = first_error + rows + 1;
        let mut matrices: [Matrix<Fr>; 3] = Default::default();
        for (row, ((a, b), c)) in relation[0].iter().zip(&relation[1]).zip(&relation[2]).enumerate() {
            let [a, b, c] = [a, b, c].map(|terms| terms.iter().map(|(k, at)| (*k, at + 1)).collect());
            let (u, error, y) = ((Fr::ONE, 1), (Fr::ONE, first_error + row), (Fr::ONE, inputs + row));
            matrices[0].extend([vec![u], a]);
            matrices[1].extend([c, b]);
            matrices[2].extend([vec![y], vec![error, y]]);
        }
        Self { matrices, inputs }
    }

    /// A, B and C, each row a list of (coefficient, column).
    pub fn matrices(&self) -> &[Matrix<Fr>; 3] {
        &self.matrices
    }

    /// The columns of (1, u, x), of (W, r_W), of (E, r_E) and of the private values.
    pub fn columns(&self) -> [Range<usize>; 4] {
        let private = self.matrices[0].len() / 2;
        let (witness, error) = (1 + WITNESS_START, self.inputs - private - 1);
        [0..witness, witness..error, error..self.inputs, self.inputs..self.inputs + private]
    }
}

/// The shape alone, which is all that the set-up reads.
impl ConstraintSynthesizer<Fr> for &Circuit {
    fn generate_constraints(self, cs: ConstraintSystemRef<Fr>) -> Result<(), SynthesisError> {
        let mut variables = vec![ark_relations::gr1cs::Variable::One];
        for column in 1..self.columns()[3].end {
            let unset = || Ok(Fr::ZERO);
            variables.push(if column < self.inputs {
                cs.new_input_variable(unset)
            } else {
                cs.new_witness_variable(unset)
            }?);
        }
        for row in 0..self.matrices[0].len() {
            let side = |i: usize| {
                LinearCombination(self.matrices[i][row].iter().map(|(k, at)| (*k, variables[*at])).collect())
            };
            cs.enforce_r1cs_constraint(|| side(0), || side(1), || side(2))?;
        }
        Ok(())
    }
}

/// The prover's part of the Groth16 key.
#[derive(CanonicalSerialize)]
pub(crate) struct Decider {
    pub alpha: G1Affine,
    pub beta: G2Affine,
    pub a_query: Vec<G1Affine>,
    pub b_query: Vec<G2Affine>,
    pub h_query: Vec<G1Affine>,
    pub l_query: Vec<G1Affine>,
}

/// A set-up's points, by who uses them. The verifying key still lacks its `folding` digest.
pub(crate) struct Setup {
    pub key: VerifyingKey,
    pub witness_bases: Bases,
    pub error_bases: Bases,
    pub decider: Decider,
}

/// The points that a set-up makes, under Groth16's names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyPoints {
    pub alpha: G1Affine,
    pub beta: G2Affine,
    pub gamma: G2Affine,
    pub gamma_w: G2Affine,
    pub gamma_e: G2Affine,
    pub delta: G2Affine,
    /// The bases of (1, u, x).
    pub inputs: [G1Affine; 1 + WITNESS_START],
    /// The bases of W, and then that of r_W.
    pub witness_bases: Vec<G1Affine>,
    /// The bases of E, and then that of r_E.
    pub error_bases: Vec<G1Affine>,
    pub a_query: Vec<G1Affine>,
    pub b_query: Vec<G2Affine>,
    pub h_query: Vec<G1Affine>,
    pub l_query: Vec<G1Affine>,
}

impl From<KeyPoints> for Setup {
    fn from(points: KeyPoints) -> Self {
        let KeyPoints { alpha, beta, a_query, b_query, h_query, l_query, .. } = points;
        let bases = |mut vector: Vec<_>| {
            let blinding = vector.pop().unwrap_or_default();
            Bases::new(vector, blinding)
        };
        Self {
            key: VerifyingKey {
                alpha: encode_g1(alpha),
                beta: encode_g2(beta),
                gamma: encode_g2(points.gamma),
                gamma_w: encode_g2(points.gamma_w),
                gamma_e: encode_g2(points.gamma_e),
                delta: encode_g2(points.delta),
                inputs: points.inputs.map(encode_g1),
                folding: Digest([0; 32]),
            },
            witness_bases: bases(points.witness_bases),
            error_bases: bases(points.error_bases),
            decider: Decider { alpha, beta, a_query, b_query, h_query, l_query },
        }
    }
}

/// Runs the set-up. Whoever learns what `rng` gave can forge admissions.
pub(crate) fn setup(rng: &mut (impl Rng + CryptoRng)) -> Result<KeyPoints, SynthesisError> {
    let trapdoor = Zeroizing::new([(); 6].map(|()| {
        let mut wide = Zeroizing::new([0; 64]);
        rng.fill_bytes(&mut *wide);
        Fr::from_le_bytes_mod_order(&*wide)
    }));
    let [alpha, beta, gamma, delta, gamma_w, gamma_e] = &*trapdoor;
    let (g1, g2) = (G1Projective::generator(), G2Projective::generator());
    let key = Groth16::<Bn254>::generate_parameters_with_qap(
        &*CIRCUIT, *alpha, *beta, *gamma, *delta, g1, g2, rng,
    )?;

    // Each base is published under one γ only. Under two, a value could move between them.
    let (inputs, committed) = key.vk.gamma_abc_g1.split_at(1 + WITNESS_START);
    let (witness, error) = committed.split_at(Relation::get().witness_len() + 1);
    let rebase = |bases: &[G1Affine], to: &Fr| {
        let factor = Zeroizing::new(*gamma / to);
        let moved: Vec<_> = bases.par_iter().map(|base| G1Projective::from(*base) * *factor).collect();
        G1Projective::normalize_batch(&moved)
    };
    Ok(KeyPoints {
        alpha: key.vk.alpha_g1,
        beta: key.vk.beta_g2,
        gamma: key.vk.gamma_g2,
        gamma_w: (g2 * gamma_w).into_affine(),
        gamma_e: (g2 * gamma_e).into_affine(),
        delta: key.vk.delta_g2,
        inputs: std::array::from_fn(|i| inputs[i]),
        witness_bases: rebase(witness, gamma_w),
        error_bases: rebase(error, gamma_e),
        a_query: key.a_query,
        b_query: key.b_g2_query,
        h_query: key.h_query,
        l_query: key.l_query,
    })
}

impl Decider {
    /// Proves that the node's instance holds. A batch's opening is already public, so the proof has
    /// nothing to hide and takes no randomness.
    pub fn prove(&self, node: &Node) -> Result<Proof, SynthesisError> {
        let (values, z_len) = (assignment(node), WITNESS_START + node.witness.w.len());
        let private = &values[values.len() - node.witness.e.len()..];
        let (c, (a, b)) = rayon::join(
            || quotient(&values).map(|h| msm::g1(&self.h_query, &h) + msm::g1(&self.l_query, private)),
            // Only (1, u, x, W) stand in B.
            || {
                (
                    msm::g1(&self.a_query, &values) + self.alpha,
                    msm::g2(&self.b_query, &values[..=z_len]) + self.beta,
                )
            },
        );
        let c = c.ok_or(SynthesisError::PolynomialDegreeTooLarge)?;
        Ok(Proof { a: encode_g1(a), b: encode_g2(b), c: encode_g1(c) })
    }
}

/// The value of each of the circuit's columns.
fn assignment(node: &Node) -> Vec<Fr> {
    let (z, witness) = (node.z(), &node.witness);
    let private: Vec<_> = Relation::get().c_image(&z).iter().map(|value| z[0] * value).collect();
    [&[Fr::ONE], &z[..], &[witness.r_w], &witness.e, &[witness.r_e], &private].concat()
}

/// The coefficients of h = (A·B − C)/(Xⁿ − 1). Modulo Xⁿ + 1, where slots multiply, that is (C − A·B)/2.
fn quotient(values: &[Fr]) -> Option<Vec<Fr>> {
    let (relation, rows) = (Relation::get(), Relation::get().rows());
    let (inputs, private) = values.split_at(values.len() - rows);
    let (z, error) = (&inputs[1..inputs.len() - rows - 2], &inputs[inputs.len() - rows - 1..]);
    let n = (2 * rows + inputs.len()).next_power_of_two();
    let (slots, root) = (Slots::new(n)?, Fr::get_root_of_unity(2 * n as u64)?);
    let twist: Vec<_> = std::iter::successors(Some(Fr::ONE), |power| Some(root * power)).take(n).collect();
    let polynomial = |mut values: Vec<Fr>| {
        // Read as slots, the values at the roots of Xⁿ − 1 give p(X/ψ), which the twist makes p(X).
        slots.interpolate(&mut values);
        values.par_iter_mut().zip(&twist).with_min_len(1024).for_each(|(value, power)| *value *= power);
        values
    };

    // The rows of `Circuit`, and then the row that Groth16 adds to A for each input.
    let ([az, bz], cz) = (relation.ab_images(z), relation.c_image(z));
    let a = az.iter().flat_map(|a| [z[0], *a]).chain(inputs.iter().copied()).collect();
    let b = cz.iter().zip(bz.iter()).flat_map(|(c, b)| [*c, *b]).collect();
    let c = private.iter().zip(error).flat_map(|(y, error)| [*y, *y + error]).collect();
    let [mut a, mut b, mut c] = [a, b, c].map(polynomial);
    rayon::join(|| slots.evaluate(&mut a), || slots.evaluate(&mut b));
    a.par_iter_mut().zip(&b).with_min_len(1024).for_each(|(a, b)| *a *= b);
    slots.interpolate(&mut a);
    let half = Fr::from(2).inverse()?;
    c.par_iter_mut().zip(&a).with_min_len(1024).for_each(|(c, product)| *c = (*c - product) * half);
    Some(c)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::{self, Person};
    use ark_groth16::r1cs_to_qap::{LibsnarkReduction, R1CSToQAP};
    use ark_poly::GeneralEvaluationDomain;
    use zkams_types::{Realm, SeedKey, SuiteId};

    #[test]
    fn the_quotient_is_arkworks() {
        let context = sample::context(Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255);
        let member = Person::new(1).assignment(&context, SeedKey([1; 32]), sample::DEADLINE);
        let values = assignment(&sample::group(&context, &[member]).to_node(&context).unwrap());
        let Circuit { matrices, inputs } = Circuit::get();
        let expected = LibsnarkReduction::witness_map_from_matrices::<Fr, GeneralEvaluationDomain<Fr>>(
            matrices,
            *inputs,
            matrices[0].len(),
            &values,
        );
        assert!(quotient(&values) == Some(expected.unwrap()));
    }
}
