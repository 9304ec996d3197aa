//! A tiny circuit and home-made `.ptau` files, for tests and benchmarks.
//!
//! Whoever makes such a file knows its secrets, and can forge under any ceremony that starts from it.

use crate::group::Curve;
use crate::ptau::{ALPHA_G1, BETA_G1, BETA_G2, HEADER, LAGRANGE, MAGIC, TAU_G1, TAU_G2, point_len};
use ark_bn254::{Fq, Fr, G1Projective, G2Projective};
use ark_ec::PrimeGroup;
use ark_ec::scalar_mul::BatchMulPreprocessing;
use ark_ec::short_weierstrass::Projective;
use ark_ff::{BigInteger, Field, PrimeField, UniformRand};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use std::io::{self, Cursor, Seek, SeekFrom, Write};
use zkams_folding::Circuit;
use zkams_folding::relation::WITNESS_START;

/// The power that [`circuit`] needs.
pub const POWER: u32 = 5;

/// The decider of a relation with three rows, whose coefficients are of every size and sign.
pub fn circuit() -> Circuit {
    let (one, large) = (Fr::ONE, Fr::from(3).pow([1000]));
    let [a, b, c] = [0, 1, 2].map(|i| WITNESS_START + i);
    let relation = [
        vec![vec![(one, a)], vec![(large, b), (one, 1)], vec![(Fr::from(2), c), (-one, 0)]],
        vec![vec![(one, a)], vec![(-one, a), (-large, 2)], vec![(one, 3), (Fr::from(-7), b)]],
        vec![vec![(one, b)], vec![(one, c), (large, 0)], vec![(one, 4), (one, 5)]],
    ];
    Circuit::for_relation(&relation, 3).expect("the columns are within z")
}

/// A `.ptau` file as snarkjs would write it, but with no record of contributions.
#[derive(Clone, Debug)]
pub struct Ptau {
    pub power: u32,
    /// Whether it has the Lagrange forms.
    pub prepared: bool,
    /// If set, only what a circuit of this power reads is written. The rest is a hole.
    pub only: Option<u32>,
    /// τ, α and β.
    pub secrets: [Fr; 3],
}

/// A section's number and length, and the bytes that stand at each offset in it.
type Section = (u32, u64, Vec<(u64, Vec<u8>)>);

impl Ptau {
    /// A whole, prepared file with fresh secrets.
    pub fn new(power: u32) -> Self {
        Self { power, prepared: true, only: None, secrets: UniformRand::rand(&mut rand::thread_rng()) }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut file = Cursor::new(Vec::new());
        self.write(&mut file).expect("memory takes every write");
        file.into_inner()
    }

    /// Writes to an empty file, which is sparse where there are holes.
    pub fn write(&self, mut file: impl Write + Seek) -> io::Result<()> {
        let sections = self.sections();
        file.write_all(&[*MAGIC, 1u32.to_le_bytes(), (sections.len() as u32).to_le_bytes()].concat())?;
        for (id, len, pieces) in sections {
            file.write_all(&[&id.to_le_bytes()[..], &len.to_le_bytes()].concat())?;
            let start = file.stream_position()?;
            for (offset, bytes) in [(len - 1, vec![0])].into_iter().chain(pieces) {
                file.seek(SeekFrom::Start(start + offset))?;
                file.write_all(&bytes)?;
            }
            file.seek(SeekFrom::Start(start + len))?;
        }
        Ok(())
    }

    fn sections(&self) -> Vec<Section> {
        let ([_, alpha, beta], count) = (self.secrets, 1 << self.only.unwrap_or(self.power));
        let g1 = BatchMulPreprocessing::new(G1Projective::generator(), count);
        let g2 = BatchMulPreprocessing::new(G2Projective::generator(), count);
        let whole = |id, bytes: Vec<u8>| (id, bytes.len() as u64, vec![(0, bytes)]);
        let power = self.power.to_le_bytes();
        let mut sections = vec![
            whole(HEADER, [&32u32.to_le_bytes()[..], &Fq::MODULUS.to_bytes_le(), &power, &power].concat()),
            whole(BETA_G2, encode(&g2, &[beta])),
            whole(BETA_G2 + 1, vec![0; 4]),
        ];
        sections.extend(self.powers(TAU_G1, &g1, Fr::ONE));
        sections.extend(self.powers(TAU_G2, &g2, Fr::ONE));
        sections.extend(self.powers(ALPHA_G1, &g1, alpha));
        sections.extend(self.powers(BETA_G1, &g1, beta));
        sections.sort_by_key(|section| section.0);
        sections
    }

    /// The section of `first`·τⁱ, and that of its Lagrange forms.
    fn powers<P: Curve>(
        &self,
        id: u32,
        table: &BatchMulPreprocessing<Projective<P>>,
        first: Fr,
    ) -> Vec<Section> {
        let (each, twice) = (point_len::<P>(), u32::from(id == TAU_G1));
        let count = |power: u32| (1u64 << (power + twice)) - u64::from(twice);
        let powers: Vec<_> = std::iter::successors(Some(first), |power| Some(*power * self.secrets[0]))
            .take(count(self.only.unwrap_or(self.power)) as usize)
            .collect();
        let mut sections = vec![(id, count(self.power) * each, vec![(0, encode(table, &powers))])];
        if self.prepared {
            let forms = |power: u32| {
                let domain = Radix2EvaluationDomain::<Fr>::new(1 << power).expect("a power of at most 28");
                let values = domain.ifft(&powers[..powers.len().min(1 << power)]);
                (((1 << power) - 1) * each, encode(table, &values))
            };
            let (last, len) = (self.power + twice, ((2 << (self.power + twice)) - 1) * each);
            sections.push((
                id + LAGRANGE,
                len,
                self.only.map_or(0..=last, |only| only..=only).map(forms).collect(),
            ));
        }
        sections
    }
}

/// The generator times each scalar, in Montgomery form.
fn encode<P: Curve>(table: &BatchMulPreprocessing<Projective<P>>, scalars: &[Fr]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for coordinate in table.batch_mul(scalars).iter().flat_map(|point| [point.x, point.y]) {
        coordinate.to_base_prime_field_elements().for_each(|number| bytes.extend(number.0.to_bytes_le()));
    }
    bytes
}
