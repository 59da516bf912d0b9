//! For each missing proof of an all-clear: what is wrong, and what to do about it.

use fundusgate_screening::{Assessment, EyeState, OtherFinding, Reason};

use crate::{Language, Text};

texts! {
    EARLIER_REFERRAL: "An earlier referral is still open: a clinician must follow it up, and close it";
    NOT_ONE_PERSON:
        "The photographs may be of two people: send them all again with the right details, or exclude the wrong ones";
    NOT_ONE_VISIT: "A photograph is over 30 days older than the latest: exclude it, and take that eye again";
    NOT_TWO_EYES:
        "Which eyes were photographed is in doubt: check each photograph's side and any absent eye, or take the eye again";
    NOT_ALL_ARRIVED: "A photograph that the camera lists has not arrived: send the whole visit again";
    NOT_ALL_READ:
        "A photograph could not be read, and may show disease: a clinician must look at it, or exclude it with a reason";
    BORDERLINE: "A photograph is too close to call: a clinician must decide whether to refer";
    OTHER_FINDING: "Something other than retinopathy was noticed: a clinician must decide whether to refer";
    CLOUDY: "The view is cloudy, so a retake will not help: a clinician must decide whether to refer";
}

/// An earlier referral comes first.
pub fn remedies(assessment: &Assessment, language: Language) -> Vec<String> {
    let mut reasons = assessment.reasons.clone();
    reasons.sort_by_key(|reason| *reason != Reason::EarlierReferral);
    reasons.into_iter().filter_map(|reason| Some(remedy(reason, assessment)?.of(language).into())).collect()
}

fn remedy(reason: Reason, assessment: &Assessment) -> Option<Text> {
    let eyes = [&assessment.eyes.left, &assessment.eyes.right];
    let is_cloudy = assessment.other_findings.contains(&OtherFinding::MediaOpacity)
        && eyes.iter().any(|eye| eye.state == EyeState::Review && !eye.assessed);
    Some(match reason {
        Reason::EarlierReferral => EARLIER_REFERRAL,
        Reason::NotOnePerson => NOT_ONE_PERSON,
        Reason::NotOneVisit => NOT_ONE_VISIT,
        Reason::NotTwoEyes => NOT_TWO_EYES,
        Reason::NotAllArrived => NOT_ALL_ARRIVED,
        Reason::NotAllRead => NOT_ALL_READ,
        Reason::Borderline => BORDERLINE,
        Reason::OtherFinding if is_cloudy => CLOUDY,
        Reason::OtherFinding => OTHER_FINDING,
        // For a model that is not validated, the line about the eye says it all.
        _ => return None,
    })
}
