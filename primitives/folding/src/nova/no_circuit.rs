//! Sonobe wants an in-circuit twin of every commitment scheme and transcript, for recursion.
//! Here the chain checks each fold and no circuit does, so the twins are a type without values.

use super::Bases;
use super::transcript::DigestTranscript;
use ark_bn254::{Fq, Fr, G1Projective};
use ark_r1cs_std::alloc::{AllocVar, AllocationMode};
use ark_r1cs_std::fields::fp::FpVar;
use ark_relations::gr1cs::{Namespace, SynthesisError};
use sonobe_primitives::algebra::Val;
use sonobe_primitives::algebra::field::emulated::EmulatedFieldVar;
use sonobe_primitives::algebra::group::emulated::EmulatedAffineVar;
use sonobe_primitives::commitments::{CommitmentDefGadget, CommitmentOpsGadget};
use sonobe_primitives::transcripts::{AbsorbableVar, TranscriptGadget};
use std::borrow::Borrow;
use std::convert::Infallible;
use std::marker::PhantomData;

#[derive(Clone)]
pub struct NoCircuit<F>(Infallible, PhantomData<F>);

impl<F: ark_ff::Field> AllocVar<Bases, F> for NoCircuit<F> {
    fn new_variable<T: Borrow<Bases>>(
        _: impl Into<Namespace<F>>,
        _: impl FnOnce() -> Result<T, SynthesisError>,
        _: AllocationMode,
    ) -> Result<Self, SynthesisError> {
        Err(SynthesisError::Unsatisfiable)
    }
}

impl CommitmentDefGadget for NoCircuit<Fq> {
    type ConstraintField = Fq;
    type KeyVar = Self;
    type ScalarVar = EmulatedFieldVar<Fq, Fr>;
    type CommitmentVar = <G1Projective as Val>::Var;
    type RandomnessVar = EmulatedFieldVar<Fq, Fr>;
    type Widget = Bases;
}

impl CommitmentDefGadget for NoCircuit<Fr> {
    type ConstraintField = Fr;
    type KeyVar = Self;
    type ScalarVar = FpVar<Fr>;
    type CommitmentVar = EmulatedAffineVar<Fr, G1Projective>;
    type RandomnessVar = FpVar<Fr>;
    type Widget = Bases;
}

impl CommitmentOpsGadget for NoCircuit<Fq> {
    fn open(
        key: &Self,
        _: &[Self::ScalarVar],
        _: &Self::RandomnessVar,
        _: &Self::CommitmentVar,
    ) -> Result<(), SynthesisError> {
        match key.0 {}
    }
}

impl TranscriptGadget<Fq> for NoCircuit<Fq> {
    type Config = Infallible;
    type Widget = DigestTranscript;

    fn new(config: Infallible) -> Self {
        match config {}
    }

    fn add<A: AbsorbableVar<Fq>>(&mut self, _: &A) -> Result<&mut Self, SynthesisError> {
        match self.0 {}
    }

    fn get_field_elements(&mut self, _: usize) -> Result<Vec<FpVar<Fq>>, SynthesisError> {
        match self.0 {}
    }
}
