//! Fixed-width byte strings, each with a name of its own, written as hexadecimal in text.

use alloc::string::String;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use core::{fmt, str::FromStr};
use scale_info::TypeInfo;

/// Why a text is not the hexadecimal form of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HexError {
    #[error("expected {expected} hexadecimal digits, found {found} characters")]
    Length { expected: usize, found: usize },
    #[error("expected only hexadecimal digits")]
    Digit,
}

/// Reads `N` bytes of hexadecimal, in either letter case, with or without `0x`.
pub fn parse_hex<const N: usize>(text: &str) -> Result<[u8; N], HexError> {
    let text = text.trim();
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
    if digits.len() != 2 * N {
        return Err(HexError::Length { expected: 2 * N, found: digits.chars().count() });
    }
    let mut bytes = [0; N];
    hex::decode_to_slice(digits, &mut bytes).map_err(|_| HexError::Digit)?;
    Ok(bytes)
}

macro_rules! byte_strings {
    ($($(#[$doc:meta])* $name:ident[$len:literal];)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo)]
        pub struct $name(pub [u8; $len]);

        impl From<[u8; $len]> for $name {
            fn from(bytes: [u8; $len]) -> Self {
                Self(bytes)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "0x{}", hex::encode(self.0))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        impl FromStr for $name {
            type Err = HexError;

            fn from_str(text: &str) -> Result<Self, HexError> {
                parse_hex(text).map(Self)
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )*};
}

byte_strings! {
    /// The name of one deployment: a hash, cut to 248 bits.
    Realm[32];
    /// What a person is known by in one realm before admission: a big-endian scalar.
    Anchor[32];
    /// The Poseidon hash of an issuer's signing key: a big-endian scalar.
    IssuerId[32];
    /// A member's public ring key: a compressed Ristretto255 point, or a secp256k1 x with even y.
    SeedKey[32];
    /// What a person is known by after admission. It cannot be linked to their seed key.
    KeyImage[32];
    /// An appchain account, or an Ethereum address behind twelve zero bytes.
    Account[32];
    /// A Keccak-256 digest.
    Digest[32];
    /// A claimed point of BN254's G1: x then y, big-endian. All zeros is the identity.
    G1[64];
    /// A claimed point of BN254's G2, as in EIP-197: x then y, each with its imaginary part first.
    G2[128];
}

impl Account {
    /// The account of an Ethereum address.
    pub fn from_address(address: [u8; 20]) -> Self {
        Self(crate::hash::word(&address))
    }

    /// The Ethereum address, if this account is one.
    pub fn address(&self) -> Option<[u8; 20]> {
        self.0.strip_prefix(&[0; 12])?.try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_is_read_in_either_case_with_or_without_a_prefix() {
        for text in ["0xab0f", "AB0F", "0XaB0f", " ab0f\n"] {
            assert_eq!(parse_hex(text), Ok([0xab, 0x0f]));
        }
        assert_eq!(parse_hex::<2>("0xab"), Err(HexError::Length { expected: 4, found: 2 }));
        assert_eq!(parse_hex::<2>("abé"), Err(HexError::Digit));
    }
}
