//! Lets RAUC fetch only those parts of a bundle that the box's slots lack.
//!
//! RAUC reads the bundle from a relay on loopback. So the daemon's proxy, certificates and patience with a bad
//! link all apply, and a piece that has come is kept through a power cut. The whole file's hash cannot be checked.
//! The command has the hash of its tail instead, where the signature is, and RAUC checks each block against that.

use std::ops::Range;
use std::path::PathBuf;
use std::pin::pin;

use anyhow::{Context, ensure};
use axum::http::header::{CONTENT_RANGE, RANGE};
use axum::http::{HeaderMap, StatusCode};
use fundusgate_messages::{Download, sha256};
use fundusgate_store::write_durably;
use fundusgate_upkeep::update::{self, Streamed};
use reqwest::Client;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;

use crate::download::{self, Retries};
use crate::job::Job;

/// About two of the bundle's compressed blocks.
const PIECE: u64 = 128 << 10;
/// Far more than the kernel asks for at once.
const LONGEST_READ: u64 = 32 << 20;

/// RAUC's request for some bytes.
type Wanted = (Range<u64>, oneshot::Sender<Vec<u8>>);

/// A bundle on a server, and those of its pieces that have come.
pub struct Bundle {
    server: Server,
    folder: PathBuf,
    length: u64,
    tail: Vec<u8>,
    /// In bytes, since it was opened.
    fetched: u64,
}

struct Server {
    client: Client,
    url: url::Url,
}

impl Bundle {
    /// Nothing if the command has no hash of the tail, or the server sends only whole files.
    pub async fn open(job: &mut Job, source: &Download) -> anyhow::Result<Option<Self>> {
        let Some(hash) = source.tail_sha256() else { return Ok(None) };
        let (url, path) = download::locate(job, source)?;
        // An earlier try has turned to the whole file.
        if path.exists() {
            return Ok(None);
        }
        let server = Server { client: download::client(job)?, url };
        // Some servers refuse a range that counts from the end.
        let Some((_, length)) = server.part(job, 0..1).await? else { return Ok(None) };
        let tail = server.part(job, length.saturating_sub(Download::TAIL)..length).await?;
        let Some((tail, _)) = tail else { return Ok(None) };
        ensure!(sha256(&*tail)? == hash, "the file at the url is not the bundle that the command names");
        let folder = path.with_extension("pieces");
        if !folder.exists() {
            download::discard(&job.runtime);
            tokio::fs::create_dir_all(&folder).await.context("cannot make a folder for the download")?;
        }
        download::make_room(&job.runtime, 0, length).await?;
        Ok(Some(Self { server, folder, length, tail, fetched: 0 }))
    }

    /// Writes the spare slot, unless the whole file is needed after all.
    pub async fn install(mut self, job: &mut Job) -> anyhow::Result<Streamed> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (port, config) = (listener.local_addr()?.port(), job.runtime.config.clone());
        let (sender, mut requests) = mpsc::channel(1);
        let mut relay = JoinSet::new();
        relay.spawn(serve(listener, self.length, sender));
        loop {
            let (before, mut installing) = (self.fetched, pin!(update::stream_bundle(&config, port)));
            let streamed = loop {
                tokio::select! {
                    ended = &mut installing => break ended?,
                    Some((range, answer)) = requests.recv() => match self.read(job, range).await? {
                        Some(bytes) => drop(answer.send(bytes)),
                        None => return Ok(Streamed::Failed("the server has not sent the range that was asked for".into())),
                    },
                }
            };
            // RAUC gives up on a link that is away for five minutes. It gets further with what has come since.
            if streamed == Streamed::Installed || self.fetched == before {
                return Ok(streamed);
            }
        }
    }

    async fn read(&mut self, job: &mut Job, range: Range<u64>) -> anyhow::Result<Option<Vec<u8>>> {
        let (tail_at, mut bytes) = (self.length.saturating_sub(self.tail.len() as u64), Vec::new());
        let mut at = range.start;
        while at < range.end {
            let (start, part) = match at < tail_at {
                true => (at / PIECE * PIECE, self.piece(job, at / PIECE * PIECE, tail_at).await?),
                false => (tail_at, Some(self.tail.clone())),
            };
            let Some(part) = part else { return Ok(None) };
            bytes.extend(part.iter().take((range.end - start) as usize).skip((at - start) as usize));
            at = start + part.len() as u64;
        }
        Ok(Some(bytes))
    }

    async fn piece(&mut self, job: &mut Job, start: u64, tail_at: u64) -> anyhow::Result<Option<Vec<u8>>> {
        let (path, length) = (self.folder.join(start.to_string()), PIECE.min(tail_at - start));
        if let Some(kept) = tokio::fs::read(&path).await.ok().filter(|kept| kept.len() as u64 == length) {
            return Ok(Some(kept));
        }
        job.ensure_in_time().await?;
        let part = self.server.part(job, start..start + length).await?;
        let Some((piece, _)) = part.filter(|(_, whole)| *whole == self.length) else { return Ok(None) };
        self.fetched += length;
        job.progress(&format!("installing: {} MB fetched", self.fetched / 5_000_000 * 5)).await;
        let save = move || write_durably(&path, &piece).map(|()| Some(piece));
        tokio::task::spawn_blocking(save).await?.context("cannot save the download")
    }
}

impl Server {
    /// A range of at most a piece, and the whole file's length. Nothing if the server sends something else.
    async fn part(&self, job: &mut Job, range: Range<u64>) -> anyhow::Result<Option<(Vec<u8>, u64)>> {
        let mut retries = Retries::new(&self.url);
        loop {
            match self.attempt(&range).await.with_context(|| retries.context())? {
                Ok(part) => return Ok(part),
                Err(why) => retries.wait(job, &why, false).await?,
            }
        }
    }

    async fn attempt(&self, range: &Range<u64>) -> download::Attempt<Option<(Vec<u8>, u64)>> {
        let bytes = format!("bytes={}-{}", range.start, range.end.saturating_sub(1));
        let request = self.client.get(self.url.clone()).header(RANGE, bytes);
        let mut response = match download::send(request).await? {
            Ok(response) => response,
            Err(why) => return Ok(Err(why)),
        };
        let given = response.headers().get(CONTENT_RANGE).and_then(|value| value.to_str().ok());
        let whole = given.and_then(|given| given.rsplit_once('/')?.1.parse().ok());
        let (StatusCode::PARTIAL_CONTENT, Some(whole)) = (response.status(), whole) else {
            return Ok(Ok(None));
        };
        let mut bytes = Vec::new();
        loop {
            match response.chunk().await {
                Ok(Some(chunk)) if (bytes.len() + chunk.len()) as u64 <= PIECE => bytes.extend(chunk),
                Ok(None) if bytes.len() as u64 == range.end - range.start => {
                    return Ok(Ok(Some((bytes, whole))));
                }
                Ok(_) => return Ok(Ok(None)),
                Err(error) => return Ok(Err(download::describe(error))),
            }
        }
    }
}

async fn serve(listener: TcpListener, length: u64, requests: mpsc::Sender<Wanted>) -> std::io::Result<()> {
    let answer = async move |headers: HeaderMap| {
        let range = asked_for(&headers, length).ok_or(StatusCode::RANGE_NOT_SATISFIABLE)?;
        let given = format!("bytes {}-{}/{length}", range.start, range.end - 1);
        let (sender, bytes) = oneshot::channel();
        let _ = requests.send((range, sender)).await;
        let bytes = bytes.await.map_err(|_| StatusCode::BAD_GATEWAY)?;
        Ok::<_, StatusCode>((StatusCode::PARTIAL_CONTENT, [(CONTENT_RANGE, given)], bytes))
    };
    axum::serve(listener, axum::Router::new().fallback(answer)).await
}

fn asked_for(headers: &HeaderMap, length: u64) -> Option<Range<u64>> {
    let (first, last) = headers.get(RANGE)?.to_str().ok()?.strip_prefix("bytes=")?.split_once('-')?;
    let (first, last): (u64, u64) = (first.parse().ok()?, last.parse().ok()?);
    (last < length && last.checked_sub(first)? < LONGEST_READ).then(|| first..last + 1)
}
