//! A state as bytes. `docs/ceremony.md` gives the layout.

use crate::contribution::{Contribution, Hash, MAX_CONTRIBUTIONS, Move, Name};
use crate::error::Error;
use crate::parts::{List, Lists, MOVING, Secret};
use crate::ptau::PtauHash;
use crate::qap::Qap;
use crate::start::Start;
use ark_bn254::{G1Affine, G2Affine};
use rayon::prelude::*;
use std::fmt::Display;
use std::io::Read;
use zkams_types::hash::{Tag, keccak};
use zkams_types::{Digest, G1, G2};
use zkams_verifier::curve::{decode_g1, decode_g2, encode_g1, encode_g2};

const MAGIC: &[u8; 7] = b"ZKAMSCS";
const VERSION: u8 = 1;
const START: Tag = Tag::new("zkams/ceremony/start");
const MAX_CONTRIBUTION_LEN: usize = 32 + 256 + 3 * 160;

/// What a state's file holds. Each point is in its group, and nothing else is known.
#[derive(Clone)]
pub(crate) struct Contents {
    pub start: Start,
    /// The three secrets times G2.
    pub secrets: [G2Affine; 3],
    pub lists: Lists,
    pub contributions: Vec<Contribution>,
}

fn write_g1<'a>(bytes: &mut Vec<u8>, points: impl IntoIterator<Item = &'a G1Affine>) {
    points.into_iter().for_each(|point| bytes.extend(encode_g1(*point).0));
}

fn write_g2<'a>(bytes: &mut Vec<u8>, points: impl IntoIterator<Item = &'a G2Affine>) {
    points.into_iter().for_each(|point| bytes.extend(encode_g2(*point).0));
}

fn encode_start(qap: &Qap, start: &Start) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &[VERSION], &qap.digest.0, &start.ptau.0].concat();
    write_g1(&mut bytes, [&start.alpha]);
    write_g2(&mut bytes, [&start.beta]);
    write_g1(&mut bytes, start.inputs.iter().chain(&start.a));
    write_g2(&mut bytes, &start.b);
    write_g1(&mut bytes, start.lists.iter().flatten());
    bytes
}

/// The hash that the first contribution follows.
pub(crate) fn start_hash(qap: &Qap, start: &Start) -> Hash {
    Hash(START.hash(&[&encode_start(qap, start)]))
}

/// The bytes that are still to be read.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn slice(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.0.split_off(..len).ok_or(Error::Damaged)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        self.slice(N)?.try_into().map_err(|_| Error::Damaged)
    }

    /// `place` names the point at an index, for the error.
    fn points<const N: usize, T: Send, E>(
        &mut self,
        count: usize,
        decode: impl Fn([u8; N]) -> Result<T, E> + Sync,
        place: impl Fn(usize) -> String,
    ) -> Result<Vec<T>, Error> {
        let points: Vec<_> =
            self.slice(count * N)?.as_chunks().0.par_iter().map(|bytes| decode(*bytes).ok()).collect();
        points
            .into_iter()
            .enumerate()
            .map(|(i, point)| point.ok_or_else(|| Error::InvalidPoint(place(i))))
            .collect()
    }

    fn g1(&mut self, count: usize, place: impl Fn(usize) -> String) -> Result<Vec<G1Affine>, Error> {
        self.points(count, |bytes| decode_g1(&G1(bytes)), place)
    }

    fn g2(&mut self, count: usize, place: impl Fn(usize) -> String) -> Result<Vec<G2Affine>, Error> {
        self.points(count, |bytes| decode_g2(&G2(bytes)), place)
    }

    fn lists(&mut self, qap: &Qap, state: &str) -> Result<Lists, Error> {
        let mut lists = Lists::default();
        for ((points, (list, _)), count) in lists.iter_mut().zip(MOVING).zip(qap.moving()) {
            *points = self.g1(count, among(list, state))?;
        }
        Ok(lists)
    }

    fn start(&mut self, qap: &Qap) -> Result<Start, Error> {
        Ok(Start {
            ptau: PtauHash(self.array()?),
            alpha: self.g1(1, |_| "α".into())?[0],
            beta: self.g2(1, |_| "β".into())?[0],
            inputs: self.g1(qap.parts[0].len(), among(List::Inputs, "first"))?,
            a: self.g1(qap.columns(), among(List::A, "first"))?,
            b: self.g2(qap.columns(), among(List::B, "first"))?,
            lists: self.lists(qap, "first")?,
        })
    }

    fn contribution(&mut self) -> Result<Contribution, Error> {
        let (previous, [len]) = (Hash(Digest(self.array()?)), self.array()?);
        let name = str::from_utf8(self.slice(len.into())?).ok().and_then(|text| Name::exactly(text).ok());
        let mut entry = || -> Result<_, Error> {
            Ok(Move { point: G1(self.array()?), commitment: G1(self.array()?), response: self.array()? })
        };
        Ok(Contribution {
            previous,
            name: name.ok_or(Error::Damaged)?,
            moves: [entry()?, entry()?, entry()?],
        })
    }
}

fn among(list: List, state: impl Display) -> impl Fn(usize) -> String {
    move |index| format!("point {index} of {list} in the {state} state")
}

impl Contents {
    pub fn encode(&self, qap: &Qap) -> Vec<u8> {
        let mut bytes = encode_start(qap, &self.start);
        write_g2(&mut bytes, &self.secrets);
        write_g1(&mut bytes, self.lists.iter().flatten());
        bytes.extend((self.contributions.len() as u16).to_be_bytes());
        bytes.extend(self.contributions.iter().flat_map(Contribution::encode));
        bytes.extend(keccak(&[&bytes]).0);
        bytes
    }

    /// Reads no more than the largest state of this circuit could be.
    pub fn read(qap: &Qap, source: &mut dyn Read) -> Result<Self, Error> {
        let points = 4 * qap.columns() + 2 * qap.moving().iter().sum::<usize>();
        let limit = 1024 + 64 * points + MAX_CONTRIBUTIONS * MAX_CONTRIBUTION_LEN;
        let mut bytes = Vec::new();
        source.take(limit as u64).read_to_end(&mut bytes).map_err(Error::Unreadable)?;

        let mut reader = Reader(bytes.strip_prefix(MAGIC).ok_or(Error::NotState)?);
        let [version] = reader.array()?;
        if version != VERSION {
            return Err(Error::Version(version));
        }
        let (rest, checksum) = reader.0.split_last_chunk().ok_or(Error::Damaged)?;
        if keccak(&[&bytes[..bytes.len() - 32]]).0 != *checksum {
            return Err(Error::Damaged);
        }
        let mut reader = Reader(rest);
        if reader.array()? != qap.digest.0 {
            return Err(Error::OtherCircuit);
        }

        let start = reader.start(qap)?;
        let secrets = reader.g2(3, |i| Secret::ALL[i].to_string())?;
        let lists = reader.lists(qap, "last")?;
        let count = usize::from(u16::from_be_bytes(reader.array()?));
        let contributions = (0..count).map(|_| reader.contribution()).collect::<Result<_, _>>()?;
        if count > MAX_CONTRIBUTIONS || !reader.0.is_empty() {
            return Err(Error::Damaged);
        }
        Ok(Self { start, secrets: std::array::from_fn(|i| secrets[i]), lists, contributions })
    }
}
