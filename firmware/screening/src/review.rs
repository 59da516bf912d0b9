//! A clinician's grades, and the outcome that follows from them.

use std::cmp::Reverse;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::image::sorted_set;
use crate::proofs::shows_its_own_eye;
use crate::study::{UNSEEN_MONTHS, deadline, matters_to_a_specialist, missing_visit_proofs, outcome_of};
use crate::{
    Assessment, DecidedBy, Dme, DrGrade, Eye, EyeReport, EyeState, Eyes, Outcome, Reason, Visit, assess_visit,
};

/// A clinician's word on one eye.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EyeGrade {
    /// Null when the photographs cannot be graded for it.
    pub dr: Option<DrGrade>,
    /// Null when the photographs cannot be graded for it.
    pub dme: Option<Dme>,
    /// The eye needs an eye doctor for something else.
    #[serde(default)]
    pub other_disease: bool,
}

/// A clinician's grades for a visit. An eye without one keeps the model's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EyeGrades {
    pub right: Option<EyeGrade>,
    pub left: Option<EyeGrade>,
}

impl EyeGrade {
    /// Whether the eye has retinopathy or oedema that needs referral. `None` if that cannot be told.
    pub fn referable(self) -> Option<bool> {
        let is_found = self.dr >= Some(DrGrade::Moderate) || self.dme == Some(Dme::Present);
        (is_found || (self.dr.is_some() && self.dme.is_some())).then_some(is_found)
    }

    /// How soon the eye should be examined, if at all.
    fn referral_months(self) -> Option<u8> {
        match (self.dr, self.dme) {
            (Some(DrGrade::Proliferative), _) | (_, Some(Dme::Present)) => Some(1),
            (Some(DrGrade::Severe), _) => Some(3),
            (None, _) | (_, None) => Some(UNSEEN_MONTHS),
            // Nothing is known of how fast the other disease moves.
            _ if self.other_disease => Some(UNSEEN_MONTHS),
            (Some(DrGrade::Moderate), _) => Some(6),
            _ => None,
        }
    }

    /// The eye's report, in place of the `model`'s.
    fn report(self, visit: &Visit, eye: Eye, model: &EyeReport, contraindicated: bool) -> EyeReport {
        let mut reasons = model.reasons.clone();
        reasons.retain(|&reason| outlasts_review(reason));
        // The model asks this only of photographs that it could grade.
        if self.referral_months().is_none()
            && !visit.photographs_of(eye).any(|each| shows_its_own_eye(visit, each))
        {
            reasons.push(Reason::NotTwoEyes);
        }
        let state = match self.referable() {
            Some(true) => EyeState::Referable,
            _ if self.other_disease => EyeState::Referable,
            None => EyeState::Ungradable,
            Some(false) if contraindicated => EyeState::NotScreened,
            Some(false) if reasons.is_empty() => EyeState::Clear,
            Some(false) => EyeState::Review,
        };
        reasons.extend(self.other_disease.then_some(Reason::OtherFinding));
        let mut warnings = model.warnings.clone();
        warnings.retain(|warning| !warning.casts_doubt() || reasons.contains(&Reason::NotTwoEyes));
        let assessed = self.dr.is_some() && self.dme.is_some();
        EyeReport { state, reasons: sorted_set(reasons), warnings, dr: self.dr, dme: self.dme, assessed }
    }
}

impl EyeGrades {
    /// The grade of one eye.
    pub fn of(self, eye: Eye) -> Option<EyeGrade> {
        match eye {
            Eye::Right => self.right,
            Eye::Left => self.left,
            Eye::Unknown => None,
        }
    }

    /// Only the grades of the eyes that are `wanted`.
    pub fn only(self, wanted: impl Fn(Eye) -> bool) -> Self {
        Self {
            right: self.right.filter(|_| wanted(Eye::Right)),
            left: self.left.filter(|_| wanted(Eye::Left)),
        }
    }

    /// For each eye, whichever of two grades calls for the earlier examination.
    pub fn or_more_urgent(self, other: Self) -> Self {
        let urgent = |eye| {
            let both = self.of(eye).into_iter().chain(other.of(eye));
            both.min_by_key(|grade| (grade.referral_months().unwrap_or(u8::MAX), Reverse(grade.dr)))
        };
        Self { right: urgent(Eye::Right), left: urgent(Eye::Left) }
    }
}

/// As the audit log records them.
impl fmt::Display for EyeGrades {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = |eye| {
            let EyeGrade { dr, dme, other_disease } = self.of(eye)?;
            let (dr, dme) = (dr.map_or("ungradable", DrGrade::as_str), dme.map_or("ungradable", Dme::as_str));
            Some(format!("{eye}: DR {dr}, DME {dme}{}", if other_disease { ", other disease" } else { "" }))
        };
        f.write_str(&[Eye::Right, Eye::Left].into_iter().filter_map(words).collect::<Vec<_>>().join("; "))
    }
}

/// Why a study waits for a clinician, the most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReviewPriority {
    /// The box could not decide.
    Undecided,
    Referred,
    /// An all-clear that was drawn at random.
    Sampled,
}

impl ReviewPriority {
    /// For a study whose present photographs no clinician has graded.
    pub fn of(outcome: Outcome, is_sampled: bool) -> Option<Self> {
        match outcome {
            Outcome::Review => Some(Self::Undecided),
            Outcome::Refer | Outcome::ReferUngradable => Some(Self::Referred),
            Outcome::Rescreen => is_sampled.then_some(Self::Sampled),
            Outcome::NotScreened | Outcome::Retake | Outcome::Incomplete => None,
        }
    }
}

/// Looking at photographs says nothing of whose they are, of which eye, of those that never came, or
/// of the patient's history.
fn outlasts_review(reason: Reason) -> bool {
    use Reason::{EarlierReferral, NotAllArrived, NotOnePerson, NotOneVisit, NotTwoEyes};
    matches!(reason, NotOnePerson | NotOneVisit | NotTwoEyes | NotAllArrived | EarlierReferral)
        || reason.is_contraindication()
}

/// The outcome of a visit that a clinician has graded.
///
/// `is_current` says that the photographs are still those that were graded. If they are not, the
/// grades can only add to what the model finds: a referral stands, and an all-clear does not.
pub fn assess_reviewed(visit: &Visit, grades: EyeGrades, is_current: bool) -> Assessment {
    let model = assess_visit(visit);
    let counted = |eye, grade: Option<EyeGrade>, report: &EyeReport| {
        let may_clear = is_current && visit.photographs_of(eye).next().is_some();
        let grade = grade.filter(|grade| may_clear || grade.referral_months().is_some())?;
        // A newer photograph may show what the clinician never saw.
        (is_current || report.state != EyeState::Referable).then_some(grade)
    };
    let right = counted(Eye::Right, grades.right, &model.eyes.right);
    let left = counted(Eye::Left, grades.left, &model.eyes.left);
    let sides = [(right, &model.eyes.right), (left, &model.eyes.left)];
    let is_whole = is_current
        && (right.is_some() || left.is_some())
        && sides.iter().all(|(grade, report)| grade.is_some() || report.state == EyeState::Absent);
    let is_judged = |eye| match eye {
        Eye::Right => is_current && right.is_some(),
        Eye::Left => is_current && left.is_some(),
        Eye::Unknown => is_whole,
    };

    let contraindicated = model.is_contraindicated();
    let [right_report, left_report] =
        [(Eye::Right, sides[0]), (Eye::Left, sides[1])].map(|(eye, (grade, report))| {
            grade.map_or_else(|| report.clone(), |grade| grade.report(visit, eye, report, contraindicated))
        });
    let unknown = model.eyes.unknown.clone().filter(|_| !is_whole);
    let eyes = Eyes { right: right_report, left: left_report, unknown };
    let mut reasons = model.reasons.clone();
    reasons
        .extend(sides.iter().flat_map(|(_, report)| &report.reasons).filter(|each| each.is_missing_proof()));
    reasons.extend(missing_visit_proofs(visit));
    reasons.extend(
        [&eyes.right, &eyes.left]
            .iter()
            .flat_map(|eye| &eye.reasons)
            .filter(|each| **each == Reason::NotTwoEyes),
    );
    reasons.extend(
        eyes.unknown.iter().flat_map(|report| &report.reasons).filter(|each| each.is_missing_proof()),
    );
    reasons.retain(|&reason| !is_whole || outlasts_review(reason));

    let outcome = outcome_of(visit, &eyes, contraindicated, &reasons);
    let unjudged = visit.photographs().filter(|image| !is_judged(image.result.eye));
    let months = (unjudged.filter_map(|image| image.result.referral_months()))
        .chain([grades.right, grades.left].into_iter().flatten().filter_map(EyeGrade::referral_months))
        .chain(model.within_months.filter(|_| !is_current));
    let within_months = deadline(visit, &eyes, outcome, months);
    if right.is_none() && left.is_none() && within_months == model.within_months {
        return model;
    }
    if matches!(outcome, Outcome::Refer | Outcome::ReferUngradable | Outcome::NotScreened) {
        reasons.retain(|&reason| matters_to_a_specialist(reason) || reason.is_contraindication());
    }
    Assessment {
        outcome,
        within_months,
        reasons: sorted_set(reasons),
        eyes,
        other_findings: if is_whole { Vec::new() } else { model.other_findings.clone() },
        decided_by: DecidedBy::Clinician,
        model_answer: Some(Box::new(Assessment { contraindications: Vec::new(), ..model.clone() })),
        ..model
    }
}
