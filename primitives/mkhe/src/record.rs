//! The public record of a run, from which the worker and each member derive the challenges.

use ark_bn254::Fr;
use ark_ff::Field;
use std::ops::Range;
use zkams_types::tree::Fold;
use zkams_types::{Digest, G1, Leaf};
use zkams_verifier::{Context, challenge};

pub struct Record {
    pub leaves: Vec<Leaf>,
    /// The cross term and the challenge of each fold so far, level by level.
    pub folds: Vec<(G1, u128)>,
    /// The digest of the subtree that starts at each seat.
    digests: Vec<Digest>,
    /// Each leaf's weight in the z of its subtree.
    pub weights: Vec<Fr>,
}

impl Record {
    pub fn new(context: &Context, leaves: Vec<Leaf>) -> Self {
        let digests = leaves.iter().map(|leaf| context.leaf(leaf)).collect();
        Self { weights: vec![Fr::ONE; leaves.len()], leaves, folds: Vec::new(), digests }
    }

    /// Takes the next fold's cross term, and gives its challenge.
    pub fn fold(&mut self, fold: Fold, cross_term: G1) -> u128 {
        self.digests[fold.left] =
            challenge::fold(&self.digests[fold.left], &self.digests[fold.right], &cross_term);
        let bits = challenge::bits(&self.digests[fold.left]);
        self.weights[fold.right..fold.end].iter_mut().for_each(|weight| *weight *= Fr::from(bits));
        self.folds.push((cross_term, bits));
        bits
    }

    /// The u of a subtree. Every leaf's own is 1.
    pub fn u(&self, seats: Range<usize>) -> Fr {
        self.weights[seats].iter().sum()
    }

    /// The digest of the whole tree, once every fold is in.
    pub fn root(&self) -> &Digest {
        &self.digests[0]
    }
}

/// The sum of the first two blocks of `rows` slots, which is a product's part of T.
pub fn cross_part(slots: &[Fr], rows: usize) -> Vec<Fr> {
    (0..rows).map(|row| slots[row] + slots[rows + row]).collect()
}

/// The third block of `rows` slots, which is the last product's part of the blinder's E.
pub fn error_part(slots: &[Fr], rows: usize) -> &[Fr] {
    &slots[2 * rows..3 * rows]
}
