//! What the daemon and its grading process say to each other, one JSON line at a time.
//!
//! `Setup` is answered by `Loaded`. Each `Job` is answered by `Graded` and then by `Pictures`, so that
//! the result does not wait for the drawing.

use std::path::PathBuf;

use fundusgate_grader::{Dust, Sighting};
use fundusgate_screening::{Circumstances, ImageFacts, ImageResult, ModelInfo};
use serde::{Deserialize, Serialize};

/// The daemon's first line: what to load.
#[derive(Serialize, Deserialize)]
pub struct Setup {
    pub model: fundusgate_grader::Settings,
    pub limits: fundusgate_imaging::Limits,
}

/// The model that was loaded, or why it was not.
pub type Loaded = Result<ModelInfo, String>;

/// One image to grade.
#[derive(Serialize, Deserialize)]
pub struct Job {
    pub path: PathBuf,
    /// What is known of the patient beyond the file.
    pub circumstances: Circumstances,
    /// The store's facts, which a later object may have corrected.
    pub facts: ImageFacts,
    /// Its camera's specks.
    pub dust: Vec<Dust>,
}

/// What grading one image found.
#[derive(Serialize, Deserialize)]
pub struct Graded {
    pub result: ImageResult,
    /// Why the file could not be decoded or graded.
    pub problem: Option<String>,
    /// Tells the same photograph again: its fingerprint or, if it failed, a hash of its pixels.
    pub pixel_digest: Option<String>,
}

/// JPEG files in Base64, and what the photograph shows of dust.
#[derive(Serialize, Deserialize)]
pub struct Pictures {
    pub preview: Option<String>,
    pub overlay: Option<String>,
    pub sighting: Option<Sighting>,
}
