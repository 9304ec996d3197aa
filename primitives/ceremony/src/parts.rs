//! The names of a key's parts.

use std::fmt;

/// One of the three secrets that every contribution multiplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Secret {
    /// γ_W, which divides the witness bases.
    Witness,
    /// γ_E, which divides the error bases.
    Error,
    /// δ, which divides the private bases and the quotient bases.
    Delta,
}

impl Secret {
    pub(crate) const ALL: [Self; 3] = [Self::Witness, Self::Error, Self::Delta];
}

impl fmt::Display for Secret {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Witness => "γ_W",
            Self::Error => "γ_E",
            Self::Delta => "δ",
        })
    }
}

/// A list of points in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    /// Kᵢ for 1, u and x.
    Inputs,
    /// uᵢ(τ)·G1 for every column.
    A,
    /// vᵢ(τ)·G2 for every column.
    B,
    /// Kᵢ for W and r_W.
    Witness,
    /// Kᵢ for E and r_E.
    Error,
    /// Kᵢ for the private values.
    Private,
    /// τⁱ·t(τ)·G1.
    Quotient,
}

/// The lists that contributions move, in their stored order, each with the secret that divides it.
pub(crate) const MOVING: [(List, Secret); 4] = [
    (List::Witness, Secret::Witness),
    (List::Error, Secret::Error),
    (List::Private, Secret::Delta),
    (List::Quotient, Secret::Delta),
];

/// The points of each list in [`MOVING`].
pub(crate) type Lists = [Vec<ark_bn254::G1Affine>; 4];

impl fmt::Display for List {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Inputs => "the input bases",
            Self::A => "the bases of A",
            Self::B => "the bases of B",
            Self::Witness => "the witness bases",
            Self::Error => "the error bases",
            Self::Private => "the private bases",
            Self::Quotient => "the quotient bases",
        })
    }
}
