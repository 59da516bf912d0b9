//! Whether a destination is meant to have an object, and in what form. No I/O.

use fundusgate_config::{Deidentify, Destination, ReportKind};
use fundusgate_imaging::{Arda, Profile};
use fundusgate_screening::{Eye, ImageResult, Outcome, Status, Warning};
use fundusgate_store::{Object, Origin, Readiness, Study};
use fundusgate_workers::{HAS_TEXT, NOT_INSPECTED, was_inspected};

const ENCAPSULATED_PDF: &str = "1.2.840.10008.5.1.4.1.1.104.1";
const STRUCTURED_REPORTS: &str = "1.2.840.10008.5.1.4.1.1.88.";

/// How far an object must have come before it may go to this destination.
pub fn readiness(destination: &Destination) -> Readiness {
    match destination.deidentify {
        None => Readiness::Received,
        // Only the grader sees text in the picture.
        Some(Deidentify::Basic) => Readiness::Graded,
        Some(Deidentify::Arda) => Readiness::Settled,
    }
}

/// Why the destination's settings leave the object out, if they do.
pub fn filtered_out(destination: &Destination, object: &Object) -> Option<&'static str> {
    let class = object.sop_class_uid.as_str();
    match object.origin {
        Origin::Report if destination.deidentify.is_some() => Some("held back: a report names the patient"),
        Origin::Report => {
            (!destination.reports.contains(&report_kind(class))).then_some("not in the destination's reports")
        }
        Origin::Camera => destination
            .sop_classes
            .as_ref()
            .is_some_and(|classes| classes.iter().all(|wanted| wanted.uid() != class))
            .then_some("not in the destination's sop_classes"),
    }
}

fn report_kind(class: &str) -> ReportKind {
    match class {
        ENCAPSULATED_PDF => ReportKind::Pdf,
        _ if class.starts_with(STRUCTURED_REPORTS) => ReportKind::Sr,
        _ => ReportKind::Image,
    }
}

/// For a destination that de-identifies: the profile to apply, or why the object is held back.
pub fn profile(destination: &Destination, object: &Object, study: &Study) -> Result<Profile, &'static str> {
    let result = object.result.as_ref().ok_or("it has not been checked for burned-in text")?;
    let warns = |warning| result.warnings.contains(&warning);
    let outcome = study.assessment.as_ref().map(|assessment| assessment.outcome);
    let is_out_of_scope = outcome == Some(Outcome::NotScreened)
        || study.assessment.as_ref().is_some_and(|assessment| assessment.is_contraindicated());
    let consent = destination.consent.filter(|_| destination.deidentify == Some(Deidentify::Arda));
    let to_arda = consent.is_some();
    let objections = [
        (object.sop_class_uid == ENCAPSULATED_PDF, "it is a document, which may name the patient"),
        (warns(Warning::BurnedInText), HAS_TEXT),
        (to_arda && outcome == Some(Outcome::Retake), "the study needs a retake"),
        (to_arda && is_out_of_scope, "the study is outside the service's scope"),
        (!was_inspected(result), NOT_INSPECTED),
        (
            to_arda && (result.eye == Eye::Unknown || warns(Warning::EyeMismatch)),
            "which eye it shows is in doubt",
        ),
    ];
    match (objections.into_iter().find(|(holds, _)| *holds), consent) {
        (Some((_, reason)), _) => Err(reason),
        (None, Some(consent)) => {
            Ok(Profile::Arda(Arda { eye: result.eye, field_of_view: destination.field_of_view, consent }))
        }
        (None, None) => Ok(Profile::Basic),
    }
}

/// Whether `rival` is a better photograph of the same eye. It goes by what could be read and not by
/// what was found, so that the service gives an opinion of its own.
pub fn is_better(rival: &Object, object: &Object) -> bool {
    let merit = |result: &ImageResult, id| {
        (
            !result.is_failed(),
            result.status == Status::Graded,
            result.scores.map(|scores| scores.gradable),
            id,
        )
    };
    rival.result.as_ref().zip(object.result.as_ref()).is_some_and(|(theirs, ours)| {
        theirs.eye == ours.eye && merit(theirs, rival.id) > merit(ours, object.id)
    })
}
