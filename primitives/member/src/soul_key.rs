//! The private key of a Soul Account, on either kind of chain.

use crate::Error;
use k256_ecdsa::ecdsa::SigningKey;
use schnorrkel::{ExpansionMode, Keypair, MiniSecretKey};
use zkams_types::hash::keccak;
use zkams_types::{Account, Binding, Realm, SuiteId};

/// The context of every sr25519 signature on a Substrate chain.
const SUBSTRATE: &[u8] = b"substrate";
/// The index of sr25519 in Substrate's `MultiSignature`.
const SR25519: u8 = 1;
/// Ethereum adds this to a signature's recovery id.
const FIRST_RECOVERY_ID: u8 = 27;

#[derive(Clone)]
enum Secret {
    Substrate(Box<Keypair>),
    Ethereum(SigningKey),
}

/// The private key of a Soul Account. It is wiped when dropped.
#[derive(Clone)]
pub struct SoulKey(Secret);

impl SoulKey {
    /// From an sr25519 seed for the appchain's suite, or a private key for the EVM's.
    pub fn from_secret(suite: SuiteId, secret: &[u8; 32]) -> Result<Self, Error> {
        let secret = match suite {
            SuiteId::Ristretto255 => (MiniSecretKey::from_bytes(secret).ok())
                .map(|seed| Secret::Substrate(Box::new(seed.expand_to_keypair(ExpansionMode::Ed25519)))),
            SuiteId::Secp256k1 => SigningKey::from_slice(secret).ok().map(Secret::Ethereum),
        };
        secret.map(Self).ok_or(Error::UnusableKey)
    }

    pub fn account(&self) -> Account {
        match &self.0 {
            Secret::Substrate(pair) => Account(pair.public.to_bytes()),
            Secret::Ethereum(key) => {
                let hash = keccak(&[&key.verifying_key().to_encoded_point(false).as_bytes()[1..]]);
                Account::from_address(std::array::from_fn(|i| hash.0[12 + i]))
            }
        }
    }

    /// This account's agreement to a binding, in its chain's form.
    pub fn consent(&self, realm: &Realm, binding: &Binding) -> Result<Vec<u8>, Error> {
        Ok(match &self.0 {
            Secret::Substrate(pair) => {
                let signature = pair.sign_simple(SUBSTRATE, &binding.consent_message(realm).0);
                [&[SR25519][..], &signature.to_bytes()].concat()
            }
            Secret::Ethereum(key) => {
                let (signature, recovery) = key
                    .sign_prehash_recoverable(&binding.eip712_consent_message(realm).0)
                    .map_err(|_| Error::UnusableKey)?;
                [&signature.to_bytes()[..], &[FIRST_RECOVERY_ID + recovery.to_byte()]].concat()
            }
        })
    }
}
