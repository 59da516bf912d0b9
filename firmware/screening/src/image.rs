//! The result for one image.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Dme, DrGrade, Eye, Field, ImageFacts, OtherFinding, Reason, Status, Warning};

/// The network's outputs, each from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Scores {
    /// Covers DR and DME together.
    pub referable: f32,
    pub dme: f32,
    pub gradable: f32,
    /// Moderate or worse DR, whatever the macula shows.
    pub dr: f32,
}

/// The model that gave a result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ModelInfo {
    pub name: String,
    pub version: String,
    pub sha256: String,
    /// The model card reports accuracy on this kind of image.
    pub validated: bool,
}

/// What could be read from a picture. `None` is ungradable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grades {
    Standard { dr: Option<DrGrade>, dme: Option<Dme> },
    Widefield { referable: Option<bool>, vision_threatening: Option<bool> },
}

/// What the grader saw in a colour photograph.
#[derive(Clone, Debug, PartialEq)]
pub struct Findings {
    pub grades: Grades,
    /// Why a grade is missing.
    pub reasons: Vec<Reason>,
    pub warnings: Vec<Warning>,
    /// The eye that the picture shows, when it leaves no doubt.
    pub seen_eye: Eye,
    /// Present whenever the network ran.
    pub scores: Option<Scores>,
    pub model: Option<ModelInfo>,
}

/// The result for one image.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ImageResult {
    pub sop_instance_uid: Option<String>,
    pub study_instance_uid: Option<String>,
    pub eye: Eye,
    pub field: Field,
    pub status: Status,
    pub reasons: Vec<Reason>,
    pub warnings: Vec<Warning>,
    pub dr: Option<DrGrade>,
    pub dme: Option<Dme>,
    pub referable: Option<bool>,
    pub vision_threatening: Option<bool>,
    pub scores: Option<Scores>,
    pub model: Option<ModelInfo>,
    /// What was also noticed.
    #[serde(default)]
    pub other_findings: Vec<OtherFinding>,
    /// The `scores.referable` from which this image would be referred.
    #[serde(default)]
    pub threshold: Option<f32>,
    /// The side that the picture itself shows, when it leaves no doubt. No correction changes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seen_eye: Option<Eye>,
}

impl ImageResult {
    /// The result for an object that is out of scope or could not be processed.
    pub fn not_graded(facts: &ImageFacts, reasons: Vec<Reason>) -> Self {
        Self {
            sop_instance_uid: facts.sop_instance_uid.clone(),
            study_instance_uid: facts.study_instance_uid.clone(),
            eye: facts.tagged_eye(),
            field: if facts.widefield { Field::Widefield } else { Field::Standard },
            status: Status::NotGraded,
            reasons,
            warnings: facts.warnings(),
            dr: None,
            dme: None,
            referable: None,
            vision_threatening: None,
            scores: None,
            model: None,
            other_findings: Vec::new(),
            threshold: None,
            seen_eye: None,
        }
    }

    /// The result for a colour photograph, graded or ungradable.
    pub fn from_findings(facts: &ImageFacts, findings: Findings) -> Self {
        let mut result = Self::not_graded(facts, sorted_set(findings.reasons));
        result.scores = findings.scores;
        result.model = findings.model;
        result.set_grades(findings.grades);
        result.warnings.extend(findings.warnings);
        result.seen_eye = Some(findings.seen_eye).filter(|seen| *seen != Eye::Unknown);
        match (result.eye, findings.seen_eye) {
            (_, Eye::Unknown) => {}
            (Eye::Unknown, seen) => {
                result.eye = seen;
                result.warnings.push(Warning::EyeInferred);
            }
            (tagged, seen) if tagged != seen => result.warnings.push(Warning::EyeMismatch),
            _ => {}
        }
        result.warnings = sorted_set(result.warnings);
        result
    }

    fn set_grades(&mut self, grades: Grades) {
        let graded = match grades {
            Grades::Standard { dr, dme } => {
                let oedema = dme.map(|dme| dme == Dme::Present);
                let at_least = |floor| either(dr.map(|grade| grade >= floor), oedema);
                self.field = Field::Standard;
                (self.dr, self.dme) = (dr, dme);
                self.referable = at_least(DrGrade::Moderate);
                self.vision_threatening = at_least(DrGrade::Severe);
                dr.is_some() || dme.is_some()
            }
            Grades::Widefield { referable, vision_threatening } => {
                self.field = Field::Widefield;
                self.referable = if vision_threatening == Some(true) { Some(true) } else { referable };
                self.vision_threatening = vision_threatening;
                self.referable.is_some()
            }
        };
        self.status = if graded { Status::Graded } else { Status::Ungradable };
    }

    /// The result as it stands once a person has said which eye the image shows.
    pub fn with_eye(mut self, eye: Eye) -> Self {
        // A result from before `seen_eye` says the same in its warnings.
        let warns = |warning| self.warnings.contains(&warning);
        let inferred = warns(Warning::EyeInferred).then_some(self.eye);
        let contradicted = warns(Warning::EyeMismatch).then_some(self.eye.opposite());
        self.seen_eye = self.seen_eye.or(inferred).or(contradicted);
        self.eye = eye;
        self.warnings.retain(|warning| !matches!(warning, Warning::EyeInferred | Warning::EyeMismatch));
        self
    }

    /// Whether the object is the kind of picture that is graded, even if this one was not.
    pub fn is_colour_photograph(&self) -> bool {
        !self.reasons.iter().any(|reason| matches!(reason, Reason::NotAPhotograph | Reason::NotColour))
    }

    /// A photograph that is ungradable for DR or for DME.
    pub fn is_failed(&self) -> bool {
        self.status != Status::NotGraded && !(self.dr_gradable() && self.dme_gradable())
    }

    /// Whether the network saw disease that the grades leave out. In a rejected photograph less is
    /// enough, as blur lowers the score.
    pub fn hides_disease(&self) -> bool {
        let least = if self.status == Status::Graded { 0.9 } else { 0.6 };
        self.referable != Some(true) && self.scores.is_some_and(|scores| scores.referable >= least)
    }

    /// Whether finding nothing in this image counts as evidence that nothing is there.
    pub fn can_clear(&self) -> bool {
        self.status == Status::Graded
            && self.is_validated()
            && !self.warnings.iter().any(|warning| warning.casts_doubt())
    }

    /// How soon this image alone has the patient seen, if it is referable.
    pub fn referral_months(&self) -> Option<u8> {
        let months = match (self.dr, self.dme) {
            (Some(DrGrade::Proliferative), _) | (_, Some(Dme::Present)) => 1,
            _ if self.field == Field::Widefield && self.vision_threatening == Some(true) => 1,
            (Some(DrGrade::Severe), _) => 3,
            _ => 6,
        };
        (self.referable == Some(true)).then_some(months)
    }

    /// Whether this result of grading an image again may stand in place of the `earlier` one. None
    /// softens a finding, and one that gives no grade displaces only a photograph that was clear.
    pub fn may_replace(&self, earlier: &Self) -> bool {
        if let Some(before) = earlier.referral_months() {
            return self.referral_months().is_some_and(|months| months <= before);
        }
        let is_out_of_scope = self.reasons.iter().any(|reason| reason.is_contraindication());
        self.status != Status::NotGraded
            || earlier.status == Status::NotGraded
            || (is_out_of_scope && !earlier.is_failed())
    }

    /// Whether a better grader could give another result. What is out of scope stays so.
    pub fn depends_on_grader(&self) -> bool {
        let failed = |reason: &Reason| matches!(reason, Reason::GraderError | Reason::Undecodable);
        self.status != Status::NotGraded || self.reasons.iter().any(failed)
    }

    /// The model's accuracy is known for this kind of picture.
    pub(crate) fn is_validated(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.validated)
            && !self.warnings.contains(&Warning::FieldOfView)
    }

    /// However poorly, and in colour or not.
    pub(crate) fn shows_retina(&self) -> bool {
        match self.status {
            Status::NotGraded => self.reasons.contains(&Reason::NotColour),
            Status::Graded | Status::Ungradable => !self.reasons.contains(&Reason::NoRetina),
        }
    }

    pub(crate) fn dr_gradable(&self) -> bool {
        match self.field {
            Field::Standard => self.dr.is_some(),
            Field::Widefield => self.referable.is_some(),
        }
    }

    pub(crate) fn dme_gradable(&self) -> bool {
        match self.field {
            Field::Standard => self.dme.is_some(),
            Field::Widefield => self.vision_threatening.is_some(),
        }
    }
}

/// True as soon as one is; false only when both are known to be.
fn either(first: Option<bool>, second: Option<bool>) -> Option<bool> {
    match (first, second) {
        (Some(true), _) | (_, Some(true)) => Some(true),
        (Some(false), Some(false)) => Some(false),
        _ => None,
    }
}

pub(crate) fn sorted_set<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_out_of_scope_is_not_worth_regrading() {
        for (status, reasons, depends) in [
            (Status::Graded, vec![], true),
            (Status::Ungradable, vec![Reason::Blur], true),
            (Status::NotGraded, vec![Reason::GraderError], true),
            (Status::NotGraded, vec![Reason::Undecodable], true),
            (Status::NotGraded, vec![Reason::Under18], false),
        ] {
            let result = ImageResult { status, ..ImageResult::not_graded(&ImageFacts::default(), reasons) };
            assert_eq!(result.depends_on_grader(), depends, "{result:?}");
        }
    }
}
