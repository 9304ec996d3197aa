//! The first state: the key whose three secrets are all 1.

use crate::error::Error;
use crate::group::{Curve, weights};
use crate::multiply::{combination, each};
use crate::parts::{List, Lists};
use crate::powers::{Basis, Powers};
use crate::progress::{Meter, Observer, Step};
use crate::ptau::PtauHash;
use crate::qap::{Columns, Qap};
use ark_bn254::{Fr, G1Affine, G2Affine};
use ark_ec::short_weierstrass::Affine;
use ark_poly::EvaluationDomain;
use zkams_arithmetic::msm;

#[derive(Clone)]
pub(crate) struct Start {
    pub ptau: PtauHash,
    pub alpha: G1Affine,
    pub beta: G2Affine,
    pub inputs: Vec<G1Affine>,
    pub a: Vec<G1Affine>,
    pub b: Vec<G2Affine>,
    pub lists: Lists,
}

/// The terms whose sum is one column's polynomial at τ, from the Lagrange forms.
fn terms<P: Curve>(
    matrix: &Columns,
    column: usize,
    forms: &[Affine<P>],
) -> impl Iterator<Item = (Affine<P>, Fr)> {
    matrix[column].iter().map(|(row, coefficient)| (forms[*row], *coefficient))
}

impl Start {
    pub fn derive(qap: &Qap, ptau: PtauHash, powers: &Powers, forms: &Basis, observer: Observer) -> Self {
        let ([u, v, w], columns, n) = (&qap.matrices, qap.columns(), qap.domain.size());
        let meter = &Meter::start(observer, Step::Deriving, 3 * columns + n - 1);
        let k = each(columns, meter, |i| {
            combination(
                terms(u, i, &forms.beta).chain(terms(v, i, &forms.alpha)).chain(terms(w, i, &forms.g1)),
            )
        });
        let [inputs, witness, error, private] = qap.parts.clone().map(|part| k[part].to_vec());
        let quotient = each(n - 1, meter, |i| powers.basis.g1[n + i] - powers.basis.g1[i]);
        Self {
            ptau,
            alpha: powers.basis.alpha[0],
            beta: powers.beta_g2,
            inputs,
            a: each(columns, meter, |i| combination(terms(u, i, &forms.g1))),
            b: each(columns, meter, |i| combination(terms(v, i, &forms.g2))),
            lists: [witness, error, private, quotient],
        }
    }

    /// Checks that [`derive`](Self::derive) would give these points. A random combination of a list is
    /// a polynomial at τ, which the powers give without Lagrange forms.
    pub fn check(&self, qap: &Qap, powers: &Powers, observer: Observer) -> Result<(), Error> {
        let (Basis { g1, g2, alpha, beta }, n) = (&powers.basis, qap.domain.size());
        if (self.alpha, self.beta) != (alpha[0], powers.beta_g2) {
            return Err(Error::OtherPtau);
        }
        let meter = Meter::start(observer, Step::CheckingFirstState, 4);
        let require = |list, holds: bool| holds.then(|| meter.advance(1)).ok_or(Error::FirstState(list));

        let [witness, error, private, quotient] = &self.lists;
        let vanishing = |(i, point): (usize, &G1Affine)| *point + g1[i] == g1[n + i];
        require(List::Quotient, quotient.iter().enumerate().all(vanishing))?;

        let weights = weights(qap.columns());
        let all @ [u, v, _] = &qap.weighted(0, &weights);
        require(List::A, msm::g1(&self.a, &weights) == msm::g1(g1, u))?;
        require(List::B, msm::g2(&self.b, &weights) == msm::g2(g2, v))?;

        let k = |[u, v, w]: &[Vec<Fr>; 3]| msm::g1(beta, u) + msm::g1(alpha, v) + msm::g1(g1, w);
        let lists = [&self.inputs[..], witness, error, private];
        if msm::g1(&lists.concat(), &weights) != k(all) {
            let wrong = |i: &usize| {
                let (first, weights) = (qap.parts[*i].start, &weights[qap.parts[*i].clone()]);
                msm::g1(lists[*i], weights) != k(&qap.weighted(first, weights))
            };
            let names = [List::Inputs, List::Witness, List::Error, List::Private];
            return Err(Error::FirstState(names[(0..3).find(wrong).unwrap_or(3)]));
        }
        meter.advance(1);
        Ok(())
    }
}
