//! A kilobyte that tells an object again in any transfer syntax.
//!
//! Making them decodes the picture, so that is done in a process of its own.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use fundusgate_imaging::{DecodeError, Header, Limits, Picture, decode_frames, pixel_digest, read_header};
use image::imageops::{grayscale, thumbnail};
use memchr::memmem;
use ring::digest::{SHA256, digest};
use rustix::process::{Resource, Rlimit, setrlimit};
use serde::{Deserialize, Serialize};

use crate::child::{self, Ending};

/// Larger pictures are decoded at a half, a quarter or an eighth, which is much faster.
const DECODED_SIDE: u32 = 256;
const THUMBNAIL_SIDE: u32 = 16;
/// Lossy compression keeps the mean of a block of this side.
const BLOCK: u32 = 8;
const SAMPLED_BLOCKS: usize = 512;
/// In grey levels, for any cell of the thumbnail and any sampled block.
const TOLERANCE: u8 = 4;
const LARGEST_DOCUMENT: u64 = 64 << 20;
const MOST_CPU_SECONDS: u64 = 60;

/// How the pixels of two objects compare, the most alike first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pixels {
    /// As stored or as decoded.
    Same,
    /// As near as lossy compression leaves them.
    Near,
    Different,
    /// One or both have none that the box can read.
    Unknown,
}

/// What two signatures have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Likeness {
    /// Of the patient, the visit and the eye.
    pub same_details: bool,
    pub pixels: Pixels,
}

/// Digests of an object's details and pixels, and a thumbnail of each frame.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature {
    details: String,
    /// A digest of the pixel data or the document, as stored.
    stored: Option<String>,
    /// `None` unless all can be decoded.
    frames: Option<Vec<Frame>>,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Frame {
    size: (u32, u32),
    digest: String,
    /// Grey levels in Base64: of the whole picture, and then of blocks all over it.
    thumbnail: String,
}

/// The signature process's `main`.
pub fn serve_signature() -> anyhow::Result<ExitCode> {
    setrlimit(Resource::Cpu, Rlimit { current: Some(MOST_CPU_SECONDS), maximum: Some(MOST_CPU_SECONDS) })?;
    child::answer(|(path, limits): (PathBuf, Limits)| Signature::read(&path, &limits))
}

impl Signature {
    /// A file's signature, or `None` if it is gone or cannot be read, or the process died. It blocks.
    pub fn of(path: &Path, limits: &Limits) -> Option<Self> {
        match child::ask("signature", &(path, limits), Duration::MAX).ok()? {
            Ending::Answered(signature) => signature,
            Ending::Died(_) | Ending::Hung => None,
        }
    }

    fn read(path: &Path, limits: &Limits) -> Option<Self> {
        Some(Self {
            details: details(&read_header(path, limits).ok()?),
            stored: match pixel_digest(path, limits) {
                Err(DecodeError::NoPixels) => document(path),
                digest => digest.ok().map(|digest| short_digest(digest.as_bytes())),
            },
            frames: decode_frames(path, limits, Some(DECODED_SIDE))
                .and_then(|frames| frames.map(|frame| frame.map(Frame::of)).collect())
                .ok(),
        })
    }

    /// What this object and another have in common.
    pub fn compare(&self, other: &Self) -> Likeness {
        let pixels = match (&self.frames, &other.frames) {
            _ if self.stored.is_some() && self.stored == other.stored => Pixels::Same,
            (Some(ours), Some(theirs)) if ours.len() != theirs.len() => Pixels::Different,
            (Some(ours), Some(theirs)) => ours
                .iter()
                .zip(theirs)
                .map(|(ours, theirs)| ours.compare(theirs))
                .max()
                .unwrap_or(Pixels::Unknown),
            (None, None) if self.stored.is_some() || other.stored.is_some() => Pixels::Different,
            // The whole of what came cut short before.
            (None, Some(_)) => Pixels::Different,
            _ => Pixels::Unknown,
        };
        Likeness { same_details: self.details == other.details, pixels }
    }
}

impl Frame {
    fn of(Picture { pixels, full_width, full_height, .. }: Picture) -> Self {
        let cells = |side: u32| (side / BLOCK).clamp(1, THUMBNAIL_SIDE);
        let mut levels = grayscale(&thumbnail(&pixels, cells(full_width), cells(full_height))).into_raw();
        // The thumbnail alone would pass a sharp retake for a copy of the blurred picture before it.
        let blocks = |side: u32| (side / BLOCK).max(1);
        let fine = grayscale(&thumbnail(&pixels, blocks(full_width), blocks(full_height)));
        levels.extend(fine.iter().step_by((fine.len() / SAMPLED_BLOCKS) | 1).take(2 * SAMPLED_BLOCKS));
        Self {
            size: (full_width, full_height),
            digest: short_digest(pixels.as_raw()),
            thumbnail: BASE64_STANDARD.encode(levels),
        }
    }

    fn compare(&self, other: &Self) -> Pixels {
        let [ours, theirs] =
            [self, other].map(|frame| BASE64_STANDARD.decode(&frame.thumbnail).unwrap_or_default());
        let is_near = ours.iter().zip(&theirs).all(|(ours, theirs)| ours.abs_diff(*theirs) <= TOLERANCE);
        match self.size == other.size {
            true if self.digest == other.digest => Pixels::Same,
            true if is_near => Pixels::Near,
            _ => Pixels::Different,
        }
    }
}

/// Whether a transfer syntax allows compression that changes the pixels.
pub fn is_lossy(transfer_syntax: &str) -> bool {
    let jpeg_family = transfer_syntax.strip_prefix("1.2.840.10008.1.2.4.");
    jpeg_family.is_some_and(|kind| !["57", "70", "80", "90", "92", "110", "201", "202"].contains(&kind))
}

fn details(header: &Header) -> String {
    let texts = [
        &header.patient_id,
        &header.issuer_of_patient_id,
        &header.patient_name,
        &header.patient_birth_date,
        &header.patient_sex,
        &header.study_instance_uid,
        &header.study_id,
        &header.study_date,
        &header.study_time,
        &header.accession_number,
        &header.referring_physician,
        &header.study_description,
    ]
    .map(|text| text.trim_end_matches('^'));
    let facts = &header.facts;
    short_digest(
        format!("{texts:?} {:?} {:?} {}", facts.laterality, facts.age_years, facts.pregnant).as_bytes(),
    )
}

/// Of an encapsulated PDF, whose own bytes no transfer syntax but the deflated one changes.
fn document(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path).ok()?.take(LARGEST_DOCUMENT).read_to_end(&mut bytes).ok()?;
    bytes.get(memmem::find(&bytes, b"%PDF-")?..memmem::rfind(&bytes, b"%%EOF")?).map(short_digest)
}

fn short_digest(bytes: &[u8]) -> String {
    BASE64_STANDARD.encode(&digest(&SHA256, bytes).as_ref()[..15])
}
