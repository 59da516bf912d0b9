//! The instruction for each kind of visit, from the real rules.

use fundusgate_catalogue::{Language, advice};
use fundusgate_screening::{
    Contraindication, Dme, DrGrade, Eye, Findings, Grades, ImageFacts, ImageResult, ModelInfo, Reason,
    StudyImage, StudyNotes, assess,
};

fn image(eye: Eye, grades: Option<(DrGrade, Dme)>, reasons: &[Reason], validated: bool) -> StudyImage {
    let findings = Findings {
        grades: Grades::Standard { dr: grades.map(|both| both.0), dme: grades.map(|both| both.1) },
        reasons: reasons.to_vec(),
        warnings: Vec::new(),
        seen_eye: eye,
        scores: None,
        model: Some(ModelInfo { name: "m".into(), version: "1".into(), sha256: String::new(), validated }),
    };
    StudyImage { result: ImageResult::from_findings(&ImageFacts::default(), findings), pixel_digest: None }
}

fn clear(eye: Eye) -> StudyImage {
    image(eye, Some((DrGrade::None, Dme::Absent)), &[], true)
}

fn failed(eye: Eye, reason: Reason) -> StudyImage {
    image(eye, None, &[reason], true)
}

fn said(images: &[StudyImage], notes: &StudyNotes, language: Language) -> String {
    let advice = advice(&assess(images, notes), language);
    [vec![advice.instruction], advice.details].concat().join(" | ")
}

#[test]
fn each_visit_gets_one_instruction_and_hides_no_second_problem() {
    use Eye::{Left, Right, Unknown};
    use Reason::{Blur, Dark};
    let diseased = |eye, grade, dme| image(eye, Some((grade, dme)), &[], true);
    let visits = [
        (vec![clear(Left), clear(Right)], "No referral needed: screen again in 12 to 24 months"),
        (vec![failed(Left, Blur), clear(Right)], "Retake the left eye: out of focus"),
        (vec![failed(Left, Blur)], "Retake the left eye: out of focus | Right eye: not photographed"),
        (vec![failed(Left, Dark), failed(Right, Dark)], "Retake both eyes: too dark"),
        (
            vec![failed(Left, Blur), failed(Right, Dark)],
            "Retake both eyes | Right eye: retake (too dark) | Left eye: retake (out of focus)",
        ),
        (vec![clear(Left)], "Photograph the right eye"),
        (
            vec![clear(Left), diseased(Right, DrGrade::Mild, Dme::Present)],
            "Refer within 1 month | Right eye: needs referral (mild retinopathy, signs of macular oedema)",
        ),
        (
            vec![failed(Left, Blur), diseased(Right, DrGrade::Moderate, Dme::Absent)],
            "Refer within 3 months | Right eye: needs referral (moderate retinopathy) \
             | Left eye: retake (out of focus)",
        ),
        (
            vec![failed(Left, Blur), failed(Left, Dark), clear(Right)],
            "Refer within 3 months: the left eye could not be graded \
             | Left eye: could not be graded (out of focus, too dark)",
        ),
        (
            vec![clear(Left), image(Right, Some((DrGrade::None, Dme::Absent)), &[], false)],
            "A clinician must look at the right eye: the model is not validated for this kind of image",
        ),
        (
            vec![clear(Left), image(Right, Some((DrGrade::Severe, Dme::Absent)), &[], false)],
            "Refer within 3 months | Right eye: needs referral (severe retinopathy, \
             not fully assessed: the model is not validated for this kind of image)",
        ),
        (
            vec![clear(Left), clear(Unknown)],
            "Say which eye each photograph shows | Right eye: not photographed \
             | Eye not known: a clinician must look",
        ),
        (vec![], "Not screened: take a colour photograph of each eye"),
    ];
    for (images, expected) in visits {
        assert_eq!(said(&images, &StudyNotes::default(), Language::English), expected);
    }
}

#[test]
fn notes_and_language_change_the_instruction() {
    let pregnant = StudyNotes { contraindications: vec![Contraindication::Pregnant], ..Default::default() };
    assert_eq!(
        said(&[clear(Eye::Left)], &pregnant, Language::English),
        "Not screened (pregnant): arrange an examination by an eye specialist"
    );
    let one_eye = StudyNotes { absent_eyes: vec![Eye::Right], ..Default::default() };
    assert_eq!(
        said(&[failed(Eye::Left, Reason::Blur)], &one_eye, Language::Spanish),
        "Vuelva a fotografiar el ojo izquierdo: imagen desenfocada | Ojo derecho: consta como ausente"
    );
}

#[test]
fn a_review_says_what_is_missing_and_a_referral_names_the_symptom() {
    let mut unread = clear(Eye::Left);
    unread.result = ImageResult::not_graded(&ImageFacts::default(), vec![Reason::Undecodable]);
    let review =
        said(&[clear(Eye::Left), clear(Eye::Right), unread], &StudyNotes::default(), Language::English);
    assert!(
        review.starts_with("A photograph could not be read, and may show disease: a clinician"),
        "{review}"
    );

    let notes =
        StudyNotes { contraindications: vec![Contraindication::VisualSymptoms], ..Default::default() };
    let moderate = image(Eye::Left, Some((DrGrade::Moderate, Dme::Absent)), &[], true);
    for (left, instruction) in
        [(moderate, "Refer within 1 month |"), (clear(Eye::Left), "specialist within 1 month |")]
    {
        let said = said(&[left, clear(Eye::Right)], &notes, Language::English);
        assert!(
            said.contains(instruction) && said.ends_with("Recorded: Vision loss, blurring or floaters"),
            "{said}"
        );
    }
}
