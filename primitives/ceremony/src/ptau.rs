//! The container in which snarkjs stores powers of τ. Only the points that are asked for are read.

use crate::error::PtauError;
use crate::group::Curve;
use crate::progress::{Meter, Observer, Step};
use ark_bn254::Fq;
use ark_ec::short_weierstrass::Affine;
use ark_ff::{BigInt, BigInteger, Field, PrimeField};
use blake2::{Blake2b512, Digest};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::fmt;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

pub(crate) const MAGIC: &[u8; 4] = b"ptau";
pub(crate) const HEADER: u32 = 1;
pub(crate) const TAU_G1: u32 = 2;
pub(crate) const TAU_G2: u32 = 3;
pub(crate) const ALPHA_G1: u32 = 4;
pub(crate) const BETA_G1: u32 = 5;
pub(crate) const BETA_G2: u32 = 6;
/// Added to a section's number, it gives that of its Lagrange forms. Those are one list for each
/// domain of 1, 2, 4 and so on points, so the list for n points starts at point n − 1.
pub(crate) const LAGRANGE: u32 = 10;

/// snarkjs writes at most eleven.
const MAX_SECTIONS: u32 = 64;
const MIB: u64 = 1 << 20;

/// The BLAKE2b-512 hash of a whole `.ptau` file, by which such files are published.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PtauHash(pub [u8; 64]);

/// As `b2sum` prints it.
impl fmt::Display for PtauHash {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&hex::encode(self.0))
    }
}

pub(crate) trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// The bytes of one point: x and y, each one or two numbers of 32 bytes.
pub(crate) fn point_len<P: Curve>() -> u64 {
    64 * P::BaseField::extension_degree()
}

/// A point of the curve, from little-endian numbers in Montgomery form.
fn decode<P: Curve>(bytes: &[u8]) -> Option<Affine<P>> {
    let number = |word: &[u8; 32]| {
        let number = BigInt(std::array::from_fn(|i| u64::from_le_bytes(word.as_chunks().0[i])));
        (number < Fq::MODULUS).then(|| Fq::new_unchecked(number))
    };
    // A number that is too large leaves its coordinate one short, which gives `None`.
    let coordinate =
        |half: &[u8]| P::BaseField::from_base_prime_field_elems(half.as_chunks().0.iter().filter_map(number));
    let (x, y) = bytes.split_at(bytes.len() / 2);
    Some(Affine::new_unchecked(coordinate(x)?, coordinate(y)?)).filter(Affine::is_on_curve)
}

/// A file for BN254 that is large enough, and holds all that its table of sections promises.
pub(crate) struct Ptau<'a> {
    source: &'a mut dyn Source,
    sections: BTreeMap<u32, Range<u64>>,
    pub len: u64,
}

impl<'a> Ptau<'a> {
    pub fn open(source: &'a mut dyn Source, needed: u32) -> Result<Self, PtauError> {
        let len = source.seek(SeekFrom::End(0))?;
        source.rewind()?;
        let mut file = Self { source, sections: BTreeMap::new(), len };
        if len < 4 || file.take()? != *MAGIC {
            return Err(PtauError::NotPtau);
        }
        let [version, count] = [file.take()?, file.take()?].map(u32::from_le_bytes);
        if version != 1 {
            return Err(PtauError::Version(version));
        }
        if count > MAX_SECTIONS {
            return Err(PtauError::NotPtau);
        }
        for _ in 0..count {
            let (id, size) = (u32::from_le_bytes(file.take()?), u64::from_le_bytes(file.take()?));
            let start = file.source.stream_position()?;
            let end = start.checked_add(size).filter(|end| *end <= len).ok_or(PtauError::CutShort)?;
            if file.sections.insert(id, start..end).is_some() {
                return Err(PtauError::Section(id));
            }
            file.source.seek(SeekFrom::Start(end))?;
        }

        let power = file.power()?;
        if power < needed {
            return Err(PtauError::TooSmall { power, needed });
        }
        let n = 1u64 << power;
        let sizes = [
            (TAU_G1, 128 * n - 64),
            (TAU_G2, 128 * n),
            (ALPHA_G1, 64 * n),
            (BETA_G1, 64 * n),
            (BETA_G2, 128),
        ];
        match sizes
            .iter()
            .find(|(id, size)| file.sections.get(id).is_none_or(|at| at.end - at.start != *size))
        {
            Some((id, _)) => Err(PtauError::Section(*id)),
            None => Ok(file),
        }
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N], PtauError> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Goes to these bytes of a section, if it has them.
    fn enter(&mut self, id: u32, bytes: Range<u64>) -> Result<(), PtauError> {
        let section = self.sections.get(&id).filter(|at| bytes.end <= at.end - at.start);
        self.source.seek(SeekFrom::Start(section.ok_or(PtauError::Section(id))?.start + bytes.start))?;
        Ok(())
    }

    /// The header is the size of the prime, the prime, and the power.
    fn power(&mut self) -> Result<u32, PtauError> {
        self.enter(HEADER, 0..40)?;
        if u32::from_le_bytes(self.take()?) != 32 || self.take::<32>()?[..] != Fq::MODULUS.to_bytes_le() {
            return Err(PtauError::OtherCurve);
        }
        Some(u32::from_le_bytes(self.take()?)).filter(|power| *power <= 32).ok_or(PtauError::Section(HEADER))
    }

    pub fn has(&self, id: u32) -> bool {
        self.sections.contains_key(&id)
    }

    /// These points of a section, each in its group.
    pub fn points<P: Curve>(&mut self, id: u32, places: Range<usize>) -> Result<Vec<Affine<P>>, PtauError> {
        let each = point_len::<P>();
        self.enter(id, places.start as u64 * each..places.end as u64 * each)?;
        let mut bytes = vec![0; places.len() * each as usize];
        self.source.read_exact(&mut bytes)?;
        let points: Option<Vec<_>> = bytes.par_chunks(each as usize).map(decode).collect();
        points.filter(|points| P::in_subgroup(points)).ok_or(PtauError::InvalidPoint(id))
    }

    pub fn hash(&mut self, observer: Observer) -> Result<PtauHash, PtauError> {
        let meter = Meter::start(observer, Step::HashingPtau, self.len.div_ceil(MIB) as usize);
        let (mut hasher, mut buffer) = (Blake2b512::new(), vec![0; MIB as usize]);
        self.source.rewind()?;
        for start in (0..self.len).step_by(MIB as usize) {
            let piece = &mut buffer[..MIB.min(self.len - start) as usize];
            self.source.read_exact(piece)?;
            hasher.update(piece);
            meter.advance(1);
        }
        Ok(PtauHash(hasher.finalize().into()))
    }
}
