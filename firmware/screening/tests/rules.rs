//! The image and study rules, as tables.

mod images;

use Eye::{Left, Right, Unknown};
use fundusgate_screening::*;
use images::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn referable_is_false_only_when_both_were_gradable() {
    use DrGrade::{Mild, Moderate, Severe};
    let (yes, no) = (Some(true), Some(false));
    for (dr, dme, status, referable, threatening) in [
        (Some(Mild), Some(Dme::Absent), Status::Graded, no, no),
        (Some(Moderate), Some(Dme::Absent), Status::Graded, yes, no),
        (Some(Mild), Some(Dme::Present), Status::Graded, yes, yes),
        (Some(Mild), None, Status::Graded, None, None),
        (Some(Moderate), None, Status::Graded, yes, None),
        (Some(Severe), None, Status::Graded, yes, yes),
        (None, Some(Dme::Absent), Status::Graded, None, None),
        (None, Some(Dme::Present), Status::Graded, yes, yes),
        (None, None, Status::Ungradable, None, None),
    ] {
        let result = partly(Left, dr, dme).result;
        let actual = (result.status, result.referable, result.vision_threatening);
        assert_eq!(actual, (status, referable, threatening), "{dr:?} {dme:?}");
    }
}

#[test]
fn the_picture_supplies_or_contradicts_the_eye() {
    for (tagged, seen_eye, eye, warnings) in [
        (Unknown, Left, Left, vec![Warning::EyeInferred]),
        (Right, Left, Right, vec![Warning::EyeMismatch]),
        (Right, Right, Right, vec![]),
        (Unknown, Unknown, Unknown, vec![]),
    ] {
        let seen = Findings { seen_eye, ..findings(Grades::Standard { dr: None, dme: None }) };
        let result = ImageResult::from_findings(&facts(tagged), seen);
        assert_eq!((result.eye, &result.warnings), (eye, &warnings));
        assert_eq!(result.with_eye(Left).warnings, []);
    }
}

#[test]
fn the_first_row_that_fits_gives_the_outcome() {
    use DrGrade::{Mild, Moderate, Proliferative, Severe};
    use Outcome::*;
    let table = [
        (vec![], NotScreened, None),
        (vec![skipped(Left, Reason::NotColour), skipped(Unknown, Reason::NotAPhotograph)], NotScreened, None),
        (vec![graded(Left, Severe), skipped(Right, Reason::Pregnant)], Refer, Some(3)),
        (vec![healthy(Left), skipped(Right, Reason::Pregnant)], NotScreened, None),
        (vec![graded(Left, Moderate), healthy(Right)], Refer, Some(6)),
        (vec![graded(Left, Severe), healthy(Right)], Refer, Some(3)),
        (vec![graded(Left, Proliferative)], Refer, Some(1)),
        (vec![partly(Left, None, Some(Dme::Present)), healthy(Right)], Refer, Some(1)),
        (vec![wide(Left, true, true)], Refer, Some(1)),
        (vec![graded(Left, Moderate)], Refer, Some(3)),
        (vec![partly(Left, Some(Moderate), None), healthy(Right)], Refer, Some(3)),
        (vec![healthy(Left), healthy(Right), graded(Unknown, Moderate)], Refer, Some(6)),
        (vec![blurred(Left, "a"), blurred(Left, "b"), blurred(Right, "c")], ReferUngradable, Some(3)),
        (vec![blurred(Left, "a"), blurred(Left, "a"), healthy(Right)], Retake, None),
        (vec![partly(Left, Some(Mild), None), wide(Right, false, false)], Retake, None),
        (vec![wide(Left, false, false), wide(Right, false, false)], Review, None),
        (vec![warned(healthy(Left), Warning::EyeMismatch), healthy(Right)], Review, None),
        (vec![warned(healthy(Left), Warning::FieldOfView), healthy(Right)], Review, None),
        (vec![skipped(Left, Reason::GraderError)], Review, None),
        (vec![healthy(Left), skipped(Right, Reason::NotColour)], Incomplete, None),
        (vec![healthy(Unknown), healthy(Unknown)], Incomplete, None),
        (vec![skipped(Unknown, Reason::BothEyes)], Incomplete, None),
        (vec![graded(Left, Mild), healthy(Right), skipped(Unknown, Reason::NotAPhotograph)], Rescreen, None),
        (vec![blurred(Left, "a"), blurred(Left, "b"), healthy(Left), healthy(Right)], Rescreen, None),
        (
            vec![partly(Left, Some(Mild), None), partly(Left, None, Some(Dme::Absent)), healthy(Right)],
            Rescreen,
            None,
        ),
    ];
    for (row, (images, outcome, months)) in table.into_iter().enumerate() {
        let assessment = assess(&images, &StudyNotes::default());
        assert_eq!((assessment.outcome, assessment.within_months), (outcome, months), "row {row}");
    }
}

#[test]
fn a_referral_does_not_hide_the_other_eye() {
    let images = [healthy(Left), graded(Left, DrGrade::Severe), blurred(Right, "a")];
    let eyes = assess(&images, &StudyNotes::default()).eyes;
    assert_eq!((eyes.left.state, eyes.left.dr), (EyeState::Referable, Some(DrGrade::Severe)));
    assert_eq!((eyes.right.state, eyes.right.reasons), (EyeState::Retake, vec![Reason::Blur]));
}

#[test]
fn an_absent_eye_is_not_missing_and_hides_no_disease() {
    let absent = |eyes: &[Eye]| StudyNotes { absent_eyes: eyes.to_vec(), ..StudyNotes::default() };
    assert_eq!(assess(&[healthy(Left)], &absent(&[Right])).outcome, Outcome::Rescreen);
    assert_eq!(assess(&[healthy(Left)], &absent(&[Left, Right])).outcome, Outcome::Incomplete);
    let diseased = [healthy(Left), graded(Right, DrGrade::Moderate)];
    assert_eq!(assess(&diseased, &absent(&[Right])).outcome, Outcome::Refer);
}

#[test]
fn a_recorded_contraindication_withdraws_an_all_clear() {
    let notes =
        StudyNotes { contraindications: vec![Contraindication::VeinOcclusion], ..StudyNotes::default() };
    let assessment = assess(&[healthy(Left), healthy(Right)], &notes);
    assert_eq!(
        (assessment.outcome, assessment.eyes.left.state),
        (Outcome::NotScreened, EyeState::NotScreened)
    );
    assert_eq!(assessment.reasons, [Reason::Contraindicated]);
}

#[test]
fn messages_keep_their_public_names() {
    let message =
        Message::new("abc".into(), chrono::DateTime::UNIX_EPOCH, skipped(Left, Reason::Under18).result);
    let expected = serde_json::json!({
        "schema": 1, "id": "abc", "time": "1970-01-01T00:00:00Z", "regulator_cleared": false,
        "sop_instance_uid": null, "study_instance_uid": null, "eye": "left", "field": "standard",
        "status": "not_graded", "reasons": ["under_18"], "warnings": [], "dr": null, "dme": null,
        "referable": null, "vision_threatening": null, "scores": null, "model": null,
        "other_findings": [], "threshold": null,
    });
    assert_eq!(serde_json::to_value(message).unwrap(), expected);
}

fn any_image() -> impl Strategy<Value = StudyImage> {
    use proptest::{option, sample::select};
    let eye = || select(Eye::ALL);
    let standard = (eye(), option::of(select(&DrGrade::ALL[..3])), option::weighted(0.8, Just(Dme::Absent)))
        .prop_map(|(eye, dr, dme)| partly(eye, dr, dme));
    prop_oneof![
        4 => standard,
        2 => eye().prop_map(healthy),
        1 => eye().prop_map(|eye| wide(eye, false, false)),
        1 => eye().prop_map(|eye| warned(healthy(eye), Warning::EyeMismatch)),
        1 => eye().prop_map(|eye| skipped(eye, Reason::Undecodable)),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 1000, ..ProptestConfig::default() })]

    #[test]
    fn an_all_clear_needs_evidence_for_both_eyes_in_any_order(mut images in prop::collection::vec(any_image(), 0..7)) {
        let assessment = assess(&images, &StudyNotes::default());
        if assessment.outcome == Outcome::Rescreen {
            prop_assert!(images.iter().all(|image| image.result.referable != Some(true)));
            for eye in [Left, Right] {
                let trusted = || images.iter().map(|image| &image.result).filter(|r| r.eye == eye && r.warnings.is_empty());
                prop_assert!(trusted().any(|r| r.dr.is_some()) && trusted().any(|r| r.dme.is_some()));
            }
        }
        images.reverse();
        prop_assert_eq!(assess(&images, &StudyNotes::default()), assessment);
    }
}
