//! The credential as a W3C Verifiable Credential 2.0 document.

use crate::eddsa::{PublicKey, Signature, SigningKey};
use crate::{json, poseidon, scalar};
use ark_bn254::Fr;
use ark_ff::PrimeField;
use hmac::{Hmac, Mac};
use jiff::Timestamp;
use rand::{CryptoRng, Rng};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};
use zeroize::Zeroize;
use zkams_types::hash::cut_to_248_bits;
use zkams_types::{Anchor, IssuerId, Realm, parse_hex};
use zkams_verifier::curve::encode_field;

/// The version of the document, and the first input of its hash.
pub const CREDENTIAL_VERSION: u64 = 1;

const MAX_LEN: usize = 64 * 1024;
const BASE_CONTEXT: &str = "https://www.w3.org/ns/credentials/v2";
const UNDEFINED_TERMS: &str = "https://www.w3.org/ns/credentials/undefined-terms/v2";
const TYPES: [&str; 2] = ["VerifiableCredential", "PersonhoodCredential"];
const PROOF_TYPE: &str = "ZkAmsEdDSAPoseidon";

/// Why a document is not a valid credential.
#[derive(Debug, thiserror::Error)]
pub enum CredentialError {
    #[error("a credential is at most {MAX_LEN} bytes")]
    TooLarge,
    #[error("not valid JSON: {0}")]
    Json(serde_json::Error),
    #[error("{path}: {problem}")]
    Field { path: &'static str, problem: String },
    #[error("the issuer's signature does not hold: the credential was changed after it was issued")]
    Signature,
}

/// An issuer's keyed hash of its own identifier for a person. It is secret between the two.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, Zeroize)]
pub struct SubjectTag(#[serde(with = "scalar")] pub Fr);

impl SubjectTag {
    /// HMAC-SHA-256 of the identifier, cut to 248 bits. The key outlives every signing key.
    pub fn derive(key: &[u8; 32], identifier: &str) -> Self {
        let mut block = zeroize::Zeroizing::new([0; 64]);
        block[..32].copy_from_slice(key);
        let mac = Hmac::<Sha256>::new((&*block).into()).chain_update(identifier);
        Self(cut(mac.finalize().into_bytes().into()))
    }

    /// What this person is known by in a realm.
    pub fn anchor(&self, realm: &Realm) -> Anchor {
        Anchor(encode_field(&poseidon::hash([self.0, Fr::from_be_bytes_mod_order(&realm.0)])))
    }
}

/// What an issuer attests.
pub struct Subject {
    pub holder: PublicKey,
    pub tag: SubjectTag,
    /// Unix seconds.
    pub valid_until: u64,
    /// Anything else. It reaches a proof only inside a salted hash.
    pub attributes: Map<String, Value>,
}

/// A credential whose signature holds. It contains the subject tag, so it is not for showing.
#[derive(Clone)]
pub struct Credential {
    document: Value,
    /// The document as it was read.
    text: String,
    pub(crate) issuer: PublicKey,
    pub(crate) holder: PublicKey,
    pub(crate) tag: SubjectTag,
    pub(crate) valid_until: u64,
    pub(crate) claims: Fr,
    pub(crate) signature: Signature,
}

fn cut(hash: [u8; 32]) -> Fr {
    Fr::from_be_bytes_mod_order(&cut_to_248_bits(hash))
}

fn issuer_url(issuer: &PublicKey) -> String {
    format!("urn:zkams:issuer:{}", issuer.issuer_id())
}

fn invalid(path: &'static str, problem: impl ToString) -> CredentialError {
    CredentialError::Field { path, problem: problem.to_string() }
}

fn field<T: DeserializeOwned>(document: &Value, path: &'static str) -> Result<T, CredentialError> {
    T::deserialize(document.pointer(path).ok_or_else(|| invalid(path, "missing"))?)
        .map_err(|error| invalid(path, error))
}

fn expect(document: &Value, path: &'static str, expected: Value) -> Result<(), CredentialError> {
    match document.pointer(path) {
        Some(found) if *found == expected => Ok(()),
        _ => Err(invalid(path, format_args!("expected {expected}"))),
    }
}

/// SHA-256 of the RFC 8785 form of the document without its proof, cut to 248 bits.
fn claims(document: &Value) -> Result<Fr, CredentialError> {
    let fields = document.as_object().ok_or_else(|| invalid("/", "expected an object"))?;
    let unsecured: std::collections::BTreeMap<_, _> =
        fields.iter().filter(|(key, _)| *key != "proof").collect();
    Ok(cut(
        Sha256::digest(serde_json_canonicalizer::to_vec(&unsecured).map_err(CredentialError::Json)?).into()
    ))
}

fn hash(issuer: &PublicKey, holder: &PublicKey, tag: &SubjectTag, valid_until: u64, claims: Fr) -> Fr {
    poseidon::hash([
        CREDENTIAL_VERSION.into(),
        issuer.hash(),
        holder.0.x,
        holder.0.y,
        tag.0,
        valid_until.into(),
        claims,
    ])
}

impl Credential {
    /// Signs a new credential, with a fresh salt.
    pub fn issue(
        key: &SigningKey,
        subject: Subject,
        rng: &mut (impl Rng + CryptoRng),
    ) -> Result<Self, CredentialError> {
        let Subject { holder, tag, valid_until, attributes } = subject;
        let expiry =
            (i64::try_from(valid_until).ok().and_then(|seconds| Timestamp::from_second(seconds).ok()))
                .ok_or_else(|| invalid("/validUntil", "past the year 9999"))?;
        let issuer = key.public();
        let mut document = json!({
            "@context": [BASE_CONTEXT, UNDEFINED_TERMS],
            "type": TYPES,
            "issuer": issuer_url(&issuer),
            "validUntil": expiry.to_string(),
            "credentialSubject": {
                "holderKey": holder,
                "subjectTag": tag,
                "salt": format!("0x{}", hex::encode(rng.r#gen::<[u8; 16]>())),
                "attributes": attributes,
            },
        });
        document["proof"] = json!({
            "type": PROOF_TYPE,
            "proofPurpose": "assertionMethod",
            "version": CREDENTIAL_VERSION,
            "issuerKey": issuer,
            "signature": key.sign(hash(&issuer, &holder, &tag, valid_until, claims(&document)?)),
        });
        Self::from_json(&format!("{document:#}"))
    }

    /// Reads a document and checks its signature. Whether a realm trusts the issuer, and whether
    /// the credential has expired, are not looked at.
    pub fn from_json(text: &str) -> Result<Self, CredentialError> {
        if text.len() > MAX_LEN {
            return Err(CredentialError::TooLarge);
        }
        let document = json::parse(text).map_err(CredentialError::Json)?;
        expect(&document, "/@context/0", BASE_CONTEXT.into())?;
        let types: Vec<String> = field(&document, "/type")?;
        if let Some(missing) = TYPES.iter().find(|name| !types.iter().any(|found| found == *name)) {
            return Err(invalid("/type", format_args!("lacks {missing}")));
        }
        expect(&document, "/proof/type", PROOF_TYPE.into())?;
        expect(&document, "/proof/version", CREDENTIAL_VERSION.into())?;
        const SALT: &str = "/credentialSubject/salt";
        parse_hex::<16>(&field::<String>(&document, SALT)?).map_err(|error| invalid(SALT, error))?;
        let expiry: Timestamp = field::<String>(&document, "/validUntil")?
            .parse()
            .map_err(|error| invalid("/validUntil", error))?;

        let credential = Self {
            issuer: field(&document, "/proof/issuerKey")?,
            holder: field(&document, "/credentialSubject/holderKey")?,
            tag: field(&document, "/credentialSubject/subjectTag")?,
            valid_until: expiry.as_second().try_into().map_err(|_| invalid("/validUntil", "before 1970"))?,
            claims: claims(&document)?,
            signature: field(&document, "/proof/signature")?,
            document,
            text: text.into(),
        };
        expect(&credential.document, "/issuer", issuer_url(&credential.issuer).into())?;
        if credential.holder.is_weak() {
            return Err(invalid("/credentialSubject/holderKey", "the key has small order"));
        }
        if !credential.issuer.verify(credential.hash(), &credential.signature) {
            return Err(CredentialError::Signature);
        }
        Ok(credential)
    }

    /// The document, indented, or as it was read if indenting would make it too large to read again.
    pub fn to_json(&self) -> String {
        let indented = format!("{:#}", self.document);
        if indented.len() <= MAX_LEN { indented } else { self.text.clone() }
    }

    /// The Poseidon hash that the issuer signed.
    pub fn hash(&self) -> Fr {
        hash(&self.issuer, &self.holder, &self.tag, self.valid_until, self.claims)
    }

    pub fn issuer(&self) -> IssuerId {
        self.issuer.issuer_id()
    }

    pub fn holder(&self) -> PublicKey {
        self.holder
    }

    /// What else the issuer attests.
    pub fn attributes(&self) -> Map<String, Value> {
        field(&self.document, "/credentialSubject/attributes").unwrap_or_default()
    }

    /// Unix seconds.
    pub fn valid_until(&self) -> u64 {
        self.valid_until
    }

    /// What the holder is known by in a realm.
    pub fn anchor(&self, realm: &Realm) -> Anchor {
        self.tag.anchor(realm)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn issue(issuer: u8, valid_until: u64) -> Credential {
        let subject = Subject {
            holder: SigningKey::from_bytes(&[2; 32]).public(),
            tag: SubjectTag::derive(&[3; 32], "person 1"),
            valid_until,
            attributes: Map::from_iter([("region".into(), "Zürich".into())]),
        };
        Credential::issue(&SigningKey::from_bytes(&[issuer; 32]), subject, &mut rand::thread_rng()).unwrap()
    }

    fn refusal(text: &str) -> String {
        Credential::from_json(text).err().expect("refused").to_string()
    }

    #[test]
    fn layout_and_escapes_do_not_change_the_hash() {
        let credential = issue(1, 1_900_000_000);
        let compact = credential.document.to_string().replace('ü', "\\u00fc");
        assert_eq!(Credential::from_json(&compact).unwrap().hash(), credential.hash());
    }

    #[test]
    fn a_document_that_fits_only_without_indentation_is_written_so_that_it_opens() {
        let mut document = issue(1, 1_900_000_000).document;
        document["proof"]["padding"] = vec![0; 20_000].into();
        let credential = Credential::from_json(&document.to_string()).unwrap();
        assert_eq!(Credential::from_json(&credential.to_json()).unwrap().hash(), credential.hash());
    }

    #[test]
    fn a_changed_attribute_or_expiry_breaks_the_signature() {
        let text = issue(1, 1_900_000_000).to_json();
        assert!(refusal(&text.replace("Zürich", "Bern")).contains("signature does not hold"));
        assert!(refusal(&text.replace("2030-", "2031-")).contains("signature does not hold"));
    }

    #[test]
    fn an_error_names_the_place() {
        let text = issue(1, 1_900_000_000).to_json();
        assert!(
            refusal(&text.replace("\"salt\"", "\"pepper\"")).starts_with("/credentialSubject/salt: missing")
        );
        assert!(refusal(&text.replace("\"version\": 1", "\"version\": 2")).starts_with("/proof/version"));
        assert!(refusal(&text.replacen('{', "{\"type\": 1,", 1)).contains("\"type\" stands twice at line"));
        assert!(refusal(&text.replace("\"Zürich\"", "9007199254740993")).contains("must be a string"));
        assert!(refusal(&"[".repeat(40)).contains("nested more than 32 deep"));
        assert!(refusal(&" ".repeat(70_000)).contains("at most 65536 bytes"));
    }

    #[test]
    fn renewal_and_key_rotation_keep_the_anchor_and_realms_do_not_share_it() {
        let (first, renewed) = (issue(1, 1_900_000_000), issue(9, 2_000_000_000));
        let (realm, other) = (Realm::of_appchain(&[1; 32]), Realm::of_appchain(&[2; 32]));
        assert_ne!(first.hash(), renewed.hash());
        assert_eq!(first.anchor(&realm), renewed.anchor(&realm));
        assert_ne!(first.anchor(&realm), first.anchor(&other));
        assert_ne!(first.hash(), issue(1, 1_900_000_000).hash(), "the salt is fresh");
    }
}
