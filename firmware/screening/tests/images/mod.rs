//! Made-up results.

use Eye::{Left, Right, Unknown};
use fundusgate_screening::*;

pub fn facts(eye: Eye) -> ImageFacts {
    let laterality = match eye {
        Left => Some(Laterality::Left),
        Right => Some(Laterality::Right),
        Unknown => None,
    };
    ImageFacts { laterality, age_years: Some(60), ..ImageFacts::default() }
}

pub fn findings(grades: Grades) -> Findings {
    let partial = matches!(grades, Grades::Standard { dr, dme } if dr.is_none() || dme.is_none());
    Findings {
        grades,
        reasons: if partial { vec![Reason::Blur] } else { vec![] },
        warnings: vec![],
        seen_eye: Unknown,
        scores: None,
        model: Some(ModelInfo {
            name: "test".into(),
            version: "1".into(),
            sha256: String::new(),
            validated: matches!(grades, Grades::Standard { .. }),
        }),
    }
}

pub fn image(eye: Eye, grades: Grades) -> StudyImage {
    StudyImage { result: ImageResult::from_findings(&facts(eye), findings(grades)), pixel_digest: None }
}

pub fn partly(eye: Eye, dr: Option<DrGrade>, dme: Option<Dme>) -> StudyImage {
    image(eye, Grades::Standard { dr, dme })
}

pub fn graded(eye: Eye, dr: DrGrade) -> StudyImage {
    partly(eye, Some(dr), Some(Dme::Absent))
}

pub fn healthy(eye: Eye) -> StudyImage {
    graded(eye, DrGrade::None)
}

pub fn blurred(eye: Eye, pixels: &str) -> StudyImage {
    StudyImage { pixel_digest: Some(pixels.into()), ..partly(eye, None, None) }
}

pub fn wide(eye: Eye, referable: bool, threatening: bool) -> StudyImage {
    image(eye, Grades::Widefield { referable: Some(referable), vision_threatening: Some(threatening) })
}

pub fn skipped(eye: Eye, reason: Reason) -> StudyImage {
    StudyImage { result: ImageResult::not_graded(&facts(eye), vec![reason]), pixel_digest: None }
}

pub fn warned(mut image: StudyImage, warning: Warning) -> StudyImage {
    image.result.warnings.push(warning);
    image
}
