//! A clinician's grades, a programme's intervals, and the order of the review queue.

mod images;

use Eye::{Left, Right, Unknown};
use Outcome::*;
use chrono::{Days, NaiveDate};
use fundusgate_screening::*;
use images::*;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const WELL: EyeGrade = EyeGrade { dr: Some(DrGrade::None), dme: Some(Dme::Absent), other_disease: false };
const UNGRADABLE: EyeGrade = EyeGrade { dr: None, dme: None, ..WELL };
const BOTH_WELL: EyeGrades = EyeGrades { right: Some(WELL), left: Some(WELL) };

fn dr(grade: DrGrade) -> EyeGrade {
    EyeGrade { dr: Some(grade), ..WELL }
}

fn right(grade: EyeGrade) -> EyeGrades {
    EyeGrades { right: Some(grade), ..BOTH_WELL }
}

fn visit(images: Vec<StudyImage>) -> Visit {
    Visit { images: images.into_iter().map(Into::into).collect(), ..Visit::default() }
}

fn with_right(image: StudyImage) -> Visit {
    visit(vec![image, healthy(Left)])
}

fn answer(assessment: &Assessment) -> (Outcome, Option<u8>) {
    (assessment.outcome, assessment.within_months)
}

fn day(text: &str) -> NaiveDate {
    text.parse().unwrap_or_default()
}

#[test]
fn a_current_grade_decides_whatever_the_model_found() {
    let table = [
        (WELL, Rescreen, None),
        (dr(DrGrade::Mild), Rescreen, None),
        (dr(DrGrade::Moderate), Refer, Some(6)),
        (dr(DrGrade::Severe), Refer, Some(3)),
        (dr(DrGrade::Proliferative), Refer, Some(1)),
        (EyeGrade { dme: Some(Dme::Present), ..UNGRADABLE }, Refer, Some(1)),
        (EyeGrade { dme: None, ..dr(DrGrade::Moderate) }, Refer, Some(3)),
        (EyeGrade { other_disease: true, ..WELL }, Refer, Some(3)),
        (EyeGrade { dme: None, ..WELL }, ReferUngradable, Some(3)),
        (UNGRADABLE, ReferUngradable, Some(3)),
    ];
    let borderline = warned(healthy(Right), Warning::Borderline);
    for image in [healthy(Right), graded(Right, DrGrade::Proliferative), blurred(Right, "a"), borderline] {
        let visit = with_right(image);
        for (grade, outcome, months) in table {
            let found = assess_reviewed(&visit, right(grade), true);
            assert_eq!(
                (answer(&found), found.decided_by),
                ((outcome, months), DecidedBy::Clinician),
                "{grade:?}"
            );
            assert_eq!(found.model_answer.as_deref(), Some(&assess_visit(&visit)));
        }
    }
}

#[test]
fn an_outdated_grade_only_adds_to_the_model() {
    let table = [
        (healthy(Right), WELL, Rescreen, None),
        (blurred(Right, "a"), WELL, Retake, None),
        (warned(healthy(Right), Warning::Borderline), WELL, Review, None),
        (graded(Right, DrGrade::Moderate), WELL, Refer, Some(6)),
        (graded(Right, DrGrade::Moderate), dr(DrGrade::Proliferative), Refer, Some(1)),
        (graded(Right, DrGrade::Proliferative), dr(DrGrade::Moderate), Refer, Some(1)),
        (healthy(Right), dr(DrGrade::Severe), Refer, Some(3)),
        (healthy(Right), UNGRADABLE, ReferUngradable, Some(3)),
    ];
    for (row, (image, grade, outcome, months)) in table.into_iter().enumerate() {
        let found = assess_reviewed(&with_right(image), right(grade), false);
        assert_eq!(answer(&found), (outcome, months), "row {row}");
    }
}

#[test]
fn no_grade_answers_what_photographs_cannot_show() {
    let changed = |change: fn(&mut Visit)| {
        let mut visit = with_right(graded(Right, DrGrade::Moderate));
        change(&mut visit);
        visit
    };
    let table = [
        (changed(|visit| visit.earlier_referral = true), Reason::EarlierReferral),
        (changed(|visit| visit.images_missing = true), Reason::NotAllArrived),
        (changed(|visit| visit.notes.absent_eyes.push(Left)), Reason::NotTwoEyes),
        (with_right(warned(healthy(Right), Warning::EyeMismatch)), Reason::NotTwoEyes),
        (with_right(warned(blurred(Right, "a"), Warning::EyeMismatch)), Reason::NotTwoEyes),
        (visit(vec![blurred(Right, "a"), blurred(Left, "a")]), Reason::NotTwoEyes),
        (
            changed(|visit| (visit.patient.sex, visit.images[0].person.sex) = ("F".into(), "M".into())),
            Reason::NotOnePerson,
        ),
        (
            changed(|visit| {
                visit.images[0].taken_on = parse_date("20250914");
                visit.images[1].taken_on = parse_date("20260914");
            }),
            Reason::NotOneVisit,
        ),
    ];
    for (row, (visit, reason)) in table.into_iter().enumerate() {
        let found = assess_reviewed(&visit, BOTH_WELL, true);
        assert_eq!((found.outcome, found.reasons), (Review, vec![reason]), "row {row}");
    }
    let symptoms = changed(|visit| visit.notes.contraindications.push(Contraindication::VisualSymptoms));
    assert_eq!(answer(&assess_reviewed(&symptoms, BOTH_WELL, true)), (NotScreened, Some(1)));
}

#[test]
fn an_eye_is_cleared_only_if_it_was_photographed_and_graded() {
    let (only_right, mut one_eyed) = (BOTH_WELL.only(|eye| eye == Right), visit(vec![healthy(Right)]));
    assert_eq!(assess_reviewed(&one_eyed, BOTH_WELL, true).outcome, Incomplete);
    one_eyed.notes.absent_eyes.push(Left);
    assert_eq!(assess_reviewed(&one_eyed, only_right, true).outcome, Rescreen);
    for other in [Left, Unknown] {
        let diseased = visit(vec![healthy(Right), healthy(Left), graded(other, DrGrade::Severe)]);
        assert_eq!(answer(&assess_reviewed(&diseased, only_right, true)), (Refer, Some(3)));
    }
}

#[test]
fn of_two_grades_the_more_urgent_stands() {
    let [moderate, severe] = [DrGrade::Moderate, DrGrade::Severe].map(dr);
    for (lesser, greater) in [(WELL, moderate), (moderate, severe), (UNGRADABLE, severe)] {
        assert_eq!(right(lesser).or_more_urgent(right(greater)), right(greater));
        assert_eq!(right(greater).or_more_urgent(right(lesser)), right(greater));
    }
}

#[test]
fn intervals_set_the_due_date() {
    let own = Intervals { soon: 2, routine: 9, rescreen: Some(24), mild: None };
    let table = [
        (DrGrade::Proliferative, own, "2026-09-30"),
        (DrGrade::Severe, own, "2026-10-31"),
        (DrGrade::Moderate, own, "2027-05-31"),
        (DrGrade::Mild, own, "2027-08-31"),
        (DrGrade::Mild, Intervals { mild: Some(6), ..own }, "2027-02-28"),
        (DrGrade::None, own, "2028-08-31"),
        (DrGrade::Severe, Intervals::default(), "2026-11-30"),
        (DrGrade::Moderate, Intervals::default(), "2027-02-28"),
        (DrGrade::None, Intervals::default(), "2027-08-31"),
    ];
    for (grade, intervals, due) in table {
        let seen = day("2026-08-31");
        let found = assess_visit(&with_right(graded(Right, grade))).scheduled(intervals, seen);
        assert_eq!(found.due.xor(found.rescreen_due(seen)), Some(day(due)), "{grade:?} {intervals:?}");
    }
}

#[test]
fn unsound_intervals_are_told_apart() {
    for (soon, routine, rescreen, mild, is_sound) in [
        (3, 6, None, None, true),
        (6, 12, Some(36), Some(36), true),
        (1, 1, None, Some(12), true),
        (0, 6, None, None, false),
        (4, 3, None, None, false),
        (7, 12, None, None, false),
        (3, 13, None, None, false),
        (3, 6, Some(0), None, false),
        (3, 6, Some(37), None, false),
        (3, 6, Some(12), Some(13), false),
        (3, 6, None, Some(13), false),
    ] {
        let intervals = Intervals { soon, routine, rescreen, mild };
        assert_eq!(intervals.are_sound(), is_sound, "{intervals:?}");
    }
}

#[test]
fn the_cameras_day_is_believed_unless_it_is_ahead_or_years_behind() {
    for (stated, received, expected) in [
        ("20260901", "2026-09-14", "2026-09-01"),
        ("20240915", "2026-09-14", "2024-09-15"),
        ("20240914", "2026-09-14", "2026-09-14"),
        ("20260915", "2026-09-14", "2026-09-14"),
        ("19700101", "2026-09-14", "2026-09-14"),
        ("", "2026-09-14", "2026-09-14"),
        ("20260914", "1970-01-02", "2026-09-14"),
    ] {
        assert_eq!(visit_day(parse_date(stated), day(received)), day(expected), "{stated} on {received}");
    }
}

#[test]
fn the_queue_has_the_undecided_then_the_referred_then_the_sample() {
    use ReviewPriority::{Referred, Sampled, Undecided};
    assert!(Undecided < Referred && Referred < Sampled);
    for (outcome, expected) in [
        (Review, [Some(Undecided); 2]),
        (Refer, [Some(Referred); 2]),
        (ReferUngradable, [Some(Referred); 2]),
        (Rescreen, [None, Some(Sampled)]),
        (Retake, [None; 2]),
        (Incomplete, [None; 2]),
        (NotScreened, [None; 2]),
    ] {
        assert_eq!([false, true].map(|is_sampled| ReviewPriority::of(outcome, is_sampled)), expected);
    }
}

fn any_visit() -> impl Strategy<Value = Visit> {
    let kinds = |eye| {
        [
            healthy(eye),
            graded(eye, DrGrade::Mild),
            graded(eye, DrGrade::Moderate),
            graded(eye, DrGrade::Severe),
            partly(eye, None, Some(Dme::Present)),
            blurred(eye, "a"),
            blurred(eye, "b"),
            warned(healthy(eye), Warning::Borderline),
            warned(healthy(eye), Warning::EyeMismatch),
            wide(eye, true, false),
            skipped(eye, Reason::GraderError),
            skipped(eye, Reason::NotColour),
        ]
    };
    let images = prop::collection::vec(select([Left, Left, Right, Right, Unknown].map(kinds).concat()), 0..5);
    (images, prop::array::uniform4(prop::bool::weighted(0.1))).prop_map(
        |(images, [absent, symptoms, images_missing, earlier_referral])| Visit {
            notes: StudyNotes {
                absent_eyes: Vec::from_iter(absent.then_some(Left)),
                contraindications: Vec::from_iter(symptoms.then_some(Contraindication::VisualSymptoms)),
            },
            images_missing,
            earlier_referral,
            ..visit(images)
        },
    )
}

fn any_grades() -> impl Strategy<Value = EyeGrades> {
    let parts = (
        prop::option::of(select(DrGrade::ALL)),
        prop::option::of(select(Dme::ALL)),
        prop::bool::weighted(0.1),
    );
    let grade = parts.prop_map(|(dr, dme, other_disease)| Some(EyeGrade { dr, dme, other_disease }));
    let grade = prop_oneof![3 => Just(Some(WELL)), 1 => Just(None), 2 => grade];
    (grade.clone(), grade).prop_map(|(right, left)| EyeGrades { right, left })
}

fn any_sound_intervals() -> impl Strategy<Value = Intervals> {
    let months = || prop::option::of(1..=36_u8);
    (1..=6_u8, 1..=12_u8, months(), months())
        .prop_map(|(soon, routine, rescreen, mild)| Intervals { soon, routine, rescreen, mild })
        .prop_filter("unsound", |intervals| intervals.are_sound())
}

fn is_referral(outcome: Outcome) -> bool {
    matches!(outcome, Refer | ReferUngradable)
}

fn wait(assessment: &Assessment) -> u8 {
    assessment.within_months.unwrap_or(u8::MAX)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn an_outdated_grade_softens_nothing(visit in any_visit(), grades in any_grades()) {
        let (model, found) = (assess_visit(&visit), assess_reviewed(&visit, grades, false));
        prop_assert!(wait(&found) <= wait(&model));
        prop_assert!(found.outcome == model.outcome || found.outcome == Refer || is_referral(found.outcome) && model.outcome != Refer);
    }

    #[test]
    fn a_clinicians_referral_always_stands(visit in any_visit(), grades in any_grades(), is_current: bool) {
        let alone = assess_reviewed(&with_right(healthy(Right)), grades, true);
        let found = assess_reviewed(&visit, grades, is_current);
        prop_assert!(wait(&found) <= wait(&alone));
        prop_assert!(!is_referral(alone.outcome) || is_referral(found.outcome));
        prop_assert!(!is_referral(found.outcome) || found.within_months.is_some());
    }

    #[test]
    fn an_all_clear_needs_each_eye_and_no_history(visit in any_visit(), grades in any_grades()) {
        let found = assess_reviewed(&visit, grades, true);
        if found.outcome == Rescreen {
            prop_assert_eq!((found.within_months, found.reasons), (None, vec![]));
            prop_assert!(!visit.earlier_referral && !visit.images_missing && visit.notes.contraindications.is_empty());
            for eye in [Right, Left] {
                let results = || visit.images.iter().map(|image| &image.result).filter(|result| result.eye == eye);
                prop_assert!(visit.notes.absent_eyes.contains(&eye) || results().any(ImageResult::is_colour_photograph));
                prop_assert!(grades.of(eye).is_some() || results().all(|result| result.referable != Some(true)));
            }
        }
    }

    #[test]
    fn without_grades_the_model_decides(visit in any_visit(), is_current: bool) {
        prop_assert_eq!(assess_reviewed(&visit, EyeGrades::default(), is_current), assess_visit(&visit));
    }

    #[test]
    fn worse_disease_never_waits_longer(intervals in any_sound_intervals(), days in 0..1500_u64) {
        let seen = day("2026-01-01") + Days::new(days);
        let scheduled = |grade| assess_visit(&with_right(graded(Right, grade))).scheduled(intervals, seen);
        let due = [DrGrade::Proliferative, DrGrade::Severe, DrGrade::Moderate].map(|grade| scheduled(grade).due);
        prop_assert!(due[0] == Some(months_after(seen, 1)) && due.is_sorted());
        prop_assert!(scheduled(DrGrade::Mild).rescreen_due(seen) <= scheduled(DrGrade::None).rescreen_due(seen));
    }

    #[test]
    fn no_camera_clock_puts_a_deadline_off(stated in 0..50_000_u64, received in 0..5000_u64) {
        let received = day("2026-01-01") + Days::new(received);
        prop_assert!(visit_day(Some(day("1970-01-01") + Days::new(stated)), received) <= received);
    }
}
