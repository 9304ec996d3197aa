//! The admission relation, as an R1CS over z = (u, x, W).

mod builder;
mod gadgets;
#[cfg(test)]
mod tests;

use ark_bn254::Fr;
use ark_ec::AffineRepr;
use ark_ff::{AdditiveGroup, Field, PrimeField, Zero};
use ark_relations::gr1cs::Matrix;
use builder::Builder;
use rayon::prelude::*;
use sonobe_primitives::arithmetizations::{Arith, ccs::CCS, r1cs::R1CS};
use std::sync::LazyLock;
use zeroize::Zeroizing;
use zkams_credential::babyjubjub::Point;
use zkams_credential::{CREDENTIAL_VERSION, PublicKey, Signature, SubjectTag, Witness};
use zkams_types::{PUBLIC_INPUTS, Statement};
use zkams_verifier::Context;

/// The most rows that the relation may have: three vectors of this length fill one ciphertext.
pub const MAX_ROWS: usize = 10_922;
/// Where W starts in z.
pub const WITNESS_START: usize = 1 + PUBLIC_INPUTS;

/// The condition of the relation that a witness breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unsatisfied {
    #[error("the anchor or the issuer is not the credential's")]
    Hashes,
    #[error("the issuer did not sign the credential")]
    IssuerSignature,
    #[error("the holder did not sign this realm, seed key and deadline")]
    HolderSignature,
    #[error("the deadline is after the credential's expiry")]
    Expiry,
}

/// One member's z = (1, x, W), with the statement that x stands for. It is wiped when dropped.
#[derive(Clone)]
pub struct Assignment {
    pub(crate) statement: Statement,
    pub(crate) z: Zeroizing<Vec<Fr>>,
}

impl Assignment {
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// The secret z.
    pub fn z(&self) -> &[Fr] {
        &self.z
    }
}

/// The matrices A, B and C.
pub struct Relation {
    pub(crate) r1cs: R1CS<Fr>,
    /// Each condition, with the row after its last.
    conditions: [(Unsatisfied, usize); 4],
}

/// Writes the whole circuit, one condition after another.
fn synthesize(builder: &mut Builder, x: [Fr; PUBLIC_INPUTS], witness: &Witness) -> [(Unsatisfied, usize); 4] {
    let [realm, anchor, issuer_id, binding, deadline] = x.map(|value| builder.variable(value));
    let [issuer, holder] = [witness.issuer, witness.holder].map(|key| builder.point(&key.0));
    let [tag, valid_until, claims] =
        [witness.tag.0, witness.valid_until.into(), witness.claims].map(|value| builder.variable(value));

    let hashed_issuer = builder.poseidon([&issuer[0], &issuer[1]]);
    builder.enforce_equal(&hashed_issuer, &issuer_id);
    let hashed_anchor = builder.poseidon([&tag, &realm]);
    builder.enforce_equal(&hashed_anchor, &anchor);
    let version = builder.constant(CREDENTIAL_VERSION);
    let credential =
        builder.poseidon([&version, &issuer_id, &holder[0], &holder[1], &tag, &valid_until, &claims]);
    let hashes = (Unsatisfied::Hashes, builder.rows);

    builder.enforce_signed(&issuer, &credential, &witness.issuer_signature);
    let issuer_signature = (Unsatisfied::IssuerSignature, builder.rows);

    let request = builder.poseidon([&credential, &realm, &binding, &deadline]);
    builder.enforce_signed(&holder, &request, &witness.holder_signature);
    let holder_signature = (Unsatisfied::HolderSignature, builder.rows);

    for number in [&deadline, &valid_until, &(&valid_until - &deadline)] {
        builder.bits(number, 64);
    }
    [hashes, issuer_signature, holder_signature, (Unsatisfied::Expiry, builder.rows)]
}

/// A row's value. Many of the factors are 1 or −1.
fn evaluate(row: &[(Fr, usize)], z: &[Fr]) -> Fr {
    let minus_one = -Fr::ONE;
    row.iter().fold(Fr::ZERO, |sum, (factor, column)| match &z[*column] {
        value if *factor == Fr::ONE => sum + value,
        value if *factor == minus_one => sum - value,
        value => sum + *factor * value,
    })
}

fn multiply(matrix: &Matrix<Fr>, z: &[Fr]) -> Vec<Fr> {
    matrix.par_iter().with_min_len(256).map(|row| evaluate(row, z)).collect()
}

impl Relation {
    /// The one relation of this format version.
    pub fn get() -> &'static Self {
        static RELATION: LazyLock<Relation> = LazyLock::new(|| {
            // The matrices do not depend on any value.
            let key = PublicKey(Point::generator());
            let signature = Signature { r8: key.0, s: 0.into() };
            let witness = Witness {
                issuer: key,
                holder: key,
                tag: SubjectTag(Fr::ONE),
                valid_until: 0,
                claims: Fr::ONE,
                issuer_signature: signature,
                holder_signature: signature,
            };
            let mut builder = Builder::new(true);
            let conditions = synthesize(&mut builder, Default::default(), &witness);
            let (rows, columns, matrices) =
                (builder.rows, builder.values.len(), builder.matrices.unwrap_or_default());
            Relation {
                r1cs: R1CS::new_without_validity_check(rows, columns, PUBLIC_INPUTS, matrices),
                conditions,
            }
        });
        &RELATION
    }

    /// m, the number of constraints.
    pub fn rows(&self) -> usize {
        self.r1cs.config().n_constraints
    }

    /// The length of W.
    pub fn witness_len(&self) -> usize {
        self.r1cs.config().n_witnesses
    }

    /// A, B and C, each row a list of (coefficient, column).
    pub fn matrices(&self) -> &[Matrix<Fr>] {
        self.r1cs.matrices()
    }

    /// The assignment that shows the statement to be true.
    pub fn assign(
        &self,
        context: &Context,
        statement: &Statement,
        witness: &Witness,
    ) -> Result<Assignment, Unsatisfied> {
        let assignment = self.assign_unchecked(context, statement, witness);
        match self.broken_conditions(&assignment).first() {
            Some(condition) => Err(*condition),
            None => Ok(assignment),
        }
    }

    /// The assignment for any witness, true or false.
    pub fn assign_unchecked(
        &self,
        context: &Context,
        statement: &Statement,
        witness: &Witness,
    ) -> Assignment {
        let mut builder = Builder::new(false);
        synthesize(
            &mut builder,
            context.public_input(statement).map(|word| Fr::from_be_bytes_mod_order(&word)),
            witness,
        );
        Assignment { statement: *statement, z: builder.values }
    }

    fn broken_conditions(&self, assignment: &Assignment) -> Vec<Unsatisfied> {
        let (error, mut start) = (self.error(&assignment.z), 0);
        let broken = |&(condition, end): &(Unsatisfied, usize)| {
            error[std::mem::replace(&mut start, end)..end]
                .iter()
                .any(|row| !row.is_zero())
                .then_some(condition)
        };
        self.conditions.iter().filter_map(broken).collect()
    }

    /// Az and Bz, for a z of the relation's length.
    pub fn ab_images(&self, z: &[Fr]) -> [Zeroizing<Vec<Fr>>; 2] {
        [0, 1].map(|i| Zeroizing::new(multiply(&self.matrices()[i], z)))
    }

    /// Cz, for a z of the relation's length.
    pub fn c_image(&self, z: &[Fr]) -> Zeroizing<Vec<Fr>> {
        Zeroizing::new(multiply(&self.matrices()[2], z))
    }

    /// F(z) = Az∘Bz − u·Cz, for a z of the relation's length.
    pub fn error(&self, z: &[Fr]) -> Vec<Fr> {
        let [a, b, c] = [0, 1, 2].map(|i| &self.matrices()[i]);
        let error = |row: usize| {
            let left = evaluate(&a[row], z);
            let product = if a[row] == b[row] { left.square() } else { left * evaluate(&b[row], z) };
            product - z[0] * evaluate(&c[row], z)
        };
        (0..self.rows()).into_par_iter().with_min_len(256).map(error).collect()
    }
}
