//! Everything that a study's outcome rests on.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::image::sorted_set;
use crate::{Contraindication, Eye, ImageResult, Person};

/// A graded image, for [`assess`](crate::assess).
#[derive(Clone, Debug, PartialEq)]
pub struct StudyImage {
    pub result: ImageResult,
    /// For [`same_picture`](crate::same_picture), so that a copy passes for neither a retake nor the other eye.
    pub pixel_digest: Option<String>,
}

/// What is known of a study beyond its images.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct StudyNotes {
    pub absent_eyes: Vec<Eye>,
    pub contraindications: Vec<Contraindication>,
}

impl StudyNotes {
    /// Adds the contraindications that are not noted yet.
    pub fn add(&mut self, contraindications: &[Contraindication]) {
        self.contraindications = sorted_set(self.contraindications.iter().chain(contraindications).copied());
    }
}

/// An object from the camera, with whom and when its own tags say it is of.
#[derive(Clone, Debug, PartialEq)]
pub struct VisitImage {
    pub result: ImageResult,
    pub pixel_digest: Option<String>,
    pub person: Person,
    pub taken_on: Option<NaiveDate>,
}

impl From<StudyImage> for VisitImage {
    fn from(StudyImage { result, pixel_digest }: StudyImage) -> Self {
        Self { result, pixel_digest, person: Person::default(), taken_on: None }
    }
}

/// What [`assess_visit`](crate::assess_visit) is given. The default says nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Visit {
    pub patient: Person,
    /// Without those that someone has excluded.
    pub images: Vec<VisitImage>,
    pub notes: StudyNotes,
    /// A completed procedure step lists an image that is not here.
    pub images_missing: bool,
    /// The patient has an earlier referral that nobody has closed.
    pub earlier_referral: bool,
    /// The site has chosen that other findings are reported, but withhold no all-clear.
    pub clears_other_findings: bool,
}

impl Visit {
    pub(crate) fn photographs(&self) -> impl Iterator<Item = &VisitImage> {
        self.images.iter().filter(|image| image.result.is_colour_photograph())
    }

    pub(crate) fn photographs_of(&self, eye: Eye) -> impl Iterator<Item = &VisitImage> {
        self.photographs().filter(move |image| image.result.eye == eye)
    }

    pub(crate) fn latest_day(&self) -> Option<NaiveDate> {
        self.photographs().filter_map(|image| image.taken_on).max()
    }
}
