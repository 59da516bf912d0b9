//! What every form of the report says, so that they cannot disagree.

use chrono::NaiveDate;
use fundusgate_catalogue::{Text, advice, report as say};
use fundusgate_screening::{
    Assessment, DecidedBy, Dme, DrGrade, Eye, EyeReport, EyeState, ImageResult, ModelInfo, Outcome, Reason,
    Status, Warning, is_possible_day, months_after, parse_date, was_read,
};

use crate::{Handout, Image, Report, Signed};

pub const GO_NOW_SYMPTOMS: [Text; 4] = [say::LOSS_OF_SIGHT, say::FLOATERS, say::CURTAIN, say::PAIN];

pub struct EyeFindings<'a> {
    pub eye: Eye,
    pub report: &'a EyeReport,
    pub dr: Option<DrGrade>,
    pub dme: Option<Dme>,
    /// Its colour photographs.
    pub images: Vec<&'a Image>,
    /// Those of them that may be printed as this eye.
    pub shown: Vec<&'a Image>,
    /// Those of them that look like the other eye.
    doubted: Vec<&'a Image>,
}

impl Report {
    /// The right eye first, as one faces the patient.
    pub(crate) fn eyes(&self) -> Vec<EyeFindings<'_>> {
        let sides = [Eye::Right, Eye::Left, Eye::Unknown].into_iter();
        sides.filter_map(|eye| Some(EyeFindings::new(self, eye, report_of(&self.assessment, eye)?))).collect()
    }

    /// Whether the patient is sent to one, for a finding or because photographs cannot screen them.
    pub(crate) fn needs_eye_doctor(&self) -> bool {
        let assessment = &self.assessment;
        matches!(assessment.outcome, Outcome::Refer | Outcome::ReferUngradable)
            || assessment.within_months.is_some()
            || assessment.is_contraindicated()
    }

    /// By when to see an eye doctor or to be screened again, with its label.
    pub(crate) fn next_date(&self) -> Option<(Text, NaiveDate)> {
        let by_camera = parse_date(&self.subject.study_date).filter(|&day| is_possible_day(day));
        let day = by_camera.or(Some(self.time.date_naive()).filter(|&day| is_possible_day(day)));
        // A result stored by older firmware has its months and no date.
        let due = self.assessment.due.or_else(|| Some(months_after(day?, self.assessment.within_months?)));
        let rescreen = || Some((say::NEXT_SCREENING, self.assessment.rescreen_due(day?)?));
        due.map(|due| (say::GO_BY, due)).or_else(rescreen)
    }

    /// What the instruction leaves unsaid.
    pub(crate) fn details(&self, handout: &Handout) -> Vec<String> {
        let mut details = advice(&self.assessment, self.language).details;
        details
            .extend((handout.excluded > 0).then(|| say::EXCLUDED.fill(self.language, &[&handout.excluded])));
        details
    }

    /// Nobody has signed for the model's own outcome, nor for a withdrawal.
    pub(crate) fn signature<'a>(&self, handout: &'a Handout) -> Option<&'a Signed> {
        handout
            .signed
            .as_ref()
            .filter(|_| self.assessment.decided_by == DecidedBy::Clinician && !handout.withdrawn)
    }

    /// What the model advised, where a clinician decided.
    pub(crate) fn model_answer(&self) -> Option<String> {
        let instruction = advice(self.assessment.model_answer.as_ref()?, self.language).instruction;
        Some(say::MODELS_ANSWER.fill(self.language, &[&instruction]))
    }

    /// A camera that mirrors its pictures makes those of both eyes look like the other.
    fn is_mirrored(&self) -> bool {
        [Eye::Right, Eye::Left].into_iter().all(|eye| {
            let seen = || {
                self.images
                    .iter()
                    .filter(|image| image.result.eye == eye)
                    .filter_map(|image| image.result.seen_eye)
            };
            seen().next().is_some() && seen().all(|seen| seen != eye)
        })
    }

    /// The models that graded, each once.
    pub(crate) fn models(&self) -> Vec<&ModelInfo> {
        let mut models: Vec<_> = self.images.iter().filter_map(|image| image.result.model.as_ref()).collect();
        models.sort_by_key(|model| &model.sha256);
        models.dedup_by_key(|model| &model.sha256);
        models
    }
}

fn report_of(assessment: &Assessment, eye: Eye) -> Option<&EyeReport> {
    match eye {
        Eye::Right => Some(&assessment.eyes.right),
        Eye::Left => Some(&assessment.eyes.left),
        Eye::Unknown => assessment.eyes.unknown.as_ref(),
    }
}

impl<'a> EyeFindings<'a> {
    fn new(study: &'a Report, eye: Eye, report: &'a EyeReport) -> Self {
        let is_its_own = |image: &&Image| image.result.eye == eye && image.result.is_colour_photograph();
        let images: Vec<_> = study.images.iter().filter(is_its_own).collect();
        // Confirming the eye removes the warning, but not what the picture shows.
        let (doubted, shown) = images.iter().partition(|image| {
            let looks_wrong = eye != Eye::Unknown && image.result.seen_eye == Some(eye.opposite());
            image.result.warnings.contains(&Warning::EyeMismatch) || (looks_wrong && !study.is_mirrored())
        });
        // A clinician can grade what the model could not.
        let by_model = study.assessment.model_answer.as_ref().and_then(|answer| report_of(answer, eye));
        let is_by_clinician = by_model.is_some_and(|by_model| by_model != report);
        // Disease is always reported. Its absence is reported only from an image that can clear the eye.
        let is_in_doubt = report.warnings.contains(&Warning::Borderline)
            || report
                .reasons
                .iter()
                .any(|reason| reason.is_missing_proof() && *reason != Reason::OtherFinding);
        let screened = eye != Eye::Unknown
            && !matches!(report.state, EyeState::NotScreened | EyeState::Absent)
            && (!is_in_doubt || report.state == EyeState::Referable && report.assessed);
        let is_trusted = |has_grade: fn(&ImageResult) -> bool| {
            let can_clear = |image: &&Image| image.result.can_clear() && has_grade(&image.result);
            screened && (is_by_clinician || images.iter().any(can_clear))
        };
        let dr = report.dr.filter(|&grade| grade > DrGrade::None || is_trusted(|result| result.dr.is_some()));
        let dme = report.dme.filter(|&dme| dme == Dme::Present || is_trusted(|result| result.dme.is_some()));
        Self { eye, report, dr, dme, images, shown, doubted }
    }

    /// The photograph to print as this eye.
    pub fn telling_image(&self) -> Option<&'a Image> {
        most_telling(&self.shown)
    }

    /// The photograph to print as one whose side is in doubt.
    pub fn doubted_image(&self) -> Option<&'a Image> {
        most_telling(&self.doubted)
    }
}

/// The photograph that explains the grade: the worst, then one in doubt, then the most fully graded, then
/// the latest. If that one has no picture, a healthier one must not stand in for it.
fn most_telling<'a>(images: &[&'a Image]) -> Option<&'a Image> {
    images.iter().copied().max_by_key(|image| {
        let result = &image.result;
        let danger = (result.vision_threatening == Some(true), result.referable == Some(true));
        let is_in_doubt = result.warnings.contains(&Warning::Borderline)
            || (result.status == Status::Graded && !result.other_findings.is_empty());
        let doubt = result.referable != Some(true) && (is_in_doubt || !was_read(result));
        (danger, doubt, result.dr, result.dme, result.status == Status::Graded, image.picture.is_some())
    })
}

#[cfg(test)]
mod tests {
    use fundusgate_screening::Eye::{Left, Right};

    use super::*;
    use crate::samples::{photograph, report, reviewed};

    fn grades(image: Option<&Image>) -> Option<DrGrade> {
        image?.result.dr
    }

    #[test]
    fn a_healthy_picture_never_stands_for_a_diseased_one() {
        let healthy = Image { picture: Some("healthy.jpg".into()), ..photograph(Left, Left, DrGrade::None) };
        let report = report(vec![photograph(Left, Left, DrGrade::Severe), healthy]);
        assert_eq!(grades(report.eyes()[1].telling_image()), Some(DrGrade::Severe));
    }

    #[test]
    fn the_left_retina_is_never_shown_as_the_right_eye() {
        let warned = photograph(Right, Left, DrGrade::Severe);
        let confirmed = Image { result: warned.result.clone().with_eye(Right), ..warned.clone() };
        for misfiled in [warned, confirmed] {
            let report = report(vec![photograph(Right, Right, DrGrade::None), misfiled]);
            let shown: Vec<_> = report
                .eyes()
                .iter()
                .map(|eye| (grades(eye.telling_image()), grades(eye.doubted_image())))
                .collect();
            assert_eq!(shown, [(Some(DrGrade::None), Some(DrGrade::Severe)), (None, None)]);
        }
    }

    #[test]
    fn a_mirroring_cameras_confirmed_pictures_stay_with_their_eyes() {
        let confirmed = |eye: Eye| {
            let image = photograph(eye, eye.opposite(), DrGrade::None);
            Image { result: image.result.clone().with_eye(eye), ..image }
        };
        let report = report(vec![confirmed(Right), confirmed(Left)]);
        assert!(
            report.eyes().iter().all(|eye| eye.telling_image().is_some() && eye.doubted_image().is_none())
        );
    }

    #[test]
    fn a_clinician_can_clear_an_eye_that_the_model_cannot() {
        let mut narrow = photograph(Left, Left, DrGrade::None);
        narrow.result.warnings.push(Warning::FieldOfView);
        let report = report(vec![photograph(Right, Right, DrGrade::None), narrow]);
        assert_eq!(report.eyes()[1].dr, None);
        assert_eq!(reviewed(report, DrGrade::None).eyes()[1].dr, Some(DrGrade::None));
    }

    #[test]
    fn the_next_date_is_the_due_date_or_counts_from_a_day_that_can_be_true() {
        let next = |report: &Report| report.next_date().map(|(label, day)| (label, day.to_string()));
        let visit =
            |grade| report(vec![photograph(Right, Right, DrGrade::None), photograph(Left, Left, grade)]);
        let mut referral = visit(DrGrade::Moderate);
        assert_eq!(next(&referral), Some((say::GO_BY, "2027-09-25".into())));
        referral.assessment.due = parse_date("20270601");
        assert_eq!(next(&referral), Some((say::GO_BY, "2027-06-01".into())));
        let mut clear = visit(DrGrade::None);
        assert_eq!(next(&clear), Some((say::NEXT_SCREENING, "2028-03-25".into())));
        clear.subject.study_date = "19700101".into();
        assert_eq!(next(&clear), Some((say::NEXT_SCREENING, "2028-03-26".into())));
        clear.time = chrono::DateTime::UNIX_EPOCH.fixed_offset();
        assert_eq!(next(&clear), None);
    }
}
