//! Signing in with a Google service account: its key signs a JWT, which buys a token (RFC 7523).

use std::path::PathBuf;
use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use chrono::{DateTime, Utc};
use fundusgate_text::read_secret;
use reqwest::header::DATE;
use ring::rand::SystemRandom;
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::pki_types::pem::PemObject;
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::date_in;
use super::sign_in::{TOKEN_TIMEOUT, read_grant};
use crate::{Error, Result, TokenServerError};

const GRANT_TYPE: &str = "urn:ietf:params:oauth:grant-type:jwt-bearer";
/// The longest that Google allows.
const ASSERTION_SECONDS: i64 = 3600;
const CLOCK_TOLERANCE_SECONDS: i64 = 60;

/// A Google service account.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ServiceAccount {
    /// The JSON file as Google issues it. It is read for each token.
    pub key_file: PathBuf,
    pub scope: String,
}

#[derive(Deserialize)]
struct KeyFile {
    client_email: String,
    private_key: String,
    #[serde(default)]
    private_key_id: String,
    token_uri: Url,
}

impl ServiceAccount {
    /// Checks that the key file can be read and can sign. Calls no one.
    pub fn check(&self) -> Result<()> {
        self.assertion(&self.read_key()?, Utc::now()).map(drop)
    }

    pub(super) async fn fetch_token(&self, http: &reqwest::Client) -> Result<(String, Duration)> {
        let key = self.read_key()?;
        let post = |now| {
            let form = [("grant_type", GRANT_TYPE), ("assertion", &self.assertion(&key, now)?)];
            Ok::<_, Error>(http.post(key.token_uri.clone()).timeout(TOKEN_TIMEOUT).form(&form).send())
        };
        let mut sent = post(Utc::now())?.await;
        // The box has no battery clock, and an assertion holds only around the time that it states.
        if let Ok(refusal) = &sent
            && refusal.status().is_client_error()
            && let Some(their_time) = date_in(refusal.headers(), DATE)
            && (their_time - Utc::now()).num_seconds().abs() > CLOCK_TOLERANCE_SECONDS
        {
            sent = post(their_time)?.await;
        }
        read_grant(&key.token_uri, sent, TokenServerError::ServiceAccountRefused).await
    }

    fn read_key(&self) -> Result<KeyFile> {
        // The parser's own message could quote the key.
        serde_json::from_str(&read_secret(&self.key_file)?).map_err(|_| self.not_a_key())
    }

    fn assertion(&self, key: &KeyFile, now: DateTime<Utc>) -> Result<String> {
        let der =
            PrivatePkcs8KeyDer::from_pem_slice(key.private_key.as_bytes()).map_err(|_| self.not_a_key())?;
        let pair = RsaKeyPair::from_pkcs8(der.secret_pkcs8_der()).map_err(|_| self.not_a_key())?;
        let encoded = |part: Value| BASE64_URL_SAFE_NO_PAD.encode(part.to_string());
        let header = encoded(json!({ "alg": "RS256", "typ": "JWT", "kid": key.private_key_id }));
        let claims = encoded(json!({
            "iss": key.client_email,
            "scope": self.scope,
            "aud": key.token_uri,
            "iat": now.timestamp(),
            "exp": now.timestamp() + ASSERTION_SECONDS,
        }));
        let (signed, mut signature) = (format!("{header}.{claims}"), vec![0; pair.public().modulus_len()]);
        pair.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), signed.as_bytes(), &mut signature)
            .map_err(|_| self.not_a_key())?;
        Ok(format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature)))
    }

    fn not_a_key(&self) -> Error {
        Error::NotAServiceAccountKey(self.key_file.clone())
    }
}
