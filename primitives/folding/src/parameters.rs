//! A realm's public parameters: the verifying key, both sets of bases and the proving key.

use crate::Relation;
use crate::decider::{self, Decider, KeyPoints, Setup};
use crate::nova::{Bases, Nova, ProverKey};
use ark_ec::AffineRepr;
use ark_serialize::{CanonicalDeserialize, CanonicalSerialize};
use codec::{Decode, Encode};
use rand::{CryptoRng, Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;
use rayon::prelude::*;
use sha2::{Digest as _, Sha256};
use sonobe_fs::FoldingSchemeKeyGenerator;
use zkams_types::hash::Tag;
use zkams_types::{Digest, RealmInfo, VerifyingKey};
use zkams_verifier::Context;
use zkams_verifier::curve::{encode_field, encode_g1};

const MAGIC: &[u8; 7] = b"ZKAMSPP";
const TICKET_MAGIC: &[u8; 7] = b"ZKAMSTP";
const VERSION: u8 = 1;
const FOLDING: Tag = Tag::new("zkams/parameters/folding");
const DEVELOPMENT_SEED: Tag = Tag::new("zkams/parameters/development");

/// Why parameters cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParametersError {
    #[error("not a ZK-AMS parameter file")]
    NotParameters,
    #[error("parameters of format version {0}, where this release reads version {VERSION}")]
    Version(u8),
    #[error("the parameters are damaged or cut short")]
    Damaged,
    #[error("the parameters are unsafe: {0}")]
    Unsafe(&'static str),
    #[error("the realm uses parameters {realm}, and these are {found}; get the operator's parameter file")]
    OtherRealm { realm: Digest, found: Digest },
    #[error(
        "anyone can forge proofs under development parameters, and this realm is not marked for development"
    )]
    Development,
    #[error("the set-up failed: {0}")]
    Setup(String),
}

/// Parameters whose bases and matrices match their verifying key's digest.
pub struct Parameters {
    key: VerifyingKey,
    witness_bases: Bases,
    error_bases: Bases,
    /// Missing from the ticket's part.
    decider: Option<Decider>,
    prover_key: ProverKey,
    note: Vec<u8>,
}

/// Covers both sets of bases and the matrices, each list after its length.
fn folding_digest(witness_bases: &Bases, error_bases: &Bases) -> Digest {
    let mut bytes = Vec::new();
    let count = |number: usize| (number as u32).to_be_bytes();
    for bases in [witness_bases, error_bases] {
        bytes.extend(count(bases.vector.len()));
        bytes.extend(bases.vector.iter().chain([&bases.blinding]).flat_map(|base| encode_g1(*base).0));
    }
    for row in Relation::get().matrices().iter().flatten() {
        bytes.extend(count(row.len()));
        for (coefficient, column) in row {
            bytes.extend(encode_field(coefficient));
            bytes.extend(count(*column));
        }
    }
    FOLDING.hash(&[&bytes])
}

impl Parameters {
    /// Runs a set-up. Whoever learns what `rng` gave can forge admissions.
    pub fn generate(rng: &mut (impl Rng + CryptoRng)) -> Result<Self, ParametersError> {
        let points = decider::setup(rng).map_err(|error| ParametersError::Setup(error.to_string()))?;
        Self::from_points(points, Vec::new())
    }

    /// The parameters of a set-up that ran elsewhere, with its [`note`](Self::note). They get the same
    /// checks as a file does, which cannot show that the set-up was honest.
    pub fn from_points(points: KeyPoints, note: Vec<u8>) -> Result<Self, ParametersError> {
        let mut setup = Setup::from(points);
        setup.key.folding = folding_digest(&setup.witness_bases, &setup.error_bases);
        Self::checked(setup, note)
    }

    /// Runs the set-up from the public seed. This takes a few seconds, so callers cache the result.
    pub fn development() -> Result<Self, ParametersError> {
        Self::generate(&mut ChaCha20Rng::from_seed(DEVELOPMENT_SEED.0))
    }

    fn checked(setup: Setup, note: Vec<u8>) -> Result<Self, ParametersError> {
        let Setup { key, witness_bases, error_bases, decider } = setup;
        Ok(Self { decider: Some(decider), note, ..Self::for_tickets(key, witness_bases, error_bases)? })
    }

    fn for_tickets(
        key: VerifyingKey,
        witness_bases: Bases,
        error_bases: Bases,
    ) -> Result<Self, ParametersError> {
        let relation = Relation::get();
        for (bases, len) in [(&witness_bases, relation.witness_len()), (&error_bases, relation.rows())] {
            if bases.vector.len() != len
                || !bases.vector.iter().chain([&bases.blinding]).all(|base| base.is_on_curve())
            {
                return Err(ParametersError::Unsafe("the bases are not points for this relation"));
            }
            if bases.blinding.is_zero() {
                return Err(ParametersError::Unsafe(
                    "a blinding base is the identity, so commitments would hide nothing",
                ));
            }
        }
        if !zkams_verifier::is_well_formed(&key) {
            return Err(ParametersError::Unsafe("the verifying key has an invalid or repeated point"));
        }
        let (digest, prover_key) = rayon::join(
            || folding_digest(&witness_bases, &error_bases),
            || {
                Nova::generate_keys(error_bases.clone(), relation.r1cs.clone())
                    .map_err(|error| error.to_string())
            },
        );
        if key.folding != digest {
            return Err(ParametersError::Unsafe(
                "the bases or the matrices are not those of the verifying key",
            ));
        }
        let prover_key = prover_key.map_err(ParametersError::Setup)?;
        Ok(Self { key, witness_bases, error_bases, decider: None, prover_key, note: Vec::new() })
    }

    /// The context for proofs in a realm, if these are its parameters.
    pub fn context(&self, info: &RealmInfo) -> Result<Context, ParametersError> {
        let found = self.key.digest();
        if found != info.parameters {
            return Err(ParametersError::OtherRealm { realm: info.parameters, found });
        }
        if self.key.is_development() && !info.development {
            return Err(ParametersError::Development);
        }
        Ok(Context::new(info.realm, info.suite, &found))
    }

    pub fn verifying_key(&self) -> &VerifyingKey {
        &self.key
    }

    pub fn witness_bases(&self) -> &Bases {
        &self.witness_bases
    }

    pub fn error_bases(&self) -> &Bases {
        &self.error_bases
    }

    /// What the set-up left for those who check it: a ceremony's beacon, or nothing. No digest covers
    /// it, and no proof depends on it.
    pub fn note(&self) -> &[u8] {
        &self.note
    }

    pub(crate) fn decider(&self) -> Result<&Decider, ParametersError> {
        let partial =
            || ParametersError::Setup("the ticket's part of the parameters has no proving key".into());
        self.decider.as_ref().ok_or_else(partial)
    }

    pub(crate) fn prover_key(&self) -> &ProverKey {
        &self.prover_key
    }

    /// The stored form: a magic word, the version, the SHA-256 of the rest, the verifying key, the
    /// bases and the proving key as arkworks writes them uncompressed, and then the note.
    pub fn to_bytes(&self) -> Result<Vec<u8>, ParametersError> {
        let mut body = self.key.encode();
        write(&(&self.witness_bases, &self.error_bases, self.decider()?), &mut body)?;
        body.extend(&self.note);
        Ok(frame(MAGIC, &body))
    }

    /// The ninth of the parameters that a member needs: the stored form under another magic word, without
    /// the proving key and the note.
    pub fn ticket_part(&self) -> Result<Vec<u8>, ParametersError> {
        let mut body = self.key.encode();
        write(&(&self.witness_bases, &self.error_bases), &mut body)?;
        Ok(frame(TICKET_MAGIC, &body))
    }

    /// Reads [`ticket_part`](Self::ticket_part). The verifying key's digest covers all of it, so
    /// [`context`](Self::context) checks all of it against the chain. It makes and checks tickets and
    /// groups, and cannot prove a batch.
    pub fn from_ticket_part(bytes: &[u8]) -> Result<Self, ParametersError> {
        let mut body = unframe(TICKET_MAGIC, bytes)?;
        let (key, witness_bases, error_bases) = read_start(&mut body)?;
        if !body.is_empty() {
            return Err(ParametersError::Damaged);
        }
        Self::for_tickets(key, witness_bases, error_bases)
    }

    /// Reads [`to_bytes`](Self::to_bytes). The proving key is only checked for damage: a wrong one
    /// gives proofs that fail, and sees no secret.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ParametersError> {
        let (_, stored) = rayon::join(Relation::get, || read_whole(bytes));
        let (setup, note) = stored?;
        Self::checked(setup, note.to_vec())
    }
}

/// The points of a whole file, and its note.
fn read_whole(bytes: &[u8]) -> Result<(Setup, &[u8]), ParametersError> {
    let mut body = unframe(MAGIC, bytes)?;
    let (key, witness_bases, error_bases) = read_start(&mut body)?;
    let decider = Decider {
        alpha: read(&mut body)?,
        beta: read(&mut body)?,
        a_query: read_list(&mut body)?,
        b_query: read_list(&mut body)?,
        h_query: read_list(&mut body)?,
        l_query: read_list(&mut body)?,
    };
    Ok((Setup { key, witness_bases, error_bases, decider }, body))
}

/// In pieces, because a browser optimizes a function only between calls.
fn sha256(bytes: &[u8]) -> [u8; 32] {
    bytes.chunks(1 << 14).fold(Sha256::new(), Sha256::chain_update).finalize().into()
}

fn frame(magic: &[u8; 7], body: &[u8]) -> Vec<u8> {
    [&magic[..], &[VERSION], &sha256(body), body].concat()
}

fn unframe<'a>(magic: &[u8; 7], bytes: &'a [u8]) -> Result<&'a [u8], ParametersError> {
    let (&version, rest) =
        bytes.strip_prefix(magic).and_then(<[u8]>::split_first).ok_or(ParametersError::NotParameters)?;
    if version != VERSION {
        return Err(ParametersError::Version(version));
    }
    let (_, body) = (rest.split_at_checked(32))
        .filter(|(checksum, body)| *checksum == sha256(body))
        .ok_or(ParametersError::Damaged)?;
    Ok(body)
}

fn write(value: &impl CanonicalSerialize, body: &mut Vec<u8>) -> Result<(), ParametersError> {
    value.serialize_uncompressed(body).map_err(|error| ParametersError::Setup(error.to_string()))
}

/// The verifying key, and the bases of W and of E.
fn read_start(body: &mut &[u8]) -> Result<(VerifyingKey, Bases, Bases), ParametersError> {
    let key = VerifyingKey::decode(body).map_err(|_| ParametersError::Damaged)?;
    let mut bases = || Ok(Bases::new(read_list(body)?, read(body)?));
    Ok((key, bases()?, bases()?))
}

fn read<T: CanonicalDeserialize>(bytes: &mut &[u8]) -> Result<T, ParametersError> {
    T::deserialize_uncompressed_unchecked(bytes).map_err(|_| ParametersError::Damaged)
}

/// Reads a list of points. Its length is believed only if that many bytes follow.
fn read_list<T: AffineRepr>(bytes: &mut &[u8]) -> Result<Vec<T>, ParametersError> {
    let size = T::zero().uncompressed_size();
    let length = usize::try_from(read::<u64>(bytes)?).ok().and_then(|count| count.checked_mul(size));
    let list = length.and_then(|length| bytes.split_off(..length)).ok_or(ParametersError::Damaged)?;
    let mut points = vec![T::zero(); list.len() / size];
    (points.par_iter_mut().zip(list.par_chunks(size)).with_min_len(1024))
        .try_for_each(|(point, mut bytes)| read(&mut bytes).map(|read| *point = read))?;
    Ok(points)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample;
    use zkams_types::{Realm, SuiteId};

    #[test]
    fn the_development_parameters_are_the_same_in_every_release() {
        let key = sample::parameters().verifying_key();
        assert_eq!(
            key.digest().to_string(),
            "0xb29eda494d07d48496bc39a10a052bbe1d06772445d28835443fce0799700f58"
        );
        assert!(key.is_development());
    }

    #[test]
    fn stored_parameters_open_and_damage_is_named() {
        let mut bytes = sample::parameters().to_bytes().unwrap();
        assert_eq!(Parameters::from_bytes(&bytes).unwrap().to_bytes().unwrap(), bytes);
        assert_eq!(Parameters::from_bytes(&bytes[..bytes.len() - 1]).err(), Some(ParametersError::Damaged));
        assert_eq!(Parameters::from_bytes(b"{}").err(), Some(ParametersError::NotParameters));
        // Under a right checksum: a length that no file has, and a coordinate past its modulus.
        let lengths = sample::parameters().key.encoded_size();
        for place in [lengths..lengths + 8, bytes.len() - 104..bytes.len() - 72] {
            let mut body = bytes[40..].to_vec();
            body[place].fill(0xff);
            assert_eq!(Parameters::from_bytes(&frame(MAGIC, &body)).err(), Some(ParametersError::Damaged));
        }
        bytes[7] = 2;
        assert_eq!(Parameters::from_bytes(&bytes).err(), Some(ParametersError::Version(2)));
    }

    #[test]
    fn the_ticket_s_part_makes_tickets_that_the_whole_accepts_and_is_checked_like_it() {
        let (whole, bytes) = (sample::parameters(), sample::parameters().ticket_part().unwrap());
        let mut part = Parameters::from_ticket_part(&bytes).unwrap();
        assert!(bytes.len() < 1_400_000 && part.verifying_key() == whole.verifying_key());

        let context = sample::context(Realm::of_appchain(&[7; 32]), SuiteId::Ristretto255);
        let (statement, witness) = sample::Person::new(1).present(&context, [9; 32].into(), sample::DEADLINE);
        let assignment = Relation::get().assign(&context, &statement, &witness).unwrap();
        let ticket = crate::OpenedGroup::ticket(&part, &context, &assignment, &mut rand::thread_rng());
        let mut finalizer = crate::Finalizer::new(&part);
        finalizer.push(ticket.unwrap().check(whole, &context).unwrap()).unwrap();
        assert!(finalizer.finish().unwrap().prove().unwrap_err().to_string().contains("no proving key"));
        assert!(part.to_bytes().is_err());

        assert_eq!(Parameters::from_bytes(&bytes).err(), Some(ParametersError::NotParameters));
        assert_eq!(
            Parameters::from_ticket_part(&bytes[..bytes.len() - 1]).err(),
            Some(ParametersError::Damaged)
        );
        part.witness_bases.vector.swap(0, 1);
        let swapped = Parameters::from_ticket_part(&part.ticket_part().unwrap());
        assert!(matches!(swapped, Err(ParametersError::Unsafe(_))));
    }

    #[test]
    fn a_swapped_base_or_an_identity_blinding_base_is_refused() {
        let reopen = |change: fn(&mut Parameters)| {
            let mut parameters = Parameters::from_bytes(&sample::parameters().to_bytes().unwrap()).unwrap();
            change(&mut parameters);
            Parameters::from_bytes(&parameters.to_bytes().unwrap()).err().unwrap().to_string()
        };
        assert!(reopen(|p| p.error_bases.vector.swap(0, 1)).contains("not those of the verifying key"));
        assert!(reopen(|p| p.key.gamma_e = p.key.gamma_w).contains("repeated point"));
        let unblinded = reopen(|p| {
            p.witness_bases.blinding = AffineRepr::zero();
            p.key.folding = folding_digest(&p.witness_bases, &p.error_bases);
        });
        assert!(unblinded.contains("blinding base is the identity"));
    }

    #[test]
    fn a_realm_with_other_parameters_or_not_for_development_is_refused() {
        let parameters = sample::parameters();
        let info = RealmInfo {
            realm: Realm::of_appchain(&[0; 32]),
            suite: SuiteId::Ristretto255,
            parameters: parameters.key.digest(),
            development: true,
            policy: Default::default(),
            now: 0,
        };
        assert!(parameters.context(&info).is_ok());
        assert_eq!(
            parameters.context(&RealmInfo { development: false, ..info }),
            Err(ParametersError::Development)
        );
        let other = parameters.context(&RealmInfo { parameters: Digest([1; 32]), ..info });
        assert!(matches!(other, Err(ParametersError::OtherRealm { .. })));
    }
}
