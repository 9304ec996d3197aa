//! The folded instance, derived without any intermediate one: challenges go up the tree,
//! coefficients come down it, and two multi-scalar multiplications finish the job.

use crate::challenge::{self, Context};
use crate::curve::{decode_g1, decode_scalar};
use crate::msm::msm;
use alloc::{vec, vec::Vec};
use ark_bn254::{Fr, G1Projective};
use ark_ff::{AdditiveGroup, Field};
use zkams_types::{Digest, G1, Group, PUBLIC_INPUTS, Refusal, Shape, tree};

/// A committed relaxed R1CS instance (u, x, W̄, Ē), and the digest of the tree that led to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instance {
    pub u: Fr,
    pub x: [Fr; PUBLIC_INPUTS],
    pub witness: G1Projective,
    pub error: G1Projective,
    pub digest: Digest,
}

impl Instance {
    /// The instance that these groups fold to. One group and no cross term gives that group's own.
    pub fn derive(context: &Context, groups: &[Group], cross_terms: &[G1]) -> Result<Self, Refusal> {
        Shape::of_sizes(groups.iter().map(|group| group.leaves.len()))?;
        let trees = (groups.iter())
            .map(|group| {
                Tree::new(group.leaves.iter().map(|leaf| context.leaf(leaf)).collect(), &group.cross_terms)
            })
            .collect::<Result<Vec<_>, _>>()?;
        let blinded: Vec<_> = trees
            .iter()
            .zip(groups)
            .map(|(tree, group)| challenge::blind(&tree.root, &group.blinder))
            .collect();
        let top = Tree::new(blinded.clone(), cross_terms)?;

        let (mut u, mut x) = (Fr::ZERO, [Fr::ZERO; PUBLIC_INPUTS]);
        let (mut witness, mut error) = (Terms::default(), Terms::default());
        for (i, weight) in top.spread(Fr::ONE, &mut error).into_iter().enumerate() {
            let Group { leaves, blinder, .. } = &groups[i];
            let blinder_weight = weight * challenge::scalar(&blinded[i]);
            witness.push(&blinder.witness, blinder_weight);
            error.push(&blinder.cross_term, weight * blinder_weight);
            error.push(&blinder.error, blinder_weight.square());
            for (leaf, weight) in leaves.iter().zip(trees[i].spread(weight, &mut error)) {
                u += weight;
                for (sum, input) in x.iter_mut().zip(context.public_input(&leaf.statement)) {
                    *sum += weight * decode_scalar(&input)?;
                }
                witness.push(&leaf.witness, weight);
            }
        }
        Ok(Self { u, x, witness: witness.sum()?, error: error.sum()?, digest: top.root })
    }
}

/// A tree whose challenges are known.
struct Tree<'a> {
    root: Digest,
    cross_terms: &'a [G1],
    folds: Vec<(tree::Fold, Fr)>,
}

impl<'a> Tree<'a> {
    fn new(mut digests: Vec<Digest>, cross_terms: &'a [G1]) -> Result<Self, Refusal> {
        if cross_terms.len() + 1 != digests.len() {
            return Err(Refusal::MalformedBatch);
        }
        let mut folds = Vec::with_capacity(cross_terms.len());
        for fold in tree::folds(digests.len()) {
            digests[fold.left] =
                challenge::fold(&digests[fold.left], &digests[fold.right], &cross_terms[fold.gap()]);
            folds.push((fold, challenge::scalar(&digests[fold.left])));
        }
        Ok(Self { root: digests[0], cross_terms, folds })
    }

    /// Each item's weight in the final z, given the root's. A node of weight c has weight c² in
    /// the final E, so its cross term enters `error` with c²·v.
    fn spread(&self, root_weight: Fr, error: &mut Terms<'a>) -> Vec<Fr> {
        let mut weights = vec![root_weight; self.folds.len() + 1];
        for (fold, challenge) in self.folds.iter().rev() {
            weights[fold.right] = weights[fold.left] * challenge;
            error.push(&self.cross_terms[fold.gap()], weights[fold.left] * weights[fold.right]);
        }
        weights
    }
}

/// A sum of multiples of points that are not yet decoded.
#[derive(Default)]
struct Terms<'a> {
    points: Vec<&'a G1>,
    weights: Vec<Fr>,
}

impl<'a> Terms<'a> {
    fn push(&mut self, point: &'a G1, weight: Fr) {
        self.points.push(point);
        self.weights.push(weight);
    }

    fn sum(self) -> Result<G1Projective, Refusal> {
        let points = self.points.into_iter().map(decode_g1).collect::<Result<Vec<_>, _>>()?;
        Ok(msm(&points, &self.weights))
    }
}
