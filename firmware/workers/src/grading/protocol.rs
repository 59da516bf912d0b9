//! What the daemon and its grading process say to each other, one JSON line at a time.
//!
//! `Setup` is answered by `Loaded`. Each `Job` is answered by `Graded` and then by `Pictures`, so that
//! the result does not wait for the drawing.

use std::path::PathBuf;

use fundusgate_grader::{Dust, Sighting};
use fundusgate_screening::{Circumstances, ImageFacts, ImageResult, ModelInfo};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Setup {
    pub model: fundusgate_grader::Settings,
    pub limits: fundusgate_imaging::Limits,
}

pub type Loaded = Result<ModelInfo, String>;

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub path: PathBuf,
    pub circumstances: Circumstances,
    pub facts: ImageFacts,
    pub dust: Vec<Dust>,
}

#[derive(Serialize, Deserialize)]
pub struct Graded {
    pub result: ImageResult,
    pub problem: Option<String>,
    pub pixel_digest: Option<String>,
}

/// JPEG files in Base64, and what the photograph shows of dust.
#[derive(Serialize, Deserialize)]
pub struct Pictures {
    pub preview: Option<String>,
    pub overlay: Option<String>,
    pub sighting: Option<Sighting>,
}
