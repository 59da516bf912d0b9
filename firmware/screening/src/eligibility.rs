//! Whether an object is ours to grade, from its tags alone. A missing tag never stops grading.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::dates::is_child;
use crate::{Eye, Reason, Warning};

const NARROWEST_FIELD_DEGREES: f32 = 40.0;

/// The side that an object's tags give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Laterality {
    Left,
    Right,
    Both,
}

/// What an object's tags say. The default is a plain picture file, which says nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ImageFacts {
    pub sop_instance_uid: Option<String>,
    pub study_instance_uid: Option<String>,
    /// A document, a report, a tomogram and the like.
    pub not_a_photograph: bool,
    /// Monochrome, angiography or red-free.
    pub not_colour: bool,
    pub widefield: bool,
    pub laterality: Option<Laterality>,
    /// Whole years at the study date, if the dates can be true.
    pub age_years: Option<u32>,
    /// The day of this picture itself, which in a reused study is not the study's.
    pub taken_on: Option<NaiveDate>,
    pub pregnant: bool,
    pub field_of_view_degrees: Option<f32>,
    pub burned_in_text: bool,
}

/// What the worklist or the operator knows of the patient.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Circumstances {
    pub pregnant: bool,
    pub contraindicated: bool,
}

impl ImageFacts {
    /// Every reason not to grade the object. Empty when it should be graded.
    pub fn exclusions(&self, circumstances: &Circumstances) -> Vec<Reason> {
        let photograph = !self.not_a_photograph;
        holding([
            (Reason::NotAPhotograph, !photograph),
            (Reason::NotColour, photograph && self.not_colour),
            (Reason::BothEyes, photograph && self.laterality == Some(Laterality::Both)),
            (Reason::Under18, self.age_years.is_some_and(is_child)),
            (Reason::Pregnant, self.pregnant || circumstances.pregnant),
            (Reason::Contraindicated, circumstances.contraindicated),
        ])
    }

    pub(crate) fn warnings(&self) -> Vec<Warning> {
        if self.not_a_photograph {
            return Vec::new();
        }
        // Some cameras write zero for "not stated".
        let narrow = |degrees: f32| degrees > 0.0 && degrees < NARROWEST_FIELD_DEGREES;
        holding([
            (Warning::BurnedInText, self.burned_in_text),
            (Warning::FieldOfView, self.field_of_view_degrees.is_some_and(narrow)),
            (Warning::AgeUnknown, self.age_years.is_none()),
        ])
    }

    /// The eye that the tags name, if they name one.
    pub fn tagged_eye(&self) -> Eye {
        match self.laterality {
            Some(Laterality::Left) => Eye::Left,
            Some(Laterality::Right) => Eye::Right,
            Some(Laterality::Both) | None => Eye::Unknown,
        }
    }
}

fn holding<T>(conditions: impl IntoIterator<Item = (T, bool)>) -> Vec<T> {
    conditions.into_iter().filter_map(|(item, holds)| holds.then_some(item)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn missing_tags_only_warn() {
        let facts = ImageFacts::default();
        assert_eq!(facts.exclusions(&Circumstances::default()), []);
        assert_eq!(facts.warnings(), [Warning::AgeUnknown]);
    }

    #[test]
    fn adulthood_starts_at_eighteen() {
        let at = |age| ImageFacts { age_years: Some(age), ..ImageFacts::default() };
        assert_eq!(at(17).exclusions(&Circumstances::default()), [Reason::Under18]);
        assert_eq!(at(18).exclusions(&Circumstances::default()), []);
    }

    #[test]
    fn the_worklist_can_say_pregnant() {
        let pregnant = Circumstances { pregnant: true, ..Circumstances::default() };
        assert_eq!(ImageFacts::default().exclusions(&pregnant), [Reason::Pregnant]);
    }

    #[test]
    fn only_a_stated_narrow_field_warns() {
        for (degrees, warns) in [(0.0, false), (30.0, true), (40.0, false), (f32::NAN, false)] {
            let facts = ImageFacts { field_of_view_degrees: Some(degrees), ..ImageFacts::default() };
            assert_eq!(facts.warnings().contains(&Warning::FieldOfView), warns, "{degrees}");
        }
    }
}
