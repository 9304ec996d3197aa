//! The fields of G1 and G2, four elements at a time.

use super::quads::{self, Quad};
use ark_bn254::{Fq, Fq2};
use ark_ff::Field;

/// Fq or Fq2. Each function does to every component what its namesake in `quads` does.
pub trait Coordinate: Field {
    type Four: Copy;

    fn split(elements: [&Self; 4]) -> Self::Four;
    fn join(four: &Self::Four) -> [Self; 4];
    fn each(a: &Self::Four, b: &Self::Four, operation: impl Fn(&Quad, &Quad) -> Quad) -> Self::Four;
    /// a·b/2²⁶¹, carried and below 1.7p, for a below 24p and a carried b below 1.9p.
    fn multiply(a: &Self::Four, b: &Self::Four) -> Self::Four;
}

impl Coordinate for Fq {
    type Four = Quad;

    fn split(elements: [&Self; 4]) -> Quad {
        quads::split(elements)
    }

    fn join(four: &Quad) -> [Self; 4] {
        quads::join(four)
    }

    #[inline(always)]
    fn each(a: &Quad, b: &Quad, operation: impl Fn(&Quad, &Quad) -> Quad) -> Quad {
        operation(a, b)
    }

    #[inline(always)]
    fn multiply(a: &Quad, b: &Quad) -> Quad {
        quads::multiply([(a, b)])
    }
}

impl Coordinate for Fq2 {
    type Four = [Quad; 2];

    fn split(elements: [&Self; 4]) -> Self::Four {
        [quads::split(elements.map(|element| &element.c0)), quads::split(elements.map(|element| &element.c1))]
    }

    fn join([c0, c1]: &Self::Four) -> [Self; 4] {
        let (c0, c1) = (quads::join(c0), quads::join(c1));
        std::array::from_fn(|lane| Self::new(c0[lane], c1[lane]))
    }

    #[inline(always)]
    fn each(a: &Self::Four, b: &Self::Four, operation: impl Fn(&Quad, &Quad) -> Quad) -> Self::Four {
        [operation(&a[0], &b[0]), operation(&a[1], &b[1])]
    }

    fn multiply([a0, a1]: &Self::Four, [b0, b1]: &Self::Four) -> Self::Four {
        let negated = quads::difference(&quads::ZERO, b1, 0);
        [quads::multiply([(a0, b0), (a1, &negated)]), quads::multiply([(a0, b1), (a1, b0)])]
    }
}
