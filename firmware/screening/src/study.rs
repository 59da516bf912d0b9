//! From a study's images to one outcome.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::image::sorted_set;
use crate::{
    Contraindication, Dme, DrGrade, Eye, EyeState, Field, ImageResult, Outcome, Reason, Status, Warning,
};

#[derive(Clone, Debug, PartialEq)]
pub struct StudyImage {
    pub result: ImageResult,
    /// Equal for images with the same pixel data, so that a re-send is not taken for a retake.
    pub pixel_digest: Option<String>,
}

/// What is known of a study beyond its images.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct StudyNotes {
    pub absent_eyes: Vec<Eye>,
    pub contraindications: Vec<Contraindication>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct EyeReport {
    pub state: EyeState,
    /// What kept the eye from being assessed in full.
    pub reasons: Vec<Reason>,
    pub warnings: Vec<Warning>,
    /// The worst of the eye's images.
    pub dr: Option<DrGrade>,
    pub dme: Option<Dme>,
    /// Images that can clear the eye found both DR and DME gradable.
    pub assessed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Eyes {
    pub left: EyeReport,
    pub right: EyeReport,
    /// The photographs that could not be assigned to an eye, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unknown: Option<EyeReport>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Assessment {
    pub outcome: Outcome,
    /// How soon a referred patient should be seen.
    pub within_months: Option<u8>,
    /// Why the study was not screened.
    pub reasons: Vec<Reason>,
    pub eyes: Eyes,
}

impl Assessment {
    /// The patient is out of scope and should have a specialist's examination instead.
    pub fn is_contraindicated(&self) -> bool {
        self.reasons.iter().any(|reason| reason.is_contraindication())
    }
}

pub fn assess(images: &[StudyImage], notes: &StudyNotes) -> Assessment {
    let image_reasons = || images.iter().flat_map(|image| image.result.reasons.iter().copied());
    let contraindications = sorted_set(
        image_reasons()
            .filter(|reason| reason.is_contraindication())
            .chain(notes.contraindications.iter().map(|noted| noted.reason())),
    );
    let photographs: Vec<_> = images.iter().filter(|image| image.result.is_colour_photograph()).collect();
    let report = |eye: Eye| {
        let own: Vec<_> = photographs.iter().copied().filter(|image| image.result.eye == eye).collect();
        report_eye(eye, &own, notes.absent_eyes.contains(&eye), !contraindications.is_empty())
    };
    let eyes = Eyes {
        left: report(Eye::Left),
        right: report(Eye::Right),
        unknown: photographs
            .iter()
            .any(|image| image.result.eye == Eye::Unknown)
            .then(|| report(Eye::Unknown)),
    };

    let (outcome, reasons) = if !contraindications.is_empty() {
        (Outcome::NotScreened, contraindications)
    } else if photographs.is_empty() {
        (Outcome::NotScreened, sorted_set(image_reasons()))
    } else {
        (outcome_of(&eyes), Vec::new())
    };
    let within_months = match outcome {
        Outcome::Refer => Some(referral_months(&photographs, &eyes)),
        Outcome::ReferUngradable => Some(3),
        _ => None,
    };
    Assessment { outcome, within_months, reasons, eyes }
}

fn report_eye(eye: Eye, images: &[&StudyImage], absent: bool, contraindicated: bool) -> EyeReport {
    let results = || images.iter().map(|image| &image.result);
    let clearing = || results().filter(|result| eye != Eye::Unknown && result.can_clear());
    let assessed = clearing().any(ImageResult::dr_gradable) && clearing().any(ImageResult::dme_gradable);
    let state = match failed_photographs(images) {
        _ if results().any(|result| result.referable == Some(true)) => EyeState::Referable,
        _ if absent => EyeState::Absent,
        _ if images.is_empty() => EyeState::Missing,
        _ if contraindicated => EyeState::NotScreened,
        _ if assessed => EyeState::Clear,
        0 => EyeState::Review,
        1 => EyeState::Retake,
        _ => EyeState::Ungradable,
    };
    // Once an eye is assessed, the photographs that failed on the way no longer matter.
    let relevant = || results().filter(|result| !assessed || result.status == Status::Graded);
    EyeReport {
        state,
        reasons: sorted_set(
            results().filter(|_| !assessed).flat_map(|result| result.reasons.iter().copied()),
        ),
        warnings: sorted_set(relevant().flat_map(|result| result.warnings.iter().copied())),
        dr: results().filter_map(|result| result.dr).max(),
        dme: results().filter_map(|result| result.dme).max(),
        assessed,
    }
}

fn failed_photographs(images: &[&StudyImage]) -> usize {
    let digests = || images.iter().filter(|image| image.result.is_failed()).map(|image| &image.pixel_digest);
    sorted_set(digests().flatten()).len() + digests().filter(|digest| digest.is_none()).count()
}

fn outcome_of(eyes: &Eyes) -> Outcome {
    let any = |state| eyes.left.state == state || eyes.right.state == state;
    let unassigned_referable = eyes.unknown.as_ref().is_some_and(|eye| eye.state == EyeState::Referable);
    if any(EyeState::Referable) || unassigned_referable {
        Outcome::Refer
    } else if any(EyeState::Ungradable) {
        Outcome::ReferUngradable
    } else if any(EyeState::Retake) {
        Outcome::Retake
    } else if any(EyeState::Review) {
        Outcome::Review
    } else if any(EyeState::Missing) || !any(EyeState::Clear) {
        Outcome::Incomplete
    } else {
        Outcome::Rescreen
    }
}

fn referral_months(photographs: &[&StudyImage], eyes: &Eyes) -> u8 {
    let urgency = |result: &ImageResult| match (result.dr, result.dme) {
        (Some(DrGrade::Proliferative), _) | (_, Some(Dme::Present)) => 1,
        _ if result.field == Field::Widefield && result.vision_threatening == Some(true) => 1,
        (Some(DrGrade::Severe), _) => 3,
        _ => 6,
    };
    // What was not seen may be worse than what was.
    let all_seen = [&eyes.left, &eyes.right].iter().all(|eye| eye.assessed || eye.state == EyeState::Absent);
    let longest = if all_seen { 6 } else { 3 };
    photographs.iter().map(|image| urgency(&image.result)).fold(longest, u8::min)
}
