//! Why a peer could not be used.

use std::path::PathBuf;
use std::process::ExitStatus;
use std::time::Duration;

use fundusgate_dimse::InvalidAeTitle;
use reqwest::StatusCode;

/// What to try when a broker hangs up unexplained. MQTT 3.1.1 lets one without retained messages do no more.
pub const RETAIN_ADVICE: &str = "if it has no retained messages, set mqtt.retain = false";

/// The result of setting up a client, or of using it.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a peer could not be used. It displays in words for a field engineer.
///
/// A part that is a `String` is for display only: it is a name, or a cause in another library's or
/// [`explain`](crate::explain())'s words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not a DICOM peer's URL.
    #[error("{0}: write the url as dicom://AE_TITLE@host:port")]
    DicomUrl(UrlError),
    /// The text is not a broker's URL.
    #[error("{0}: write the url as mqtts://host:port")]
    BrokerUrl(UrlError),
    /// A broker's URL holds a username or password, which would reach the log.
    #[error("the url holds a sign-in: use username and password_file instead")]
    SignInInUrl,

    /// A text, secret or key file could not be read.
    #[error("{0}")]
    File(String),
    #[error("key_file is set without cert_file: set both")]
    KeyWithoutCertificate,
    #[error("{} holds no certificate: give a PEM or DER file", .0.display())]
    NoCertificate(PathBuf),
    #[error("{} holds no private key: give a PEM file without a passphrase", .0.display())]
    NoPrivateKey(PathBuf),
    /// The key is of an unsupported kind, or is not this certificate's.
    #[error("{} is not a usable key for {}: {cause}", key.display(), cert.display())]
    UnusableKey { cert: PathBuf, key: PathBuf, cause: String },
    #[error("this system trusts no authority: set ca_file or install ca-certificates")]
    NoSystemAuthority,
    #[error("cannot set up TLS: {0}")]
    TlsSetup(String),
    #[error("cannot set up HTTP: {0}")]
    HttpSetup(String),
    #[error("cannot use the proxy: {0}")]
    ProxySetup(String),

    /// The connection, its TLS handshake or a broker's sign-in failed.
    #[error("cannot connect to {peer}: {cause}")]
    Connect { peer: String, cause: String },
    /// A DICOM peer did not take the connection in time.
    #[error("cannot connect to {peer}: no answer in {} s: check the network and firewall", waited.as_secs())]
    ConnectTimeout { peer: String, waited: Duration },
    /// A broker turned away a client with a retained last will, and did not say why.
    #[error("cannot connect to {peer}: {cause}; {RETAIN_ADVICE}")]
    RetainMayBeRefused { peer: String, cause: String },
    /// A STOW-RS server was not reached, or would store nothing.
    #[error("cannot store at {url}{}: {cause}", through(proxy.as_deref()))]
    Stow { url: String, proxy: Option<String>, cause: String },

    /// The token cannot go in an HTTP header.
    #[error("the token is not one line of text")]
    MalformedToken,
    #[error("token_command is empty")]
    EmptyTokenCommand,
    #[error("token_command {program} {cause}")]
    TokenCommand { program: String, cause: TokenCommandError },
    #[error("cannot get a token from {url}: {cause}")]
    TokenServer { url: String, cause: TokenServerError },
    #[error("{} is not a service account's key: give the JSON file as Google issues it", .0.display())]
    NotAServiceAccountKey(PathBuf),

    #[error("too many messages are waiting for the broker")]
    TooManyUnacknowledged,
    /// The topic is not valid, or the connection has ended.
    #[error("cannot publish to {topic:?}")]
    Publish { topic: String },
    /// The filter is not valid, or the connection has ended.
    #[error("cannot subscribe to {filter:?}")]
    Subscribe { filter: String },
    /// The connection has ended, or has too much waiting to be sent.
    #[error("cannot acknowledge a message")]
    Acknowledge,
}

/// What is wrong with a DICOM peer's or a broker's URL.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UrlError {
    #[error("{0}")]
    Syntax(url::ParseError),
    #[error("no scheme")]
    NoScheme,
    /// The scheme is not this one, with or without the `s` for TLS.
    #[error("the scheme is neither {expected} nor {expected}s")]
    WrongScheme { expected: &'static str },
    #[error("no AE title")]
    NoAeTitle,
    #[error("{0}")]
    InvalidAeTitle(InvalidAeTitle),
    #[error("no host")]
    NoHost,
    #[error("the host is not a name or address")]
    InvalidHost,
    #[error("the port is not a number from 1 to 65535")]
    InvalidPort,
    #[error("nothing may follow the port")]
    PathOrQuery,
}

/// Why a `token_command` gave no token.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TokenCommandError {
    #[error("cannot be run: {0}")]
    CannotRun(String),
    #[error("did not finish in {} s", .0.as_secs())]
    TimedOut(Duration),
    #[error("failed ({0}): run it by hand")]
    Failed(ExitStatus),
    #[error("printed no token")]
    NoToken,
}

/// Why a token server gave no token.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TokenServerError {
    /// It was not reached, or its reply broke off.
    #[error("{0}")]
    Network(String),
    /// It refused an OAuth2 client.
    #[error("HTTP {0}: check client_id, client_secret_file and scope")]
    ClientRefused(StatusCode),
    #[error("HTTP {0}: check that the service account's key is still valid, and scope")]
    ServiceAccountRefused(StatusCode),
    #[error("its reply holds no token: check its address")]
    NoToken,
}

impl From<fundusgate_text::Error> for Error {
    fn from(error: fundusgate_text::Error) -> Self {
        Self::File(error.to_string())
    }
}

fn through(proxy: Option<&str>) -> String {
    proxy.map(|proxy| format!(" through the proxy {proxy}")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_is_worded_from_its_parts() {
        let stow = |proxy: Option<&str>| Error::Stow {
            url: "https://pacs/".into(),
            proxy: proxy.map(String::from),
            cause: "it is busy".into(),
        };
        for (error, words) in [
            (stow(None), "cannot store at https://pacs/: it is busy"),
            (
                stow(Some("gate:3128")),
                "cannot store at https://pacs/ through the proxy gate:3128: it is busy",
            ),
            (
                Error::BrokerUrl(UrlError::WrongScheme { expected: "mqtt" }),
                "the scheme is neither mqtt nor mqtts: write the url as mqtts://host:port",
            ),
            (
                Error::TokenServer {
                    url: "https://login/".into(),
                    cause: TokenServerError::ClientRefused(StatusCode::FORBIDDEN),
                },
                "cannot get a token from https://login/: HTTP 403 Forbidden: \
                 check client_id, client_secret_file and scope",
            ),
        ] {
            assert_eq!(error.to_string(), words);
        }
    }
}
