use serde::Deserialize;

use super::Name;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Destination {
    pub name: Name,
    pub url: String,
}
