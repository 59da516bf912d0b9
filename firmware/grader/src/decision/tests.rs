use fundusgate_screening::Status;

use super::*;
use crate::network::Landmark;
use crate::scores::logit;

const THRESHOLDS: Thresholds = Thresholds {
    mild: 0.5,
    referable: 0.3,
    severe: 0.5,
    proliferative: 0.5,
    dme: 0.4,
    widefield_referable: 0.6,
    dr_ungradable: 0.5,
    dme_ungradable: 0.5,
    not_fundus: 0.5,
    text: 0.5,
    lesion: 0.5,
    borderline: Some(0.2),
    glaucoma_suspect: None,
    amd: Some(0.7),
    myopia: None,
    media_opacity: Some(0.7),
    local: None,
};
const SURE: Landmark = Landmark { x: 0.5, y: 0.5, certainty: 1.0, in_view: 1.0 };
const RIGHT_EYE: Landmarks = Landmarks { disc: Landmark { x: 0.85, ..SURE }, fovea: SURE };

fn reading(landmarks: Landmarks, scores: &[(Score, f32)]) -> Reading {
    let logits = [(Score::Referable, 0.01)].iter().chain(scores).map(|&(score, p)| (score, logit(p)));
    Reading { logits: Logits(logits.collect()), lesions: Vec::new(), landmarks: Some(landmarks) }
}

fn graded(landmarks: Landmarks, scores: &[(Score, f32)]) -> ImageResult {
    result(&reading(landmarks, scores), &THRESHOLDS, Field::Standard, &ImageFacts::default())
}

#[test]
fn grades_follow_the_thresholds() {
    for (scores, dr, dme) in [
        (&[(Score::Mild, 0.4)][..], DrGrade::None, Dme::Absent),
        (&[(Score::Mild, 0.6), (Score::Referable, 0.29)], DrGrade::Mild, Dme::Absent),
        (&[(Score::Referable, 0.31)], DrGrade::Moderate, Dme::Absent),
        (&[(Score::Dme, 0.45)], DrGrade::Moderate, Dme::Present),
        (&[(Score::Severe, 0.6)], DrGrade::Severe, Dme::Absent),
        (&[(Score::Proliferative, 0.6)], DrGrade::Proliferative, Dme::Absent),
    ] {
        let result = graded(RIGHT_EYE, scores);
        assert_eq!((result.dr, result.dme, result.eye), (Some(dr), Some(dme), Eye::Right), "{scores:?}");
    }
}

#[test]
fn a_local_threshold_moves_the_band_but_clears_nothing_that_the_pack_refers() {
    use Call::{Borderline, Cleared, Referred};
    for (local, score, value, call) in [
        (0.3, Score::Referable, 0.19, Cleared),
        (0.3, Score::Referable, 0.21, Borderline),
        (0.1, Score::Referable, 0.07, Borderline),
        (0.1, Score::Referable, 0.11, Referred),
        (0.99, Score::Referable, 0.29, Cleared),
        (0.99, Score::Referable, 0.31, Borderline),
        (0.99, Score::Referable, 0.91, Referred),
        (0.99, Score::Severe, 0.51, Referred),
        (0.99, Score::Proliferative, 0.51, Referred),
        (0.99, Score::Dme, 0.41, Referred),
    ] {
        let thresholds = Thresholds { local: Some(local), ..THRESHOLDS };
        let result = result(
            &reading(RIGHT_EYE, &[(score, value)]),
            &thresholds,
            Field::Standard,
            &ImageFacts::default(),
        );
        assert_eq!(
            (result.referable, result.warnings.contains(&Warning::Borderline), result.threshold),
            (Some(call == Referred), call == Borderline, Some(local)),
            "{local} {score:?} {value}"
        );
    }
}

#[test]
fn a_missing_macula_clears_nobody() {
    let landmarks = Landmarks { fovea: Landmark { certainty: 0.1, in_view: 0.1, ..SURE }, ..RIGHT_EYE };
    for field in [Field::Standard, Field::Widefield] {
        let result = |scores| result(&reading(landmarks, scores), &THRESHOLDS, field, &ImageFacts::default());
        assert_eq!((result(&[]).referable, result(&[]).reasons), (None, vec![Reason::Field]));
        assert_eq!(result(&[(Score::Referable, 0.8)]).referable, Some(true));
    }
}

#[test]
fn with_no_sure_landmark_only_plain_disease_in_a_fundus_is_graded() {
    let vague = Landmark { certainty: 0.4, in_view: 0.9, ..SURE };
    let result = |scores| graded(Landmarks { disc: vague, fovea: vague }, scores);
    for scores in [&[(Score::Referable, 0.8)][..], &[(Score::Referable, 0.99), (Score::NotFundus, 0.6)]] {
        assert_eq!((result(scores).referable, result(scores).reasons), (None, vec![Reason::NoRetina]));
    }
    assert_eq!(result(&[(Score::Referable, 0.95)]).referable, Some(true));
}

#[test]
fn a_poor_picture_can_refer_but_not_clear() {
    let poor = |unreadable, referable| {
        graded(
            RIGHT_EYE,
            &[(Score::DrUngradable, unreadable), (Score::Dark, 0.4), (Score::Referable, referable)],
        )
    };
    assert_eq!((poor(0.6, 0.01).status, poor(0.6, 0.01).reasons), (Status::Ungradable, vec![Reason::Dark]));
    assert_eq!(poor(0.6, 0.95).referable, Some(true));
    assert_eq!(poor(0.95, 0.95).status, Status::Ungradable);
}

#[test]
fn a_picture_on_its_side_names_no_eye() {
    let landmarks = Landmarks { disc: Landmark { x: 0.55, y: 0.15, ..SURE }, fovea: SURE };
    let result = graded(landmarks, &[(Score::RightEye, 0.99)]);
    assert_eq!(result.eye, Eye::Unknown);
    assert!(result.warnings.contains(&Warning::Sideways));
}

#[test]
fn other_findings_need_a_threshold_and_a_readable_picture_and_change_no_grade() {
    let all = [Score::GlaucomaSuspect, Score::Amd, Score::MediaOpacity].map(|score| (score, 0.8));
    let readable = graded(RIGHT_EYE, &all);
    assert_eq!(readable.other_findings, [OtherFinding::Amd, OtherFinding::MediaOpacity]);
    assert_eq!((readable.dr, readable.referable), (Some(DrGrade::None), Some(false)));
    let unreadable = graded(RIGHT_EYE, &[&all[..], &[(Score::DrUngradable, 0.8)]].concat());
    assert_eq!(unreadable.other_findings, [OtherFinding::MediaOpacity]);
}

#[test]
fn a_score_that_a_pack_lacks_never_reads_as_healthy() {
    assert_eq!(Logits::default().disease(), 1.0);
    let scores = graded(RIGHT_EYE, &[(Score::Referable, 0.8)]).scores.unwrap();
    assert_eq!((scores.dme, scores.dr), (scores.referable, scores.referable));
}
