//! From an assessment to what the person at the camera should do.

use fundusgate_screening::{
    Assessment, DecidedBy, Dme, DrGrade, Eye, EyeReport, EyeState, Outcome, Reason, Warning,
};

use crate::common::LABELLED;
use crate::{Language, Text, Worded, common, list, proofs};

texts! {
    REFER_IN_A_MONTH: "Refer within 1 month";
    REFER_IN_MONTHS: "Refer within {} months";
    /// "Refer within 3 months", then "the left eye".
    REFER_UNGRADABLE: "{}: {} could not be graded";
    RETAKE: "Retake {}";
    REVIEW: "A clinician must look at {}";
    PHOTOGRAPH: "Photograph {}";
    ASSIGN_EYES: "Say which eye each photograph shows";
    NO_EYES: "Not screened: both eyes are recorded as absent";
    SEE_SPECIALIST: "Not screened ({}): arrange an examination by an eye specialist";
    WITHIN_A_MONTH: "{} within 1 month";
    RECORDED: "Recorded: {}";
    NO_PHOTOGRAPH: "Not screened: take a colour photograph of each eye";
    RESCREEN: "No referral needed: screen again in 12 to 24 months";
    RESCREEN_IN_A_MONTH: "No referral needed: screen again in 1 month";
    RESCREEN_IN_MONTHS: "No referral needed: screen again in {} months";
    MILD_FOUND: "Mild retinopathy was seen in {}";
    BY_A_CLINICIAN: "Decided by a clinician";
    /// Fills a blank in sentences such as "Retake {}".
    THE_LEFT_EYE: "the left eye";
    THE_RIGHT_EYE: "the right eye";
    BOTH_EYES: "both eyes";
    /// The blank is a grade, such as "moderate".
    DR_FOUND: "{} retinopathy";
    DME_FOUND: "signs of macular oedema";
    OTHER_DISEASE_FOUND: "signs of another eye disease";
    PARTLY_ASSESSED: "not fully assessed";
}

/// What to tell the person at the camera.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advice {
    /// The one thing to do.
    pub instruction: String,
    /// What the instruction leaves unsaid: each missing proof with its remedy, the findings behind a
    /// referral, mild retinopathy, any second problem, and whether a clinician decided.
    pub details: Vec<String>,
}

/// The advice that follows from an assessment.
pub fn advice(assessment: &Assessment, language: Language) -> Advice {
    let eyes = &assessment.eyes;
    let sides = [(Eye::Right, &eyes.right), (Eye::Left, &eyes.left)];
    let in_state = |state| sides.into_iter().filter(|(_, eye)| eye.state == state).collect::<Vec<_>>();
    let say = |text: Text| text.of(language).to_owned();
    let refer = || match assessment.within_months {
        Some(months @ 2..) => REFER_IN_MONTHS.fill(language, &[&months]),
        _ => say(REFER_IN_A_MONTH),
    };
    // Returns the state too if the sentence says all there is to say of the eyes in it.
    let about = |text: Text, state| {
        let concerned = in_state(state);
        let sentence = text.fill(language, &[&naming(&concerned).of(language)]);
        let mut causes: Vec<_> = concerned.iter().map(|(_, eye)| causes(eye, language)).collect();
        causes.dedup();
        match causes.as_slice() {
            [only] if only.is_empty() => (sentence, Some(state)),
            [only] => (LABELLED.fill(language, &[&sentence, only]), Some(state)),
            _ => (sentence, None),
        }
    };
    let mut remedies = proofs::remedies(assessment, language);
    let is_misfiled = sides.iter().any(|(_, eye)| eye.warnings.contains(&Warning::EyeMismatch));
    let (instruction, covered) = match assessment.outcome {
        Outcome::NotScreened if assessment.is_contraindicated() => {
            let mut reasons = assessment.reasons.clone();
            reasons.retain(|reason| reason.is_contraindication());
            let sentence = SEE_SPECIALIST.fill(language, &[&list(&reasons, language)]);
            let urgent = assessment.within_months.map(|_| WITHIN_A_MONTH.fill(language, &[&sentence]));
            (urgent.unwrap_or(sentence), Some(EyeState::Missing))
        }
        Outcome::NotScreened => (say(NO_PHOTOGRAPH), Some(EyeState::Missing)),
        Outcome::Refer => (refer(), None),
        Outcome::ReferUngradable => {
            let which = naming(&in_state(EyeState::Ungradable)).of(language);
            (REFER_UNGRADABLE.fill(language, &[&refer(), &which]), None)
        }
        Outcome::Retake => about(RETAKE, EyeState::Retake),
        Outcome::Review if !remedies.is_empty() && leads_with_remedy(assessment) => {
            (remedies.remove(0), None)
        }
        Outcome::Review => about(REVIEW, EyeState::Review),
        Outcome::Incomplete if eyes.unknown.is_some() || is_misfiled => (say(ASSIGN_EYES), None),
        Outcome::Incomplete if in_state(EyeState::Missing).is_empty() => {
            (say(NO_EYES), Some(EyeState::Absent))
        }
        Outcome::Incomplete => about(PHOTOGRAPH, EyeState::Missing),
        Outcome::Rescreen => (rescreen(assessment, language), None),
    };
    let of_eyes = sides
        .into_iter()
        .chain(eyes.unknown.iter().map(|report| (Eye::Unknown, report)))
        .filter(|(_, report)| !matches!(report.state, EyeState::Clear | EyeState::NotScreened))
        .filter(|(eye, report)| *eye == Eye::Unknown || Some(report.state) != covered)
        .map(|(eye, report)| {
            LABELLED.fill(language, &[&eye.words(language), &describe(eye, report, language)])
        });
    let details = remedies.into_iter().chain(of_eyes).chain(also_known(assessment, language)).collect();
    Advice { instruction, details }
}

fn rescreen(assessment: &Assessment, language: Language) -> String {
    match assessment.rescreen_months {
        None => RESCREEN.of(language).into(),
        Some(..=1) => RESCREEN_IN_A_MONTH.of(language).into(),
        Some(months) => RESCREEN_IN_MONTHS.fill(language, &[&months]),
    }
}

/// When no one eye is to blame, or an earlier referral matters more than today's photographs.
fn leads_with_remedy(assessment: &Assessment) -> bool {
    let eyes = &assessment.eyes;
    assessment.reasons.contains(&Reason::EarlierReferral)
        || [&eyes.left, &eyes.right].iter().all(|eye| eye.state != EyeState::Review)
}

/// Mild retinopathy, the contraindications that the instruction does not name, other findings, and who decided.
fn also_known(assessment: &Assessment, language: Language) -> impl Iterator<Item = String> {
    let noted = assessment.contraindications.iter().filter(|each| each.reason() == Reason::Contraindicated);
    let unnamed = assessment.reasons.iter().filter(|reason| {
        assessment.outcome != Outcome::NotScreened && matches!(reason, Reason::Under18 | Reason::Pregnant)
    });
    let recorded: Vec<_> =
        noted.map(|each| each.words(language)).chain(unnamed.map(|each| each.words(language))).collect();
    let noticed = list(&assessment.other_findings, language);
    let mut mild = vec![(Eye::Right, &assessment.eyes.right), (Eye::Left, &assessment.eyes.left)];
    mild.retain(|(_, eye)| eye.dr == Some(DrGrade::Mild));
    let lines = [
        assessment.is_mild().then(|| MILD_FOUND.fill(language, &[&naming(&mild).of(language)])),
        (!recorded.is_empty()).then(|| RECORDED.fill(language, &[&recorded.join("; ")])),
        (!noticed.is_empty())
            .then(|| LABELLED.fill(language, &[&common::ALSO_NOTICED.of(language), &noticed])),
        (assessment.decided_by == DecidedBy::Clinician).then(|| BY_A_CLINICIAN.of(language).into()),
    ];
    lines.into_iter().flatten()
}

/// An eye's state with what led to it, such as "Retake (out of focus)".
pub fn eye_summary(eye: Eye, report: &EyeReport, language: Language) -> String {
    let summary = describe(eye, report, language);
    let mut letters = summary.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

fn describe(eye: Eye, report: &EyeReport, language: Language) -> String {
    let state = report.state.words(language).to_lowercase();
    let because = match report.state {
        EyeState::Referable => findings(eye, report, language),
        EyeState::Review if eye == Eye::Unknown && report.reasons.is_empty() => String::new(),
        EyeState::Ungradable | EyeState::Retake | EyeState::Review => causes(report, language),
        EyeState::Missing | EyeState::NotScreened | EyeState::Absent | EyeState::Clear => String::new(),
    };
    if because.is_empty() { state } else { format!("{state} ({because})") }
}

fn findings(eye: Eye, report: &EyeReport, language: Language) -> String {
    let mut found = Vec::new();
    if let Some(grade) = report.dr.filter(|grade| *grade > DrGrade::None) {
        found.push(DR_FOUND.fill(language, &[&grade.words(language).to_lowercase()]));
    }
    if report.dme == Some(Dme::Present) {
        found.push(DME_FOUND.of(language).to_owned());
    }
    if has_other_disease(report) {
        found.push(OTHER_DISEASE_FOUND.of(language).to_owned());
    }
    if !report.assessed && eye != Eye::Unknown {
        let (partly, causes) = (PARTLY_ASSESSED.of(language), causes(report, language));
        found.push(if causes.is_empty() {
            partly.into()
        } else {
            LABELLED.fill(language, &[&partly, &causes])
        });
    }
    found.join(", ")
}

pub(crate) fn has_other_disease(eye: &EyeReport) -> bool {
    eye.state == EyeState::Referable && eye.reasons.contains(&Reason::OtherFinding)
}

/// Why the eye is not assessed. A clinician who could not grade it gives no cause.
fn causes(report: &EyeReport, language: Language) -> String {
    let doubts = report.warnings.iter().filter(|warning| warning.casts_doubt());
    let (proofs, faults): (Vec<Reason>, _) = report.reasons.iter().partition(|each| each.is_missing_proof());
    let faults = faults.into_iter().map(|reason| reason.words(language));
    let mut all: Vec<_> = faults.chain(doubts.map(|doubt| doubt.words(language))).collect();
    // A missing proof is the vaguer word for a fault that has its own.
    if all.is_empty() {
        let is_cause = |reason: &Reason| *reason != Reason::OtherFinding || !has_other_disease(report);
        all.extend(proofs.into_iter().filter(is_cause).map(|reason| reason.words(language)));
    }
    let is_unexplained =
        all.is_empty() && report.reasons.is_empty() && report.dr.is_some() == report.dme.is_some();
    if is_unexplained && matches!(report.state, EyeState::Review | EyeState::Referable) {
        // Nothing else keeps a graded image from clearing an eye.
        return common::NOT_VALIDATED.of(language).to_lowercase();
    }
    all.join(", ")
}

fn naming(eyes: &[(Eye, &EyeReport)]) -> Text {
    match eyes {
        [(Eye::Left, _)] => THE_LEFT_EYE,
        [(Eye::Right, _)] => THE_RIGHT_EYE,
        _ => BOTH_EYES,
    }
}
