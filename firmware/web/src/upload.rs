//! A form that carries a file. Its other fields come first, so the sender is known before the file is read.

use anyhow::{Context as _, bail, ensure};
use axum::body::{Body, BodyDataStream};
use axum::http::HeaderMap;
use bytes::Bytes;
use bytesize::ByteSize;
use fundusgate_runtime::{Runtime, disk};
use fundusgate_services::http::header_text;
use fundusgate_services::multipart::{Event, MediaType, Parser};
use futures_util::StreamExt;
use tempfile::TempPath;
use tokio::io::AsyncWriteExt;

const MOST_FIELDS: usize = 20;

pub struct Upload {
    runtime: Runtime,
    parser: Parser,
    body: BodyDataStream,
    /// Of the whole form.
    size: Option<u64>,
    /// Known once the fields have been read up to the file.
    file_name: Option<String>,
}

pub struct UploadedFile {
    /// As the sender gave it.
    pub name: String,
    pub path: TempPath,
}

/// The boundary between the parts, if the request is such a form.
pub fn boundary(headers: &HeaderMap) -> Option<String> {
    MediaType::parse(header_text(headers, "content-type")).parameter("boundary").map(String::from)
}

impl Upload {
    pub fn new(runtime: Runtime, headers: &HeaderMap, boundary: &str, body: Body) -> anyhow::Result<Self> {
        let parser = Parser::new(boundary).map_err(anyhow::Error::msg)?;
        let size = header_text(headers, "content-length").parse().ok();
        Ok(Self { runtime, parser, body: body.into_data_stream(), size, file_name: None })
    }

    /// The fields before the file, which together may have `room` bytes.
    pub async fn fields(&mut self, mut room: usize) -> anyhow::Result<Vec<(String, String)>> {
        let mut fields = Vec::new();
        while let Event::Begin(headers) = self.next().await? {
            self.file_name = headers.disposition.parameter("filename").map(String::from);
            if self.file_name.is_some() {
                break;
            }
            ensure!(fields.len() < MOST_FIELDS, "the form has too many fields");
            let mut value = Vec::new();
            while let Some(bytes) = self.next_of_part().await? {
                room = room.checked_sub(bytes.len()).context("the form is too large")?;
                value.extend_from_slice(&bytes);
            }
            fields.push((
                headers.disposition.parameter("name").unwrap_or_default().into(),
                String::from_utf8(value)?,
            ));
        }
        Ok(fields)
    }

    pub async fn file(&mut self, largest: u64) -> anyhow::Result<UploadedFile> {
        let name = self.file_name.take().context("no file was chosen")?;
        let size = self.size.context("the upload does not state its size")?;
        ensure!(size <= largest, "the file is over the limit of {}", ByteSize(largest));
        let (store, reserve) = (self.runtime.store.clone(), self.runtime.config.limits.disk_reserve);
        let has_room = store.run(move |store| disk::make_room(store, reserve, size)).await?;
        ensure!(has_room, "the disk has no room for the file");
        // RAUC takes a bundle only under this ending, and nothing else minds it.
        let scratch = tempfile::Builder::new().suffix(".raucb").tempfile_in(store.scratch_directory())?;
        let (file, path) = scratch.into_parts();
        let mut file = tokio::fs::File::from_std(file);
        while let Some(bytes) = self.next_of_part().await? {
            file.write_all(&bytes).await?;
        }
        file.flush().await?;
        Ok(UploadedFile { name, path })
    }

    /// The next bytes of the current field, or `None` at its end.
    async fn next_of_part(&mut self) -> anyhow::Result<Option<Bytes>> {
        match self.next().await? {
            Event::Data(bytes) => Ok(Some(bytes)),
            Event::End => Ok(None),
            Event::Begin(_) | Event::Finished => bail!("a field of the form has no end"),
        }
    }

    async fn next(&mut self) -> anyhow::Result<Event> {
        loop {
            if let Some(event) = self.parser.next_event().map_err(anyhow::Error::msg)? {
                return Ok(event);
            }
            let next = tokio::time::timeout(self.runtime.config.limits.silence, self.body.next()).await;
            self.parser
                .push(&next.ok().flatten().and_then(Result::ok).context("the upload broke off: try again")?);
        }
    }
}
