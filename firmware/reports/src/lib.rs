//! A study's report as a PDF, a DICOM SR and a picture. No clock: the same report gives the same bytes.
//!
//! `layout` places the page once, and `pdf` and `picture` only draw what it placed.
//!
//! ```
//! use fundusgate_catalogue::Language;
//! use fundusgate_imaging::Header;
//! use fundusgate_reports::{Handout, Report};
//! use fundusgate_screening::{StudyNotes, assess};
//!
//! let report = Report {
//!     language: Language::French,
//!     device: "clinic-017".into(),
//!     subject: Header { patient_name: "Diallo^Awa".into(), ..Header::default() },
//!     revision: 1,
//!     time: "2027-03-25T10:00:00+00:00".parse()?,
//!     assessment: assess(&[], &StudyNotes::default()),
//!     images: Vec::new(),
//! };
//! let handout = Handout { clinic: "Centre de santé de Thiès".into(), ..Handout::default() };
//! assert!(report.pdf_with(&handout)?.starts_with(b"%PDF"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dates;
mod dicom;
mod error;
mod findings;
mod font_files;
mod fonts;
mod handout;
mod layout;
mod page;
mod pdf;
mod picture;
#[cfg(test)]
mod samples;
mod text;

use std::path::PathBuf;

use chrono::{DateTime, FixedOffset};
use fundusgate_catalogue::Language;
use fundusgate_imaging::Header;
use fundusgate_screening::{Assessment, ImageResult};

pub use dates::date;
pub use dicom::{Identity, Kind};
pub use error::Error;
pub use handout::{Handout, Signed};

/// One revision of a study, ready to be reported.
#[derive(Clone, Debug)]
pub struct Report {
    pub language: Language,
    /// The box's name.
    pub device: String,
    /// The patient and study attributes, and their character set, as the camera sent them.
    pub subject: Header,
    /// Counted from 1.
    pub revision: u32,
    /// When the revision was made.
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

impl Report {
    /// As [`pdf_with`](Self::pdf_with), with an empty [`Handout`].
    pub fn pdf(&self) -> Result<Vec<u8>, Error> {
        self.pdf_with(&Handout::default())
    }

    /// The report to print: A4, which also fits on US Letter, and one page where it can be.
    pub fn pdf_with(&self, handout: &Handout) -> Result<Vec<u8>, Error> {
        pdf::draw(&layout::arrange(self, handout), self.language)
    }
}

/// The Manufacturer of every report, by which a stored file is known for one.
pub const MANUFACTURER: &str = "fundusgate";
