use std::net::SocketAddr;

use fundusgate_dimse::AeTitle;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Dicom {
    pub ae_title: AeTitle,
    pub listen: SocketAddr,
}

impl Default for Dicom {
    fn default() -> Self {
        Self {
            ae_title: "FUNDUSGATE".parse().expect("the default AE title is valid"),
            listen: SocketAddr::from(([0, 0, 0, 0], 11112)),
        }
    }
}

/// A camera or workstation.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Peer {
    pub ae_title: AeTitle,
    /// Its host, and the port for commitment reports and C-MOVE.
    pub address: String,
}
