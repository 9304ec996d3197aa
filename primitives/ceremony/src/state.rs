//! A ceremony so far, and each thing that can be done with it.

use crate::contribution::{self, Contribution, Hash, Head, MAX_CONTRIBUTIONS, Name};
use crate::error::{Error, Flaw, Foreign};
use crate::format::{self, Contents};
use crate::group::{same_ratio, weights};
use crate::multiply::scale;
use crate::outcome::{Beacon, Outcome};
use crate::parts::{Lists, MOVING, Secret};
use crate::powers::Powers;
use crate::progress::{Meter, Observer, Step};
use crate::ptau::{Ptau, PtauHash, Source};
use crate::qap::Qap;
use crate::start::Start;
use ark_bn254::{Fr, G1Projective, G2Affine, G2Projective};
use ark_ec::{AffineRepr, PrimeGroup};
use ark_ff::{Field, PrimeField};
use rand::{CryptoRng, RngCore};
use std::io::{Read, Seek};
use std::ops::Range;
use zeroize::Zeroizing;
use zkams_arithmetic::msm;
use zkams_folding::{Circuit, KeyPoints, Parameters};

/// The largest `.ptau` file that [`State::verify`] hashes, in bytes. A prepared file of power 22 fits.
pub const MAX_HASHED: u64 = 5 << 30;

/// A first state, the contributions since, and the points that they give.
///
/// Every value of this type agrees with itself. Only [`verify`](Self::verify) shows that its first state
/// is right.
pub struct State {
    pub(crate) qap: Qap,
    pub(crate) contents: Contents,
    start: Hash,
    pub(crate) head: Head,
}

// The generic methods hand over to plain ones at once, so that the arithmetic is compiled with this
// crate's optimization and not with its caller's.
impl State {
    /// Checks a `.ptau` file, and derives the first state. The same file always gives the same state.
    pub fn new(circuit: &Circuit, mut ptau: impl Read + Seek, observer: Observer) -> Result<Self, Error> {
        Self::derive(Qap::new(circuit), &mut ptau, observer)
    }

    fn derive(qap: Qap, ptau: &mut dyn Source, observer: Observer) -> Result<Self, Error> {
        let mut file = Ptau::open(ptau, qap.domain.log_size_of_group)?;
        let powers = Powers::read(&mut file, &qap.domain, observer)?;
        let forms = powers.lagrange(&mut file, &qap.domain, qap.rows, observer)?;
        let start = Start::derive(&qap, file.hash(observer)?, &powers, &forms, observer);
        let (secrets, lists) = ([G2Affine::generator(); 3], start.lists.clone());
        Self::followed(qap, Contents { start, secrets, lists, contributions: Vec::new() }, &|_| ())
    }

    /// Reads [`to_bytes`](Self::to_bytes), and checks every contribution and every point since the
    /// first state.
    pub fn read(circuit: &Circuit, mut source: impl Read, observer: Observer) -> Result<Self, Error> {
        Self::checked(Qap::new(circuit), &mut source, observer)
    }

    fn checked(qap: Qap, source: &mut dyn Read, observer: Observer) -> Result<Self, Error> {
        let contents = Contents::read(&qap, source)?;
        let state = Self::followed(qap, contents, observer)?;
        state.check_points(observer).map_err(|flaw| {
            let last = state.contributions().iter().enumerate().next_back();
            Error::Points { last: last.map(|(index, last)| last.culprit(index)), flaw }
        })?;
        Ok(state)
    }

    fn followed(qap: Qap, contents: Contents, observer: Observer) -> Result<Self, Error> {
        let meter = Meter::start(observer, Step::CheckingContributions, contents.contributions.len());
        let start = format::start_hash(&qap, &contents.start);
        let head = contribution::follow(start, &contents.contributions, || meter.advance(1))?;
        Ok(Self { qap, contents, start, head })
    }

    fn check_points(&self, observer: Observer) -> Result<(), Flaw> {
        let meter = Meter::start(observer, Step::CheckingLists, MOVING.len());
        let in_g2 =
            |secret: Secret| [G2Projective::generator(), self.contents.secrets[secret as usize].into()];
        for (secret, point) in Secret::ALL.into_iter().zip(self.head.secrets) {
            if !same_ratio([G1Projective::generator(), point.into()], in_g2(secret)) {
                return Err(Flaw::Secret(secret));
            }
        }
        for (i, (list, secret)) in MOVING.into_iter().enumerate() {
            let (last, first) = (&self.contents.lists[i], &self.contents.start.lists[i]);
            let holds = |places: Range<usize>| {
                let weights = weights(places.len());
                same_ratio(
                    [last, first].map(|points| msm::g1(&points[places.clone()], &weights)),
                    in_g2(secret),
                )
            };
            if !holds(0..last.len()) {
                return Err(match first_wrong(0..last.len(), holds) {
                    0 if !holds(last.len() - 1..last.len()) => Flaw::Moved { list, secret },
                    index => Flaw::Changed { list, index },
                });
            }
            meter.advance(1);
        }
        Ok(())
    }

    /// The stored form, of format version 1.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.contents.encode(&self.qap)
    }

    /// The hash of the `.ptau` file, as the organiser recorded it.
    pub fn ptau_hash(&self) -> PtauHash {
        self.contents.start.ptau
    }

    /// The hash of the first state, which names the ceremony.
    pub fn start_hash(&self) -> Hash {
        self.start
    }

    /// Oldest first.
    pub fn contributions(&self) -> &[Contribution] {
        &self.contents.contributions
    }

    /// Mixes in three fresh secrets, wipes them, and gives the hash to publish. After an error the state
    /// is as it was.
    pub fn contribute(
        &mut self,
        name: Name,
        rng: &mut (impl RngCore + CryptoRng),
        observer: Observer,
    ) -> Result<Hash, Error> {
        let (factors, nonces) = (draw(rng)?, draw(rng)?);
        self.mix_in(name, &factors, &nonces, observer)
    }

    pub(crate) fn mix_in(
        &mut self,
        name: Name,
        factors: &[Fr; 3],
        nonces: &[Fr; 3],
        observer: Observer,
    ) -> Result<Hash, Error> {
        let index = self.contributions().len();
        if index >= MAX_CONTRIBUTIONS {
            return Err(Error::Full(index));
        }
        let entry = Contribution::prove(&self.head, name, factors, nonces);
        let refused = |fault| Error::Contribution { culprit: entry.culprit(index), fault };
        self.head = entry.advance(&self.head).map_err(refused)?;
        (self.contents.secrets, self.contents.lists) = self.moved(factors, Step::Contributing, observer);
        self.contents.contributions.push(entry);
        Ok(self.head.hash)
    }

    /// The secrets times their factors, and the lists divided by them.
    pub(crate) fn moved(&self, factors: &[Fr; 3], step: Step, observer: Observer) -> ([G2Affine; 3], Lists) {
        let Contents { secrets, lists, .. } = &self.contents;
        let meter = &Meter::start(observer, step, secrets.len() + lists.iter().map(Vec::len).sum::<usize>());
        let divided = |i: usize| {
            let inverse = Zeroizing::new(factors[MOVING[i].1 as usize].inverse().unwrap_or_default());
            scale(&lists[i], &inverse, meter)
        };
        (std::array::from_fn(|i| scale(&secrets[i..=i], &factors[i], meter)[0]), std::array::from_fn(divided))
    }

    /// Checks that the first state comes from this `.ptau` file, and that someone has contributed.
    ///
    /// Any file with the organiser's powers will do, larger or smaller, prepared or not. The result is
    /// this file's hash, unless it is larger than [`MAX_HASHED`]. Nothing here can show that the file's
    /// secrets are unknown, so compare its hash with the published one.
    pub fn verify(&self, mut ptau: impl Read + Seek, observer: Observer) -> Result<Option<PtauHash>, Error> {
        self.verify_with(&mut ptau, observer)
    }

    fn verify_with(&self, ptau: &mut dyn Source, observer: Observer) -> Result<Option<PtauHash>, Error> {
        let mut file = Ptau::open(ptau, self.qap.domain.log_size_of_group)?;
        let powers = Powers::read(&mut file, &self.qap.domain, observer)?;
        self.contents.start.check(&self.qap, &powers, observer)?;
        self.require_contribution()?;
        Ok((file.len <= MAX_HASHED).then(|| file.hash(observer)).transpose()?)
    }

    fn require_contribution(&self) -> Result<(), Error> {
        if self.contributions().is_empty() { Err(Error::NoContribution) } else { Ok(()) }
    }

    /// Mixes in the beacon as a last contribution. The same state and beacon always give the same outcome.
    pub fn finish(&self, beacon: Beacon, observer: Observer) -> Result<Outcome, Error> {
        self.require_contribution()?;
        let ([gamma_w, gamma_e, delta], [witness_bases, error_bases, l_query, h_query]) =
            self.moved(&beacon.factors(self.head.hash), Step::ApplyingBeacon, observer);
        let start = &self.contents.start;
        let points = KeyPoints {
            alpha: start.alpha,
            beta: start.beta,
            gamma: G2Affine::generator(),
            gamma_w,
            gamma_e,
            delta,
            inputs: std::array::from_fn(|i| start.inputs[i]),
            witness_bases,
            error_bases,
            a_query: start.a.clone(),
            b_query: start.b.clone(),
            h_query,
            l_query,
        };
        Ok(Outcome { points, beacon })
    }

    /// Checks that finishing this state gives exactly these parameters, and gives the beacon that they name.
    pub fn check_parameters(&self, parameters: &Parameters, observer: Observer) -> Result<Beacon, Error> {
        let beacon = Beacon::from_note(parameters.note()).ok_or(Error::Foreign(Foreign::NoBeacon))?;
        let expected = self.finish(beacon.clone(), observer)?.parameters()?;
        if expected.verifying_key() != parameters.verifying_key() {
            return Err(Error::Foreign(Foreign::OtherKey));
        }
        if expected.to_bytes()? != parameters.to_bytes()? {
            return Err(Error::Foreign(Foreign::OtherProvingKey));
        }
        Ok(beacon)
    }
}

/// Three independent scalars, each from 512 random bits.
fn draw(rng: &mut dyn RngCore) -> Result<Zeroizing<[Fr; 3]>, Error> {
    let (mut scalars, mut wide) = (Zeroizing::new([Fr::ONE; 3]), Zeroizing::new([0; 64]));
    for scalar in scalars.iter_mut() {
        rng.try_fill_bytes(&mut *wide).map_err(|error| Error::Randomness(error.to_string()))?;
        *scalar = Fr::from_le_bytes_mod_order(&*wide);
    }
    Ok(scalars)
}

/// The first place that fails, among some that fail together.
fn first_wrong(mut places: Range<usize>, holds: impl Fn(Range<usize>) -> bool) -> usize {
    while places.len() > 1 {
        let middle = places.start + places.len() / 2;
        places = if holds(places.start..middle) { middle..places.end } else { places.start..middle };
    }
    places.start
}
