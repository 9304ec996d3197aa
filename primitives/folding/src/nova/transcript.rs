//! Gives Sonobe the protocol's challenges.

use super::no_circuit::NoCircuit;
use ark_bn254::{Fq, G1Affine};
use sonobe_primitives::transcripts::Transcript;
use zkams_types::{Blinder, Digest, G1};
use zkams_verifier::challenge;
use zkams_verifier::curve::encode_g1;

/// What a fold's digest covers, besides its cross term.
#[derive(Clone, Copy)]
pub enum Operands {
    Nodes { left: Digest, right: Digest },
    Blinder { root: Digest, witness: G1, error: G1 },
}

impl Operands {
    pub fn digest(&self, cross_term: G1) -> Digest {
        match *self {
            Self::Nodes { left, right } => challenge::fold(&left, &right, &cross_term),
            Self::Blinder { root, witness, error } => {
                challenge::blind(&root, &Blinder { witness, error, cross_term })
            }
        }
    }
}

/// The transcript of one fold. Sonobe absorbs the two instances and then the cross term. The
/// operands' digests already determine the instances, so only the last point is kept.
#[derive(Clone)]
pub struct DigestTranscript {
    operands: Operands,
    last_point: [Fq; 2],
}

impl Transcript<Fq> for DigestTranscript {
    type Config = Operands;
    type Gadget = NoCircuit<Fq>;

    fn new(operands: Operands) -> Self {
        Self { operands, last_point: Default::default() }
    }

    fn add_field_elements(&mut self, input: &[Fq]) -> &mut Self {
        input.iter().for_each(|element| self.last_point = [self.last_point[1], *element]);
        self
    }

    fn get_field_elements(&mut self, count: usize) -> Vec<Fq> {
        let cross_term = encode_g1(G1Affine::new_unchecked(self.last_point[0], self.last_point[1]));
        vec![challenge::bits(&self.operands.digest(cross_term)).into(); count]
    }
}
