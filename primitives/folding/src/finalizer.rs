//! Folds checked groups into a batch, and proves it.

use crate::nova::Node;
use crate::{CheckedGroup, GroupError, Parameters};
use rand::thread_rng;
use rayon::prelude::*;
use zkams_types::{Batch, G1, Group, Refusal, Shape, tree};

/// A batch being folded. Subtrees fold as soon as they are complete, so it holds one witness for
/// each level and not one for each group.
pub struct Finalizer<'a> {
    parameters: &'a Parameters,
    groups: Vec<Group>,
    cross_terms: Vec<G1>,
    /// Complete subtrees, each with the index of its first group.
    subtrees: Vec<(usize, Node)>,
}

/// A batch that lacks only its proof.
pub struct FoldedBatch<'a> {
    parameters: &'a Parameters,
    groups: Vec<Group>,
    cross_terms: Vec<G1>,
    pub(crate) root: Node,
}

impl<'a> Finalizer<'a> {
    pub fn new(parameters: &'a Parameters) -> Self {
        Self { parameters, groups: Vec::new(), cross_terms: Vec::new(), subtrees: Vec::new() }
    }

    /// Adds a group on the right.
    pub fn push(&mut self, checked: CheckedGroup) -> Result<(), GroupError> {
        self.push_all(vec![checked])
    }

    /// Adds groups on the right, or none if they do not all fit. The folds of each level share the cores.
    pub fn push_all(&mut self, checked: Vec<CheckedGroup>) -> Result<(), GroupError> {
        if checked.is_empty() {
            return Ok(());
        }
        let groups = self.groups.iter().chain(checked.iter().map(CheckedGroup::group));
        Shape::of_sizes(groups.map(|group| group.leaves.len()))?;
        for CheckedGroup { group, node } in checked {
            self.subtrees.push((self.groups.len(), node));
            self.groups.push(group);
        }
        self.cross_terms.resize(self.groups.len() - 1, G1([0; 64]));
        (0..tree::depth(self.groups.len())).try_for_each(|level| self.fold_level(1 << level))
    }

    /// Folds each two siblings that have `width` groups each.
    fn fold_level(&mut self, width: usize) -> Result<(), GroupError> {
        let (parameters, count) = (self.parameters, self.groups.len());
        let is_right = |first: usize| first % (2 * width) == width && first + width <= count;
        let pairs: Vec<_> = (self.subtrees.chunk_by_mut(|_, (first, _)| is_right(*first)))
            .filter_map(|pair| <&mut [_; 2]>::try_from(pair).ok())
            .collect();
        let fold = |[(_, left), (first, right)]: &mut [(usize, Node); 2]| {
            Ok((*first - 1, left.fold(parameters, right, &mut thread_rng())?))
        };
        let folded: Result<Vec<_>, GroupError> = pairs.into_par_iter().with_max_len(1).map(fold).collect();
        folded?.into_iter().for_each(|(gap, cross_term)| self.cross_terms[gap] = cross_term);
        self.subtrees.retain(|(first, _)| !is_right(*first));
        Ok(())
    }

    fn fold_last_two(&mut self) -> Result<(), GroupError> {
        if let [.., (_, left), (first, right)] = &mut self.subtrees[..] {
            self.cross_terms[*first - 1] = left.fold(self.parameters, right, &mut thread_rng())?;
            self.subtrees.pop();
        }
        Ok(())
    }

    /// Folds what is left.
    pub fn finish(mut self) -> Result<FoldedBatch<'a>, GroupError> {
        (1..self.subtrees.len()).try_for_each(|_| self.fold_last_two())?;
        let (_, root) = self.subtrees.pop().ok_or(Refusal::EmptyBatch)?;
        Ok(FoldedBatch {
            parameters: self.parameters,
            groups: self.groups,
            cross_terms: self.cross_terms,
            root,
        })
    }
}

impl FoldedBatch<'_> {
    /// Makes the one Groth16 proof. Its cost does not depend on the number of members.
    pub fn prove(self) -> Result<Batch, GroupError> {
        let decider = self.parameters.decider().map_err(|error| GroupError::Folding(error.to_string()))?;
        let proof = decider.prove(&self.root).map_err(|error| GroupError::Folding(error.to_string()))?;
        Ok(Batch { groups: self.groups, cross_terms: self.cross_terms, proof })
    }
}
