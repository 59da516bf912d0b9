//! A STOW-RS client. It sends one instance a request, so that a broken link costs at most one.

mod reply;
mod sign_in;

use std::num::NonZeroU64;
use std::time::Duration;

use bytes::Bytes;
use chrono::{DateTime, Utc};
use futures_util::{StreamExt, stream};
use reqwest::header::{ACCEPT, AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, DATE, HeaderMap, RETRY_AFTER};
use reqwest::{RequestBuilder, Response, StatusCode};
use tokio::io::AsyncRead;
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_util::io::ReaderStream;
use url::Url;

use self::reply::Reply;
use self::sign_in::Credentials;
pub use self::sign_in::{OAuth2, SignIn};
use crate::dial::CONNECT_TIMEOUT;
use crate::error::{explain, without_query};
use crate::tls::ClientTls;
use crate::{Answer, Error, Paced, Result, Verdict};

const CHUNK: usize = 128 << 10;
/// The end of an upload leaves the buffers of HTTP and TCP unseen. Each share of it is given one more timeout.
const SHARE: u64 = 256 << 10;
const MOST_SHARES_BUFFERED: u64 = 4;
const LARGEST_REPLY: usize = 1 << 20;
/// A mistaken Retry-After must not silence a box for days.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

#[derive(Clone, Debug)]
pub struct Options {
    /// `studies` is added to it.
    pub base_url: Url,
    pub tls: ClientTls,
    pub sign_in: Option<SignIn>,
    /// The least time from one request to the next.
    pub spacing: Duration,
    pub bytes_a_second: Option<NonZeroU64>,
    /// How long the server may take nothing and say nothing.
    pub timeout: Duration,
}

pub struct Client {
    options: Options,
    /// Dropped after a failure, so that mended certificate files are read.
    http: Option<reqwest::Client>,
    credentials: Credentials,
    next_request: Instant,
}

impl Client {
    pub fn new(options: Options) -> Self {
        let credentials = Credentials::new(options.sign_in.clone());
        Self { options, http: None, credentials, next_request: Instant::now() }
    }

    /// Sends a DICOM file of `length` bytes. An error is about the server, and an answer about the file.
    pub async fn store(
        &mut self,
        length: u64,
        file: impl AsyncRead + Send + Unpin + 'static,
    ) -> Result<Answer> {
        let posted = self.post(length, file).await;
        // A server that refuses a token may hang up before its refusal can be read.
        if matches!(posted, Ok(Posted::Replied(StatusCode::UNAUTHORIZED, _) | Posted::BrokenOff(_))) {
            self.credentials.forget_token();
        }
        let answer = match posted {
            Ok(Posted::Replied(status, body)) => judge(status, &body).map_err(|why| self.failed(&why)),
            Ok(Posted::BrokenOff(why)) => {
                Ok(Answer::new(Verdict::TryAgain, format!("the upload broke off: {why}")))
            }
            Err(error) => Err(error),
        };
        if !answer.as_ref().is_ok_and(|answer| answer.verdict != Verdict::TryAgain) {
            self.http = None;
        }
        answer
    }

    /// Tries the address, certificate and sign-in with a request that holds no instance.
    pub async fn probe(&mut self) -> Result<()> {
        let boundary = boundary();
        let request = self.request(&boundary).await?.body(format!("--{boundary}--\r\n"));
        let response =
            request.timeout(CONNECT_TIMEOUT).send().await.map_err(|error| self.failed(&explain(&error)))?;
        let status = response.status();
        let body = read_body(response).await.map_err(|error| self.failed(&explain(&error)))?;
        judge(status, &body).map(drop).map_err(|why| self.failed(&why))
    }

    fn failed(&self, why: &str) -> Error {
        Error::new(format!("cannot store at {}: {why}", without_query(&self.options.base_url)))
    }

    async fn request(&mut self, boundary: &str) -> Result<RequestBuilder> {
        let http = match &self.http {
            Some(http) => http.clone(),
            None => self.http.insert(http_client(&self.options)?).clone(),
        };
        let mut url = self.options.base_url.clone();
        let base = url.path().trim_end_matches('/');
        url.set_path(&format!("{}/studies", base.strip_suffix("/studies").unwrap_or(base)));
        let request = http.post(url).header(ACCEPT, "application/dicom+json").header(
            CONTENT_TYPE,
            format!("multipart/related; type=\"application/dicom\"; boundary={boundary}"),
        );
        Ok(match self.credentials.header(&http).await? {
            Some(header) => request.header(AUTHORIZATION, header),
            None => request,
        })
    }

    async fn post(&mut self, length: u64, file: impl AsyncRead + Send + Unpin + 'static) -> Result<Posted> {
        sleep_until(self.next_request).await;
        let boundary = boundary();
        let head =
            format!("--{boundary}\r\nContent-Type: application/dicom\r\nContent-Length: {length}\r\n\r\n");
        let tail = format!("\r\n--{boundary}--\r\n");
        let total = length + (head.len() + tail.len()) as u64;
        let file = ReaderStream::with_capacity(Paced::reading(file, self.options.bytes_a_second), CHUNK);
        let (moved, mut progress) = watch::channel(());
        let text = |text: String| stream::iter([Ok(Bytes::from(text))]);
        let body = text(head).chain(file).chain(text(tail)).inspect(move |_| moved.send_replace(()));
        let request = self.request(&boundary).await?;
        self.next_request = Instant::now() + self.options.spacing;

        let exchange = async {
            let body = reqwest::Body::wrap_stream(body);
            let response = request.header(CONTENT_LENGTH, total).body(body).send().await?;
            Ok::<_, reqwest::Error>((
                response.status(),
                retry_after(response.headers()),
                read_body(response).await?,
            ))
        };
        // On a thin link an upload may take hours, so only silence is limited.
        let buffered_shares = (length / SHARE).min(MOST_SHARES_BUFFERED) as u32;
        let last_wait = self.options.timeout.saturating_mul(1 + buffered_shares);
        let silence = async {
            loop {
                match timeout(self.options.timeout, progress.changed()).await {
                    Ok(Ok(())) => {}
                    Ok(Err(_all_sent)) => return tokio::time::sleep(last_wait).await,
                    Err(_) => return,
                }
            }
        };
        let exchanged = tokio::select! {
            exchanged = exchange => exchanged,
            () = silence => return Ok(Posted::BrokenOff("the server went silent".into())),
        };
        match exchanged {
            Ok((status, wait, body)) => {
                self.next_request = self.next_request.max(Instant::now() + wait.unwrap_or_default());
                Ok(Posted::Replied(status, body))
            }
            Err(error) if error.is_connect() => Err(self.failed(&explain(&error))),
            Err(error) => Ok(Posted::BrokenOff(explain(&error))),
        }
    }
}

enum Posted {
    Replied(StatusCode, Vec<u8>),
    BrokenOff(String),
}

fn boundary() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// It follows no redirect and uses no proxy: images and credentials go only where they were configured to.
fn http_client(options: &Options) -> Result<reqwest::Client> {
    let token_url = match &options.sign_in {
        Some(SignIn::OAuth2(client)) => Some(&client.token_url),
        _ => None,
    };
    let needs_tls = token_url.into_iter().chain([&options.base_url]).any(|url| url.scheme() == "https");
    let tls = if needs_tls { options.tls.config()? } else { crate::tls::trusting_no_one()? };
    reqwest::Client::builder()
        .tls_backend_preconfigured(rustls::ClientConfig::clone(&tls))
        .redirect(reqwest::redirect::Policy::none())
        .no_proxy()
        .connect_timeout(CONNECT_TIMEOUT)
        .pool_idle_timeout(Duration::from_secs(4))
        .user_agent(concat!("fundusgate/", env!("CARGO_PKG_VERSION")))
        .build()
        .map_err(|error| Error::new(format!("cannot set up HTTP: {}", explain(&error))))
}

/// A longer body is cut short, and so will not parse.
async fn read_body(mut response: Response) -> reqwest::Result<Vec<u8>> {
    let mut body = Vec::new();
    while body.len() < LARGEST_REPLY
        && let Some(chunk) = response.chunk().await?
    {
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok();
    let date = |name| Some(DateTime::parse_from_rfc2822(text(name)?).ok()?.to_utc());
    let wait = match text(RETRY_AFTER)?.trim().parse() {
        Ok(seconds) => Duration::from_secs(seconds),
        // By the server's own clock if it tells it, as the box's may be years out.
        Err(_) => (date(RETRY_AFTER)? - date(DATE).unwrap_or_else(Utc::now)).to_std().ok()?,
    };
    Some(wait.min(LONGEST_WAIT))
}

/// An error is a fault that no other object would escape.
fn judge(status: StatusCode, body: &[u8]) -> std::result::Result<Answer, String> {
    let reply = Reply::parse(body);
    let answer = |verdict, meaning| Ok(Answer::new(verdict, format!("{meaning} (HTTP {status})")));
    let fault = |advice| Err(format!("HTTP {status}: {advice}"));
    match (status.as_u16(), reply) {
        (401 | 403 | 407, _) => fault("check the sign-in settings and the account's rights"),
        (429 | 503, _) => fault("the server is busy"),
        (200..=299 | 400..=499, Some(Reply { failure: Some(reason), comment, .. })) => {
            Ok(Answer::from_stow_failure(reason, comment.as_deref()))
        }
        (200 | 201 | 204, Some(_)) | (202, Some(Reply { lists_stored: true, .. })) => {
            answer(Verdict::Stored, "stored")
        }
        (202, Some(_)) => answer(Verdict::TryAgain, "it did not say that it stored the object"),
        (200..=299, _) => {
            fault("the reply is not from a STOW-RS server: check the url, and for a captive portal")
        }
        (300..=399, _) => fault("redirects are not followed: set the url to the server's own address"),
        (400 | 409 | 422, _) => answer(Verdict::Refused, "it does not accept the object"),
        (413, _) => answer(Verdict::Refused, "the object is too large for it"),
        (415, _) => answer(Verdict::SyntaxRefused, "it does not take this transfer syntax"),
        (502, _) => fault("the server behind the gateway is down"),
        (408 | 500..=599, _) => answer(Verdict::TryAgain, "it failed while processing the object"),
        _ => fault("check that the url is the server's DICOMweb base"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_counts_as_stored_only_when_it_says_so() {
        let failed = r#"{"00081198": {"Value": [{"00081197": {"Value": [43264]}}]}}"#;
        let listed = r#"{"00081199": {"Value": [{}]}}"#;
        for (status, body, expected) in [
            (200, listed, Some(Verdict::Stored)),
            (200, "", Some(Verdict::Stored)),
            (202, listed, Some(Verdict::Stored)),
            (202, "", Some(Verdict::TryAgain)),
            (200, failed, Some(Verdict::Refused)),
            (202, failed, Some(Verdict::Refused)),
            (409, "", Some(Verdict::Refused)),
            (415, "no", Some(Verdict::SyntaxRefused)),
            (500, listed, Some(Verdict::TryAgain)),
            (200, "<html>Top up</html>", None),
            (307, "", None),
            (403, failed, None),
            (404, "", None),
            (429, "", None),
        ] {
            let judged = judge(StatusCode::from_u16(status).unwrap(), body.as_bytes());
            assert_eq!(judged.ok().map(|answer| answer.verdict), expected, "{status} {body}");
        }
    }

    #[test]
    fn retry_after_is_read_by_the_servers_clock_and_capped() {
        let wait = |value: &'static str| {
            let headers = [(RETRY_AFTER, value), (DATE, "Mon, 01 Jan 2001 10:00:00 GMT")];
            retry_after(&headers.into_iter().map(|(name, value)| (name, value.parse().unwrap())).collect())
        };
        assert_eq!(wait("7"), Some(Duration::from_secs(7)));
        assert_eq!(wait("Mon, 01 Jan 2001 10:01:30 GMT"), Some(Duration::from_secs(90)));
        assert_eq!(wait("18446744073709551615"), Some(LONGEST_WAIT));
        assert_eq!(wait("soon"), None);
    }
}
