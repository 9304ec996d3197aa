//! What a ceremony takes from a `.ptau` file, once it is known to be powers of one τ.

use crate::error::PtauError;
use crate::group::{Curve, same_ratio, weights};
use crate::multiply;
use crate::progress::{Meter, Observer, Step};
use crate::ptau::{ALPHA_G1, BETA_G1, BETA_G2, LAGRANGE, Ptau, TAU_G1, TAU_G2};
use ark_bn254::{Fr, G1Affine, G2Affine};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};

type Domain = Radix2EvaluationDomain<Fr>;

/// A list of polynomials at τ, times each of the four points that a key is made from.
pub(crate) struct Basis {
    pub g1: Vec<G1Affine>,
    pub g2: Vec<G2Affine>,
    /// Times α·G1.
    pub alpha: Vec<G1Affine>,
    /// Times β·G1.
    pub beta: Vec<G1Affine>,
}

pub(crate) struct Powers {
    /// τⁱ for each i below the domain's size n, and in `g1` below 2n − 1.
    pub basis: Basis,
    pub beta_g2: G2Affine,
}

/// One random combination of all the points but the last, and the same of all but the first.
fn neighbours<P: Curve>(points: &[Affine<P>]) -> [Projective<P>; 2] {
    let weights = weights(points.len() - 1);
    [P::sum(points, &weights), P::sum(&points[1..], &weights)]
}

impl Powers {
    pub fn read(file: &mut Ptau, domain: &Domain, observer: Observer) -> Result<Self, PtauError> {
        let (n, meter) = (domain.size(), Meter::start(observer, Step::CheckingPowers, 5));
        let basis = Basis {
            g1: file.points(TAU_G1, 0..2 * n - 1)?,
            g2: file.points(TAU_G2, 0..n)?,
            alpha: file.points(ALPHA_G1, 0..n)?,
            beta: file.points(BETA_G1, 0..n)?,
        };
        let (beta_g2, Basis { g1, g2, alpha, beta }) = (file.points(BETA_G2, 0..1)?[0], &basis);
        let (one, two) = (G1Affine::generator(), G2Affine::generator());
        let (in_g1, in_g2) = ([one, g1[1]].map(Into::into), [two, g2[1]].map(Into::into));
        let require = |id, holds: bool| holds.then(|| meter.advance(1)).ok_or(PtauError::NotPowers(id));
        require(TAU_G1, g1[0] == one && same_ratio(neighbours(g1), in_g2))?;
        require(TAU_G2, g2[0] == two && same_ratio(in_g1, neighbours(g2)))?;
        require(ALPHA_G1, same_ratio(neighbours(alpha), in_g2))?;
        require(BETA_G1, same_ratio(neighbours(beta), in_g2))?;
        require(BETA_G2, same_ratio([one, beta[0]].map(Into::into), [two, beta_g2].map(Into::into)))?;

        // A file that nobody has contributed to passes all of the above, with every secret 1. And
        // if τⁿ is 1, then τ is one of only n values.
        let known = [G1Affine::zero(), one, g1[1], alpha[0], beta[0]];
        if g1[n] == one || (1..known.len()).any(|i| known[..i].contains(&known[i])) {
            return Err(PtauError::NoSecret);
        }
        Ok(Self { basis, beta_g2 })
    }

    /// The domain's Lagrange polynomials: the first `rows` of them times G2 and α·G1, and the first
    /// `all_rows` times G1 and β·G1. They come from the file if it is prepared.
    pub fn lagrange(
        &self,
        file: &mut Ptau,
        domain: &Domain,
        [rows, all_rows]: [usize; 2],
        observer: Observer,
    ) -> Result<Basis, PtauError> {
        let Basis { g1, g2, alpha, beta } = &self.basis;
        if [TAU_G1, TAU_G2, ALPHA_G1, BETA_G1].iter().all(|id| file.has(id + LAGRANGE)) {
            let meter = &Meter::start(observer, Step::CheckingLagrange, 4);
            return Ok(Basis {
                g1: stored(file, TAU_G1, g1, domain, all_rows, meter)?,
                g2: stored(file, TAU_G2, g2, domain, rows, meter)?,
                alpha: stored(file, ALPHA_G1, alpha, domain, rows, meter)?,
                beta: stored(file, BETA_G1, beta, domain, all_rows, meter)?,
            });
        }
        let work = 2 * (multiply::lagrange_work(domain, rows) + multiply::lagrange_work(domain, all_rows));
        let meter = &Meter::start(observer, Step::ComputingLagrange, work);
        Ok(Basis {
            g1: multiply::lagrange(g1, domain, all_rows, meter),
            g2: multiply::lagrange(g2, domain, rows, meter),
            alpha: multiply::lagrange(alpha, domain, rows, meter),
            beta: multiply::lagrange(beta, domain, all_rows, meter),
        })
    }
}

/// The first `count` Lagrange forms of a section. A random combination of them is a polynomial at τ,
/// which the powers give too.
fn stored<P: Curve>(
    file: &mut Ptau,
    id: u32,
    powers: &[Affine<P>],
    domain: &Domain,
    count: usize,
    meter: &Meter,
) -> Result<Vec<Affine<P>>, PtauError> {
    let (first, values) = (domain.size() - 1, weights(count));
    let forms = file.points(id + LAGRANGE, first..first + count)?;
    if P::sum(&forms, &values) != P::sum(powers, &domain.ifft(&values)) {
        return Err(PtauError::NotLagrange(id + LAGRANGE));
    }
    meter.advance(1);
    Ok(forms)
}
