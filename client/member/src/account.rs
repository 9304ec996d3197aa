//! Account keys and addresses, for both kinds of chain.

pub use crate::keystore::to_keystore;

use crate::Error;
use codec::Encode;
use subxt::utils::{AccountId32, MultiSignature};
use subxt_signer::sr25519;
use zeroize::Zeroizing;
use zkams_member::Error::UnusableKey;
use zkams_types::{Account, Binding, Realm, SuiteId, parse_hex};

/// An account as its chain writes it: SS58, or a checksummed Ethereum address.
pub fn format(suite: SuiteId, account: &Account) -> String {
    match account.address().filter(|_| suite == SuiteId::Secp256k1) {
        Some(address) => zkams_evm::format_address(address),
        None => AccountId32(account.0).to_string(),
    }
}

/// Reads SS58, 32 bytes of hexadecimal, or an Ethereum address, in either letter case.
pub fn parse(text: &str) -> Result<Account, Error> {
    let account = (parse_hex(text).map(Account).or_else(|_| parse_hex(text).map(Account::from_address)).ok())
        .or_else(|| {
            Some(text.trim())
                .filter(|text| text.len() < 64)?
                .parse::<AccountId32>()
                .ok()
                .map(|id| Account(id.0))
        });
    account.ok_or_else(|| {
        Error::Input(format!("{text:?} is not an account: expected SS58, or 40 or 64 hexadecimal digits"))
    })
}

/// The private key of an account.
#[derive(Clone)]
pub enum AccountKey {
    Substrate(Box<sr25519::Keypair>),
    Ethereum(zkams_evm::Key),
}

impl AccountKey {
    /// From an sr25519 seed for the appchain's suite, or a private key for the EVM's.
    pub fn from_secret(suite: SuiteId, secret: &[u8; 32]) -> Result<Self, Error> {
        let key = match suite {
            SuiteId::Ristretto255 => {
                sr25519::Keypair::from_secret_key(*secret).ok().map(Box::new).map(Self::Substrate)
            }
            SuiteId::Secp256k1 => zkams_evm::Key::from_bytes(secret).ok().map(Self::Ethereum),
        };
        Ok(key.ok_or(UnusableKey)?)
    }

    /// From a key file's text: 64 hexadecimal digits or, for the appchain, a secret URI.
    pub fn from_text(suite: SuiteId, text: &str) -> Result<Self, Error> {
        if let Ok(secret) = parse_hex(text).map(Zeroizing::new) {
            return Self::from_secret(suite, &secret);
        }
        // An empty URI would stand for the public development phrase.
        let uri = Some(text.trim())
            .filter(|text| suite == SuiteId::Ristretto255 && !text.is_empty())
            .and_then(|text| text.parse().ok());
        let keypair = uri.and_then(|uri| sr25519::Keypair::from_uri(&uri).ok());
        let expected = "a key file holds 64 hexadecimal digits or, for the appchain, a phrase or a secret URI; `zkams key new` makes one";
        Ok(Self::Substrate(Box::new(keypair.ok_or(Error::Input(expected.into()))?)))
    }

    pub fn account(&self) -> Account {
        match self {
            Self::Substrate(keypair) => Account(keypair.public_key().0),
            Self::Ethereum(key) => key.account(),
        }
    }

    /// This account's agreement to a binding.
    pub fn consent(&self, realm: &Realm, binding: &Binding) -> Result<Vec<u8>, Error> {
        match self {
            Self::Substrate(keypair) => {
                Ok(MultiSignature::Sr25519(keypair.sign(&binding.consent_message(realm).0).0).encode())
            }
            Self::Ethereum(key) => Ok(key.consent(realm, binding).map_err(|_| UnusableKey)?),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_account_is_read_as_ss58_or_hex() {
        let alice = AccountKey::from_text(SuiteId::Ristretto255, "//Alice\n").unwrap().account();
        let (ss58, hex) = (format(SuiteId::Ristretto255, &alice), alice.to_string());
        assert!(ss58.starts_with("5Grwva"));
        for text in [&ss58, &hex, &hex[2..].to_uppercase()] {
            assert_eq!(parse(text).unwrap(), alice);
        }
        assert!(parse(&ss58.replace("5Grw", "5Grx")).is_err() && parse("").is_err() && parse("1").is_err());
        assert_eq!(parse(&"aB".repeat(20)).unwrap().address(), Some([0xab; 20]));
        assert!(AccountKey::from_text(SuiteId::Ristretto255, " \n").is_err());
    }

    #[test]
    fn a_soul_key_is_the_account_that_each_chain_s_own_library_makes() {
        let (realm, secret) = (Realm([1; 32]), [7; 32]);
        let binding = Binding { key_image: [2; 32].into(), account: [3; 32].into(), counter: 4 };
        for suite in [SuiteId::Ristretto255, SuiteId::Secp256k1] {
            let own = zkams_member::SoulKey::from_secret(suite, &secret).unwrap();
            let (stock, consent) =
                (AccountKey::from_secret(suite, &secret).unwrap(), own.consent(&realm, &binding).unwrap());
            assert_eq!(own.account(), stock.account());
            let AccountKey::Substrate(pair) = &stock else {
                assert_eq!(consent, stock.consent(&realm, &binding).unwrap());
                continue;
            };
            let Ok(MultiSignature::Sr25519(signature)) = codec::DecodeAll::decode_all(&mut &consent[..])
            else {
                panic!()
            };
            let message = binding.consent_message(&realm).0;
            assert!(sr25519::verify(&sr25519::Signature(signature), message, &pair.public_key()));
        }
    }
}
