//! What a contributor adds to the record, and the check that each entry follows the one before.

use crate::error::{Culprit, Error, Fault};
use crate::parts::Secret;
use ark_bn254::{Fr, G1Affine, G1Projective};
use ark_ec::AffineRepr;
use ark_ff::PrimeField;
use std::fmt;
use std::str::FromStr;
use zkams_types::hash::{Tag, cut_to_248_bits};
use zkams_types::{Digest, G1};
use zkams_verifier::curve::{decode_g1, decode_scalar, encode_field, encode_g1};

const CONTRIBUTION: Tag = Tag::new("zkams/ceremony/contribution");
const PROOF: Tag = Tag::new("zkams/ceremony/proof");

/// The most contributions that one ceremony takes.
pub const MAX_CONTRIBUTIONS: usize = 10_000;

/// What a contributor calls themselves: 1 to 255 bytes of text with no control character.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name(String);

impl Name {
    pub(crate) fn exactly(text: &str) -> Result<Self, Error> {
        let fits = (1..=255).contains(&text.len()) && !text.contains(char::is_control);
        fits.then(|| Self(text.into())).ok_or(Error::Name)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn encode(&self) -> Vec<u8> {
        [&[self.0.len() as u8], self.0.as_bytes()].concat()
    }
}

/// Space around the name is left out.
impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::exactly(text.trim())
    }
}

/// The hash of a ceremony up to some point. It fixes the first state and every contribution so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hash(pub Digest);

/// The first 128 bits, which are what people publish and compare.
impl fmt::Display for Hash {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&hex::encode(&self.0.0[..16]))
    }
}

/// A secret's new point in G1, with a Schnorr proof of knowing the factor from its last one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub point: G1,
    pub commitment: G1,
    pub response: [u8; 32],
}

/// One contributor's entry in a state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contribution {
    pub(crate) previous: Hash,
    pub(crate) name: Name,
    pub(crate) moves: [Move; 3],
}

/// Where a ceremony stands: its hash, and its three secrets times G1.
#[derive(Clone, Copy)]
pub(crate) struct Head {
    pub hash: Hash,
    pub secrets: [G1Affine; 3],
}

/// A hash as a scalar.
pub(crate) fn scalar(hash: Digest) -> Fr {
    Fr::from_be_bytes_mod_order(&cut_to_248_bits(hash.0))
}

impl Contribution {
    pub(crate) fn prove(head: &Head, name: Name, factors: &[Fr; 3], nonces: &[Fr; 3]) -> Self {
        let moves = std::array::from_fn(|i| {
            let [point, commitment] = [&factors[i], &nonces[i]].map(|by| encode_g1(head.secrets[i] * by));
            Move { point, commitment, response: [0; 32] }
        });
        let mut this = Self { previous: head.hash, name, moves };
        for secret in Secret::ALL {
            let i = secret as usize;
            this.moves[i].response = encode_field(&(nonces[i] + this.challenge(secret) * factors[i]));
        }
        this
    }

    /// Binds a proof to all that came before, to the name, and to which secret it is for.
    fn challenge(&self, secret: Secret) -> Fr {
        let points = self.moves.map(|entry| entry.point.0).concat();
        let commitment = &self.moves[secret as usize].commitment.0;
        scalar(PROOF.hash(&[&self.previous.0.0, &self.name.encode(), &points, &[secret as u8], commitment]))
    }

    /// Checks the three moves from `head`, and gives the head after them.
    pub(crate) fn advance(&self, head: &Head) -> Result<Head, Fault> {
        let mut secrets = head.secrets;
        for secret in Secret::ALL {
            let (i, wrong) = (secret as usize, |_| Fault::Proof(secret));
            let (old, Move { point, commitment, response }) = (head.secrets[i], &self.moves[i]);
            let new = decode_g1(point).map_err(wrong)?;
            if new.is_zero() {
                return Err(Fault::Zero(secret));
            }
            if new == old || new == G1Affine::generator() {
                return Err(Fault::One(secret));
            }
            // The beacon would turn equal secrets into a public ratio, which no later check sees.
            if let Some(other) = secrets[..i].iter().position(|other| *other == new) {
                return Err(Fault::Equal(Secret::ALL[other], secret));
            }
            let expected =
                G1Projective::from(new) * self.challenge(secret) + decode_g1(commitment).map_err(wrong)?;
            if G1Projective::from(old) * decode_scalar(response).map_err(wrong)? != expected {
                return Err(Fault::Proof(secret));
            }
            secrets[i] = new;
        }
        Ok(Head { hash: self.hash(), secrets })
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let moves =
            self.moves.map(|entry| [&entry.point.0[..], &entry.commitment.0, &entry.response].concat());
        [&self.previous.0.0[..], &self.name.encode(), &moves.concat()].concat()
    }

    pub(crate) fn culprit(&self, index: usize) -> Culprit {
        Culprit { number: index + 1, name: self.name.0.clone() }
    }

    /// The name that its maker gave. Only a [hash](Self::hash) that they published shows who that was.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// What its maker publishes.
    pub fn hash(&self) -> Hash {
        Hash(CONTRIBUTION.hash(&[&self.encode()]))
    }
}

/// Why the contribution at `index` does not follow the one before it.
fn misplacement(start: Hash, all: &[Contribution], index: usize) -> Fault {
    let this = &all[index];
    if let Some(original) = all[..index].iter().position(|other| other == this) {
        return Fault::Replayed { original: original + 1 };
    }
    match [start].into_iter().chain(all.iter().map(Contribution::hash)).position(|hash| hash == this.previous)
    {
        Some(number) if number > index => Fault::Reordered { follows: number },
        Some(number) => Fault::Forked { ignores: number + 1 },
        None => Fault::Dropped,
    }
}

/// Checks every contribution since the first state, whose hash is `start`.
pub(crate) fn follow(start: Hash, all: &[Contribution], checked: impl Fn()) -> Result<Head, Error> {
    let first = Head { hash: start, secrets: [G1Affine::generator(); 3] };
    all.iter().enumerate().try_fold(first, |head, (index, this)| {
        let next = if this.previous == head.hash {
            this.advance(&head)
        } else {
            Err(misplacement(start, all, index))
        };
        checked();
        next.map_err(|fault| Error::Contribution { culprit: this.culprit(index), fault })
    })
}
