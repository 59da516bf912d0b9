//! What was found, in words for the patient.

use fundusgate_screening::{Assessment, Dme, DrGrade, EyeReport, EyeState, Outcome, Reason, Warning};

use crate::advice::{BOTH_EYES, THE_LEFT_EYE, THE_RIGHT_EYE, has_other_disease};
use crate::{Language, Text};

texts! {
    SOME_EYE: "at least one eye";
    /// The blank names the eye.
    DAMAGE: "There are signs that diabetes has damaged the small blood vessels in {}.";
    /// The blank names the eye.
    ADVANCED: "The damage in {} looks advanced, and could cause bleeding.";
    /// The blank names the eye.
    SWELLING: "There are signs of leakage near the centre of sight in {}.";
    /// The blank names the eye.
    OTHER_DISEASE: "There are signs of another eye disease in {}.";
    /// The blank names the eye.
    UNSEEN: "The photographs were not clear enough to rule out disease in {}.";
    /// The blank names the eye.
    EARLY: "Diabetes has caused small, early changes in {}. They need no eye treatment now.";
    GO_ANYWAY: "Treatment in time can save your sight. Go even if you see well.";
    NOTHING_TO_TREAT: "The photographs show no damage from diabetes that needs an eye doctor now.";
    KEEP_WELL: "Keep your blood sugar and blood pressure under control, and come to your next screening.";
    NOT_SUITED: "Photographs are not enough in your case. An eye doctor needs to examine you.";
    AWAITED:
        "There is no result yet, so disease has not been ruled out. Ask the clinic when a clinician will have looked.";
    UNFINISHED:
        "The screening is not finished, so disease has not been ruled out. Ask the clinic to finish it.";
}

/// What was found and what it means, as whole sentences without medical terms.
pub fn plain_words(assessment: &Assessment, language: Language) -> Vec<String> {
    let about = |text: Text, has: fn(&EyeReport) -> bool| {
        Some(text.fill(language, &[&eyes_that(has, assessment)?.of(language)]))
    };
    let (found, meaning) = match assessment.outcome {
        Outcome::Refer | Outcome::ReferUngradable => {
            let found = [
                about(DAMAGE, is_damaged),
                about(ADVANCED, |eye| eye.dr == Some(DrGrade::Proliferative)),
                about(SWELLING, |eye| eye.dme == Some(Dme::Present)),
                about(OTHER_DISEASE, has_other_disease),
                about(UNSEEN, |eye| eye.state == EyeState::Ungradable),
            ];
            (found.into(), GO_ANYWAY)
        }
        Outcome::Rescreen => {
            let early = about(EARLY, |eye| eye.dr == Some(DrGrade::Mild));
            (vec![early.or_else(|| Some(NOTHING_TO_TREAT.of(language).into()))], KEEP_WELL)
        }
        Outcome::NotScreened if assessment.is_contraindicated() => (Vec::new(), NOT_SUITED),
        Outcome::Review => (Vec::new(), AWAITED),
        Outcome::NotScreened | Outcome::Retake | Outcome::Incomplete => (Vec::new(), UNFINISHED),
    };
    found.into_iter().flatten().chain([meaning.of(language).into()]).collect()
}

/// A wide-field photograph refers an eye without giving it a grade.
fn is_damaged(eye: &EyeReport) -> bool {
    let is_explained = eye.dme == Some(Dme::Present) || has_other_disease(eye);
    eye.state == EyeState::Referable && (eye.dr > Some(DrGrade::None) || !is_explained)
}

/// Names no side that is in doubt.
fn eyes_that(has: fn(&EyeReport) -> bool, assessment: &Assessment) -> Option<Text> {
    let eyes = &assessment.eyes;
    let is_in_doubt = |eye: &EyeReport| {
        has(eye)
            && (eye.warnings.contains(&Warning::EyeMismatch) || eye.reasons.contains(&Reason::NotTwoEyes))
    };
    if eyes.unknown.as_ref().is_some_and(has) || is_in_doubt(&eyes.right) || is_in_doubt(&eyes.left) {
        return Some(SOME_EYE);
    }
    match (has(&eyes.right), has(&eyes.left)) {
        (true, true) => Some(BOTH_EYES),
        (true, false) => Some(THE_RIGHT_EYE),
        (false, true) => Some(THE_LEFT_EYE),
        (false, false) => None,
    }
}
