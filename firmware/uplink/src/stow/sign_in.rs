//! The Authorization header, and the renewal of tokens.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use fundusgate_text::read_secret;
use reqwest::StatusCode;
use reqwest::header::{AUTHORIZATION, HeaderValue};
use serde::Deserialize;
use serde_json::Value;
use tokio::io::AsyncReadExt;
use tokio::time::{Instant, timeout};
use url::Url;

use super::{ServiceAccount, read_body};
use crate::{Error, Result, TokenCommandError, TokenServerError, explain, without_query};

pub(super) const TOKEN_TIMEOUT: Duration = Duration::from_secs(60);
/// For a token that comes without a lifetime.
const ASSUMED_LIFETIME: Duration = Duration::from_secs(300);
const LONGEST_LIFETIME: Duration = Duration::from_secs(24 * 3600);
const LONGEST_TOKEN: u64 = 64 << 10;

/// How the client signs in to a STOW-RS server.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SignIn {
    Basic {
        username: String,
        password_file: PathBuf,
    },
    /// A file that holds a bearer token. It is read for each request, so whatever renews the token need tell
    /// no one.
    TokenFile(PathBuf),
    /// A program and its arguments. It prints a token.
    TokenCommand(Vec<String>),
    OAuth2(OAuth2),
}

/// The settings for OAuth2's client credentials grant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OAuth2 {
    pub token_url: Url,
    pub client_id: String,
    pub client_secret_file: PathBuf,
    pub scope: Option<String>,
}

pub(super) struct Credentials {
    sign_in: Option<SignIn>,
    /// Used when there is no other sign-in.
    pub service_account: Option<ServiceAccount>,
    token: Option<(HeaderValue, Instant)>,
}

impl Credentials {
    pub fn new(sign_in: Option<SignIn>) -> Self {
        Self { sign_in, service_account: None, token: None }
    }

    pub fn forget_token(&mut self) {
        self.token = None;
    }

    pub async fn header(&mut self, http: &reqwest::Client) -> Result<Option<HeaderValue>> {
        if let Some((header, renew_at)) = &self.token
            && Instant::now() < *renew_at
        {
            return Ok(Some(header.clone()));
        }
        let (token, lifetime) = match &self.sign_in {
            None => match &self.service_account {
                Some(account) => account.fetch_token(http).await?,
                None => return Ok(None),
            },
            Some(SignIn::Basic { username, password_file }) => {
                return basic(username, &read_secret(password_file)?).map(Some);
            }
            Some(SignIn::TokenFile(path)) => return bearer(&read_secret(path)?).map(Some),
            Some(SignIn::TokenCommand(command)) => (run(command).await?, ASSUMED_LIFETIME),
            Some(SignIn::OAuth2(client)) => client.fetch_token(http).await?,
        };
        let header = bearer(&token)?;
        self.token = Some((header.clone(), Instant::now() + lifetime.min(LONGEST_LIFETIME).mul_f64(0.8)));
        Ok(Some(header))
    }
}

fn basic(username: &str, password: &str) -> Result<HeaderValue> {
    sensitive(&format!("Basic {}", BASE64_STANDARD.encode(format!("{username}:{password}"))))
}

fn bearer(token: &str) -> Result<HeaderValue> {
    let token = token.trim();
    sensitive(&format!("Bearer {}", token.strip_prefix("Bearer ").unwrap_or(token)))
}

fn sensitive(text: &str) -> Result<HeaderValue> {
    let mut header = HeaderValue::from_str(text).map_err(|_| Error::MalformedToken)?;
    header.set_sensitive(true);
    Ok(header)
}

async fn run(command: &[String]) -> Result<String> {
    let (program, arguments) = command.split_first().ok_or(Error::EmptyTokenCommand)?;
    let output = async {
        // What it prints on stderr may hold the secret, so that is not logged.
        let mut child = tokio::process::Command::new(program)
            .args(arguments)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()?;
        let mut token = String::new();
        if let Some(stdout) = child.stdout.take() {
            stdout.take(LONGEST_TOKEN).read_to_string(&mut token).await?;
        }
        std::io::Result::Ok((child.wait().await?, token))
    };
    let cause = match timeout(TOKEN_TIMEOUT, output).await {
        Err(_) => TokenCommandError::TimedOut(TOKEN_TIMEOUT),
        Ok(Err(error)) => TokenCommandError::CannotRun(error.to_string()),
        Ok(Ok((status, _))) if !status.success() => TokenCommandError::Failed(status),
        Ok(Ok((_, token))) if token.trim().is_empty() => TokenCommandError::NoToken,
        Ok(Ok((_, token))) => return Ok(token),
    };
    Err(Error::TokenCommand { program: program.clone(), cause })
}

#[derive(Deserialize)]
struct Grant {
    access_token: String,
    /// A number of seconds, which some servers put in quotes.
    #[serde(default)]
    expires_in: Value,
}

impl OAuth2 {
    async fn fetch_token(&self, http: &reqwest::Client) -> Result<(String, Duration)> {
        let secret = read_secret(&self.client_secret_file)?;
        let encoded = |text: &str| url::form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
        let post = || http.post(self.token_url.clone()).timeout(TOKEN_TIMEOUT);
        let mut form = vec![("grant_type", "client_credentials")];
        form.extend(self.scope.as_deref().map(|scope| ("scope", scope)));

        // RFC 6749 has every server take the secret in a header, but some take it only in the form.
        let header = basic(&encoded(&self.client_id), &encoded(&secret))?;
        let mut sent = post().header(AUTHORIZATION, header).form(&form).send().await;
        let refusals = [StatusCode::BAD_REQUEST, StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN];
        if sent.as_ref().is_ok_and(|response| refusals.contains(&response.status())) {
            form.extend([("client_id", self.client_id.as_str()), ("client_secret", secret.as_str())]);
            sent = post().form(&form).send().await;
        }
        read_grant(&self.token_url, sent, TokenServerError::ClientRefused).await
    }
}

/// The token and its lifetime from a token server's response. `refused` makes the error for a refusal.
pub(super) async fn read_grant(
    url: &Url,
    sent: reqwest::Result<reqwest::Response>,
    refused: fn(StatusCode) -> TokenServerError,
) -> Result<(String, Duration)> {
    let failed = |cause| Error::TokenServer { url: without_query(url).into(), cause };
    let network = |error: reqwest::Error| failed(TokenServerError::Network(explain(&error)));
    let response = sent.map_err(network)?;
    let status = response.status();
    if !status.is_success() {
        return Err(failed(refused(status)));
    }
    let body = read_body(response).await.map_err(network)?;
    let grant: Grant = serde_json::from_slice(&body).map_err(|_| failed(TokenServerError::NoToken))?;
    let seconds = grant.expires_in.as_u64().or_else(|| grant.expires_in.as_str()?.parse().ok());
    Ok((grant.access_token, seconds.map_or(ASSUMED_LIFETIME, Duration::from_secs)))
}
