//! The seven proofs that an all-clear needs, in the order of the table in docs/screening.md.

use std::collections::BTreeSet;

use crate::{
    Eye, ImageResult, OtherFinding, Reason, Status, Visit, VisitImage, Warning, is_same_visit, same_picture,
};

/// The photographs agree on name, birth date and sex, with each other and with the study.
pub fn one_person(visit: &Visit) -> bool {
    let people: BTreeSet<_> =
        visit.photographs().map(|image| &image.person).chain([&visit.patient]).collect();
    people.iter().all(|one| people.iter().all(|other| one.agrees_with(other)))
}

/// They were taken within 30 days of the latest.
pub fn one_visit(visit: &Visit) -> bool {
    let latest = visit.latest_day();
    visit.photographs().all(|image| is_same_visit(image.taken_on, latest))
}

/// Two eyes: a photograph stands for its eye only if its side is in no doubt, and it is no copy of
/// one of the other eye.
pub fn shows_its_own_eye(visit: &Visit, image: &VisitImage) -> bool {
    let result = &image.result;
    let other_eye = || visit.photographs_of(result.eye.opposite());
    let looks_right = |result: &ImageResult| result.seen_eye == Some(result.eye);
    let looks_wrong = |result: &ImageResult| result.seen_eye.is_some_and(|seen| seen != result.eye);
    // Of two copies, the one that is filed under the side it shows may stand.
    let has_rival_copy = || {
        other_eye().any(|other| is_copy(image, other) && (looks_right(&other.result) || !looks_right(result)))
    };
    // A camera that mirrors its pictures makes both eyes look wrong. One alone is an eye taken twice.
    let is_mirrored = || {
        let graded = || other_eye().map(|other| &other.result).filter(|other| other.status == Status::Graded);
        graded().next().is_some() && graded().all(looks_wrong)
    };
    result.eye != Eye::Unknown
        && !result.warnings.iter().any(|warning| matches!(warning, Warning::EyeMismatch | Warning::Sideways))
        && (!looks_wrong(result) || is_mirrored())
        && !has_rival_copy()
}

/// Two eyes: an eye of which a retina was photographed, or may have been, is not absent.
pub fn may_be_absent(visit: &Visit, eye: Eye) -> bool {
    let may_show_eye = |result: &ImageResult| {
        let is_unassigned = result.eye == Eye::Unknown && result.is_colour_photograph();
        result.eye == eye || result.seen_eye == Some(eye) || is_unassigned
    };
    !visit.images.iter().any(|image| image.result.shows_retina() && may_show_eye(&image.result))
}

/// Every image that a completed procedure step lists is here.
pub fn everything_arrived(visit: &Visit) -> bool {
    !visit.images_missing
}

/// Everything was read: this photograph was processed, and shows no disease that its grade leaves
/// out. One that is merely blurred or dark was read, and gives way to its retake.
pub fn was_read(result: &ImageResult) -> bool {
    let is_out_of_scope = result.reasons.iter().any(|reason| reason.is_contraindication());
    let was_processed = result.status != Status::NotGraded || is_out_of_scope;
    let has_unread_frame = result.reasons.contains(&Reason::Undecodable);
    was_processed && !has_unread_frame && !result.hides_disease()
}

/// No doubt: a borderline photograph stands, even beside a clear one.
pub fn is_borderline(result: &ImageResult) -> bool {
    result.status == Status::Graded && result.warnings.contains(&Warning::Borderline)
}

/// No doubt: what else the photograph shows. A cloudy view is disproved by a good one of the same eye.
pub fn other_findings(result: &ImageResult, has_good_view: bool) -> impl Iterator<Item = OtherFinding> {
    let gave_way = result.is_failed() && has_good_view;
    let findings = result.other_findings.iter().copied();
    findings.filter(move |finding| !(gave_way && *finding == OtherFinding::MediaOpacity))
}

/// The patient has no earlier referral that is still open.
pub fn no_history(visit: &Visit) -> bool {
    !visit.earlier_referral
}

/// The reasons whose proofs do not hold.
pub fn lacking<const N: usize>(proofs: [(bool, Reason); N]) -> impl Iterator<Item = Reason> {
    proofs.into_iter().filter_map(|(holds, reason)| (!holds).then_some(reason))
}

/// Whether the two are known to be one photograph.
pub fn is_copy(first: &VisitImage, second: &VisitImage) -> bool {
    let digests = first.pixel_digest.as_deref().zip(second.pixel_digest.as_deref());
    digests.is_some_and(|(first, second)| same_picture(first, second))
}
