//! A study's report as a PDF, a DICOM SR and a picture. No clock: the same report gives the same bytes.
//!
//! `layout` places the page once, and `pdf` and `picture` only draw what it placed.

mod dicom;
mod findings;
mod fonts;
mod layout;
mod page;
mod pdf;
mod picture;
mod text;

use std::path::PathBuf;

use chrono::{DateTime, FixedOffset};
use fundusgate_catalogue::Language;
use fundusgate_imaging::Header;
use fundusgate_screening::{Assessment, ImageResult};

pub use dicom::{Identity, Kind};
pub use layout::date;

#[derive(Clone, Debug)]
pub struct Report {
    pub language: Language,
    /// The box's name.
    pub device: String,
    /// The patient and study attributes, and their character set, as the camera sent them.
    pub subject: Header,
    pub revision: u32,
    pub time: DateTime<FixedOffset>,
    pub assessment: Assessment,
    /// Oldest first.
    pub images: Vec<Image>,
}

/// An object that the assessment rests on.
#[derive(Clone, Debug)]
pub struct Image {
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
    pub series_uid: String,
    pub result: ImageResult,
    /// A picture file to print.
    pub picture: Option<PathBuf>,
    /// The picture has the model's marks on it.
    pub marked: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("the report could not be made: {0}")]
pub struct Error(String);

impl Error {
    fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

impl Report {
    /// One A4 page, which also fits on US Letter.
    pub fn pdf(&self) -> Result<Vec<u8>, Error> {
        pdf::draw(&layout::arrange(self), self.language)
    }
}

/// The Manufacturer of every report, by which a stored file is known for one.
pub const MANUFACTURER: &str = "fundusgate";
