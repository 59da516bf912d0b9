//! Trust in a server whose own certificate is in `ca_file`, or is newer than the box's clock.
//!
//! `openssl req -x509` marks a self-signed certificate as an authority, which rustls refuses from a
//! server. Many archives and brokers have nothing else.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};

#[derive(Debug)]
pub(crate) struct Verifier {
    pub webpki: Arc<WebPkiServerVerifier>,
    /// The certificates in `ca_file`.
    pub listed: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.webpki.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            // A box with no battery clock and no time server only falls behind, and must not be cut off by
            // every renewal. Each retry is at a later time, so there is at most one for each certificate.
            Err(Error::InvalidCertificate(CertificateError::NotValidYetContext { not_before, .. }))
                if not_before > now =>
            {
                self.verify_server_cert(certificate, intermediates, name, ocsp, not_before)
            }
            // The dates are checked before this objection, and the name after it.
            Err(Error::InvalidCertificate(CertificateError::Other(objection)))
                if matches!(objection.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity)) =>
            {
                if !self.listed.contains(certificate) {
                    return Err(CertificateError::UnknownIssuer.into());
                }
                verify_server_name(&ParsedCertificate::try_from(certificate)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.webpki.supported_verify_schemes()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair};

    use super::*;

    fn self_signed() -> CertificateDer<'static> {
        let mut params = CertificateParams::new(["pacs.example.org".to_owned()]).unwrap();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.self_signed(&KeyPair::generate().unwrap()).unwrap().into()
    }

    #[test]
    fn only_the_listed_certificate_passes_and_only_for_its_name_until_it_expires() {
        let (listed, other) = (self_signed(), self_signed());
        let mut roots = rustls::RootCertStore::empty();
        roots.add(listed.clone()).unwrap();
        let verifier = crate::tls::server_verifier(roots, vec![listed.clone()]).unwrap();
        let passes = |certificate, name: &str, now| {
            verifier.verify_server_cert(certificate, &[], &name.try_into().unwrap(), &[], now).is_ok()
        };
        assert!(passes(&listed, "pacs.example.org", UnixTime::now()));
        assert!(!passes(&other, "pacs.example.org", UnixTime::now()));
        assert!(!passes(&listed, "other.example.org", UnixTime::now()));
        let (reset, expired) = (Duration::ZERO, Duration::from_secs(3000 * 365 * 86400));
        assert!(passes(&listed, "pacs.example.org", UnixTime::since_unix_epoch(reset)));
        assert!(!passes(&other, "pacs.example.org", UnixTime::since_unix_epoch(reset)));
        assert!(!passes(&listed, "pacs.example.org", UnixTime::since_unix_epoch(expired)));
    }
}
