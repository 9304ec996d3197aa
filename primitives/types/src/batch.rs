//! A batch, and the packed bytes in which both the pallets and the contracts take it.
//!
//! ```text
//! version (1) ‖ group count g (2) ‖ each group's size k (1) ‖ A (64) ‖ B (128) ‖ C (64)
//! for each group:  k × [anchor (32) ‖ issuer (32) ‖ seed key (32) ‖ deadline (8) ‖ W̄ (64)]
//!                  (k − 1) × T̄ (64) ‖ blinder W̄ (64) ‖ blinder Ē (64) ‖ blinder T̄ (64)
//! (g − 1) × T̄ (64)
//! ```
//!
//! Numbers are big-endian. Cross terms stand in the order of [`crate::tree::Fold::gap`].

use crate::{Anchor, G1, G2, IssuerId, Refusal, SeedKey, Statement};
use alloc::vec::Vec;
use codec::{Decode, Encode};

/// The format version of a batch, which its challenges also cover.
pub const BATCH_VERSION: u8 = 1;
/// The most members in one group.
pub const MAX_GROUP_SIZE: usize = 128;
/// The most members in one batch.
pub const MAX_BATCH_MEMBERS: usize = 1_200;

/// One member: a statement, and the commitment to its witness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Leaf {
    pub statement: Statement,
    pub witness: G1,
}

/// The commitments of the uniform instance that hides a group's witness, and of its cross term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Blinder {
    pub witness: G1,
    pub error: G1,
    pub cross_term: G1,
}

/// The public record of leaves folded together and then blinded.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Group {
    pub leaves: Vec<Leaf>,
    /// One for each gap between two leaves.
    pub cross_terms: Vec<G1>,
    pub blinder: Blinder,
}

/// A Groth16 proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proof {
    pub a: G1,
    pub b: G2,
    pub c: G1,
}

/// Groups folded together, with the proof that the result holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Batch {
    pub groups: Vec<Group>,
    /// One for each gap between two groups.
    pub cross_terms: Vec<G1>,
    pub proof: Proof,
}

/// How much a batch holds, which decides its size and its cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub members: usize,
    pub groups: usize,
}

impl Shape {
    /// This shape with one more group.
    pub fn with_group(self, size: usize) -> Self {
        Self { members: self.members + size, groups: self.groups + 1 }
    }

    /// The length of the encoded batch.
    pub fn encoded_len(&self) -> usize {
        // Each member brings one cross term, but for one in the whole batch.
        3 + 256 - 64 + self.members * (168 + 64) + self.groups * (1 + 192)
    }

    /// Reads the header of an encoded batch, and checks the whole length against it.
    pub fn of(bytes: &[u8]) -> Result<Self, Refusal> {
        Self::with_sizes(bytes).map(|(shape, _)| shape)
    }

    fn with_sizes(bytes: &[u8]) -> Result<(Self, &[u8]), Refusal> {
        let (&[version, high, low], rest) = bytes.split_first_chunk().ok_or(Refusal::MalformedBatch)?;
        if version != BATCH_VERSION {
            return Err(Refusal::UnsupportedVersion);
        }
        let sizes = rest.get(..u16::from_be_bytes([high, low]).into()).ok_or(Refusal::MalformedBatch)?;
        let shape = Self::of_sizes(sizes.iter().map(|size| usize::from(*size)))?;
        if bytes.len() != shape.encoded_len() {
            return Err(Refusal::MalformedBatch);
        }
        Ok((shape, sizes))
    }

    /// The shape of groups of these sizes, if it is within the limits.
    pub fn of_sizes(sizes: impl IntoIterator<Item = usize>) -> Result<Self, Refusal> {
        let mut shape = Self::default();
        for size in sizes {
            if !(1..=MAX_GROUP_SIZE).contains(&size) {
                return Err(Refusal::InvalidGroupSize);
            }
            shape = shape.with_group(size);
        }
        match shape.members {
            0 => Err(Refusal::EmptyBatch),
            1..=MAX_BATCH_MEMBERS => Ok(shape),
            _ => Err(Refusal::BatchTooLarge),
        }
    }
}

impl Group {
    /// The members' statements, in order.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.leaves.iter().map(|leaf| &leaf.statement)
    }
}

impl Batch {
    /// The members' statements, in the order in which the chain takes them.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.groups.iter().flat_map(Group::statements)
    }

    /// The packed form. A count too large for its field is written as the field's maximum, which
    /// no chain accepts.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = alloc::vec![BATCH_VERSION];
        out.extend(u16::try_from(self.groups.len()).unwrap_or(u16::MAX).to_be_bytes());
        out.extend(self.groups.iter().map(|group| u8::try_from(group.leaves.len()).unwrap_or(u8::MAX)));
        out.extend([&self.proof.a.0[..], &self.proof.b.0, &self.proof.c.0].concat());
        for Group { leaves, cross_terms, blinder } in &self.groups {
            for Leaf { statement, witness } in leaves {
                out.extend([statement.anchor.0, statement.issuer.0, statement.seed_key.0].as_flattened());
                out.extend(statement.deadline.to_be_bytes());
                out.extend(witness.0);
            }
            let blinder = [blinder.witness, blinder.error, blinder.cross_term];
            out.extend(cross_terms.iter().chain(&blinder).flat_map(|point| point.0));
        }
        out.extend(self.cross_terms.iter().flat_map(|point| point.0));
        out
    }

    /// Splits the packed form into its fields. Scalars and points are not looked at.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Refusal> {
        let (shape, sizes) = Shape::with_sizes(bytes)?;
        let mut reader = Reader(&bytes[3 + sizes.len()..]);
        let proof = Proof { a: reader.point()?, b: G2(reader.take()?), c: reader.point()? };
        let groups = sizes.iter().map(|size| reader.group(usize::from(*size))).collect::<Result<_, _>>()?;
        Ok(Self { groups, cross_terms: reader.points(shape.groups - 1)?, proof })
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Refusal> {
        let (head, rest) = self.0.split_first_chunk().ok_or(Refusal::MalformedBatch)?;
        self.0 = rest;
        Ok(*head)
    }

    fn point(&mut self) -> Result<G1, Refusal> {
        self.take().map(G1)
    }

    fn points(&mut self, count: usize) -> Result<Vec<G1>, Refusal> {
        (0..count).map(|_| self.point()).collect()
    }

    fn leaf(&mut self) -> Result<Leaf, Refusal> {
        let statement = Statement {
            anchor: Anchor(self.take()?),
            issuer: IssuerId(self.take()?),
            seed_key: SeedKey(self.take()?),
            deadline: u64::from_be_bytes(self.take()?),
        };
        Ok(Leaf { statement, witness: self.point()? })
    }

    fn group(&mut self, size: usize) -> Result<Group, Refusal> {
        Ok(Group {
            leaves: (0..size).map(|_| self.leaf()).collect::<Result<_, _>>()?,
            cross_terms: self.points(size - 1)?,
            blinder: Blinder { witness: self.point()?, error: self.point()?, cross_term: self.point()? },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn encoded(sizes: &[u8]) -> Vec<u8> {
        let shape = sizes.iter().fold(Shape::default(), |shape, size| shape.with_group((*size).into()));
        let mut bytes = [&[BATCH_VERSION][..], &(sizes.len() as u16).to_be_bytes(), sizes].concat();
        bytes.extend((bytes.len()..shape.encoded_len()).map(|at| (at % 251) as u8));
        bytes
    }

    #[test]
    fn fields_stand_where_the_format_says() {
        let bytes = encoded(&[2, 1]);
        assert_eq!(bytes.len(), 5 + 256 + (2 * 168 + 64 + 192) + (168 + 192) + 64);
        let batch = Batch::from_bytes(&bytes).unwrap();
        assert_eq!(batch.proof.b.0, bytes[69..197]);
        assert_eq!(batch.groups[0].leaves[1].statement.seed_key.0, bytes[493..525]);
        assert_eq!(batch.groups[0].leaves[1].statement.deadline.to_be_bytes(), bytes[525..533]);
        assert_eq!(batch.groups[0].cross_terms[0].0, bytes[597..661]);
        assert_eq!(batch.groups[0].blinder.error.0, bytes[725..789]);
        assert_eq!(batch.cross_terms[0].0, bytes[bytes.len() - 64..]);
    }

    #[test]
    fn limits_are_enforced() {
        assert_eq!(Shape::of(&encoded(&[])), Err(Refusal::EmptyBatch));
        assert_eq!(Shape::of(&encoded(&[1, 0])), Err(Refusal::InvalidGroupSize));
        assert_eq!(Shape::of(&encoded(&[129])), Err(Refusal::InvalidGroupSize));
        assert_eq!(Shape::of(&encoded(&[1; 1_200])), Ok(Shape { members: 1_200, groups: 1_200 }));
        assert_eq!(Shape::of(&encoded(&[1; 1_201])), Err(Refusal::BatchTooLarge));
        assert_eq!(Shape::of(&[2, 0, 1, 1]), Err(Refusal::UnsupportedVersion));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn only_the_exact_length_decodes(sizes in prop::collection::vec(1..=128u8, 1..6), cut in 1..200usize) {
            let bytes = encoded(&sizes);
            prop_assert_eq!(&Batch::from_bytes(&bytes).unwrap().to_bytes(), &bytes);
            prop_assert_eq!(Batch::from_bytes(&bytes[..bytes.len() - cut]), Err(Refusal::MalformedBatch));
            prop_assert_eq!(Batch::from_bytes(&[bytes, vec![0; cut]].concat()), Err(Refusal::MalformedBatch));
        }
    }
}
