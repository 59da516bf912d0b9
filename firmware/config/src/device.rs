use std::fmt;
use std::path::PathBuf;

use serde::Deserialize;

/// The `[device]` table: which box this is, and where it keeps its data.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Device {
    /// The box's name in MQTT topics and on reports.
    pub id: Name,
    /// The store's folder.
    pub data_dir: PathBuf,
}

impl Device {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        anyhow::ensure!(!self.data_dir.as_os_str().is_empty(), "device.data_dir is empty: name a folder");
        Ok(())
    }
}

/// A name that is safe as one level of an MQTT topic, and in a log line.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(String);

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        if fundusgate_messages::topic::is_name(&name) {
            Ok(Self(name))
        } else {
            Err("a name has 1 to 64 characters, none of / + #, and no space at either end")
        }
    }
}

impl Name {
    /// The name as it was written.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
