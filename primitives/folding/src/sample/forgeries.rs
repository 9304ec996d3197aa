//! Batches that every chain must refuse, each with the refusal that it must give.

use super::{DEADLINE, Person, batch_under, group_under, hide_error, parameters};
use crate::{Assignment, OpenedGroup, Parameters};
use ark_bn254::{Fq, Fq2, Fr, G2Affine};
use ark_ff::{BigInt, BigInteger, PrimeField};
use zkams_credential::SigningKey;
use zkams_types::{Batch, Realm, Refusal, SeedKey};
use zkams_verifier::Context;
use zkams_verifier::curve::encode_g2;

/// One attempt.
pub struct Forgery {
    pub name: &'static str,
    pub bytes: Vec<u8>,
    pub refusal: Refusal,
}

/// A second issuer. A chain should trust it too, so that only the proof stands in the way.
pub fn other_issuer() -> SigningKey {
    SigningKey::from_bytes(&[3; 32])
}

/// Adds a modulus to the big-endian word at the start of `bytes`.
fn add_modulus(bytes: &mut [u8], modulus: BigInt<4>) {
    let mut carry = 0;
    for (byte, add) in bytes[..32].iter_mut().rev().zip(modulus.to_bytes_le()) {
        carry += u16::from(*byte) + u16::from(add);
        (*byte, carry) = (carry as u8, carry >> 8);
    }
}

fn outside_the_subgroup() -> G2Affine {
    let on_curve = (1u64..).filter_map(|x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), false));
    on_curve.into_iter().find(|point| !point.is_in_correct_subgroup_assuming_on_curve()).unwrap_or_default()
}

/// A valid batch of the people numbered 900 to 903, and the forgeries. `key` gives usable seed keys.
pub fn all(context: &Context, key: impl Fn(usize) -> SeedKey) -> (Batch, Vec<Forgery>) {
    all_under(parameters(), context, key)
}

/// The same as [`all`], under other parameters.
pub fn all_under(
    parameters: &Parameters,
    context: &Context,
    key: impl Fn(usize) -> SeedKey,
) -> (Batch, Vec<Forgery>) {
    use Refusal::*;
    let group = |context: &Context, members: &[Assignment]| group_under(parameters, context, members);
    let batch = |context: &Context, groups: &[OpenedGroup]| batch_under(parameters, context, groups);
    let member = |context: &Context, i: usize| Person::new(900 + i).assignment(context, key(i), DEADLINE);
    let [first, second, third, fourth, fifth] = [0, 1, 2, 3, 4].map(|i| member(context, i));
    let ticket = group(context, &[fourth]);
    let valid = batch(context, &[group(context, &[first.clone(), second, third.clone()]), ticket.clone()]);
    let (stranger, point) = (group(context, &[fifth]).group, valid.cross_terms[0]);

    let mut forgeries = Vec::new();
    let mut add = |name, refusal, change: &dyn Fn(&mut Batch)| {
        let mut batch = valid.clone();
        change(&mut batch);
        forgeries.push(Forgery { name, bytes: batch.to_bytes(), refusal });
    };
    add("a member added", InvalidProof, &|b| {
        b.groups[0].leaves.push(stranger.leaves[0]);
        b.groups[0].cross_terms.push(point);
    });
    add("a group added", InvalidProof, &|b| {
        b.groups.push(stranger.clone());
        b.cross_terms.push(point);
    });
    add("a member dropped", InvalidProof, &|b| _ = (b.groups[0].leaves.pop(), b.groups[0].cross_terms.pop()));
    add("a group dropped", InvalidProof, &|b| _ = (b.groups.pop(), b.cross_terms.pop()));
    add("members reordered", InvalidProof, &|b| b.groups[0].leaves.swap(0, 1));
    add("groups reordered", InvalidProof, &|b| b.groups.swap(0, 1));
    add("another seed key", InvalidProof, &|b| b.groups[0].leaves[2].statement.seed_key = key(4));
    add("another issuer", InvalidProof, &|b| {
        b.groups[0].leaves[1].statement.issuer = other_issuer().public().issuer_id()
    });
    add("another deadline", InvalidProof, &|b| b.groups[1].leaves[0].statement.deadline += 1);
    add("another anchor", InvalidProof, &|b| {
        b.groups[0].leaves[0].statement.anchor = stranger.leaves[0].statement.anchor
    });
    add("a proof of identities", InvalidProof, &|b| {
        (b.proof.a.0, b.proof.b.0, b.proof.c.0) = ([0; 64], [0; 128], [0; 64])
    });

    let elsewhere =
        Context::new(Realm::of_appchain(&[0xee; 32]), context.suite(), &parameters.verifying_key().digest());
    add("another realm", InvalidProof, &|b| {
        *b = batch(&elsewhere, &[group(&elsewhere, &[member(&elsewhere, 0)])])
    });
    let liar = Person::new(901).false_assignment(context, key(1));
    add("a false witness in an honest group", InvalidProof, &|b| {
        *b = batch(context, &[group(context, &[first.clone(), liar.clone(), third.clone()]), ticket.clone()]);
    });
    add("an error vector in a leaf", InvalidProof, &|b| {
        *b = batch(context, &[hide_error(parameters, context, &liar)])
    });

    add("an anchor plus its modulus", NonCanonicalScalar, &|b| {
        add_modulus(&mut b.groups[0].leaves[1].statement.anchor.0, Fr::MODULUS)
    });
    add("an issuer plus its modulus", NonCanonicalScalar, &|b| {
        add_modulus(&mut b.groups[1].leaves[0].statement.issuer.0, Fr::MODULUS)
    });
    add("the first leaf's x plus its modulus", InvalidPoint, &|b| {
        add_modulus(&mut b.groups[0].leaves[0].witness.0, Fq::MODULUS)
    });
    add("a cross term's y plus its modulus", InvalidPoint, &|b| {
        add_modulus(&mut b.cross_terms[0].0[32..], Fq::MODULUS)
    });
    add("A's y plus its modulus", InvalidPoint, &|b| add_modulus(&mut b.proof.a.0[32..], Fq::MODULUS));
    add("B's x plus its modulus", InvalidPoint, &|b| add_modulus(&mut b.proof.b.0, Fq::MODULUS));
    add("C's x plus its modulus", InvalidPoint, &|b| add_modulus(&mut b.proof.c.0, Fq::MODULUS));
    add("a leaf off the curve", InvalidPoint, &|b| b.groups[0].leaves[2].witness.0[63] ^= 1);
    add("a blinder off the curve", InvalidPoint, &|b| b.groups[1].blinder.error.0[63] ^= 1);
    add("A off the curve", InvalidPoint, &|b| b.proof.a.0[63] ^= 1);
    add("B off the curve", InvalidPoint, &|b| b.proof.b.0[127] ^= 1);
    add("B outside its subgroup", InvalidPoint, &|b| b.proof.b = encode_g2(outside_the_subgroup()));

    add("a cross term too few", MalformedBatch, &|b| _ = b.groups[0].cross_terms.pop());
    add("a cross term too many", MalformedBatch, &|b| b.cross_terms.push(point));
    add("no groups", EmptyBatch, &|b| (b.groups, b.cross_terms) = (Vec::new(), Vec::new()));
    add("an empty group", InvalidGroupSize, &|b| b.groups[1].leaves.clear());
    add("a group of 129", InvalidGroupSize, &|b| {
        (b.groups[1].leaves, b.groups[1].cross_terms) = (vec![stranger.leaves[0]; 129], vec![point; 128]);
    });
    add("1,201 members", BatchTooLarge, &|b| {
        (b.groups[0].leaves, b.groups[0].cross_terms) = (vec![stranger.leaves[0]; 120], vec![point; 119]);
        (b.groups, b.cross_terms) =
            ([vec![b.groups[0].clone(); 10], vec![stranger.clone()]].concat(), vec![point; 10]);
    });
    forgeries.push(Forgery { name: "no bytes", bytes: Vec::new(), refusal: MalformedBatch });
    forgeries.push(Forgery {
        name: "a later version",
        bytes: [&[2], &valid.to_bytes()[1..]].concat(),
        refusal: UnsupportedVersion,
    });
    (valid, forgeries)
}
