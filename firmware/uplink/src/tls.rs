//! TLS settings from certificate files. Files are read at each call, so renewed ones take effect.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::{WantsClientCert, WebPkiServerVerifier};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, ConfigBuilder, InconsistentKeys, RootCertStore, ServerConfig};

use crate::explain::is_version_1;
use crate::self_signed::Verifier;
use crate::{Error, Result};

/// The files that a client needs for TLS. The default trusts the system's authorities and shows no
/// certificate.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ClientTls {
    /// The only authorities to trust. Without it, the system's are trusted.
    pub ca_file: Option<PathBuf>,
    /// The certificate to show to the server.
    pub cert_file: Option<PathBuf>,
    /// The certificate's private key. Without it, the key is looked for in `cert_file`.
    pub key_file: Option<PathBuf>,
}

impl ClientTls {
    /// Reads the files into settings for rustls.
    pub fn config(&self) -> Result<Arc<ClientConfig>> {
        let roots = self.ca_file.as_deref().map_or_else(system_roots, roots_in)?;
        let builder = client_builder(roots.clone())?;
        let mut config = match (&self.cert_file, &self.key_file) {
            (None, None) => builder.with_no_client_auth(),
            (None, Some(_)) => return Err(Error::KeyWithoutCertificate),
            (Some(cert), key) => {
                builder.with_client_cert_resolver(identity(cert, key.as_ref().unwrap_or(cert))?)
            }
        };
        let listed = self.ca_file.as_deref().map(certificates).transpose()?.unwrap_or_default();
        config.dangerous().set_certificate_verifier(Arc::new(server_verifier(roots, listed)?));
        Ok(Arc::new(config))
    }
}

/// Reads a server's certificate and key into settings for rustls. With `client_ca`, only clients with a
/// certificate from that authority may connect.
pub fn server_config(cert: &Path, key: &Path, client_ca: Option<&Path>) -> Result<Arc<ServerConfig>> {
    let clients = match client_ca {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(path) => WebPkiClientVerifier::builder_with_provider(Arc::new(roots_in(path)?), provider())
            .build()
            .map_err(setup_failed)?,
    };
    let builder = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let builder = builder.map_err(setup_failed)?.with_client_cert_verifier(clients);
    Ok(Arc::new(builder.with_cert_resolver(identity(cert, key)?)))
}

/// Our own certificate and key. rustls would refuse the X.509 version 1 that `openssl x509 -req` makes,
/// though only the peer has to read it.
fn identity(cert: &Path, key: &Path) -> Result<Arc<SingleCertAndKey>> {
    let unusable_key = |cause: rustls::Error| Error::UnusableKey {
        cert: cert.into(),
        key: key.into(),
        cause: cause.to_string(),
    };
    let chain = certificates(cert)?;
    let signer = provider().key_provider.load_private_key(private_key(key)?);
    let pair = CertifiedKey::new(chain, signer.map_err(unusable_key)?);
    let checked = match pair.keys_match() {
        Err(error) if is_version_1(&error) => {
            let holds =
                |key: &[u8]| pair.cert.first().is_some_and(|own| own.windows(key.len()).any(|at| at == key));
            let matches = pair.key.public_key().is_some_and(|key| holds(&key));
            if matches { Ok(()) } else { Err(InconsistentKeys::KeyMismatch.into()) }
        }
        checked => checked,
    };
    checked.map_err(unusable_key)?;
    Ok(Arc::new(pair.into()))
}

/// For a client that must have TLS settings but will use none.
pub(crate) fn config_without_roots() -> Result<Arc<ClientConfig>> {
    Ok(Arc::new(client_builder(RootCertStore::empty())?.with_no_client_auth()))
}

pub(crate) fn server_verifier(
    roots: RootCertStore,
    listed: Vec<CertificateDer<'static>>,
) -> Result<Verifier> {
    let webpki = WebPkiServerVerifier::builder_with_provider(Arc::new(roots), provider()).build();
    Ok(Verifier { webpki: webpki.map_err(setup_failed)?, listed })
}

fn client_builder(roots: RootCertStore) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    Ok(builder.map_err(setup_failed)?.with_root_certificates(roots))
}

#[allow(deprecated, reason = "the alternative, aws-lc, is far heavier to build for the box")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn setup_failed(error: impl std::fmt::Display) -> Error {
    Error::TlsSetup(error.to_string())
}

fn system_roots() -> Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        return Err(Error::NoSystemAuthority);
    }
    Ok(roots)
}

fn roots_in(path: &Path) -> Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates(path)?);
    if roots.is_empty() {
        return Err(Error::NoCertificate(path.into()));
    }
    Ok(roots)
}

/// PEM in any text encoding, or the DER that Windows exports by default.
fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let bytes = fundusgate_text::read_key_file(path)?;
    let Some(text) = fundusgate_text::decode_unicode(&bytes) else { return Ok(vec![bytes.into()]) };
    match CertificateDer::pem_slice_iter(text.as_bytes()).collect::<std::result::Result<Vec<_>, _>>() {
        Ok(found) if !found.is_empty() => Ok(found),
        _ => Err(Error::NoCertificate(path.into())),
    }
}

fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    let bytes = fundusgate_text::read_key_file(path)?;
    match fundusgate_text::decode_unicode(&bytes) {
        Some(text) => PrivateKeyDer::from_pem_slice(text.as_bytes()).ok(),
        None => PrivateKeyDer::try_from(bytes).ok(),
    }
    .ok_or_else(|| Error::NoPrivateKey(path.into()))
}
