//! The information system upstream: its worklist, and where procedure steps are relayed.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use fundusgate_uplink::DicomUrl;
use fundusgate_uplink::tls::ClientTls;
use serde::Deserialize;

use super::CharacterSet;

/// The `[worklist]` table: the server that scheduled patients come from.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Worklist {
    pub url: DicomUrl,
    /// How long a camera's query waits for upstream before it is answered from the box's copy.
    #[serde(default = "usual_timeout", with = "humantime_serde")]
    pub timeout: Duration,
    /// How often the box's copy is renewed.
    #[serde(default = "usual_refresh", with = "humantime_serde")]
    pub refresh: Duration,
    /// How many days after today are copied.
    #[serde(default = "usual_days")]
    pub days: u8,
    /// Copy only this modality's items.
    #[serde(default)]
    pub modality: String,
    /// What its text is in where it declares nothing.
    pub character_set: Option<CharacterSet>,
    ca_file: Option<PathBuf>,
    cert_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

fn usual_timeout() -> Duration {
    Duration::from_secs(3)
}

fn usual_refresh() -> Duration {
    Duration::from_secs(5 * 60)
}

fn usual_days() -> u8 {
    7
}

impl Worklist {
    /// The certificate files for calling it.
    pub fn tls(&self) -> ClientTls {
        let Self { ca_file, cert_file, key_file, .. } = self.clone();
        ClientTls { ca_file, cert_file, key_file }
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        validate_tls("worklist", &self.url, &self.tls())?;
        ensure!(self.refresh >= Duration::from_secs(1), "worklist.refresh must be at least 1s");
        let is_code = self.modality.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit());
        ensure!(is_code, "worklist.modality must be one DICOM code in capitals, such as \"OP\"");
        Ok(())
    }
}

/// The `[mpps]` table: the server that the cameras' procedure steps are relayed to.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mpps {
    pub url: DicomUrl,
    ca_file: Option<PathBuf>,
    cert_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

impl Mpps {
    /// The certificate files for calling it.
    pub fn tls(&self) -> ClientTls {
        let Self { ca_file, cert_file, key_file, .. } = self.clone();
        ClientTls { ca_file, cert_file, key_file }
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        validate_tls("mpps", &self.url, &self.tls())
    }
}

/// Whoever names certificates believes that patients' details will travel encrypted.
fn validate_tls(section: &str, url: &DicomUrl, tls: &ClientTls) -> anyhow::Result<()> {
    ensure!(
        url.tls || *tls == ClientTls::default(),
        "{section} has certificate files but its url is not encrypted: write dicoms://"
    );
    ensure!(tls.key_file.is_none() || tls.cert_file.is_some(), "{section}.key_file needs cert_file");
    Ok(())
}
