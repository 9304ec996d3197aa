//! What a holder hands to an issuer.

use crate::Failure;
use serde::{Deserialize, Serialize};
use std::path::Path;
use zkams_credential::PublicKey;

/// A request for a credential: the key that it should be issued to. It is the same file as a
/// [`zkams_member::Request`], which cannot read one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    #[serde(rename = "type")]
    kind: String,
    version: u32,
    /// x then y, in hexadecimal. A bulk file's `holder` column takes the same text.
    pub holder: String,
}

impl Request {
    pub fn new(holder: &PublicKey) -> Self {
        let holder = zkams_member::Request::new(holder).holder;
        Self { kind: "ZkAmsCredentialRequest".into(), version: 1, holder }
    }

    /// The key in a request file.
    pub fn read(path: &Path) -> Result<PublicKey, Failure> {
        Ok(zkams_issuer::read_request(path)?)
    }
}
