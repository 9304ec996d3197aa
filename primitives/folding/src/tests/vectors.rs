//! The relation, the parameters and a ticket's encoding, against `tests/vectors/relation.json`.

#[path = "../../../../tests/vectors/stored.rs"]
mod stored;

use crate::sample::{self, parameters};
use crate::{Bases, OpenedGroup, Opening, Relation};
use ark_bn254::Fr;
use codec::Encode;
use serde_json::{Value, json};
use stored::hex;
use zkams_credential::{Credential, SigningKey};
use zkams_types::hash::keccak;
use zkams_types::{Blinder, Group, Leaf, Realm, Statement, SuiteId};
use zkams_verifier::curve::{encode_field, encode_g1};

/// Bytes that are too many to store.
fn summary(bytes: &[u8], shown: usize) -> Value {
    json!({ "length": bytes.len(), "start": hex(&bytes[..shown]), "keccak": keccak(&[bytes]) })
}

fn matrix_bytes(matrix: &[Vec<(Fr, usize)>]) -> Vec<u8> {
    let term = |(factor, column): &(Fr, usize)| {
        [&encode_field(factor)[..], &(*column as u32).to_be_bytes()].concat()
    };
    let row = |row: &Vec<_>| {
        [(row.len() as u32).to_be_bytes().to_vec(), row.iter().flat_map(term).collect()].concat()
    };
    matrix.iter().flat_map(row).collect()
}

#[test]
fn the_relation_the_parameters_and_the_ticket_format_are_release_1s() {
    let (relation, stored) = (Relation::get(), stored::read("credential"));
    let credential = Credential::from_json(&stored["given"]["document"].to_string()).unwrap();
    let (realm, statement): (Realm, Statement) =
        serde_json::from_value(json!([stored["given"]["realm"], stored["statement"]])).unwrap();
    let (holder, context) = (SigningKey::from_bytes(&[2; 32]), sample::context(realm, SuiteId::Ristretto255));
    let (_, witness) = credential
        .present(&holder, (realm, context.suite()), statement.seed_key, statement.deadline)
        .unwrap();
    let assignment = relation.assign(&context, &statement, &witness).unwrap();
    let w = &assignment.z()[crate::relation::WITNESS_START..];

    let (of_w, of_e) = (parameters().witness_bases(), parameters().error_bases());
    let bases = |bases: &Bases| json!({ "first": encode_g1(bases.vector()[0]), "blinding": encode_g1(bases.commit(&[], Fr::from(1))) });
    let leaf = Leaf { statement, witness: encode_g1(of_w.commit(w, Fr::from(7))) };
    let [witness, error, cross_term] = [0, 1, 2].map(|i| encode_g1(of_e.vector()[i]));
    let encoded = OpenedGroup {
        group: Group {
            leaves: vec![leaf],
            cross_terms: Vec::new(),
            blinder: Blinder { witness, error, cross_term },
        },
        opening: Opening { witness: w.to_vec(), witness_blinding: Fr::from(7), error_blinding: Fr::from(8) },
    };
    assert_eq!(OpenedGroup::from_bytes(&encoded.to_bytes()).as_ref(), Ok(&encoded));
    stored::check(
        "relation",
        json!({
            "rows": relation.rows(),
            "witnessLength": relation.witness_len(),
            "matrices": relation.matrices().iter().map(|matrix| summary(&matrix_bytes(matrix), 76)).collect::<Vec<_>>(),
            "z": summary(&assignment.z().iter().flat_map(encode_field).collect::<Vec<_>>(), 32 * 14),
            "packedVerifyingKey": hex(parameters().verifying_key().encode()),
            "parameterFile": summary(&parameters().to_bytes().unwrap(), 40),
            "witnessBases": bases(of_w),
            "errorBases": bases(of_e),
            "commitment": { "blinding": 7, "point": leaf.witness },
            "ticketEncoding": summary(&encoded.to_bytes(), 8 + 1 + 168 + 1 + 192 + 32),
        }),
    );
}
