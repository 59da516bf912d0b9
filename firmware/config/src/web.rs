use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use fundusgate_text::read_secret;
use fundusgate_uplink::tls;
use serde::Deserialize;
use tokio_rustls::rustls::ServerConfig;

/// Nothing slows the guessing of a token, so it must be too long to guess.
const SHORTEST_TOKEN: usize = 16;

/// The `[web]` table: the port of the clinic's page and of STOW-RS.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Web {
    pub listen: SocketAddr,
    /// Turns HTTPS on.
    pub cert_file: Option<PathBuf>,
    /// Without it, the key is looked for in `cert_file`.
    pub key_file: Option<PathBuf>,
    /// Turns STOW-RS and the results on.
    pub token_file: Option<PathBuf>,
    /// A language's code. Without it, each browser gets the language that it asks for.
    pub language: Option<String>,
    /// The longest that a sign-in lasts.
    #[serde(with = "humantime_serde")]
    pub session_length: Duration,
    /// How long a sign-in lasts without use.
    #[serde(with = "humantime_serde")]
    pub session_idle: Duration,
}

impl Default for Web {
    fn default() -> Self {
        Self {
            listen: SocketAddr::from(([127, 0, 0, 1], 8080)),
            cert_file: None,
            key_file: None,
            token_file: None,
            language: None,
            session_length: Duration::from_secs(10 * 3600),
            session_idle: Duration::from_secs(3600),
        }
    }
}

impl Web {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.cert_file.is_some() || self.key_file.is_none(),
            "web.key_file is set without web.cert_file: set both"
        );
        ensure!(!self.session_length.is_zero(), "web.session_length must be more than zero");
        ensure!(!self.session_idle.is_zero(), "web.session_idle must be more than zero");
        Ok(())
    }

    /// Reads the certificate and key, if HTTPS is on.
    pub fn tls(&self) -> anyhow::Result<Option<Arc<ServerConfig>>> {
        let Some(cert) = &self.cert_file else {
            return Ok(None);
        };
        Ok(Some(tls::server_config(cert, self.key_file.as_ref().unwrap_or(cert), None)?))
    }

    /// Reads the bearer token, if there is one.
    pub fn token(&self) -> anyhow::Result<Option<String>> {
        let Some(path) = &self.token_file else {
            return Ok(None);
        };
        let token = read_secret(path)?.trim().to_owned();
        ensure!(
            token.len() >= SHORTEST_TOKEN && token.bytes().all(|byte| byte.is_ascii_graphic()),
            "{} must hold one token of at least {SHORTEST_TOKEN} ASCII characters, without spaces",
            path.display()
        );
        Ok(Some(token))
    }
}
