//! Puts other libraries' network errors into words for a field engineer.

use std::io::ErrorKind;

use rustls::{AlertDescription, CertificateError};

/// What is said of a peer whenever a wait for it times out.
pub const NO_ANSWER: &str = "no answer: check the network and firewall";
pub(crate) const CLOSED: &str = "it closed the connection";

/// The root cause of a network error, with what to do about it where that is known.
pub fn explain(error: &(dyn std::error::Error + 'static)) -> String {
    let timed_out = error.is::<tokio::time::error::Elapsed>()
        || error.downcast_ref().is_some_and(reqwest::Error::is_timeout)
        || error.downcast_ref::<std::io::Error>().is_some_and(|io| io.kind() == ErrorKind::TimedOut);
    if timed_out {
        return NO_ANSWER.into();
    }
    if let Some(tls) = error.downcast_ref::<rustls::Error>() {
        return explain_tls(tls);
    }
    if let Some(io) = error.downcast_ref::<std::io::Error>() {
        // `source` would skip the wrapped error itself.
        return io.get_ref().map_or_else(|| explain_io(io), |inner| explain(inner));
    }
    match error.source() {
        Some(source) => explain(source),
        // The HTTP client keeps this error's type to itself.
        None if error.to_string().starts_with("tunnel error") => {
            format!("the proxy refused: check its sign-in, and that it allows this server ({error})")
        }
        None => error.to_string(),
    }
}

fn explain_io(error: &std::io::Error) -> String {
    match error.kind() {
        ErrorKind::ConnectionRefused => "connection refused: check the port, and that the service is running",
        ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable => "no route to it: check the network",
        ErrorKind::ConnectionReset | ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof => CLOSED,
        _ => return error.to_string(),
    }
    .to_owned()
}

fn explain_tls(error: &rustls::Error) -> String {
    use AlertDescription::{BadCertificate, CertificateRequired, CertificateUnknown, UnknownCA};
    use CertificateError::{ExpiredContext, NotValidForNameContext, NotValidYetContext, UnknownIssuer};
    let advice = match error {
        rustls::Error::InvalidCertificate(UnknownIssuer | CertificateError::BadSignature) => {
            "its certificate is not from a trusted authority: check ca_file"
        }
        rustls::Error::InvalidCertificate(ExpiredContext { .. } | NotValidYetContext { .. }) => {
            "its certificate is not valid today: check the box's clock, then the certificate"
        }
        rustls::Error::InvalidCertificate(NotValidForNameContext { .. }) => {
            "its certificate is for another host name: check the url"
        }
        rustls::Error::AlertReceived(
            BadCertificate | CertificateRequired | CertificateUnknown | UnknownCA,
        ) => "it did not accept the box's certificate: check cert_file and key_file",
        rustls::Error::InvalidMessage(_) => "it does not speak TLS on this port: check the url",
        _ if is_version_1(error) => {
            "its certificate is X.509 version 1: have it issued again with a subjectAltName extension"
        }
        _ => "TLS failed",
    };
    format!("{advice} ({error})")
}

/// Whether a certificate was refused for being older than X.509 version 3.
pub(crate) fn is_version_1(error: &rustls::Error) -> bool {
    let rustls::Error::InvalidCertificate(CertificateError::Other(other)) = error else { return false };
    matches!(other.0.downcast_ref(), Some(webpki::Error::UnsupportedCertVersion))
}

/// A URL without its query, which may hold a key. For faults and logs, both of which leave the box.
pub fn without_query(url: &url::Url) -> &str {
    &url[..url::Position::AfterPath]
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn every_kind_of_time_out_reads_alike() {
        let elapsed = tokio::time::timeout(Duration::ZERO, std::future::pending::<()>()).await.unwrap_err();
        let said = [explain(&elapsed), explain(&std::io::Error::from_raw_os_error(110))];
        assert_eq!(said, [NO_ANSWER; 2]);
    }
}
