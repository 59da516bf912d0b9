use anyhow::ensure;
use fundusgate_camera_link::Subnet;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::{Dicom, Web};

/// The camera's own port.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CameraLink {
    /// The Linux interface, such as `eth1`.
    #[serde(deserialize_with = "interface_name")]
    pub interface: String,
    /// The box's own address on that link, with its prefix length.
    #[serde(deserialize_with = "subnet")]
    pub address: Subnet,
}

impl CameraLink {
    pub(super) fn validate(dicom: &Dicom, web: &Web) -> anyhow::Result<()> {
        let (plain, page) = (dicom.listen.port(), web.listen.port());
        let secure = dicom.tls.as_ref().map(|tls| tls.listen.port());
        ensure!(
            plain != page && secure != Some(plain) && secure != Some(page),
            "with [camera_link], DICOM and the page share one address: give each its own port number"
        );
        Ok(())
    }
}

/// Linux's own rules, which also keep the name from leaving its folder under /proc.
fn interface_name<'de, D: Deserializer<'de>>(text: D) -> Result<String, D::Error> {
    let name = String::deserialize(text)?;
    let is_valid = (1..=15).contains(&name.len())
        && !matches!(name.as_str(), "." | ".." | "all" | "default")
        && name.bytes().all(|byte| byte.is_ascii_graphic() && !b"/:".contains(&byte));
    is_valid
        .then_some(name)
        .ok_or_else(|| Error::custom("name an interface as `ip link` does, such as \"eth1\""))
}

fn subnet<'de, D: Deserializer<'de>>(text: D) -> Result<Subnet, D::Error> {
    String::deserialize(text)?.parse().map_err(Error::custom)
}
