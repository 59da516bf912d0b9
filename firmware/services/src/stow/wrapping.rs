//! Metadata parts and the pictures that they refer to, made into DICOM objects.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use axum::http::StatusCode;
use fundusgate_imaging::stow::{self, MAX_METADATA_BYTES, Metadata};
use fundusgate_imaging::{DecodeError, HeaderError, Limits};
use fundusgate_pipeline::Refusal;
use fundusgate_runtime::Runtime;
use tempfile::{NamedTempFile, TempPath};

use super::reply::{InstanceError, Outcome};
use super::upload::{HeldPart, MOST_PARTS, Upload};

#[derive(Clone, Copy)]
enum Notation {
    Json,
    Xml,
}

fn notation(part: &HeldPart) -> Option<Notation> {
    match part.headers.media_type.essence.as_str() {
        "application/dicom+json" | "application/json" => Some(Notation::Json),
        "application/dicom+xml" | "application/xml" => Some(Notation::Xml),
        _ => None,
    }
}

/// Stores an object for each instance in the metadata parts, and notes each outcome in `upload`.
pub async fn store_all(upload: &mut Upload<'_>, parts: &[HeldPart]) {
    if parts.is_empty() {
        return;
    }
    let (server, mut used) = (upload.server, HashSet::new());
    let _turn = server.wrapping.acquire().await;
    let bulk: Vec<_> = parts.iter().filter(|part| notation(part).is_none()).collect();
    for (part, notation) in parts.iter().filter_map(|part| Some((part, notation(part)?))) {
        let (path, limits) = (part.path.to_path_buf(), server.runtime.config.limits.imaging());
        let read = server.runtime.store.run(move |_| Ok(read_metadata(&path, notation, &limits))).await;
        let instances = match read.map_err(|fault| Refusal::from(fault).into()).flatten() {
            Ok(instances) if upload.outcomes.len() + instances.len() <= MOST_PARTS => instances,
            refused => {
                upload.outcomes.push(refused.err().unwrap_or_else(InstanceError::too_many).into());
                continue;
            }
        };
        let alone = parts.len() == 2 && instances.len() == 1;
        for metadata in instances {
            let (class_uid, instance_uid) = (metadata.sop_class_uid(), metadata.sop_instance_uid());
            let wrapped = match picture_of(&metadata, &bulk, alone) {
                // One photograph is not two patients', and a small request must not be stored many times over.
                Ok(Some(picture)) if !used.insert(picture.clone()) => {
                    Err(InstanceError::syntax("two instances refer to the same part"))
                }
                Ok(picture) => wrap(&server.runtime, metadata, picture).await,
                Err(failure) => Err(failure),
            };
            match wrapped {
                Ok(file) => upload.store_file(&file).await,
                Err(failure) => {
                    upload.outcomes.push(Outcome { class_uid, instance_uid, failure: Some(failure) })
                }
            }
        }
    }
    // A picture that was dropped must never be answered with success.
    if used.len() < bulk.len() && upload.outcomes.iter().all(|outcome| outcome.failure.is_none()) {
        let cause =
            "a part is neither application/dicom, metadata, nor bulk data that the metadata refers to";
        upload.outcomes.push(InstanceError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, cause).into());
    }
}

fn read_metadata(path: &Path, notation: Notation, limits: &Limits) -> Result<Vec<Metadata>, InstanceError> {
    let mut text = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_METADATA_BYTES as u64 + 1).read_to_end(&mut text))
        .map_err(|cause| Refusal::from(HeaderError::Io(cause)))?;
    match notation {
        Notation::Json => stow::from_json(&text, limits),
        Notation::Xml => stow::from_xml(&text, limits).map(|only| vec![only]),
    }
    .map_err(InstanceError::syntax)
}

/// A guess could give one patient another's eye, so a picture goes unnamed only when it and its
/// instance are `alone` in the request.
fn picture_of(
    metadata: &Metadata,
    bulk: &[&HeldPart],
    alone: bool,
) -> Result<Option<PathBuf>, InstanceError> {
    let named = |part: &&&HeldPart| Some(part.headers.location.as_str()) == metadata.bulk_data_uri();
    match (bulk.iter().filter(named).collect::<Vec<_>>().as_slice(), bulk) {
        ([part], _) => Ok(Some(part.path.to_path_buf())),
        ([], [part]) if alone && part.headers.location.is_empty() => Ok(Some(part.path.to_path_buf())),
        ([], _) => Ok(None),
        _ => Err(InstanceError::syntax("two parts have the same Content-Location")),
    }
}

async fn wrap(
    runtime: &Runtime,
    metadata: Metadata,
    picture: Option<PathBuf>,
) -> Result<TempPath, InstanceError> {
    let (scratch, limits) = (runtime.store.scratch_directory(), runtime.config.limits.imaging());
    let write = move || {
        let file = NamedTempFile::new_in(scratch).map_err(HeaderError::Io)?.into_temp_path();
        metadata.write(picture.as_deref(), &file, &limits)?;
        Ok(file)
    };
    let written: Result<_, DecodeError> =
        runtime.store.run(move |_| Ok(write())).await.map_err(Refusal::from)?;
    written.map_err(|fault| match fault {
        DecodeError::Read(fault) => Refusal::from(fault).into(),
        fault => Refusal::Unreadable(fault.to_string()).into(),
    })
}
