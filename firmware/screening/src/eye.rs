//! From an eye's photographs to its state.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::image::sorted_set;
use crate::proofs::{self, is_borderline, lacking, shows_its_own_eye, was_read};
use crate::{
    Dme, DrGrade, Eye, EyeState, ImageResult, OtherFinding, Reason, Status, Visit, VisitImage, Warning,
    is_same_visit,
};

/// What is known of one eye, from all its photographs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct EyeReport {
    pub state: EyeState,
    /// What kept the eye from being assessed in full, or from being cleared.
    pub reasons: Vec<Reason>,
    pub warnings: Vec<Warning>,
    /// The worst of the eye's images.
    pub dr: Option<DrGrade>,
    pub dme: Option<Dme>,
    /// Images that can clear the eye found both DR and DME gradable, and none is unread.
    pub assessed: bool,
}

/// One eye's part of a visit.
pub(crate) struct EyeEvidence<'a> {
    visit: &'a Visit,
    eye: Eye,
    photographs: Vec<&'a VisitImage>,
    /// Photographs that can clear the eye found both DR and DME gradable.
    pub seen_whole: bool,
    /// The failed photographs have been taken again.
    retaken: bool,
}

impl<'a> EyeEvidence<'a> {
    pub fn new(visit: &'a Visit, eye: Eye) -> Self {
        let (photographs, latest): (Vec<_>, _) = (visit.photographs_of(eye).collect(), visit.latest_day());
        let counts = |image: &VisitImage| {
            image.result.can_clear()
                && image.person.agrees_with(&visit.patient)
                && is_same_visit(image.taken_on, latest)
                && shows_its_own_eye(visit, image)
        };
        let seen = |part: fn(&ImageResult) -> bool| {
            photographs.iter().any(|image| part(&image.result) && counts(image))
        };
        let seen_whole = seen(ImageResult::dr_gradable) && seen(ImageResult::dme_gradable);
        Self { visit, eye, photographs, seen_whole, retaken: seen_whole }
    }

    /// The photographs of no known eye. Those that failed give way once both eyes are `retaken`.
    pub fn unassigned(visit: &'a Visit, retaken: bool) -> Option<Self> {
        Some(Self { retaken, ..Self::new(visit, Eye::Unknown) }).filter(|eye| !eye.photographs.is_empty())
    }

    pub fn report(&self, contraindicated: bool) -> EyeReport {
        // Once an eye is seen whole, the photographs that merely failed on the way no longer matter.
        let matters = |result: &&ImageResult| !self.seen_whole || !was_read(result);
        let faults = self.results().filter(matters).flat_map(|result| result.reasons.iter().copied());
        let warned = self.results().filter(|result| matters(result) || result.status == Status::Graded);
        EyeReport {
            state: self.state(contraindicated),
            reasons: sorted_set(faults.chain(self.missing_proofs())),
            warnings: sorted_set(warned.flat_map(|result| result.warnings.iter().copied())),
            dr: self.results().filter_map(|result| result.dr).max(),
            dme: self.results().filter_map(|result| result.dme).max(),
            assessed: self.seen_whole && self.results().all(was_read),
        }
    }

    fn state(&self, contraindicated: bool) -> EyeState {
        let failures = if self.seen_whole { 0 } else { self.failures() };
        match failures {
            _ if self.results().any(|result| result.referable == Some(true)) => EyeState::Referable,
            _ if self.is_noted_absent() && !self.is_wrongly_absent() => EyeState::Absent,
            _ if self.photographs.is_empty() && !self.is_noted_absent() => EyeState::Missing,
            2.. => EyeState::Ungradable,
            _ if contraindicated => EyeState::NotScreened,
            1 if self.could_retake_help() => EyeState::Retake,
            _ if self.seen_whole && self.missing_proofs().is_empty() => EyeState::Clear,
            _ => EyeState::Review,
        }
    }

    pub fn missing_proofs(&self) -> Vec<Reason> {
        let (visit, latest) = (self.visit, self.visit.latest_day());
        let all = |holds: &dyn Fn(&VisitImage) -> bool| self.photographs.iter().all(|image| holds(image));
        // A photograph that cannot clear an eye does no harm beside one that can.
        let needs_no_other = self.seen_whole || self.eye == Eye::Unknown;
        let unless_cleared = |holds: &dyn Fn(&VisitImage) -> bool| {
            needs_no_other || all(&|image| image.result.status != Status::Graded || holds(image))
        };
        let has_other_finding = if visit.clears_other_findings {
            !self.retaken && self.results().any(is_clouded)
        } else {
            self.other_findings().next().is_some()
        };
        lacking([
            (all(&|image| image.person.agrees_with(&visit.patient)), Reason::NotOnePerson),
            (all(&|image| is_same_visit(image.taken_on, latest)), Reason::NotOneVisit),
            (
                !self.is_wrongly_absent() && unless_cleared(&|image| shows_its_own_eye(visit, image)),
                Reason::NotTwoEyes,
            ),
            (self.results().all(was_read), Reason::NotAllRead),
            (!self.results().any(is_borderline), Reason::Borderline),
            (!has_other_finding, Reason::OtherFinding),
            (unless_cleared(&|image| image.result.is_validated()), Reason::NotValidated),
        ])
        .collect()
    }

    pub fn other_findings(&self) -> impl Iterator<Item = OtherFinding> {
        self.results().flat_map(|result| proofs::other_findings(result, self.retaken))
    }

    /// How many different photographs failed, up to two.
    fn failures(&self) -> usize {
        let mut failed: Vec<_> = self.photographs.iter().filter(|image| image.result.is_failed()).collect();
        failed.sort_by_key(|image| &image.pixel_digest);
        failed.dedup_by(|one, other| one.pixel_digest.is_some() && one.pixel_digest == other.pixel_digest);
        let differs_from_earlier =
            |index: usize| failed[..index].iter().any(|earlier| !proofs::is_copy(earlier, failed[index]));
        if (1..failed.len()).any(differs_from_earlier) { 2 } else { failed.len().min(1) }
    }

    /// Not through a cataract, nor when a good photograph was too close to call.
    fn could_retake_help(&self) -> bool {
        !self.results().any(|result| is_clouded(result) || (is_borderline(result) && !result.is_failed()))
    }

    fn is_noted_absent(&self) -> bool {
        self.eye != Eye::Unknown && self.visit.notes.absent_eyes.contains(&self.eye)
    }

    fn is_wrongly_absent(&self) -> bool {
        self.is_noted_absent() && !proofs::may_be_absent(self.visit, self.eye)
    }

    fn results(&self) -> impl Iterator<Item = &'a ImageResult> {
        self.photographs.iter().map(|&image| &image.result)
    }
}

fn is_clouded(result: &ImageResult) -> bool {
    result.is_failed() && result.other_findings.contains(&OtherFinding::MediaOpacity)
}
