//! Pedersen commitments on G1, as a commitment scheme that Sonobe can fold with.

use super::no_circuit::NoCircuit;
use super::table::LazyTable;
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
    table: LazyTable,
}

impl Bases {
    pub(crate) fn new(vector: Vec<G1Affine>, blinding: G1Affine) -> Self {
        Self { vector, blinding, table: LazyTable::default() }
    }

    /// Σ valueᵢ·baseᵢ + blinding·H, for no more values than there are bases.
    pub fn commit(&self, values: &[Fr], blinding: Fr) -> G1Projective {
        let sum = self.table.get().map_or_else(|| msm::g1(&self.vector, values), |table| table.sum(values));
        sum + G1Projective::from(self.blinding) * blinding
    }

    /// Announces commitments to come. The call that brings the count to 128 builds a [`msm::Table`], which
    /// takes 11 MiB for as long as the bases live, and which later commitments use. Nothing else builds one.
    pub fn expect(&self, commitments: usize) {
        self.table.expect(&self.vector, commitments);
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
        Ok(Self::new((0..len).map(|_| G1Affine::rand(&mut rng)).collect(), G1Affine::rand(&mut rng)))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nova::table::BREAK_EVEN;

    #[test]
    fn a_table_comes_only_when_announced_and_changes_no_commitment_and_no_stored_byte() {
        let rng = &mut rand::thread_rng();
        let (bases, blinding) = (Bases::generate_key(300, &mut *rng).unwrap(), Fr::rand(rng));
        let values: Vec<_> = (0..290).map(|_| Fr::rand(rng)).collect();
        let stored = |bases: &Bases| {
            let mut bytes = Vec::new();
            bases.serialize_uncompressed(&mut bytes).map(|()| bytes).unwrap()
        };
        let (copy, before) = (bases.clone(), (bases.commit(&values, blinding), stored(&bases)));
        bases.expect(BREAK_EVEN - 1);
        assert!(copy.table.get().is_none());
        bases.expect(1);
        bases.expect(usize::MAX);
        assert!(copy.table.get().is_some());
        assert_eq!((copy.commit(&values, blinding), stored(&copy)), before);
        assert_eq!(Bases::deserialize_uncompressed(&before.1[..]).unwrap(), copy);
    }
}
