//! A STOW-RS client. It sends one instance a request, so that a broken link costs at most one.

mod judge;
mod reply;
mod service_account;
mod sign_in;

use std::io::Cursor;
use std::num::NonZeroU64;
use std::time::Duration;

use bytes::Bytes;
use chrono::{DateTime, Utc};
use futures_util::{StreamExt, stream};
use reqwest::header::{
    ACCEPT, AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, DATE, HeaderMap, HeaderName, RETRY_AFTER,
};
use reqwest::{RequestBuilder, Response, StatusCode};
use tokio::io::AsyncRead;
use tokio::time::{Instant, sleep_until};
use tokio_util::io::ReaderStream;
use url::Url;

pub use self::judge::judge;
use self::judge::{Probed, judge_probe};
use self::reply::Body;
pub use self::service_account::ServiceAccount;
use self::sign_in::Credentials;
pub use self::sign_in::{OAuth2, SignIn};
use crate::dial::CONNECT_TIMEOUT;
use crate::explain::{explain, without_query};
use crate::tls::ClientTls;
use crate::{Answer, Error, Judgement, Paced, Proxy, Result, Verdict, Watchdog, http_client_via};

const CHUNK: usize = 128 << 10;
const LARGEST_REPLY: usize = 1 << 20;
/// A mistaken Retry-After must not silence a box for days.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

/// Where a STOW-RS server is, how to sign in, and how fast to send.
#[derive(Clone, Debug)]
pub struct Options {
    /// The DICOMweb base. `studies` is added to it.
    pub base_url: Url,
    pub tls: ClientTls,
    pub sign_in: Option<SignIn>,
    /// The least time from one request to the next.
    pub spacing: Duration,
    pub bytes_a_second: Option<NonZeroU64>,
    /// How long the server may take nothing and say nothing.
    pub timeout: Duration,
}

/// A client for one STOW-RS server.
pub struct Client {
    options: Options,
    proxy: Option<Proxy>,
    /// Dropped after a failure, so that mended certificate files are read.
    http: Option<reqwest::Client>,
    credentials: Credentials,
    watchdog: Watchdog,
    next_request: Instant,
}

impl Client {
    /// A client that connects, and reads its files, at the first request.
    pub fn new(options: Options) -> Self {
        let credentials = Credentials::new(options.sign_in.clone());
        let watchdog = watchdog(&options, &options.base_url);
        Self { options, proxy: None, http: None, credentials, watchdog, next_request: Instant::now() }
    }

    /// Sends instances and requests for tokens through a proxy, if one is given.
    pub fn with_proxy(self, proxy: Option<Proxy>) -> Self {
        let watchdog =
            watchdog(&self.options, proxy.as_ref().map_or(&self.options.base_url, |proxy| &proxy.url));
        Self { proxy, watchdog, ..self }
    }

    /// Signs in with a service account, if one is given and the options have no sign-in.
    pub fn with_service_account(mut self, account: Option<ServiceAccount>) -> Self {
        self.credentials.service_account = account;
        self
    }

    /// Sends a DICOM file of `length` bytes, with this SOP Instance UID. An error means that the server
    /// was not reached.
    pub async fn store_instance(
        &mut self,
        uid: &str,
        length: u64,
        file: impl AsyncRead + Send + Unpin + 'static,
    ) -> Result<Judgement> {
        let posted = self.post(length, file).await;
        Ok(match self.conclude(posted, uid)? {
            Judgement::LinkFault(why) => Judgement::LinkFault(self.failed(&why).to_string()),
            Judgement::BadRequest(why) => Judgement::BadRequest(self.failed(&why).to_string()),
            judgement => judgement,
        })
    }

    /// As [`Self::store_instance`] for a caller without the UID, who must take the server's word for
    /// which instance it stored. An error is about the server, and an answer about the file.
    pub async fn store(
        &mut self,
        length: u64,
        file: impl AsyncRead + Send + Unpin + 'static,
    ) -> Result<Answer> {
        let posted = self.post(length, file).await;
        let named = match &posted {
            Ok(Posted::Replied(_, body)) => Body::parse(body).named_instance(),
            _ => None,
        };
        match self.conclude(posted, &named.unwrap_or_default())? {
            Judgement::LinkFault(why) | Judgement::BadRequest(why) => Err(self.failed(&why)),
            judgement => Ok(judgement.into()),
        }
    }

    /// Judges the reply, and drops a token or connection that may be to blame for a failure.
    fn conclude(&mut self, posted: Result<Posted>, uid: &str) -> Result<Judgement> {
        // A server that refuses a token may hang up before its refusal can be read.
        if matches!(posted, Ok(Posted::Replied(StatusCode::UNAUTHORIZED, _) | Posted::BrokenOff(_))) {
            self.credentials.forget_token();
        }
        let judged = posted.map(|posted| match posted {
            Posted::Replied(status, body) => judge(status, &body, uid),
            Posted::BrokenOff(why) => {
                Judgement::refused(Verdict::TryAgain, format!("the upload broke off: {why}"))
            }
        });
        if let Err(_)
        | Ok(
            Judgement::LinkFault(_)
            | Judgement::BadRequest(_)
            | Judgement::Refused(Answer { verdict: Verdict::TryAgain, .. }),
        ) = &judged
        {
            self.http = None;
        }
        judged
    }

    /// Tries the address, proxy, certificate and sign-in with requests that hold no instance.
    pub async fn probe(&mut self) -> Result<()> {
        const NO_INSTANCE: &[u8] = b"This is a test of the link, and no DICOM file.";
        let boundary = boundary();
        let request = self.request(&boundary).await?.body(format!("--{boundary}--\r\n"));
        let response =
            request.timeout(CONNECT_TIMEOUT).send().await.map_err(|error| self.failed(&explain(&error)))?;
        let status = response.status();
        let body = read_body(response).await.map_err(|error| self.failed(&explain(&error)))?;
        let mut probed = judge_probe(status, &body);
        // A part that it cannot store makes a real server answer in DICOM.
        if let Probed::Doubtful(_) = probed
            && let Posted::Replied(status, body) =
                self.post(NO_INSTANCE.len() as u64, Cursor::new(NO_INSTANCE)).await?
        {
            probed = judge_probe(status, &body);
        }
        match probed {
            Probed::StowServer => Ok(()),
            Probed::Doubtful(why) | Probed::Unusable(why) => Err(self.failed(&why)),
        }
    }

    fn failed(&self, why: &str) -> Error {
        Error::Stow {
            url: without_query(&self.options.base_url).into(),
            proxy: self.proxy.as_ref().map(|proxy| proxy.url.authority().into()),
            cause: why.into(),
        }
    }

    /// It follows no redirect: images and credentials go only where they were configured to.
    fn http_client(&self) -> Result<reqwest::Client> {
        let Options { base_url, tls, sign_in, .. } = &self.options;
        let needs_tls = base_url.scheme() == "https"
            || self.credentials.service_account.is_some()
            || matches!(sign_in, Some(SignIn::OAuth2(client)) if client.token_url.scheme() == "https");
        let tls = if needs_tls { tls.config()? } else { crate::tls::config_without_roots()? };
        http_client_via(self.proxy.as_ref())?
            .tls_backend_preconfigured(rustls::ClientConfig::clone(&tls))
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_idle_timeout(Duration::from_secs(4))
            .build()
            .map_err(|error| Error::HttpSetup(explain(&error)))
    }

    async fn request(&mut self, boundary: &str) -> Result<RequestBuilder> {
        let http = match &self.http {
            Some(http) => http.clone(),
            None => self.http.insert(self.http_client()?).clone(),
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
        let progress = self.watchdog.progress();
        let text = |text: String| stream::iter([Ok(Bytes::from(text))]);
        let body = text(head).chain(file).chain(text(tail)).inspect(move |_| progress.note());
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
        let exchanged = match self.watchdog.watch(length, exchange).await {
            Ok(exchanged) => exchanged,
            Err(quiet) => {
                return Ok(Posted::BrokenOff(format!("the server was silent for {} s", quiet.as_secs())));
            }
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

fn watchdog(options: &Options, next_hop: &Url) -> Watchdog {
    Watchdog::new(options.timeout, next_hop.port_or_known_default().unwrap_or_default())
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

fn date_in(headers: &HeaderMap, name: HeaderName) -> Option<DateTime<Utc>> {
    Some(DateTime::parse_from_rfc2822(headers.get(name)?.to_str().ok()?).ok()?.to_utc())
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let date = |name| date_in(headers, name);
    let wait = match headers.get(RETRY_AFTER)?.to_str().ok()?.trim().parse() {
        Ok(seconds) => Duration::from_secs(seconds),
        // By the server's own clock if it tells it, as the box's may be years out.
        Err(_) => (date(RETRY_AFTER)? - date(DATE).unwrap_or_else(Utc::now)).to_std().ok()?,
    };
    Some(wait.min(LONGEST_WAIT))
}

#[cfg(test)]
mod tests {
    use super::*;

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
