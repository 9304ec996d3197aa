//! Made-up people, and forgers' attempts, for tests and benchmarks. Every key here is public, and
//! the functions panic where a test should fail.

pub mod forgeries;

use crate::nova::Node;
use crate::{Assignment, CheckedGroup, Finalizer, OpenedGroup, Parameters, Relation};
use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, BigInteger, PrimeField, UniformRand};
use rand::thread_rng;
use std::collections::HashSet;
use std::sync::LazyLock;
use zkams_credential::{Credential, SigningKey, Subject, SubjectTag, Witness};
use zkams_types::hash::keccak;
use zkams_types::{Batch, Realm, SeedKey, Statement, SuiteId};
use zkams_verifier::Context;
use zkams_verifier::curve::encode_g1;

/// When every sample credential expires: the start of 2100.
pub const VALID_UNTIL: u64 = 4_102_444_800;
/// A deadline that sample credentials allow.
pub const DEADLINE: u64 = VALID_UNTIL - 86_400;

/// The development parameters, generated once in a process.
pub fn parameters() -> &'static Parameters {
    static PARAMETERS: LazyLock<Parameters> =
        LazyLock::new(|| Parameters::development().expect("the set-up runs"));
    &PARAMETERS
}

/// The context of a realm that uses [`parameters`].
pub fn context(realm: Realm, suite: SuiteId) -> Context {
    Context::new(realm, suite, &parameters().verifying_key().digest())
}

/// The key that signs sample credentials.
pub fn issuer() -> SigningKey {
    SigningKey::from_bytes(&[1; 32])
}

/// A holder and their credential.
pub struct Person {
    pub holder: SigningKey,
    pub credential: Credential,
}

impl Person {
    /// The same number gives the same person each time, with a newly issued credential.
    pub fn new(number: usize) -> Self {
        Self::issued_by(&issuer(), number)
    }

    /// The same as [`new`](Self::new), under another signing key.
    pub fn issued_by(issuer: &SigningKey, number: usize) -> Self {
        let holder = SigningKey::from_bytes(&keccak(&[&(number as u64).to_be_bytes()]).0);
        let tag = SubjectTag::derive(&[2; 32], &number.to_string());
        let subject = Subject {
            holder: holder.public(),
            tag,
            valid_until: VALID_UNTIL,
            attributes: Default::default(),
        };
        Self {
            holder,
            credential: Credential::issue(issuer, subject, &mut thread_rng()).expect("a valid subject"),
        }
    }

    /// A true statement and its witness.
    pub fn present(&self, context: &Context, seed_key: SeedKey, deadline: u64) -> (Statement, Witness) {
        let realm = (context.realm(), context.suite());
        self.credential
            .present(&self.holder, realm, seed_key, deadline)
            .expect("a deadline before the expiry")
    }

    /// A true assignment.
    pub fn assignment(&self, context: &Context, seed_key: SeedKey, deadline: u64) -> Assignment {
        let (statement, witness) = self.present(context, seed_key, deadline);
        Relation::get().assign(context, &statement, &witness).expect("a true witness")
    }

    /// An assignment whose issuer's signature is the holder's own.
    pub fn false_assignment(&self, context: &Context, seed_key: SeedKey) -> Assignment {
        let (statement, mut witness) = self.present(context, seed_key, DEADLINE);
        witness.issuer_signature = self.holder.sign(self.credential.hash());
        Relation::get().assign_unchecked(context, &statement, &witness)
    }
}

/// A group folded in the clear, whether or not its witnesses are true.
pub fn group(context: &Context, assignments: &[Assignment]) -> OpenedGroup {
    group_under(parameters(), context, assignments)
}

/// The same as [`group`], under other parameters.
pub fn group_under(parameters: &Parameters, context: &Context, assignments: &[Assignment]) -> OpenedGroup {
    OpenedGroup::fold_in_clear(parameters, context, assignments, &mut thread_rng()).expect("1 to 128 members")
}

/// A ticket for a false witness, whose leaf commitment also carries the error vector that makes
/// up for it. It would pass if W̄ and Ē were checked under one γ.
pub fn ticket_with_hidden_error(context: &Context, assignment: &Assignment) -> OpenedGroup {
    hide_error(parameters(), context, assignment)
}

fn hide_error(parameters: &Parameters, context: &Context, assignment: &Assignment) -> OpenedGroup {
    let (mut node, mut leaf) = Node::leaf(parameters, context, assignment, Fr::rand(&mut thread_rng()));
    node.witness.e = Relation::get().error(assignment.z());
    node.instance.cm_w += parameters.error_bases().commit(&node.witness.e, Fr::ZERO);
    leaf.witness = encode_g1(node.instance.cm_w);
    node.digest = context.leaf(&leaf);
    OpenedGroup::fold_leaves(parameters, vec![(node, leaf)], &mut thread_rng()).expect("one member")
}

/// The batch that a submitter who checks nothing would make.
pub fn batch(context: &Context, groups: &[OpenedGroup]) -> Batch {
    batch_under(parameters(), context, groups)
}

/// The same as [`batch`], under other parameters.
pub fn batch_under(parameters: &Parameters, context: &Context, groups: &[OpenedGroup]) -> Batch {
    let mut finalizer = Finalizer::new(parameters);
    for opened in groups {
        let node = opened.to_node(context).expect("a well-formed group");
        finalizer.push(CheckedGroup { group: opened.group.clone(), node }).expect("room in the batch");
    }
    finalizer.finish().and_then(|folded| folded.prove()).expect("at least one group")
}

/// Whether a count of heads is within seven standard deviations of a fair coin's. A fair coin fails
/// this less than once in 10¹¹ tries.
pub fn is_fair(heads: usize, tosses: usize) -> bool {
    (2.0 * heads as f64 - tosses as f64).abs() < 7.0 * (tosses as f64).sqrt()
}

/// Whether these scalars, of which there should be thousands, all differ, fall evenly on both halves
/// of the field, and have each of their low 240 bits set half of the time.
pub fn looks_uniform(values: &[Fr]) -> bool {
    let numbers: HashSet<_> = values.iter().map(|value| value.into_bigint()).collect();
    let upper_half = numbers.iter().filter(|number| **number > Fr::MODULUS_MINUS_ONE_DIV_TWO).count();
    let set_bits = (0..240).map(|bit| numbers.iter().filter(|number| number.get_bit(bit)).count());
    numbers.len() == values.len() && set_bits.chain([upper_half]).all(|heads| is_fair(heads, values.len()))
}
