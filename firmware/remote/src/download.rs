//! Fetches one file over a bad link. It is named by its hash, so any command for it resumes it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, anyhow, bail, ensure};
use chrono::{DateTime, TimeDelta, Utc};
use fundusgate_messages::{Download, sha256};
use fundusgate_runtime::{Runtime, disk};
use fundusgate_uplink::tls::ClientTls;
use fundusgate_uplink::{Backoff, explain, http_client_via};
use reqwest::header::{CONTENT_RANGE, RANGE};
use reqwest::{Client, RequestBuilder, Response, StatusCode};
use tokio::fs::{self, File};
use tokio::io::AsyncWriteExt;
use tokio::time::Instant;
use tokio_rustls::rustls::pki_types::UnixTime;
use tokio_rustls::rustls::time_provider::TimeProvider;

use crate::job::Job;

const LARGEST_FILE: u64 = 4 << 30;
/// Left free above the disk's reserve, so that a download never costs the camera its room.
const ROOM_FOR_IMAGES: u64 = 256 << 20;
/// What a power cut may cost.
const SYNC_EVERY: u64 = 4 << 20;
const SILENCE: Duration = Duration::from_secs(60);
const GIVE_UP_AFTER: Duration = Duration::from_secs(86_400);

/// What has come, or else why the link failed. An `Err` will not pass by itself.
pub type Attempt<T = ()> = anyhow::Result<Result<T, String>>;

/// The pauses between attempts, and their end.
pub struct Retries<'a> {
    /// The rest of the address is left out of every message, as it may hold a secret.
    host: &'a str,
    backoff: Backoff,
    advanced: Instant,
}

impl<'a> Retries<'a> {
    pub fn new(url: &'a url::Url) -> Self {
        Self { host: url.host_str().unwrap_or_default(), backoff: Backoff::new(), advanced: Instant::now() }
    }

    pub fn context(&self) -> String {
        format!("cannot download from {}", self.host)
    }

    pub async fn wait(&mut self, job: &mut Job, why: &str, has_advanced: bool) -> anyhow::Result<()> {
        let host = self.host;
        if has_advanced {
            self.advanced = Instant::now();
            self.backoff.reset();
        } else {
            ensure!(self.advanced.elapsed() < GIVE_UP_AFTER, "nothing has come from {host} for a day: {why}");
            job.progress(&format!("waiting for {host}: {why}")).await;
        }
        tokio::time::sleep(self.backoff.next_delay()).await;
        job.ensure_in_time().await.with_context(|| format!("still downloading from {host} ({why})"))
    }
}

fn folder(runtime: &Runtime) -> PathBuf {
    runtime.config.device.data_dir.join("downloads")
}

/// Deletes whatever has been downloaded, whole or in part.
pub fn discard(runtime: &Runtime) {
    let _ = std::fs::remove_dir_all(folder(runtime));
}

/// Where the file comes from, and where it goes.
pub fn locate(job: &Job, source: &Download) -> anyhow::Result<(url::Url, PathBuf)> {
    let url = url::Url::parse(&source.url).ok().filter(|url| url.scheme() == "https");
    let url = url.context("the url is not an https:// address")?;
    let hash = hex::decode(&source.sha256).ok().filter(|hash| hash.len() == 32).map(hex::encode);
    let hash = hash.context("sha256 is not 64 hexadecimal digits")?;
    Ok((url, folder(&job.runtime).join(hash)))
}

/// Returns the file once it has the right hash.
pub async fn fetch(job: &mut Job, source: &Download) -> anyhow::Result<PathBuf> {
    let ((url, path), hash) = (locate(job, source)?, source.sha256.to_ascii_lowercase());
    if !path.exists() {
        discard(&job.runtime);
        fs::create_dir_all(folder(&job.runtime)).await.context("cannot make a folder for the download")?;
    } else if sha256_of(&path).await? == hash {
        return Ok(path);
    }
    // A power cut can leave rubbish at the end of a file, so a wrong hash gets one fresh start.
    for _ in 0..if path.exists() { 2 } else { 1 } {
        complete(job, &url, &path).await?;
        if sha256_of(&path).await? == hash {
            return Ok(path);
        }
        fs::remove_file(&path).await?;
    }
    bail!("the file at the url does not have the command's sha256")
}

async fn complete(job: &mut Job, url: &url::Url, path: &Path) -> anyhow::Result<()> {
    let client = client(job)?;
    let mut file =
        File::options().create(true).append(true).open(path).await.context("cannot save the download")?;
    let (mut retries, mut furthest) = (Retries::new(url), 0);
    loop {
        let attempt = attempt(job, &client, url, &mut file).await;
        save(&mut file).await?;
        let Err(why) = attempt.with_context(|| retries.context())? else { return Ok(()) };
        let length = file.metadata().await?.len();
        retries.wait(job, &why, length > furthest).await?;
        furthest = furthest.max(length);
    }
}

/// Any answer that is not a fault.
pub async fn send(request: RequestBuilder) -> Attempt<Response> {
    let response = match request.send().await {
        Ok(response) => response,
        Err(error) if error.is_redirect() => bail!("it redirects in a circle, or away from HTTPS"),
        Err(error) => return Ok(Err(describe(error))),
    };
    match response.status() {
        status if status.is_success() || status == StatusCode::RANGE_NOT_SATISFIABLE => Ok(Ok(response)),
        status if status.is_server_error() || matches!(status.as_u16(), 408 | 429) => {
            Ok(Err(format!("it answered {status}")))
        }
        status => bail!("it answered {status}"),
    }
}

pub fn describe(error: reqwest::Error) -> String {
    explain(&error.without_url())
}

async fn attempt(job: &mut Job, client: &Client, url: &url::Url, file: &mut File) -> Attempt {
    let mut length = file.metadata().await?.len();
    let mut request = client.get(url.clone());
    if length > 0 {
        request = request.header(RANGE, format!("bytes={length}-"));
    }
    let mut response = match send(request).await? {
        Ok(response) => response,
        Err(why) => return Ok(Err(why)),
    };
    match response.status() {
        StatusCode::PARTIAL_CONTENT if first_byte(&response) == Some(length) => {}
        StatusCode::OK => {
            file.set_len(0).await?;
            length = 0;
        }
        // We have all that it has. The hash decides whether that is right.
        StatusCode::RANGE_NOT_SATISFIABLE if length > 0 => return Ok(Ok(())),
        status => bail!("it answered {status}"),
    }
    let total = response.content_length().map(|rest| rest.saturating_add(length));
    let mut checked_to = length;
    loop {
        if length >= checked_to {
            save(file).await?;
            make_room(&job.runtime, length, total.unwrap_or(0).max(length + SYNC_EVERY)).await?;
            checked_to = length + SYNC_EVERY;
        }
        let percent = total.and_then(|total| (length * 10).checked_div(total)).map(|tenths| tenths * 10);
        job.progress(&percent.map_or("downloading".into(), |percent| format!("downloading: {percent}%")))
            .await;
        match response.chunk().await {
            Ok(Some(chunk)) => {
                file.write_all(&chunk).await.context("cannot save the download")?;
                length += chunk.len() as u64;
            }
            Ok(None) => return Ok(Ok(())),
            Err(error) => return Ok(Err(describe(error))),
        }
    }
}

async fn save(file: &mut File) -> anyhow::Result<()> {
    file.flush().await.and(file.sync_data().await).context("cannot save the download")
}

fn first_byte(response: &Response) -> Option<u64> {
    let range = response.headers().get(CONTENT_RANGE)?.to_str().ok()?;
    range.strip_prefix("bytes ")?.split_once('-')?.0.parse().ok()
}

/// For the rest of a file, of which `length` bytes have come.
pub async fn make_room(runtime: &Runtime, length: u64, total: u64) -> anyhow::Result<()> {
    ensure!(total <= LARGEST_FILE, "the file is over the limit of 4 GiB");
    let (reserve, bytes) = (runtime.config.limits.disk_reserve, total - length + ROOM_FOR_IMAGES);
    let fits = runtime.store.run(move |store| disk::make_room(store, reserve, bytes)).await?;
    ensure!(fits, "the disk has no room for the file beside the images that are still to be delivered");
    Ok(())
}

async fn sha256_of(path: &Path) -> anyhow::Result<String> {
    let file = File::open(path).await?.into_std().await;
    tokio::task::spawn_blocking(move || sha256(file)).await?.context("cannot read the download")
}

pub fn client(job: &Job) -> anyhow::Result<Client> {
    let mqtt = job.runtime.config.mqtt.as_ref();
    let ca_file = mqtt.and_then(|mqtt| mqtt.download_ca_file.clone());
    let mut tls = Arc::unwrap_or_clone(ClientTls { ca_file, ..ClientTls::default() }.config()?);
    tls.time_provider = Arc::new(NearIssue(job.command().issued));
    http_client_via(mqtt.and_then(|mqtt| mqtt.download_proxy.as_ref()).map(|proxy| &proxy.0))?
        .tls_backend_preconfigured(tls)
        .https_only(true)
        .connect_timeout(SILENCE)
        .read_timeout(SILENCE)
        .build()
        .map_err(|error| anyhow!("cannot set up HTTPS: {}", explain(&error)))
}

/// The date to check the server's certificate against, so that a wrong clock blocks no update. Little
/// rests on that check: the signed hash vouches for the file.
#[derive(Debug)]
struct NearIssue(Option<DateTime<Utc>>);

impl NearIssue {
    fn given(&self, clock: DateTime<Utc>) -> DateTime<Utc> {
        let is_far = |issued: &DateTime<Utc>| clock < *issued || clock - issued > TimeDelta::days(30);
        self.0.filter(is_far).unwrap_or(clock)
    }
}

impl TimeProvider for NearIssue {
    fn current_time(&self) -> Option<UnixTime> {
        let seconds = self.given(Utc::now()).timestamp().try_into().ok()?;
        Some(UnixTime::since_unix_epoch(Duration::from_secs(seconds)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clock_near_the_command_is_believed() {
        let at = |day: &str| format!("{day}T00:00:00Z").parse::<DateTime<Utc>>().unwrap();
        let issued = at("2027-03-01");
        let believed =
            ["1970-01-01", "2027-03-09", "2038-01-19"].map(|day| NearIssue(Some(issued)).given(at(day)));
        assert_eq!(believed, [issued, at("2027-03-09"), issued]);
        assert_eq!(NearIssue(None).given(at("2038-01-19")), at("2038-01-19"));
    }
}
