//! The end of a ceremony: the beacon, and the key that it gives.

use crate::contribution::{Hash, scalar};
use crate::error::Error;
use crate::parts::Secret;
use ark_bn254::Fr;
use std::fmt;
use std::str::FromStr;
use zkams_folding::{KeyPoints, Parameters};
use zkams_types::hash::Tag;

const BEACON: Tag = Tag::new("zkams/ceremony/beacon");
/// What stands before the beacon in a parameter file's note: a magic word and a version.
const NOTE: &[u8; 8] = b"ZKAMSCB\x01";

/// A public random value of 1 to 255 bytes, which nobody knew until the last contribution was published.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Beacon(Vec<u8>);

impl Beacon {
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        (1..=255).contains(&bytes.len()).then(|| Self(bytes.into())).ok_or(Error::Beacon)
    }

    /// Whether it has under 128 bits, so that the last contributor might have tried every value.
    pub fn is_short(&self) -> bool {
        self.0.len() < 16
    }

    pub(crate) fn from_note(note: &[u8]) -> Option<Self> {
        Self::new(note.strip_prefix(NOTE)?).ok()
    }

    pub(crate) fn factors(&self, last: Hash) -> [Fr; 3] {
        Secret::ALL.map(|secret| scalar(BEACON.hash(&[&last.0.0, &[secret as u8], &self.0])))
    }
}

/// Hexadecimal in either case, with or without `0x`. White space is left out.
impl FromStr for Beacon {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits = text.split_whitespace().collect::<String>().to_ascii_lowercase();
        Self::new(&hex::decode(digits.strip_prefix("0x").unwrap_or(&digits)).map_err(|_| Error::Beacon)?)
    }
}

impl fmt::Display for Beacon {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&hex::encode(&self.0))
    }
}

/// A finished ceremony's key.
#[derive(Debug)]
pub struct Outcome {
    pub(crate) points: KeyPoints,
    pub(crate) beacon: Beacon,
}

impl Outcome {
    pub fn points(&self) -> &KeyPoints {
        &self.points
    }

    /// The parameters, which name the beacon in their note. The circuit must be the admission relation's.
    pub fn parameters(self) -> Result<Parameters, Error> {
        Ok(Parameters::from_points(self.points, [NOTE, &self.beacon.0[..]].concat())?)
    }
}
