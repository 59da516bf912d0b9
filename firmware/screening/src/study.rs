//! From a study's images to one outcome.

use chrono::NaiveDate;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::eye::EyeEvidence;
use crate::image::sorted_set;
use crate::proofs::{self, lacking};
use crate::{
    Contraindication, DecidedBy, Eye, EyeReport, EyeState, OtherFinding, Outcome, Reason, StudyImage,
    StudyNotes, Visit,
};

/// For an eye that could not be seen in full, which may hide worse than what was seen.
pub(crate) const UNSEEN_MONTHS: u8 = 3;
const SYMPTOM_MONTHS: u8 = 1;

/// A report on each eye.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Eyes {
    pub left: EyeReport,
    pub right: EyeReport,
    /// The photographs that could not be assigned to an eye, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unknown: Option<EyeReport>,
}

/// A study's outcome, and what it rests on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Assessment {
    pub outcome: Outcome,
    /// How soon the patient should be examined.
    pub within_months: Option<u8>,
    /// Why the study was not screened, and which proofs of an all-clear are missing.
    pub reasons: Vec<Reason>,
    pub eyes: Eyes,
    /// What was also noticed, in either eye.
    #[serde(default)]
    pub other_findings: Vec<OtherFinding>,
    #[serde(default = "by_model")]
    pub decided_by: DecidedBy,
    /// By when a referred patient should be seen.
    #[serde(default)]
    pub due: Option<NaiveDate>,
    /// When to screen again after an all-clear, where the programme has set that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rescreen_months: Option<u8>,
    /// What the model made of the study, when a clinician has decided it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model_answer: Option<Box<Assessment>>,
    /// What the operator recorded, for the page and the report. No message carries a diagnosis.
    #[serde(skip)]
    pub contraindications: Vec<Contraindication>,
}

fn by_model() -> DecidedBy {
    DecidedBy::Model
}

impl Assessment {
    /// The patient is out of scope and should have a specialist's examination, whatever the outcome.
    pub fn is_contraindicated(&self) -> bool {
        self.reasons.iter().any(|reason| reason.is_contraindication())
    }
}

/// As [`assess_visit`], for images known to be all those of one visit, by a patient with no history.
pub fn assess(images: &[StudyImage], notes: &StudyNotes) -> Assessment {
    let images = images.iter().cloned().map(Into::into).collect();
    assess_visit(&Visit { images, notes: notes.clone(), ..Visit::default() })
}

/// The outcome of a visit. The order of its images plays no part.
pub fn assess_visit(visit: &Visit) -> Assessment {
    let image_reasons = || visit.images.iter().flat_map(|image| image.result.reasons.iter().copied());
    let noted = visit.notes.contraindications.iter().map(|noted| noted.reason());
    let mut reasons: Vec<_> =
        image_reasons().chain(noted).filter(|each| each.is_contraindication()).collect();
    let contraindicated = !reasons.is_empty();

    let [left, right] = [Eye::Left, Eye::Right].map(|eye| EyeEvidence::new(visit, eye));
    let unknown = EyeEvidence::unassigned(visit, left.seen_whole && right.seen_whole);
    let evidence = || [&left, &right].into_iter().chain(&unknown);
    let eyes = Eyes {
        left: left.report(contraindicated),
        right: right.report(contraindicated),
        unknown: unknown.as_ref().map(|eye| eye.report(contraindicated)),
    };
    let missing_proofs: Vec<_> =
        missing_visit_proofs(visit).chain(evidence().flat_map(EyeEvidence::missing_proofs)).collect();

    let outcome = outcome_of(visit, &eyes, contraindicated, &missing_proofs);
    if outcome == Outcome::NotScreened && !contraindicated {
        reasons.extend(image_reasons());
    }
    let is_sent_on = matches!(outcome, Outcome::Refer | Outcome::ReferUngradable | Outcome::NotScreened);
    reasons
        .extend(missing_proofs.into_iter().filter(|reason| !is_sent_on || matters_to_a_specialist(*reason)));
    let for_findings = visit.photographs().filter_map(|image| image.result.referral_months());
    Assessment {
        outcome,
        within_months: deadline(visit, &eyes, outcome, for_findings),
        reasons: sorted_set(reasons),
        eyes,
        other_findings: sorted_set(evidence().flat_map(EyeEvidence::other_findings)),
        decided_by: DecidedBy::Model,
        due: None,
        rescreen_months: None,
        model_answer: None,
        contraindications: visit.notes.contraindications.clone(),
    }
}

/// The missing proofs that concern no one eye.
pub(crate) fn missing_visit_proofs(visit: &Visit) -> impl Iterator<Item = Reason> {
    lacking([
        (proofs::one_person(visit), Reason::NotOnePerson),
        (proofs::one_visit(visit), Reason::NotOneVisit),
        (proofs::everything_arrived(visit), Reason::NotAllArrived),
        (proofs::no_history(visit), Reason::EarlierReferral),
    ])
}

/// A patient who goes to a specialist needs no all-clear, but the specialist must know these.
pub(crate) fn matters_to_a_specialist(reason: Reason) -> bool {
    matches!(reason, Reason::NotOnePerson | Reason::NotAllArrived | Reason::EarlierReferral)
}

/// The first that fits. Referrals come first, so that nothing else can displace one.
pub(crate) fn outcome_of(
    visit: &Visit,
    eyes: &Eyes,
    contraindicated: bool,
    missing_proofs: &[Reason],
) -> Outcome {
    let any = |state| eyes.left.state == state || eyes.right.state == state;
    let has_no_eyes = [Eye::Left, Eye::Right].iter().all(|eye| visit.notes.absent_eyes.contains(eye));
    if any(EyeState::Referable) || eyes.unknown.as_ref().is_some_and(|eye| eye.state == EyeState::Referable) {
        Outcome::Refer
    } else if any(EyeState::Ungradable) {
        Outcome::ReferUngradable
    } else if contraindicated || visit.photographs().next().is_none() {
        Outcome::NotScreened
    } else if any(EyeState::Retake) {
        Outcome::Retake
    } else if has_no_eyes {
        Outcome::Incomplete
    } else if any(EyeState::Review) || missing_proofs.contains(&Reason::NotAllArrived) {
        Outcome::Review
    } else if any(EyeState::Missing) {
        Outcome::Incomplete
    } else if missing_proofs.is_empty() {
        Outcome::Rescreen
    } else {
        Outcome::Review
    }
}

/// The shortest that anything calls for.
pub(crate) fn deadline(
    visit: &Visit,
    eyes: &Eyes,
    outcome: Outcome,
    for_findings: impl Iterator<Item = u8>,
) -> Option<u8> {
    let is_referred = matches!(outcome, Outcome::Refer | Outcome::ReferUngradable);
    let all_seen = [&eyes.left, &eyes.right].iter().all(|eye| eye.assessed || eye.state == EyeState::Absent);
    let has_symptoms = visit.notes.contraindications.contains(&Contraindication::VisualSymptoms);
    for_findings
        .chain((is_referred && !all_seen).then_some(UNSEEN_MONTHS))
        .chain(has_symptoms.then_some(SYMPTOM_MONTHS))
        .min()
}
