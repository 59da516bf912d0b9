//! The self-signed certificate with which a new box serves its page.

use std::fs;
use std::path::Path;

use anyhow::Context;
use fundusgate_store::write_durably;
use rcgen::{CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, KeyPair, date_time_ymd};
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;

/// Beside the configuration. The appliance's start-up script uses the same name.
pub const FILE: &str = "fundusgate-page.pem";
const HEADING: &str = "Self-signed by fundusgate for";

/// Whether [`ensure`] wrote this file.
pub fn is_own(path: &Path) -> bool {
    fs::read(path).is_ok_and(|text| text.starts_with(HEADING.as_bytes()))
}

/// Writes a certificate for these host names or addresses, with its key, and returns its SHA-256
/// fingerprint. One that was made for the same names is kept, as browsers have been told to trust it.
pub fn ensure(path: &Path, names: &[String]) -> anyhow::Result<String> {
    let heading = format!("{HEADING} {}\n", names.join(", "));
    let is_usable = |text: &String| {
        text.starts_with(&heading) && fundusgate_uplink::tls::server_config(path, path, None).is_ok()
    };
    let text = match fs::read_to_string(path).ok().filter(is_usable) {
        Some(kept) => kept,
        None => {
            let text = heading.clone() + &self_signed(names)?;
            write_durably(path, text.as_bytes())
                .with_context(|| format!("cannot write {}", path.display()))?;
            text
        }
    };
    let certificate = CertificateDer::from_pem_slice(text.as_bytes())?;
    let digest = ring::digest::digest(&ring::digest::SHA256, &certificate);
    Ok(digest.as_ref().iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(":"))
}

fn self_signed(names: &[String]) -> anyhow::Result<String> {
    let (mut params, key) = (CertificateParams::new(names)?, KeyPair::generate()?);
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, names.first().map_or("fundusgate", String::as_str));
    params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
    // The box does not know the date at its first start, and nobody is there to renew it.
    (params.not_before, params.not_after) = (date_time_ymd(1970, 1, 1), date_time_ymd(9999, 12, 31));
    Ok(params.self_signed(&key)?.pem() + &key.serialize_pem())
}
