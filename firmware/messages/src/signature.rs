//! Ed25519 signatures on commands.

use std::collections::BTreeMap;
use std::fmt;

use base64::prelude::*;
use ring::signature::{ED25519, UnparsedPublicKey};
use serde::Deserialize;
use serde_json::{Value, json};

/// Keeps a signature from meaning anything elsewhere.
const PURPOSE: &str = "fundusgate command 1";

pub(crate) type Fields = BTreeMap<String, Value>;

/// Where a command is sent. Its signature is good nowhere else.
#[derive(Clone, Copy, Debug)]
pub struct Address<'a> {
    /// The box's `device.id`.
    pub device: &'a str,
    /// The command's id, which is the last level of its topic.
    pub id: &'a str,
}

impl Address<'_> {
    /// Compact JSON with sorted keys, so that spacing and order on the wire do not matter.
    pub(crate) fn bytes_to_sign(self, fields: &Fields) -> Vec<u8> {
        json!([PURPOSE, self.device, self.id, fields]).to_string().into_bytes()
    }
}

/// The public half of a fleet's signing key, written in Base64.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct FleetKey(pub [u8; 32]);

impl FleetKey {
    pub(crate) fn verifies(&self, bytes: &[u8], signature: &[u8]) -> bool {
        UnparsedPublicKey::new(&ED25519, self.0).verify(bytes, signature).is_ok()
    }
}

impl TryFrom<String> for FleetKey {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = BASE64_STANDARD.decode(text.trim()).ok().and_then(|bytes| bytes.try_into().ok());
        bytes.map(Self).ok_or("a fleet key is the 44 characters that `fundusgate-fleet key` prints")
    }
}

impl fmt::Display for FleetKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&BASE64_STANDARD.encode(self.0))
    }
}
