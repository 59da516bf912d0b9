//! The address of a DICOM peer, as the configuration writes it.

use std::fmt;
use std::str::FromStr;

use fundusgate_dimse::AeTitle;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use crate::{Error, Result, UrlError};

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
    /// The peer as `host:port`, with brackets around an IPv6 address.
    pub fn address(&self) -> String {
        let Self { host, port, .. } = self;
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }
}

impl FromStr for DicomUrl {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bad = Error::DicomUrl;
        let (scheme, rest) = text.trim().split_once("://").ok_or(bad(UrlError::NoScheme))?;
        let (tls, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "dicom" => (false, 104),
            "dicoms" => (true, 2762),
            _ => return Err(bad(UrlError::WrongScheme { expected: "dicom" })),
        };
        let (title, address) = rest.rsplit_once('@').ok_or(bad(UrlError::NoAeTitle))?;
        let ae_title = percent_decode_str(title)
            .decode_utf8_lossy()
            .parse::<AeTitle>()
            .map_err(|error| bad(UrlError::InvalidAeTitle(error)))?;
        let address = address.trim_end_matches('/');
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            None => (address, usual_port),
            Some((host, port)) => match port.parse() {
                Ok(port @ 1..) => (host, port),
                _ => return Err(bad(UrlError::InvalidPort)),
            },
        };
        let host = match url::Host::parse(host).map_err(|_| bad(UrlError::InvalidHost))? {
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
    use fundusgate_dimse::InvalidAeTitle;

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
            ("pacs:104", UrlError::NoScheme),
            ("ftp://A@h", UrlError::WrongScheme { expected: "dicom" }),
            ("dicom://host:104", UrlError::NoAeTitle),
            ("dicom://A@host:0", UrlError::InvalidPort),
            ("dicom://A@:104", UrlError::InvalidHost),
            ("dicom://SEVENTEEN_LETTERS@host", UrlError::InvalidAeTitle(InvalidAeTitle::TooLong(17))),
        ] {
            assert_eq!(text.parse::<DicomUrl>(), Err(Error::DicomUrl(cause)), "{text}");
        }
    }
}
