//! One request's body, streamed to disk a part at a time.

use std::path::Path;

use axum::body::{Body, BodyDataStream};
use axum::http::StatusCode;
use bytes::Bytes;
use fundusgate_imaging::{HeaderError, read_header};
use fundusgate_pipeline::Refusal;
use fundusgate_runtime::{Part, Runtime, disk};
use futures_util::StreamExt;
use tempfile::{NamedTempFile, TempPath};

use super::reply::{InstanceError, Outcome};
use super::{Server, wrapping};
use crate::multipart::{Event, MediaType, Parser, PartHeaders};
use crate::slots::Slot;

/// The media type of a Part 10 file.
pub const DICOM: &str = "application/dicom";
/// The most parts, and the most instances, in one request.
pub const MOST_PARTS: usize = 2000;
const SOURCE: &str = "STOW-RS";
/// Bytes gathered for each write.
const CHUNK: usize = 512 << 10;

/// Metadata or bulk data, which waits on disk until the request has ended.
pub struct HeldPart {
    pub headers: PartHeaders,
    pub path: TempPath,
}

/// One STOW-RS request while it is received.
pub struct Upload<'a> {
    pub(super) server: &'a Server,
    slot: Slot,
    /// The study that the address names, if it names one.
    study_uid: Option<String>,
    /// What has become of each instance so far.
    pub outcomes: Vec<Outcome>,
}

impl<'a> Upload<'a> {
    pub(super) fn new(server: &'a Server, slot: Slot, study_uid: Option<String>) -> Self {
        Self { server, slot, study_uid, outcomes: Vec::new() }
    }

    /// Whatever arrived whole is kept, even if the rest of the request is broken.
    pub async fn receive(mut self, media_type: &MediaType, body: Body) -> Vec<Outcome> {
        let (mut body, mut held) = (body.into_data_stream(), Vec::new());
        let ending = match media_type.essence.as_str() {
            DICOM => self.single_part(&mut body).await,
            _ => self.parts(media_type, &mut body, &mut held).await,
        };
        self.slot.busy();
        wrapping::store_all(&mut self, &held).await;
        match ending {
            Err(failure) => self.outcomes.push(failure.into()),
            Ok(()) if self.outcomes.is_empty() => {
                self.outcomes.push(InstanceError::syntax("it holds no instance").into())
            }
            Ok(()) => {}
        }
        self.outcomes
    }

    async fn single_part(&mut self, body: &mut BodyDataStream) -> Result<(), InstanceError> {
        let mut spool = Spool::default();
        while let Some(bytes) = self.next_bytes(body).await? {
            spool.write(&self.server.runtime, &bytes).await?;
        }
        self.store_file(&spool.finish(&self.server.runtime).await?).await;
        Ok(())
    }

    async fn parts(
        &mut self,
        media_type: &MediaType,
        body: &mut BodyDataStream,
        held: &mut Vec<HeldPart>,
    ) -> Result<(), InstanceError> {
        let runtime = &self.server.runtime;
        let mut parser = Parser::new(media_type.parameter("boundary").unwrap_or_default())
            .map_err(InstanceError::syntax)?;
        let (mut headers, mut spool) = (PartHeaders::default(), Spool::default());
        loop {
            match parser.next_event().map_err(InstanceError::syntax)? {
                None => match self.next_bytes(body).await? {
                    Some(bytes) => parser.push(&bytes),
                    None => return Err(InstanceError::syntax("it ends before its closing boundary")),
                },
                Some(Event::Begin(_)) if self.outcomes.len() + held.len() >= MOST_PARTS => {
                    return Err(InstanceError::too_many());
                }
                Some(Event::Begin(next)) => headers = next,
                Some(Event::Data(bytes)) => spool.write(runtime, &bytes).await?,
                Some(Event::End) => {
                    let mut headers = std::mem::take(&mut headers);
                    if headers.media_type.essence.is_empty() {
                        headers.media_type = MediaType::parse(media_type.parameter("type").unwrap_or(DICOM));
                    }
                    let path = std::mem::take(&mut spool).finish(runtime).await?;
                    match headers.media_type.essence.as_str() {
                        DICOM => self.store_file(&path).await,
                        _ => held.push(HeldPart { headers, path }),
                    }
                }
                Some(Event::Finished) => {
                    // Reading the body's end lets the sender use the connection again.
                    for _ in 0..8 {
                        let Ok(Some(_epilogue)) = self.next_bytes(body).await else { break };
                    }
                    return Ok(());
                }
            }
        }
    }

    async fn next_bytes(&self, body: &mut BodyDataStream) -> Result<Option<Bytes>, InstanceError> {
        let next = tokio::select! {
            biased;
            () = self.slot.evicted() => {
                let cause = "the sender was idle while limits.associations uploads were under way";
                return Err(InstanceError::new(StatusCode::REQUEST_TIMEOUT, cause));
            }
            next = tokio::time::timeout(self.server.runtime.config.limits.silence, body.next()) => next,
        };
        match next {
            Ok(Some(Ok(bytes))) => {
                self.slot.note_received(bytes.len());
                Ok(Some(bytes))
            }
            Ok(Some(Err(_))) => Err(InstanceError::syntax("it was cut short")),
            Ok(None) => Ok(None),
            Err(_) => Err(InstanceError::new(
                StatusCode::REQUEST_TIMEOUT,
                "the sender was silent for limits.silence",
            )),
        }
    }

    /// Takes in a Part 10 file, and notes how that went.
    pub async fn store_file(&mut self, path: &Path) {
        let runtime = &self.server.runtime;
        let (owned_path, limits) = (path.to_owned(), runtime.config.limits.imaging());
        let read = runtime.store.run(move |_| Ok(read_header(owned_path, &limits))).await;
        let header = match read.map_err(Refusal::from).and_then(|header| Ok(header?)) {
            Ok(header) => header,
            Err(refusal) => return self.outcomes.push(InstanceError::from(refusal).into()),
        };
        let stored = match &self.study_uid {
            Some(named) if *named != header.study_instance_uid => {
                Err(Refusal::Mismatch("Study Instance UID"))
            }
            _ => self.server.intake.accept_file(path, SOURCE).await,
        };
        let (class_uid, instance_uid) = (header.sop_class_uid, header.sop_instance_uid);
        self.outcomes.push(Outcome {
            class_uid,
            instance_uid,
            failure: stored.err().map(InstanceError::from),
        });
    }
}

/// A part on its way to a scratch file, within the limits on size and disk.
#[derive(Default)]
struct Spool {
    file: Option<NamedTempFile>,
    buffer: Vec<u8>,
    size: u64,
}

impl Spool {
    async fn write(&mut self, runtime: &Runtime, bytes: &[u8]) -> Result<(), Refusal> {
        let limit = runtime.config.limits.object_size;
        self.size += bytes.len() as u64;
        if self.size > limit.as_u64() {
            return Err(Refusal::TooLarge(limit));
        }
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= CHUNK {
            self.file = Some(self.flush(runtime).await?);
        }
        Ok(())
    }

    async fn finish(mut self, runtime: &Runtime) -> Result<TempPath, Refusal> {
        Ok(self.flush(runtime).await?.into_temp_path())
    }

    async fn flush(&mut self, runtime: &Runtime) -> Result<NamedTempFile, Refusal> {
        let (file, buffer) = (self.file.take(), std::mem::take(&mut self.buffer));
        let reserve = runtime.config.limits.disk_reserve;
        let write = move |store: &fundusgate_store::Store| {
            if !disk::make_room(store, reserve, buffer.len() as u64)? {
                return Err(Refusal::DiskFull);
            }
            let mut file = file
                .map_or_else(|| NamedTempFile::new_in(store.scratch_directory()), Ok)
                .map_err(HeaderError::Io)?;
            std::io::Write::write_all(&mut file, &buffer).map_err(HeaderError::Io)?;
            Ok(file)
        };
        let written = runtime.store.run(move |store| Ok(write(store))).await?;
        if let Err(refusal) = &written {
            runtime.report(Part::Receiving, Some(format!("the last image was refused: {refusal}"))).await;
        }
        written
    }
}
