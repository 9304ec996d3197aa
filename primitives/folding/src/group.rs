//! Groups with their public openings. A ticket is a group of one.

use crate::nova::Node;
use crate::relation::WITNESS_START;
use crate::{Assignment, Bases, Parameters, Relation};
use ark_bn254::{Fr, G1Projective};
use ark_ff::{AdditiveGroup, Field, UniformRand};
use codec::{Decode, Encode};
use rand::{CryptoRng, RngCore};
use rayon::prelude::*;
use sonobe_fs::nova::{instances::RunningInstance, witnesses::RunningWitness};
use zkams_types::{G1, Group, Leaf, Refusal, Shape, tree};
use zkams_verifier::curve::{decode_scalar, encode_field};
use zkams_verifier::{Context, Instance};

const MAGIC: &[u8; 7] = b"ZKAMSGR";
const VERSION: u8 = 1;

/// Why a group is not a proof for its members.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GroupError {
    #[error("not an encoded ticket or group")]
    Malformed,
    #[error("a ticket or group of format version {0}, where this release reads version {VERSION}")]
    Version(u8),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("the opening does not match the witness commitment; it may be for another realm")]
    WrongWitness,
    #[error("the error commitment is wrong: a witness is false, or a cross term is")]
    WrongError,
    #[error("folding failed: {0}")]
    Folding(String),
}

/// A folded W with the blinding values of W̄ and Ē, or one member's additive share of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Opening {
    pub witness: Vec<Fr>,
    pub witness_blinding: Fr,
    pub error_blinding: Fr,
}

impl Opening {
    /// The length of [`to_bytes`](Self::to_bytes).
    pub fn encoded_len() -> usize {
        32 * (Relation::get().witness_len() + 2)
    }

    /// W and the two blinding values, as big-endian words.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.witness
            .iter()
            .chain([&self.witness_blinding, &self.error_blinding])
            .flat_map(encode_field)
            .collect()
    }

    /// Reads exactly one opening, with every scalar canonical.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, GroupError> {
        let ([witness @ .., r_w, r_e], true) = (bytes.as_chunks().0, bytes.len() == Self::encoded_len())
        else {
            return Err(GroupError::Malformed);
        };
        Ok(Self {
            witness: witness.iter().map(decode_scalar).collect::<Result<_, _>>()?,
            witness_blinding: decode_scalar(r_w)?,
            error_blinding: decode_scalar(r_e)?,
        })
    }
}

/// A group and its opening, not yet checked. Together they are a zero-knowledge proof of every
/// member's statement, so both may be public.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpenedGroup {
    pub group: Group,
    pub opening: Opening,
}

/// A group whose folded instance holds.
pub struct CheckedGroup {
    pub(crate) group: Group,
    pub(crate) node: Node,
}

impl CheckedGroup {
    pub fn group(&self) -> &Group {
        &self.group
    }
}

/// Checks that the weighted sum of the witnesses opens that of the commitments.
fn check_openings(parameters: &Parameters, nodes: &[(&Node, Fr)]) -> Result<(), GroupError> {
    let opens = |bases: &Bases, part: fn(&Node) -> (&[Fr], Fr, G1Projective)| {
        let mut values = vec![Fr::ZERO; bases.vector().len()];
        values.par_chunks_mut(512).enumerate().for_each(|(chunk, sums)| {
            for (node, weight) in nodes {
                let values = &part(node).0[512 * chunk..];
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += *weight * value);
            }
        });
        let blinding = nodes.iter().map(|(node, weight)| part(node).1 * weight).sum();
        let commitment: G1Projective = nodes.par_iter().map(|(node, weight)| part(node).2 * weight).sum();
        bases.commit(&values, blinding) == commitment
    };
    match rayon::join(
        || opens(parameters.witness_bases(), |node| (&node.witness.w, node.witness.r_w, node.instance.cm_w)),
        || opens(parameters.error_bases(), |node| (&node.witness.e, node.witness.r_e, node.instance.cm_e)),
    ) {
        (false, _) => Err(GroupError::WrongWitness),
        (_, false) => Err(GroupError::WrongError),
        _ => Ok(()),
    }
}

/// Checks one random combination of the nodes, which a wrong opening passes with probability 2⁻¹²⁸.
fn all_open<'a>(parameters: &Parameters, nodes: impl Iterator<Item = &'a Node>) -> bool {
    let weighted: Vec<_> = nodes.map(|node| (node, rand::random::<u128>().into())).collect();
    check_openings(parameters, &weighted).is_ok()
}

impl OpenedGroup {
    /// A member's ticket.
    pub fn ticket(
        parameters: &Parameters,
        context: &Context,
        assignment: &Assignment,
        rng: &mut (impl RngCore + CryptoRng),
    ) -> Result<Self, GroupError> {
        Self::fold_in_clear(parameters, context, std::slice::from_ref(assignment), rng)
    }

    /// A group, folded by someone who knows every witness.
    pub fn fold_in_clear(
        parameters: &Parameters,
        context: &Context,
        assignments: &[Assignment],
        rng: &mut (impl RngCore + CryptoRng),
    ) -> Result<Self, GroupError> {
        let leaves =
            assignments.iter().map(|assignment| Node::leaf(parameters, context, assignment, Fr::rand(rng)));
        Self::fold_leaves(parameters, leaves.collect(), rng)
    }

    pub(crate) fn fold_leaves(
        parameters: &Parameters,
        leaves: Vec<(Node, Leaf)>,
        rng: &mut (impl RngCore + CryptoRng),
    ) -> Result<Self, GroupError> {
        Shape::of_sizes([leaves.len()])?;
        let (mut nodes, leaves): (Vec<_>, Vec<_>) = leaves.into_iter().unzip();
        let mut cross_terms = vec![G1([0; 64]); leaves.len() - 1];
        for fold in tree::folds(leaves.len()) {
            let (left, right) = nodes.split_at_mut(fold.right);
            cross_terms[fold.gap()] = left[fold.left].fold(parameters, &right[0], rng)?;
        }
        let blinder = nodes[0].blind(parameters, rng)?;
        let root = &nodes[0].witness;
        let opening =
            Opening { witness: root.w.clone(), witness_blinding: root.r_w, error_blinding: root.r_e };
        Ok(Self { group: Group { leaves, cross_terms, blinder }, opening })
    }

    /// Checks in full that the opening satisfies the instance that the chain would derive.
    pub fn check(&self, parameters: &Parameters, context: &Context) -> Result<CheckedGroup, GroupError> {
        let node = self.to_node(context)?;
        check_openings(parameters, &[(&node, Fr::ONE)])?;
        Ok(CheckedGroup { group: self.group.clone(), node })
    }

    /// The verdicts of [`check`](Self::check), for little more than the cost of one while all hold.
    /// It checks one random combination, which a wrong opening passes with probability 2⁻¹²⁸.
    pub fn check_all(
        parameters: &Parameters,
        context: &Context,
        groups: &[Self],
    ) -> Vec<Result<CheckedGroup, GroupError>> {
        let nodes: Vec<_> = groups.par_iter().map(|opened| opened.to_node(context)).collect();
        let all_hold = all_open(parameters, nodes.iter().flatten());
        let verdict = |(opened, node): (&Self, Result<Node, GroupError>)| {
            let node = node?;
            if !all_hold {
                check_openings(parameters, &[(&node, Fr::ONE)])?;
            }
            Ok(CheckedGroup { group: opened.group.clone(), node })
        };
        groups.iter().zip(nodes).map(verdict).collect()
    }

    /// Whether every group passes [`check_all`](Self::check_all). It takes no longer when one does not,
    /// and names none.
    pub fn all_hold(parameters: &Parameters, context: &Context, groups: &[&Self]) -> bool {
        let nodes: Result<Vec<_>, _> = groups.par_iter().map(|opened| opened.to_node(context)).collect();
        nodes.is_ok_and(|nodes| all_open(parameters, nodes.iter()))
    }

    /// The derived instance, with the witness that it must have if it holds.
    pub(crate) fn to_node(&self, context: &Context) -> Result<Node, GroupError> {
        let Opening { witness: w, witness_blinding: r_w, error_blinding: r_e } = self.opening.clone();
        if w.len() != Relation::get().witness_len() {
            return Err(GroupError::Malformed);
        }
        let Instance { u, x, witness: cm_w, error: cm_e, digest } =
            Instance::derive(context, std::slice::from_ref(&self.group), &[])?;
        let z = [&[u], &x[..], &w].concat();
        let instance = RunningInstance { cm_e, u, cm_w, x: z[1..WITNESS_START].to_vec() };
        Ok(Node { digest, instance, witness: RunningWitness { e: Relation::get().error(&z), r_e, w, r_w } })
    }

    /// The stored and transmitted form: a magic word, the version, the group in SCALE, the opening.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&MAGIC[..], &[VERSION], &self.group.encode(), &self.opening.to_bytes()].concat()
    }

    /// Reads [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, GroupError> {
        let (&version, mut rest) =
            bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first).ok_or(GroupError::Malformed)?;
        if version != VERSION {
            return Err(GroupError::Version(version));
        }
        let group = Group::decode(&mut rest).map_err(|_| GroupError::Malformed)?;
        Shape::of_sizes([group.leaves.len()])?;
        if group.cross_terms.len() + 1 != group.leaves.len() {
            return Err(GroupError::Malformed);
        }
        Ok(Self { group, opening: Opening::from_bytes(rest)? })
    }
}
