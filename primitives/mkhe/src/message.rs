//! The rounds of a run, and what travels in each.

use crate::bgv::Element;
use codec::{Compact, Decode, Encode};
use std::fmt;
use std::ops::Range;
use zkams_types::{Blinder, G1, Leaf, tree};

const VERSION: u8 = 1;
/// A run's lists have one or two elements. Millions of empty ones would fit a message, and fill memory.
const MAX_LIST_LEN: u32 = 256;

/// No request or reply is longer: two ring elements, and a little more.
pub const MAX_MESSAGE_LEN: usize = 2 * Element::ENCODED_LEN + 64 * 1024;

/// The identifier of one run, which the worker draws at random.
pub type RunId = zkams_types::Digest;

/// One product for each member who takes part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub enum Step {
    /// The folds of one level of the tree, from 0 at the leaves.
    Level(u8),
    /// The fold with the blinder.
    Blind,
}

impl Step {
    /// The step for a level of a group's tree, where the blinder follows the last.
    pub(crate) fn at(level: usize, size: usize) -> Self {
        if level < tree::depth(size) { Self::Level(level as u8) } else { Self::Blind }
    }

    pub(crate) fn number(self) -> u8 {
        match self {
            Self::Level(level) => level,
            Self::Blind => u8::MAX,
        }
    }
}

/// A run is `Commit`, then `Encrypt` and `Share` for each step, then `Release`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub enum Round {
    Commit,
    Encrypt(Step),
    Share(Step),
    Release,
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Commit => f.write_str("commit"),
            Self::Encrypt(Step::Level(level)) => write!(f, "encrypt/{level}"),
            Self::Share(Step::Level(level)) => write!(f, "share/{level}"),
            Self::Encrypt(Step::Blind) => f.write_str("encrypt/blind"),
            Self::Share(Step::Blind) => f.write_str("share/blind"),
            Self::Release => f.write_str("release"),
        }
    }
}

/// From the worker to members.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub enum Request {
    Commit {
        size: u8,
    },
    Encrypt {
        step: Step,
        /// Every member's leaf, by seat.
        leaves: Vec<Leaf>,
        /// Every fold below this step, level by level: its cross term, and the challenge that the
        /// worker derived. A member derives its own and compares.
        folds: Vec<(G1, u128)>,
    },
    Share {
        step: Step,
        /// c_L for the left side, c_R for the right, and both for the blinder.
        operands: Vec<Vec<u8>>,
    },
    Release {
        blinder: Blinder,
        challenge: u128,
    },
}

/// From a member to the worker.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub enum Reply {
    Commit {
        witness: G1,
        key: Vec<u8>,
    },
    Encrypt {
        /// One for a fold, and the left and the right one for the blinder.
        ciphertexts: Vec<Vec<u8>>,
    },
    Share {
        share: Vec<u8>,
        /// To the member's part of T and, for the blinder, of its W and its E.
        commitments: Vec<G1>,
    },
    Release {
        opening: Vec<u8>,
    },
}

/// One encoded [`Request`], for each of a range of seats.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prompt {
    pub seats: Range<usize>,
    pub request: Vec<u8>,
}

/// The bytes are not a message of this version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the message is malformed, or not of version {VERSION}")]
pub struct WireError;

fn encode(message: &impl Encode) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1 + message.encoded_size());
    (VERSION, message).encode_to(&mut bytes);
    bytes
}

/// What is left of a message. It reads SCALE as `Decode` does, but copies a ring element once, where
/// that grows a buffer step by step.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Reads a whole message, given how to read each variant.
    fn whole<T>(bytes: &'a [u8], variant: impl FnOnce(u8, &mut Self) -> Option<T>) -> Result<T, WireError> {
        let ([VERSION, index, fields @ ..], ..=MAX_MESSAGE_LEN) = (bytes, bytes.len()) else {
            return Err(WireError);
        };
        let mut reader = Self(fields);
        variant(*index, &mut reader).filter(|_| reader.0.is_empty()).ok_or(WireError)
    }

    fn field<T: Decode>(&mut self) -> Option<T> {
        T::decode(&mut self.0).ok()
    }

    fn bytes(&mut self) -> Option<Vec<u8>> {
        let Compact::<u32>(len) = self.field()?;
        self.0.split_off(..len as usize).map(<[u8]>::to_vec)
    }

    fn list(&mut self) -> Option<Vec<Vec<u8>>> {
        let Compact::<u32>(count) = self.field()?;
        (count <= MAX_LIST_LEN).then_some(())?;
        (0..count).map(|_| self.bytes()).collect()
    }
}

impl Request {
    pub fn round(&self) -> Round {
        match self {
            Self::Commit { .. } => Round::Commit,
            Self::Encrypt { step, .. } => Round::Encrypt(*step),
            Self::Share { step, .. } => Round::Share(*step),
            Self::Release { .. } => Round::Release,
        }
    }

    /// The version, then SCALE.
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(self)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, WireError> {
        Reader::whole(bytes, |index, rest| {
            Some(match index {
                0 => Self::Commit { size: rest.field()? },
                1 => Self::Encrypt { step: rest.field()?, leaves: rest.field()?, folds: rest.field()? },
                2 => Self::Share { step: rest.field()?, operands: rest.list()? },
                3 => Self::Release { blinder: rest.field()?, challenge: rest.field()? },
                _ => return None,
            })
        })
    }
}

impl Reply {
    /// The version, then SCALE.
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(self)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, WireError> {
        Reader::whole(bytes, |index, rest| {
            Some(match index {
                0 => Self::Commit { witness: rest.field()?, key: rest.bytes()? },
                1 => Self::Encrypt { ciphertexts: rest.list()? },
                2 => Self::Share { share: rest.bytes()?, commitments: rest.field()? },
                3 => Self::Release { opening: rest.bytes()? },
                _ => return None,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wire_format_stays_as_it_is() {
        assert_eq!(Request::Commit { size: 16 }.to_bytes(), [1, 0, 16]);
        assert_eq!(
            Request::Share { step: Step::Level(2), operands: vec![vec![9]] }.to_bytes(),
            [1, 2, 0, 2, 4, 4, 9]
        );
        assert_eq!(Reply::Release { opening: vec![7, 8] }.to_bytes(), [1, 3, 8, 7, 8]);
        assert_eq!(Request::from_bytes(&[2, 0, 16]), Err(WireError));
        assert_eq!(Request::from_bytes(&[1, 0, 16, 0]), Err(WireError));
    }
}
