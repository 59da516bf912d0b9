use anyhow::ensure;
use serde::Deserialize;

/// More would not fit its line on the report.
const LONGEST: usize = 200;

/// The `[clinic]` table: what the patient's report says of where to go.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Clinic {
    pub name: String,
    pub phone: String,
    /// Where referred patients are sent, with its address.
    pub hospital: String,
}

impl Clinic {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        for (key, text) in [("name", &self.name), ("phone", &self.phone), ("hospital", &self.hospital)] {
            ensure!(
                text.chars().count() <= LONGEST,
                "clinic.{key} is over the limit of {LONGEST} characters"
            );
        }
        Ok(())
    }
}
