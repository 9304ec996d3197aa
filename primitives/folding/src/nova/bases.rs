//! Pedersen commitments on G1, as a commitment scheme that Sonobe can fold with.

use super::no_circuit::NoCircuit;
use ark_bn254::{Fq, Fr, G1Affine, G1Projective};
use ark_ff::UniformRand;
use ark_serialize::{CanonicalDeserialize, CanonicalSerialize};
use rand::RngCore;
use sonobe_primitives::commitments::{
    CommitmentDef, CommitmentKey, CommitmentOps, Error, GroupBasedCommitment,
};
use zkams_arithmetic::msm;

/// The bases of one kind of vector, and the base of its blinding value.
#[derive(Clone, Debug, PartialEq, Eq, CanonicalSerialize, CanonicalDeserialize)]
pub struct Bases {
    pub(crate) vector: Vec<G1Affine>,
    pub(crate) blinding: G1Affine,
}

impl Bases {
    /// Σ valueᵢ·baseᵢ + blinding·H, for no more values than there are bases.
    pub fn commit(&self, values: &[Fr], blinding: Fr) -> G1Projective {
        msm::g1(&self.vector, values) + G1Projective::from(self.blinding) * blinding
    }

    /// The bases of the values.
    pub fn vector(&self) -> &[G1Affine] {
        &self.vector
    }
}

impl CommitmentKey for Bases {
    fn max_scalars_len(&self) -> usize {
        self.vector.len()
    }
}

impl CommitmentDef for Bases {
    const IS_HIDING: bool = true;

    type Key = Self;
    type Scalar = Fr;
    type Commitment = G1Projective;
    type Randomness = Fr;
}

impl CommitmentOps for Bases {
    fn generate_key(len: usize, mut rng: impl RngCore) -> Result<Self, Error> {
        Ok(Self {
            vector: (0..len).map(|_| G1Affine::rand(&mut rng)).collect(),
            blinding: G1Affine::rand(&mut rng),
        })
    }

    fn commit(key: &Self, values: &[Fr], mut rng: impl RngCore) -> Result<(G1Projective, Fr), Error> {
        if values.len() > key.vector.len() {
            return Err(Error::MessageTooLong(key.vector.len(), values.len()));
        }
        let blinding = Fr::rand(&mut rng);
        Ok((key.commit(values, blinding), blinding))
    }

    fn open(key: &Self, values: &[Fr], blinding: &Fr, commitment: &G1Projective) -> Result<(), Error> {
        let opens = values.len() <= key.vector.len() && key.commit(values, *blinding) == *commitment;
        opens.then_some(()).ok_or(Error::CommitmentVerificationFail)
    }
}

impl GroupBasedCommitment for Bases {
    type Gadget1 = NoCircuit<Fq>;
    type Gadget2 = NoCircuit<Fr>;
}
