//! The instruction for each kind of visit, from the real rules.

use fundusgate_catalogue::{Language, advice, plain_words};
use fundusgate_screening::{
    Assessment, Contraindication, Dme, DrGrade, Eye, EyeGrade, EyeGrades, Findings, Grades, ImageFacts,
    ImageResult, ModelInfo, Reason, StudyImage, StudyNotes, Visit, Warning, assess, assess_reviewed,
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
    told(&assess(images, notes), language)
}

fn told(assessment: &Assessment, language: Language) -> String {
    let advice = advice(assessment, language);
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

fn graded(eye: Eye, grade: DrGrade, dme: Dme) -> StudyImage {
    image(eye, Some((grade, dme)), &[], true)
}

#[test]
fn an_all_clear_gives_the_programmes_interval_and_names_mild_retinopathy() {
    let mild =
        assess(&[graded(Eye::Left, DrGrade::Mild, Dme::Absent), clear(Eye::Right)], &Default::default());
    for (months, interval) in [(None, "12 to 24 months"), (Some(6), "6 months"), (Some(1), "1 month")] {
        assert_eq!(
            told(&Assessment { rescreen_months: months, ..mild.clone() }, Language::English),
            format!(
                "No referral needed: screen again in {interval} | Mild retinopathy was seen in the left eye"
            )
        );
    }
}

#[test]
fn a_clinicians_decision_is_worded_as_theirs() {
    let images = [clear(Eye::Left), clear(Eye::Right)].map(Into::into).into();
    let visit = Visit { images, ..Visit::default() };
    let healthy = EyeGrade { dr: Some(DrGrade::None), dme: Some(Dme::Absent), other_disease: false };
    for (left, expected, plainly) in [
        (healthy, "No referral needed: screen again in 12 to 24 months", "The photographs show no damage"),
        (
            EyeGrade { other_disease: true, ..healthy },
            "Refer within 3 months | Left eye: needs referral (signs of another eye disease)",
            "There are signs of another eye disease in the left eye.",
        ),
        (
            EyeGrade { dr: None, dme: None, other_disease: true },
            "Refer within 3 months | Left eye: needs referral (signs of another eye disease, not fully assessed)",
            "There are signs of another eye disease in the left eye.",
        ),
        (
            EyeGrade { dr: None, ..healthy },
            "Refer within 3 months: the left eye could not be graded | Left eye: could not be graded",
            "The photographs were not clear enough to rule out disease in the left eye.",
        ),
        (
            EyeGrade { dr: Some(DrGrade::Severe), dme: None, other_disease: false },
            "Refer within 3 months | Left eye: needs referral (severe retinopathy, not fully assessed)",
            "There are signs that diabetes has damaged the small blood vessels in the left eye.",
        ),
    ] {
        let assessment = assess_reviewed(&visit, EyeGrades { right: Some(healthy), left: Some(left) }, true);
        assert_eq!(told(&assessment, Language::English), format!("{expected} | Decided by a clinician"));
        assert!(plain_words(&assessment, Language::English)[0].starts_with(plainly), "{left:?}");
    }
}

#[test]
fn plain_words_name_no_doubtful_side_and_never_reassure_without_a_result() {
    let plainly =
        |images: &[StudyImage]| plain_words(&assess(images, &Default::default()), Language::English);
    let mut misfiled = graded(Eye::Right, DrGrade::Moderate, Dme::Absent);
    misfiled.result.warnings.push(Warning::EyeMismatch);
    assert!(plainly(&[clear(Eye::Right), misfiled])[0].ends_with("vessels in at least one eye."));
    let unvalidated = image(Eye::Left, Some((DrGrade::None, Dme::Absent)), &[], false);
    for left in [unvalidated, failed(Eye::Left, Reason::Blur), clear(Eye::Right)] {
        assert!(plainly(&[clear(Eye::Right), left])[0].contains("disease has not been ruled out"));
    }
}
