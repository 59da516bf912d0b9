use std::fmt;
use std::str::FromStr;

use fundusgate_dimse::AeTitle;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b'@').add(b'/').add(b':');

/// A DICOM peer: `dicom://AE@host:port`, or `dicoms://` for TLS.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct DicomUrl {
    pub ae_title: AeTitle,
    /// A name or an address; IPv6 without brackets.
    pub host: String,
    pub port: u16,
    pub tls: bool,
}

impl DicomUrl {
    /// `host:port`
    pub fn address(&self) -> String {
        let Self { host, port, .. } = self;
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }
}

impl FromStr for DicomUrl {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bad = |why: &str| Error::new(format!("{why}: write the url as dicom://AE_TITLE@host:port"));
        let (scheme, rest) = text.trim().split_once("://").ok_or_else(|| bad("no scheme"))?;
        let (tls, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "dicom" => (false, 104),
            "dicoms" => (true, 2762),
            _ => return Err(bad("the scheme is neither dicom nor dicoms")),
        };
        let (title, address) = rest.rsplit_once('@').ok_or_else(|| bad("no AE title"))?;
        let ae_title = percent_decode_str(title)
            .decode_utf8_lossy()
            .parse::<AeTitle>()
            .map_err(|error| bad(&error.to_string()))?;
        let address = address.trim_end_matches('/');
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            None => (address, usual_port),
            Some((host, port)) => match port.parse() {
                Ok(port @ 1..) => (host, port),
                _ => return Err(bad("the port is not a number from 1 to 65535")),
            },
        };
        let host = match url::Host::parse(host).map_err(|_| bad("the host is not a name or address"))? {
            url::Host::Ipv6(address) => address.to_string(),
            host => host.to_string(),
        };
        Ok(Self { ae_title, host, port, tls })
    }
}

impl fmt::Display for DicomUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls { "dicoms" } else { "dicom" };
        let title = self.ae_title.to_string();
        write!(f, "{scheme}://{}@{}", utf8_percent_encode(&title, ESCAPED), self.address())
    }
}

impl TryFrom<String> for DicomUrl {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<DicomUrl> for String {
    fn from(url: DicomUrl) -> Self {
        url.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_and_writes_urls() {
        for (text, canonical) in [
            ("dicom://Pacs@pacs.example.org:11112", "dicom://Pacs@pacs.example.org:11112"),
            ("DICOM://PACS@Host/", "dicom://PACS@host:104"),
            ("dicoms://MY PACS@[::1]", "dicoms://MY%20PACS@[::1]:2762"),
            ("dicom://A@B@10.0.0.5:4242", "dicom://A%40B@10.0.0.5:4242"),
        ] {
            let url: DicomUrl = text.parse().unwrap();
            assert_eq!(url.to_string(), canonical);
            assert_eq!(canonical.parse::<DicomUrl>().unwrap(), url);
        }
    }

    #[test]
    fn names_what_is_wrong() {
        for (text, cause) in [
            ("pacs:104", "no scheme"),
            ("ftp://A@h", "neither"),
            ("dicom://host:104", "no AE title"),
            ("dicom://A@host:0", "the port"),
            ("dicom://A@:104", "the host"),
            ("dicom://SEVENTEEN_LETTERS@host", "16"),
        ] {
            let error = text.parse::<DicomUrl>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
