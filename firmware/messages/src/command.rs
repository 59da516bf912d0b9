//! Commands to a box.

use base64::prelude::*;
use chrono::{DateTime, Utc};
use fundusgate_screening::EyeGrades;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::signature::Fields;
use crate::{Address, FleetKey, TimeKey};

const LARGEST_COMMAND: usize = 64 << 10;
const LONGEST_QUOTE: usize = 64;
const ACTIONS: [&str; 10] = [
    "ping",
    "retry",
    "resend",
    "regrade",
    "restart",
    "install_bundle",
    "install_pack",
    "support_bundle",
    "review",
    "set_time",
];

/// A command to one box, published on `command/<id>`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Command {
    /// When it was made, by the sender's clock. It stands in for the box's own when that is behind.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub issued: Option<DateTime<Utc>>,
    /// After this time the command must not take effect.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires: Option<DateTime<Utc>>,
    /// The Ed25519 signature, in Base64. Only a ping may go without.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signature: Option<String>,
    #[serde(flatten)]
    pub action: Action,
}

/// What a command asks the box to do.
// An argument that an older box does not know may narrow the action, so it must refuse it. The
// empty braces are what makes serde check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    /// Answer, to show that the box is there.
    Ping,
    /// Queue parked deliveries again.
    Retry {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        destination: Option<String>,
    },
    /// Send a study's objects again.
    Resend {
        study_instance_uid: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        destination: Option<String>,
    },
    /// Grade one study again, or all those that the current model has not graded.
    Regrade {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        study_instance_uid: Option<String>,
    },
    /// Restart the daemon.
    Restart {},
    /// Download and install firmware, and boot into it.
    InstallBundle(Download),
    /// Download and install a model pack.
    InstallPack(Download),
    /// Reply with health, configuration and recent warnings.
    SupportBundle {},
    /// Record a clinician's grades, which makes a new revision.
    Review {
        study_instance_uid: String,
        /// The study's pseudonym, as two patients' studies may share a UID.
        patient: String,
        /// The revision that was graded. The box refuses if the photographs have changed since.
        revision: u32,
        /// Who signs. It goes on the report.
        reviewer: String,
        grades: EyeGrades,
    },
    /// Set the clock of a box that has asked for the time. The token keeps it fresh, so it needs no expiry.
    SetTime {
        /// The `time_request` in the box's health.
        token: String,
        time: DateTime<Utc>,
        /// The key that signed this command, unless a fleet key did.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        time_key: Option<TimeKey>,
    },
}

/// A file for the box to download.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Download {
    /// Its HTTPS address. A bundle's may end in `#tail=` and the SHA-256 of the file's last 65,544 bytes.
    pub url: String,
    /// The SHA-256 of the whole file, in hexadecimal.
    pub sha256: String,
}

impl Download {
    /// So many bytes at a bundle's end hold its signature, which vouches for each block before them.
    pub const TAIL: u64 = (64 << 10) + 8;
    /// Comes before the tail's hash, in the part of an address that is never sent and that older boxes ignore.
    pub const TAIL_MARK: &str = "#tail=";

    /// The hash of a bundle's tail, with which the box may fetch only the blocks that it lacks.
    pub fn tail_sha256(&self) -> Option<String> {
        Some(self.url.split_once(Self::TAIL_MARK)?.1.to_ascii_lowercase())
    }
}

impl Action {
    /// The action's name in JSON, such as `install_pack`.
    pub fn name(&self) -> String {
        fields_of(self).get("action").and_then(Value::as_str).unwrap_or_default().to_owned()
    }
}

/// Why a command was not even considered.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the command is over the limit of {LARGEST_COMMAND} bytes")]
    TooLarge,
    #[error("the command is not a JSON object with an action, such as {{\"action\": \"ping\"}}")]
    NotACommand,
    #[error("unknown action {0:?}")]
    UnknownAction(String),
    #[error("the command is not signed: send it with fundusgate-fleet")]
    Unsigned,
    #[error("this box has no mqtt.fleet_keys, so it takes only unsigned pings")]
    NoKey,
    #[error("the signature is not the fleet's for this command, box and id")]
    BadSignature,
    #[error("the command's arguments are wrong: {0}")]
    Arguments(String),
}

impl Command {
    /// Reads a command that is either signed by one of `keys` for this address, or an unsigned ping.
    pub fn open(payload: &[u8], address: Address, keys: &[FleetKey]) -> Result<Self, Refusal> {
        if payload.len() > LARGEST_COMMAND {
            return Err(Refusal::TooLarge);
        }
        // Parsed once, so that what is checked and what is obeyed cannot differ.
        let json = payload.strip_prefix("\u{feff}".as_bytes()).unwrap_or(payload);
        let mut fields: Fields = serde_json::from_slice(json).map_err(|_| Refusal::NotACommand)?;
        let signature = fields.remove("signature").filter(|signature| !signature.is_null());
        let action = fields.get("action").and_then(Value::as_str).ok_or(Refusal::NotACommand)?;
        if !ACTIONS.contains(&action) {
            return Err(Refusal::UnknownAction(action.chars().take(LONGEST_QUOTE).collect()));
        }
        match &signature {
            None if action == "ping" => {}
            None => return Err(Refusal::Unsigned),
            Some(signature) => {
                let time_key = fields.get("time_key").filter(|_| action == "set_time");
                let time_key = time_key.and_then(|key| TimeKey::deserialize(key).ok()?.endorsed_by(keys));
                let keys = [keys, time_key.as_slice()].concat();
                verify(&address.bytes_to_sign(&fields), signature, &keys)?;
            }
        }
        fields.extend(signature.map(|signature| ("signature".to_owned(), signature)));
        serde_json::from_value(fields.into_iter().collect())
            .map_err(|error| Refusal::Arguments(error.to_string().chars().take(4 * LONGEST_QUOTE).collect()))
    }

    /// Signs the command for this address. `sign` gives the Ed25519 signature of the bytes.
    pub fn signed<E>(
        mut self,
        address: Address,
        sign: impl FnOnce(&[u8]) -> Result<Vec<u8>, E>,
    ) -> Result<Self, E> {
        self.signature = None;
        self.signature = Some(BASE64_STANDARD.encode(sign(&address.bytes_to_sign(&fields_of(&self)))?));
        Ok(self)
    }
}

impl From<Action> for Command {
    fn from(action: Action) -> Self {
        Self { issued: None, expires: None, signature: None, action }
    }
}

fn verify(bytes: &[u8], signature: &Value, keys: &[FleetKey]) -> Result<(), Refusal> {
    if keys.is_empty() {
        return Err(Refusal::NoKey);
    }
    let signature = signature.as_str().and_then(|text| BASE64_STANDARD.decode(text).ok());
    let good = signature.is_some_and(|signature| keys.iter().any(|key| key.verifies(bytes, &signature)));
    if good { Ok(()) } else { Err(Refusal::BadSignature) }
}

fn fields_of(value: &impl Serialize) -> Fields {
    serde_json::to_value(value).and_then(serde_json::from_value).unwrap_or_default()
}
