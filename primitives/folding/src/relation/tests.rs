use super::*;
use crate::sample::{self, Person};
use zkams_credential::{SigningKey, poseidon};
use zkams_types::{Digest, Realm, SeedKey, SuiteId};

fn context() -> Context {
    Context::new(Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255, &Digest([0; 32]))
}

fn honest() -> (Person, Statement, Witness) {
    let person = Person::new(1);
    let (statement, witness) = person.present(&context(), SeedKey([5; 32]), sample::DEADLINE);
    (person, statement, witness)
}

fn broken(statement: &Statement, witness: &Witness) -> Vec<Unsatisfied> {
    Relation::get().broken_conditions(&Relation::get().assign_unchecked(&context(), statement, witness))
}

fn request(credential: Fr, statement: &Statement) -> Fr {
    let [realm, _, _, binding, deadline] =
        context().public_input(statement).map(|w| Fr::from_be_bytes_mod_order(&w));
    poseidon::hash([credential, realm, binding, deadline])
}

#[test]
fn the_relation_fits_one_ciphertext_and_holds_for_an_honest_member() {
    assert!(Relation::get().rows() <= MAX_ROWS, "{} rows", Relation::get().rows());
    Relation::get().r1cs.validate().unwrap();
    let (_, statement, witness) = honest();
    assert_eq!(broken(&statement, &witness), []);
}

#[test]
fn another_anchor_breaks_only_the_hashes() {
    let (_, mut statement, witness) = honest();
    statement.anchor = Person::new(2).credential.anchor(&context().realm());
    assert_eq!(broken(&statement, &witness), [Unsatisfied::Hashes]);
}

#[test]
fn a_trusted_issuers_name_over_another_key_breaks_only_the_hashes() {
    let (person, statement, mut witness) = honest();
    let impostor = SigningKey::from_bytes(&[66; 32]);
    witness.issuer = impostor.public();
    witness.issuer_signature = impostor.sign(person.credential.hash());
    assert_eq!(broken(&statement, &witness), [Unsatisfied::Hashes]);
}

#[test]
fn a_signature_by_someone_else_breaks_only_the_issuers_condition() {
    let (person, statement, mut witness) = honest();
    witness.issuer_signature = person.holder.sign(person.credential.hash());
    assert_eq!(broken(&statement, &witness), [Unsatisfied::IssuerSignature]);
}

#[test]
fn another_seed_key_or_deadline_breaks_only_the_holders_condition() {
    let (_, statement, witness) = honest();
    for changed in
        [Statement { seed_key: SeedKey([6; 32]), ..statement }, Statement { deadline: 1, ..statement }]
    {
        assert_eq!(broken(&changed, &witness), [Unsatisfied::HolderSignature]);
    }
}

#[test]
fn a_deadline_after_the_expiry_breaks_only_the_expiry() {
    let (person, mut statement, mut witness) = honest();
    for (late, expected) in [(0, vec![]), (1, vec![Unsatisfied::Expiry])] {
        statement.deadline = witness.valid_until + late;
        witness.holder_signature = person.holder.sign(request(person.credential.hash(), &statement));
        assert_eq!(broken(&statement, &witness), expected);
    }
}

#[test]
fn a_holder_key_of_small_order_signs_nothing() {
    let (_, statement, mut witness) = honest();
    witness.holder = PublicKey(Point::new_unchecked(0.into(), -Fr::ONE));
    let issuer_id = witness.issuer.hash();
    let credential = poseidon::hash([
        1.into(),
        issuer_id,
        0.into(),
        -Fr::ONE,
        witness.tag.0,
        witness.valid_until.into(),
        witness.claims,
    ]);
    witness.issuer_signature = sample::issuer().sign(credential);
    // S·B = R8 + 8·h·A holds for this pair whatever h is.
    witness.holder_signature = Signature { r8: Point::generator(), s: 1.into() };
    assert_eq!(broken(&statement, &witness), [Unsatisfied::HolderSignature]);
}

#[test]
fn no_column_of_the_witness_is_free() {
    let (_, statement, witness) = honest();
    let mut z = Relation::get().assign(&context(), &statement, &witness).unwrap().z;
    let matrices = Relation::get().matrices();
    let mut rows_of = vec![Vec::new(); z.len()];
    for (row, terms) in matrices.iter().flat_map(|matrix| matrix.iter().enumerate()) {
        terms.iter().for_each(|(_, column)| rows_of[*column].push(row));
    }
    for column in 1..z.len() {
        z[column] += Fr::from(7);
        let dot = |i: usize, row: usize| matrices[i][row].iter().map(|(k, at)| *k * z[*at]).sum::<Fr>();
        assert!(
            rows_of[column].iter().any(|row| dot(0, *row) * dot(1, *row) != dot(2, *row)),
            "column {column}"
        );
        z[column] -= Fr::from(7);
    }
}
