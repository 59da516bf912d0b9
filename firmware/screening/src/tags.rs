//! Whom and when an object says it is of, and whether that fits a visit.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::{ImageFacts, Person, age_on, is_possible_day, is_same_visit, parse_date};

/// A study's attributes, from the first of its objects unless they were corrected. Absent ones are empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct StudyDetails {
    pub study_uid: String,
    pub patient_id: String,
    pub patient_name: String,
    pub birth_date: String,
    pub sex: String,
    pub study_date: String,
    pub study_time: String,
    /// DICOM's Study ID.
    pub study_number: String,
    pub accession: String,
    pub referring_physician: String,
    pub description: String,
}

impl StudyDetails {
    /// The patient, for comparing with another.
    pub fn person(&self) -> Person {
        // A birth date left at the day of the visit says nothing.
        let birth_date = Some(&self.birth_date).filter(|date| **date != self.study_date);
        Person {
            id: self.patient_id.clone(),
            name: self.patient_name.clone(),
            birth_date: birth_date.cloned().unwrap_or_default(),
            sex: self.sex.clone(),
        }
    }

    fn day(&self) -> Option<NaiveDate> {
        parse_date(&self.study_date).filter(|day| is_possible_day(*day))
    }
}

/// Whom and when an object says it is of.
#[derive(Clone, Debug, PartialEq)]
pub struct ObjectTags {
    pub details: StudyDetails,
    pub facts: ImageFacts,
}

/// The latest photograph in a study.
#[derive(Clone, Debug, PartialEq)]
pub struct LastArrival {
    pub tags: ObjectTags,
    /// The box has run for longer than a visit can last since anything arrived.
    pub was_long_ago: bool,
    /// The study has had a revision.
    pub has_settled: bool,
}

impl ObjectTags {
    /// The day of a photograph. A document has none, as it may be written long after its visit.
    pub fn taken_on(&self) -> Option<NaiveDate> {
        self.facts.taken_on.or(self.details.day()).filter(|_| !self.facts.not_a_photograph)
    }

    /// The same photograph, filed under another patient or under corrected details. It keeps its day.
    pub fn refiled(&self, details: &StudyDetails) -> Self {
        let mut facts = ImageFacts { taken_on: self.taken_on(), ..self.facts.clone() };
        if details.birth_date != self.details.birth_date || details.patient_id != self.details.patient_id {
            facts.age_years = age_on(self.taken_on(), parse_date(&details.birth_date), None);
        }
        Self { details: details.clone(), facts }
    }

    /// It states a date, and none that can be true.
    fn has_reset_clock(&self) -> bool {
        self.taken_on().is_none()
            && parse_date(&self.details.study_date).is_some()
            && !self.facts.not_a_photograph
    }

    /// Whether nothing says that the study is of another person or visit.
    pub fn fits_details(&self, other: &StudyDetails) -> bool {
        self.details.person().agrees_with(&other.person()) && is_same_visit(self.details.day(), other.day())
    }

    /// Whether nothing says that the other object is of another person or visit.
    pub fn fits(&self, other: &Self) -> bool {
        self.fits_details(&other.details) && is_same_visit(self.taken_on(), other.taken_on())
    }

    /// Whether this object belongs to the same visit as a study's latest photograph.
    pub fn continues_visit(&self, last: &LastArrival) -> bool {
        // Where the camera gives no date, the time that the box has run since is the least that has passed.
        let is_undated = self.taken_on().is_none() || last.tags.taken_on().is_none();
        let is_over = is_undated && !self.facts.not_a_photograph && last.was_long_ago;
        // A clock that was reset or put right since the study settled hides how long ago that was.
        let changed_clock = |one: &Self, other: &Self| one.has_reset_clock() && other.taken_on().is_some();
        let may_be_over =
            last.has_settled && (changed_clock(self, &last.tags) || changed_clock(&last.tags, self));
        self.fits(&last.tags) && !is_over && !may_be_over
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dated(study_date: &str) -> ObjectTags {
        let details = StudyDetails { study_date: study_date.into(), ..StudyDetails::default() };
        ObjectTags { details, facts: ImageFacts::default() }
    }

    #[test]
    fn a_visit_ends_by_its_dates_or_else_by_running_time() {
        for (earlier, later, was_long_ago, has_settled, continues) in [
            ("20260901", "20261001", true, true, true),
            ("20260901", "20261002", false, false, false),
            ("20260901", "", false, true, true),
            ("20260901", "", true, true, false),
            ("20260901", "19700101", false, false, true),
            ("20260901", "19700101", false, true, false),
            ("19700101", "20260901", false, true, false),
        ] {
            let last = LastArrival { tags: dated(earlier), was_long_ago, has_settled };
            assert_eq!(dated(later).continues_visit(&last), continues, "{later} after {last:?}");
        }
    }
}
