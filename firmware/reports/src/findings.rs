//! What every form of the report says, so that they cannot disagree.

use fundusgate_screening::{
    Dme, DrGrade, Eye, EyeReport, EyeState, ModelInfo, Reason, Status, Warning, was_read,
};

use crate::{Image, Report};

pub struct EyeFindings<'a> {
    pub eye: Eye,
    pub report: &'a EyeReport,
    pub dr: Option<DrGrade>,
    pub dme: Option<Dme>,
    /// Its colour photographs.
    pub images: Vec<&'a Image>,
}

impl Report {
    /// The right eye first, as one faces the patient.
    pub(crate) fn eyes(&self) -> Vec<EyeFindings<'_>> {
        let eyes = &self.assessment.eyes;
        let unknown = eyes.unknown.iter().map(|report| (Eye::Unknown, report));
        let reports = [(Eye::Right, &eyes.right), (Eye::Left, &eyes.left)].into_iter().chain(unknown);
        reports.map(|(eye, report)| EyeFindings::new(eye, report, &self.images)).collect()
    }

    /// The models that graded, each once.
    pub(crate) fn models(&self) -> Vec<&ModelInfo> {
        let mut models: Vec<_> = self.images.iter().filter_map(|image| image.result.model.as_ref()).collect();
        models.sort_by_key(|model| &model.sha256);
        models.dedup_by_key(|model| &model.sha256);
        models
    }
}

impl<'a> EyeFindings<'a> {
    fn new(eye: Eye, report: &'a EyeReport, all: &'a [Image]) -> Self {
        let images: Vec<_> = all
            .iter()
            .filter(|image| image.result.eye == eye && image.result.is_colour_photograph())
            .collect();
        // Disease is always reported. Its absence is reported only from an image that can clear the eye.
        let is_in_doubt = report.warnings.contains(&Warning::Borderline)
            || report
                .reasons
                .iter()
                .any(|reason| reason.is_missing_proof() && *reason != Reason::OtherFinding);
        let screened = eye != Eye::Unknown
            && !matches!(report.state, EyeState::NotScreened | EyeState::Absent)
            && (!is_in_doubt || report.state == EyeState::Referable && report.assessed);
        let trusted =
            || images.iter().map(|image| &image.result).filter(|result| screened && result.can_clear());
        let dr =
            report.dr.filter(|&grade| grade > DrGrade::None || trusted().any(|result| result.dr.is_some()));
        let dme =
            report.dme.filter(|&dme| dme == Dme::Present || trusted().any(|result| result.dme.is_some()));
        Self { eye, report, dr, dme, images }
    }

    /// The photograph that explains the grade: the worst, then one in doubt, then the most fully graded, then the latest.
    /// If that one has no picture, a healthier one must not stand in for it.
    pub fn telling_image(&self) -> Option<&'a Image> {
        self.images.iter().copied().max_by_key(|image| {
            let result = &image.result;
            let danger = (result.vision_threatening == Some(true), result.referable == Some(true));
            let is_in_doubt = result.warnings.contains(&Warning::Borderline)
                || (result.status == Status::Graded && !result.other_findings.is_empty());
            let doubt = result.referable != Some(true) && (is_in_doubt || !was_read(result));
            (danger, doubt, result.dr, result.dme, result.status == Status::Graded, image.picture.is_some())
        })
    }
}

#[cfg(test)]
mod tests {
    use fundusgate_screening::{ImageFacts, ImageResult, StudyNotes, assess};

    use super::*;

    #[test]
    fn a_healthy_picture_never_stands_for_a_diseased_one() {
        let image = |dr, picture: Option<&str>| Image {
            sop_class_uid: String::new(),
            sop_instance_uid: String::new(),
            series_uid: String::new(),
            result: ImageResult {
                dr: Some(dr),
                ..ImageResult::not_graded(&ImageFacts::default(), Vec::new())
            },
            picture: picture.map(Into::into),
            marked: false,
        };
        let images = [image(DrGrade::Severe, None), image(DrGrade::None, Some("healthy.jpg"))];
        let assessment = assess(&[], &StudyNotes::default());
        let eye = EyeFindings::new(Eye::Unknown, &assessment.eyes.left, &images);
        assert_eq!(eye.telling_image().unwrap().result.dr, Some(DrGrade::Severe));
    }
}
