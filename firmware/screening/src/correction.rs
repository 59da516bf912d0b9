//! An instance that is sent again with other details is a correction, and the later details count.

use crate::{
    Circumstances, ImageResult, ObjectTags, Reason, Status, StudyDetails, VisitImage, same_picture, was_read,
};

/// A detail whose correction is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Name,
    BirthDate,
    Sex,
    StudyDate,
    Accession,
}

impl Detail {
    /// In the order in which they are shown.
    pub const ALL: [Self; 5] = [Self::Name, Self::BirthDate, Self::Sex, Self::StudyDate, Self::Accession];

    /// This detail's field.
    pub fn of(self, details: &mut StudyDetails) -> &mut String {
        match self {
            Self::Name => &mut details.patient_name,
            Self::BirthDate => &mut details.birth_date,
            Self::Sex => &mut details.sex,
            Self::StudyDate => &mut details.study_date,
            Self::Accession => &mut details.accession,
        }
    }
}

impl ObjectTags {
    /// Whether these may be `later`'s patient with a slip of the keyboard, and not someone else.
    pub fn may_be_slip_for(&self, later: &Self) -> bool {
        let (was, now) = (self.details.person(), later.details.person());
        was.agrees_with(&now) || was.has_name_or_birth_of(&now)
    }

    /// Corrects here the slip that another image of the study has corrected. A new name with a new birth
    /// date is no slip: this image then keeps its own, and disagrees until it too is sent again.
    pub fn follow_correction(&mut self, earlier: &Self, later: &Self) {
        if !earlier.may_be_slip_for(later) || !self.details.person().agrees_with(&earlier.details.person()) {
            return;
        }
        let mut corrected = later.details.clone();
        for detail in Detail::ALL {
            let now = detail.of(&mut corrected);
            if !now.is_empty() {
                detail.of(&mut self.details).clone_from(now);
            }
        }
        if self.facts.taken_on == earlier.facts.taken_on {
            self.facts.taken_on = later.facts.taken_on;
        }
        if earlier.facts.age_years != later.facts.age_years {
            self.facts.age_years = later.facts.age_years;
        }
    }

    /// Whether the patient is too young to be screened.
    pub fn is_child(&self) -> bool {
        self.facts.exclusions(&Circumstances::default()).contains(&Reason::Under18)
    }
}

impl VisitImage {
    /// Whether this image takes the place of an `earlier` one under the same UID.
    pub fn replaces(&self, earlier: &Self) -> bool {
        let [one, other] = [earlier, self].map(|image| (&image.result, image.pixel_digest.as_deref()));
        // What could not be read may have been another picture altogether.
        let is_same = has_same_pixels(one.1, other.1) || was_read(one.0) && is_same_instance(one, other);
        is_same && self.result.may_replace(&earlier.result)
    }
}

/// A result and its pixel digest.
pub type GradedPicture<'a> = (&'a ImageResult, Option<&'a str>);

/// Whether two objects under one UID are one picture. Where the pixels of either are not known, they are
/// unless they name different eyes.
pub fn is_same_instance(one: GradedPicture, other: GradedPicture) -> bool {
    let is_known = |(result, digest): GradedPicture| result.status != Status::NotGraded && digest.is_some();
    let differ_in_eye = one.0.eye != other.0.eye && one.0.eye == other.0.eye.opposite();
    has_same_pixels(one.1, other.1) || !(is_known(one) && is_known(other) || differ_in_eye)
}

/// Whether both pixel digests are known, and are of one picture.
pub fn has_same_pixels(one: Option<&str>, other: Option<&str>) -> bool {
    one.zip(other).is_some_and(|(one, other)| same_picture(one, other))
}
