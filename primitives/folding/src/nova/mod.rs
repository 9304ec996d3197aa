//! Folding in the clear, by Sonobe's Nova prover.

mod bases;
mod no_circuit;
mod table;
mod transcript;

pub use bases::Bases;
pub(crate) use transcript::{DigestTranscript, Operands};

use crate::relation::WITNESS_START;
use crate::{Assignment, GroupError, Parameters, Relation};
use ark_bn254::{Fq, Fr, G1Projective};
use ark_ff::{AdditiveGroup, Field, UniformRand};
use rand::{CryptoRng, RngCore};
use sonobe_fs::FoldingSchemeProver;
use sonobe_fs::nova::AbstractNova;
use sonobe_fs::nova::instances::{IncomingInstance, RunningInstance};
use sonobe_fs::nova::keys::NovaKey;
use sonobe_fs::nova::witnesses::{IncomingWitness, RunningWitness};
use sonobe_primitives::arithmetizations::r1cs::R1CS;
use sonobe_primitives::transcripts::Transcript;
use zeroize::Zeroize;
use zkams_types::{Blinder, Digest, G1, Leaf, PUBLIC_INPUTS};
use zkams_verifier::Context;
use zkams_verifier::curve::encode_g1;

/// Nova with 128-bit challenges. A transcript over Fq sees a point as its two coordinates.
pub(crate) type Nova = AbstractNova<Bases, Fq>;
/// The prover commits only to cross terms, so its one set of bases is E's.
pub(crate) type ProverKey = NovaKey<R1CS<Fr>, Bases>;

/// A node of the folding tree, with its witness, which is wiped when dropped.
pub(crate) struct Node {
    pub digest: Digest,
    pub instance: RunningInstance<Bases>,
    pub witness: RunningWitness<Bases>,
}

impl Drop for Node {
    fn drop(&mut self) {
        let RunningWitness { e, r_e, w, r_w } = &mut self.witness;
        [e, w].into_iter().for_each(Zeroize::zeroize);
        [r_e, r_w].into_iter().for_each(Zeroize::zeroize);
    }
}

impl Node {
    /// A member's leaf, whose commitment has this blinding value.
    pub fn leaf(
        parameters: &Parameters,
        context: &Context,
        assignment: &Assignment,
        r_w: Fr,
    ) -> (Self, Leaf) {
        let (x, w) = (assignment.z[1..WITNESS_START].to_vec(), assignment.z[WITNESS_START..].to_vec());
        let cm_w = parameters.witness_bases().commit(&w, r_w);
        let leaf = Leaf { statement: assignment.statement, witness: encode_g1(cm_w) };
        let node = Self {
            digest: context.leaf(&leaf),
            instance: RunningInstance { cm_e: G1Projective::ZERO, u: Fr::ONE, cm_w, x },
            witness: RunningWitness { e: vec![Fr::ZERO; Relation::get().rows()], r_e: Fr::ZERO, w, r_w },
        };
        (node, leaf)
    }

    /// z = (u, x, W).
    pub fn z(&self) -> Vec<Fr> {
        [&[self.instance.u], &self.instance.x[..], &self.witness.w].concat()
    }

    /// Folds `right` into this node, and gives the cross term's commitment.
    pub fn fold(
        &mut self,
        parameters: &Parameters,
        right: &Self,
        rng: &mut (impl RngCore + CryptoRng),
    ) -> Result<G1, GroupError> {
        let operands = Operands::Nodes { left: self.digest, right: right.digest };
        self.absorb(parameters, operands, (&right.instance, &right.witness), rng)
    }

    /// Folds in a fresh blinder, after which W is uniform.
    pub fn blind(
        &mut self,
        parameters: &Parameters,
        rng: &mut (impl RngCore + CryptoRng),
    ) -> Result<Blinder, GroupError> {
        let relation = Relation::get();
        let (w, [r_w, r_e]) = (
            (0..relation.witness_len()).map(|_| Fr::rand(rng)).collect::<Vec<_>>(),
            [(); 2].map(|()| Fr::rand(rng)),
        );
        let (cm_w, (cm_e, e)) = rayon::join(
            || parameters.witness_bases().commit(&w, r_w),
            || {
                let e =
                    relation.error(&zeroize::Zeroizing::new([&[Fr::ZERO; WITNESS_START], &w[..]].concat()));
                (parameters.error_bases().commit(&e, r_e), e)
            },
        );
        let instance = RunningInstance { cm_e, u: Fr::ZERO, cm_w, x: vec![Fr::ZERO; PUBLIC_INPUTS] };
        let blinder = Self { digest: self.digest, instance, witness: RunningWitness { e, r_e, w, r_w } };

        let (witness, error) = (encode_g1(cm_w), encode_g1(cm_e));
        let operands = Operands::Blinder { root: self.digest, witness, error };
        let cross_term = self.absorb(parameters, operands, (&blinder.instance, &blinder.witness), rng)?;
        Ok(Blinder { witness, error, cross_term })
    }

    fn absorb(
        &mut self,
        parameters: &Parameters,
        operands: Operands,
        right: (&RunningInstance<Bases>, &RunningWitness<Bases>),
        rng: &mut (impl RngCore + CryptoRng),
    ) -> Result<G1, GroupError> {
        let (witness, instance, cross_term) = <Nova as FoldingSchemeProver<2, 0>>::prove(
            parameters.prover_key(),
            &mut DigestTranscript::new(operands),
            &[&self.witness, right.1],
            &[&self.instance, right.0],
            &[] as &[IncomingWitness<Bases>; 0],
            &[] as &[IncomingInstance<Bases>; 0],
            rng,
        )
        .map_err(|error| GroupError::Folding(error.to_string()))?;
        let cross_term = encode_g1(cross_term);
        *self = Self { digest: operands.digest(cross_term), instance, witness };
        Ok(cross_term)
    }
}
