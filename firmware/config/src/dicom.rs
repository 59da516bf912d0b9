use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use fundusgate_dimse::AeTitle;
use fundusgate_imaging::Charset;
use serde::Deserialize;

/// The `[dicom]` table: the box as cameras and workstations call it.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Dicom {
    pub ae_title: AeTitle,
    /// For DICOM without TLS.
    pub listen: SocketAddr,
    /// When all associations are taken, one that has been idle this long gives way to a new caller.
    #[serde(with = "humantime_serde")]
    pub idle_grace: Duration,
    /// Commit an image to its camera only once a destination has a full copy too.
    pub commit_after_archive: bool,
    pub tls: Option<DicomTls>,
}

impl Default for Dicom {
    fn default() -> Self {
        Self {
            ae_title: "FUNDUSGATE".parse().expect("the default AE title is valid"),
            listen: SocketAddr::from(([0, 0, 0, 0], 11112)),
            idle_grace: Duration::from_secs(10),
            commit_after_archive: false,
            tls: None,
        }
    }
}

impl Dicom {
    pub(super) fn validate(&self, peers: &[Peer]) -> anyhow::Result<()> {
        let tls_port = self.tls.as_ref().map(|tls| tls.listen);
        ensure!(
            tls_port != Some(self.listen),
            "dicom.tls.listen is the same as dicom.listen: give it its own port"
        );
        for (index, peer) in peers.iter().enumerate() {
            let title = &peer.ae_title;
            ensure!(
                !peer.tls || self.tls.is_some(),
                "peer {title} has tls = true: add a [dicom.tls] section"
            );
            // C-MOVE names its destination by title alone.
            ensure!(
                peers[..index].iter().all(|earlier| earlier.ae_title != *title),
                "two peers have the AE title {title}: give each device its own"
            );
        }
        Ok(())
    }
}

/// The second listener, and the box's identity when it calls a peer by TLS.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DicomTls {
    #[serde(default = "usual_tls_port")]
    pub listen: SocketAddr,
    pub cert_file: PathBuf,
    pub key_file: PathBuf,
    /// The authority of the peers' certificates. With it, a caller must show one.
    pub ca_file: Option<PathBuf>,
}

fn usual_tls_port() -> SocketAddr {
    SocketAddr::from(([0, 0, 0, 0], 2762))
}

/// A camera or workstation.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Peer {
    pub ae_title: AeTitle,
    pub address: PeerAddress,
    /// It must call by TLS, and is called by TLS.
    #[serde(default)]
    pub tls: bool,
    /// What it can read in replies, besides the set that its request declares.
    #[serde(default)]
    pub character_sets: Vec<CharacterSet>,
    /// How it gets its storage commitment reports.
    #[serde(default)]
    pub commitment_report: CommitmentReport,
}

/// On which association a peer gets its storage commitment reports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CommitmentReport {
    /// On the request's association if the peer keeps it open, and otherwise on a new one.
    #[default]
    Either,
    /// Always on one that the box opens.
    NewAssociation,
}

/// A value of Specific Character Set.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct CharacterSet(pub Charset);

impl TryFrom<String> for CharacterSet {
    type Error = &'static str;

    fn try_from(terms: String) -> Result<Self, Self::Error> {
        let is_known = |term: &str| {
            let name: String = term.chars().filter(char::is_ascii_alphanumeric).collect();
            name.is_empty()
                || name.to_uppercase().ends_with("IR6")
                || Charset::parse(term) != Charset::default()
        };
        if terms.split('\\').all(is_known) {
            Ok(Self(Charset::parse(&terms)))
        } else {
            Err("write a character set as DICOM does, such as \"ISO_IR 100\" or \"ISO 2022 IR 87\"")
        }
    }
}

/// A peer's host, and the port for commitment reports and C-MOVE if it has one.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct PeerAddress {
    /// A name or an address; IPv6 without brackets.
    pub host: String,
    pub port: Option<u16>,
}

impl TryFrom<String> for PeerAddress {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        const FORM: &str =
            "write the peer's address as host:port, such as \"192.168.77.10:104\", or as a host alone";
        let text = text.trim();
        let is_bare = text.parse::<IpAddr>().is_ok() || text.ends_with(']');
        let (host, port) = match text.rsplit_once(':').filter(|_| !is_bare) {
            Some((host, port)) => (host, Some(port.parse().ok().filter(|&port| port > 0).ok_or(FORM)?)),
            None => (text, None),
        };
        let host = match host.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(address) => address.to_canonical().to_string(),
            Err(_) => match url::Host::parse(host) {
                Ok(url::Host::Domain(name)) => name,
                // Such as 192.168.077.010, which resolvers read as octal.
                _ => return Err(FORM),
            },
        };
        Ok(Self { host, port })
    }
}

impl fmt::Display for PeerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.port {
            None => f.write_str(&self.host),
            Some(port) if self.host.contains(':') => write!(f, "[{}]:{port}", self.host),
            Some(port) => write!(f, "{}:{port}", self.host),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peers_address_has_a_host_and_perhaps_a_port() {
        let parse =
            |text: &str| PeerAddress::try_from(text.to_owned()).map(|address| address.to_string()).ok();
        for text in ["192.168.77.10:104", "192.168.77.10", "camera.local:104", "[fe80::1]:104", "fe80::1"] {
            assert_eq!(parse(text).as_deref(), Some(text));
        }
        for text in ["", ":104", "camera:0", "camera:http", "192.168.077.010:104", "dicom://camera:104"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_misspelt_character_set_is_refused() {
        let is_valid = |text: &str| CharacterSet::try_from(text.to_owned()).is_ok();
        assert!(["ISO_IR 6", "iso_ir 100", "\\ISO 2022 IR 87", "ISO_IR 192"].into_iter().all(is_valid));
        assert!(!["Klingon", "ISO_IR 100\\ISO_IR 999"].into_iter().any(is_valid));
    }
}
