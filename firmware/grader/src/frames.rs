//! One result for an object of several frames.

use fundusgate_screening::{Eye, ImageResult, Reason, Status, Warning};

/// How much a frame has to say, the least first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    NotAPhotograph,
    NotGraded,
    /// A merely blurred frame gives way to a good one, as it would to a retake.
    Undecided,
    NotReferable,
    HidesDisease,
    Unread,
    Referable,
}

/// The frame that speaks for its object is the one that ranks highest.
pub fn rank(result: &ImageResult) -> impl Ord + use<> {
    let is_unread = result
        .reasons
        .iter()
        .any(|reason| matches!(reason, Reason::Undecodable | Reason::GraderError | Reason::BothEyes));
    let standing = match result.referable {
        Some(true) => Standing::Referable,
        _ if is_unread => Standing::Unread,
        _ if result.hides_disease() => Standing::HidesDisease,
        Some(false) => Standing::NotReferable,
        None if result.status != Status::NotGraded => Standing::Undecided,
        None if result.is_colour_photograph() => Standing::NotGraded,
        None => Standing::NotAPhotograph,
    };
    (standing, result.dr, result.dme, result.scores.map(|scores| scores.referable.to_bits()))
}

/// Adds to the leading frame's result what another frame showed.
pub fn absorb(leading: &mut ImageResult, other: &ImageResult) {
    let is_graded = |result: &ImageResult| result.status == Status::Graded;
    let is_referred = leading.referable == Some(true);
    if is_referred {
        leading.dme = leading.dme.max(other.dme);
        leading.vision_threatening = leading.vision_threatening.max(other.vision_threatening);
        leading.reasons.extend(other.reasons.iter().filter(|reason| **reason == Reason::Undecodable));
    }
    leading.warnings.extend(other.warnings.iter().filter(|warning| match warning {
        Warning::BurnedInText => true,
        Warning::Borderline => !is_referred,
        Warning::EyeMismatch => is_graded(other),
        _ => false,
    }));
    // The network never looked for text in that frame, or it may be a form or a screen.
    if leading.scores.is_some() && (other.scores.is_none() || other.reasons.contains(&Reason::NoRetina)) {
        leading.warnings.push(Warning::BurnedInText);
    }
    if is_graded(other) {
        leading.other_findings.extend(&other.other_findings);
        if leading.eye != other.eye && ![leading.eye, other.eye].contains(&Eye::Unknown) {
            leading.warnings.push(Warning::EyeMismatch);
        }
    }
    fn tidy<T: Ord>(items: &mut Vec<T>) {
        items.sort();
        items.dedup();
    }
    tidy(&mut leading.reasons);
    tidy(&mut leading.warnings);
    tidy(&mut leading.other_findings);
}
