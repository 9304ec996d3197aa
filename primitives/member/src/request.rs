//! What a holder hands to an issuer.

use serde::{Deserialize, Serialize};
use zkams_credential::PublicKey;
use zkams_credential::babyjubjub::Point;
use zkams_types::parse_hex;
use zkams_verifier::curve::{decode_canonical, encode_field};

const KIND: &str = "ZkAmsCredentialRequest";

/// A request for a credential: the key that it should be issued to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    #[serde(rename = "type")]
    kind: String,
    version: u32,
    /// x then y, in hexadecimal. A roster's `holder` column takes the same text.
    pub holder: String,
}

/// Reads [`Request::holder`], or says what is wrong with it.
pub fn parse_holder(text: &str) -> Result<PublicKey, String> {
    let bytes = parse_hex::<64>(text).map_err(|error| format!("the holder's key is wrong: {error}"))?;
    let [x, y] = [0, 1].map(|half| decode_canonical(&bytes.as_chunks().0[half]));
    let key = x
        .zip(y)
        .map(|(x, y)| PublicKey(Point::new_unchecked(x, y)))
        .filter(|key| key.0.is_on_curve() && !key.is_weak());
    key.ok_or_else(|| "the holder's key is not a valid point; it may be mistyped".into())
}

impl Request {
    pub fn new(holder: &PublicKey) -> Self {
        let coordinates = [holder.0.x, holder.0.y].map(|part| encode_field(&part));
        Self {
            kind: KIND.into(),
            version: 1,
            holder: format!("0x{}", hex::encode(coordinates.as_flattened())),
        }
    }

    /// The holder's key, or what is wrong with the request.
    pub fn key(&self) -> Result<PublicKey, String> {
        if self.kind == KIND { parse_holder(&self.holder) } else { Err(format!("its type is not {KIND}")) }
    }
}
