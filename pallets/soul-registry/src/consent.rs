//! How an account agrees to become a Soul Account.

use codec::DecodeAll;
use sp_runtime::MultiSignature;
use sp_runtime::traits::Verify;
use zkams_types::hash::keccak;
use zkams_types::{Binding, Realm};

/// A kind of account, and the signature by which it consents.
pub trait Consent {
    /// Whether the binding's account signed the realm, the key image and the counter.
    fn holds(realm: &Realm, binding: &Binding, consent: &[u8]) -> bool;
}

/// For 32-byte accounts: a SCALE `MultiSignature` of the consent message, which may be wrapped in
/// `<Bytes>` as browser extensions do.
pub struct SubstrateConsent;

impl Consent for SubstrateConsent {
    fn holds(realm: &Realm, binding: &Binding, mut consent: &[u8]) -> bool {
        let (message, account) = (binding.consent_message(realm).0, binding.account.0.into());
        MultiSignature::decode_all(&mut consent).is_ok_and(|signature| {
            signature.verify(&message[..], &account)
                || signature.verify(&[b"<Bytes>", &message[..], b"</Bytes>"].concat()[..], &account)
        })
    }
}

/// For Ethereum addresses: an EIP-712 signature r ‖ s ‖ v, with low s and v of 27 or 28.
pub struct EthereumConsent;

/// Half the order of secp256k1, rounded down.
const HALF_ORDER: [u128; 2] = [u128::MAX >> 1, 0x5d57_6e73_57a4_501d_dfe9_2f46_681b_20a0];

impl Consent for EthereumConsent {
    fn holds(realm: &Realm, binding: &Binding, consent: &[u8]) -> bool {
        let Ok(signature) = <&[u8; 65]>::try_from(consent) else { return false };
        signature[32..64] <= *HALF_ORDER.map(u128::to_be_bytes).as_flattened()
            && matches!(signature[64], 27 | 28)
            && sp_io::crypto::secp256k1_ecdsa_recover(signature, &binding.eip712_consent_message(realm).0)
                .is_ok_and(|key| {
                    binding.account.address().is_some_and(|address| keccak(&[&key]).0.ends_with(&address))
                })
    }
}
