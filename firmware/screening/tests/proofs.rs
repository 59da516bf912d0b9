//! The seven proofs of an all-clear, and that no finding is softened.

mod images;

use Eye::{Left, Right, Unknown};
use Outcome::*;
use fundusgate_screening::*;
use images::*;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

fn with(mut image: StudyImage, change: impl FnOnce(&mut ImageResult)) -> StudyImage {
    change(&mut image.result);
    image
}

/// Filed under `eye` by a person, whatever the picture `shows`.
fn confirmed(eye: Eye, shows: Eye, pixels: &str) -> StudyImage {
    let result = ImageResult { seen_eye: Some(shows).filter(|eye| *eye != Unknown), ..healthy(eye).result };
    StudyImage { result, pixel_digest: Some(pixels.into()) }
}

fn rejected_with_disease(eye: Eye) -> StudyImage {
    let scores = Scores { referable: 0.95, dme: 0.0, gradable: 0.0, dr: 0.95 };
    with(blurred(eye, "diseased"), |result| result.scores = Some(scores))
}

fn noticing(image: StudyImage, finding: OtherFinding) -> StudyImage {
    with(image, |result| result.other_findings.push(finding))
}

fn no_retina(eye: Eye, pixels: &str) -> StudyImage {
    with(blurred(eye, pixels), |result| result.reasons = vec![Reason::NoRetina])
}

fn ann() -> Person {
    Person { id: "7".into(), name: "Roe^Ann".into(), birth_date: "19610417".into(), sex: "F".into() }
}

fn of_ann(image: StudyImage) -> VisitImage {
    VisitImage { person: ann(), taken_on: parse_date("20260914"), ..image.into() }
}

fn visit(images: Vec<StudyImage>) -> Visit {
    Visit { patient: ann(), images: images.into_iter().map(of_ann).collect(), ..Visit::default() }
}

fn verdict(visit: &Visit) -> (Outcome, Vec<Reason>) {
    let assessment = assess_visit(visit);
    (assessment.outcome, assessment.reasons)
}

#[test]
fn a_third_photograph_stands_or_gives_way() {
    use OtherFinding::{Amd, MediaOpacity};
    let table = [
        (blurred(Right, "a"), None),
        (blurred(Unknown, "a"), None),
        (no_retina(Right, "a"), None),
        (noticing(blurred(Right, "a"), MediaOpacity), None),
        (noticing(blurred(Unknown, "a"), MediaOpacity), None),
        (skipped(Right, Reason::NotColour), None),
        (skipped(Unknown, Reason::NotAPhotograph), None),
        (warned(healthy(Left), Warning::EyeMismatch), None),
        (wide(Left, false, false), None),
        (skipped(Right, Reason::Undecodable), Some(Reason::NotAllRead)),
        (skipped(Unknown, Reason::GraderError), Some(Reason::NotAllRead)),
        (skipped(Unknown, Reason::BothEyes), Some(Reason::NotAllRead)),
        (rejected_with_disease(Right), Some(Reason::NotAllRead)),
        (rejected_with_disease(Unknown), Some(Reason::NotAllRead)),
        (warned(healthy(Left), Warning::Borderline), Some(Reason::Borderline)),
        (warned(healthy(Unknown), Warning::Borderline), Some(Reason::Borderline)),
        (noticing(healthy(Left), Amd), Some(Reason::OtherFinding)),
        (noticing(healthy(Unknown), MediaOpacity), Some(Reason::OtherFinding)),
    ];
    for (row, (third, reason)) in table.into_iter().enumerate() {
        let expected = (if reason.is_some() { Review } else { Rescreen }, Vec::from_iter(reason));
        assert_eq!(verdict(&visit(vec![healthy(Left), healthy(Right), third])), expected, "row {row}");
    }
}

#[test]
fn confirming_an_eye_does_not_make_two_of_one() {
    let right = || confirmed(Right, Right, "r");
    let table = [
        (vec![right(), confirmed(Left, Left, "l")], Rescreen),
        (vec![right(), confirmed(Left, Unknown, "l")], Rescreen),
        (vec![confirmed(Right, Left, "r"), confirmed(Left, Right, "l")], Rescreen),
        (vec![right(), confirmed(Left, Right, "r"), confirmed(Left, Left, "l")], Rescreen),
        (vec![right(), confirmed(Left, Right, "r")], Review),
        (vec![right(), confirmed(Left, Left, "r")], Review),
        (vec![confirmed(Right, Unknown, "r"), confirmed(Left, Unknown, "r")], Review),
        (vec![right(), confirmed(Left, Right, "another")], Review),
        (vec![confirmed(Right, Unknown, "r"), confirmed(Left, Right, "another")], Review),
        (
            vec![
                right(),
                with(blurred(Right, "l"), |result| result.seen_eye = Some(Left)),
                confirmed(Left, Right, "r2"),
            ],
            Review,
        ),
        (vec![right(), warned(healthy(Left), Warning::Sideways)], Review),
    ];
    for (row, (images, outcome)) in table.into_iter().enumerate() {
        let reasons = Vec::from_iter((outcome == Review).then_some(Reason::NotTwoEyes));
        assert_eq!(verdict(&visit(images)), (outcome, reasons), "row {row}");
    }
}

#[test]
fn an_eye_whose_retina_was_photographed_is_not_absent() {
    let table = [
        (vec![], Rescreen),
        (vec![no_retina(Right, "a"), no_retina(Right, "b")], Rescreen),
        (vec![blurred(Left, "a")], Rescreen),
        (vec![blurred(Right, "a"), blurred(Right, "b")], ReferUngradable),
        (vec![blurred(Right, "a")], Retake),
        (vec![blurred(Unknown, "a")], Review),
        (vec![healthy(Right)], Review),
        (vec![skipped(Right, Reason::NotColour)], Review),
        (vec![skipped(Right, Reason::Undecodable)], Review),
    ];
    for (row, (others, outcome)) in table.into_iter().enumerate() {
        let mut visit = visit([vec![healthy(Left)], others].concat());
        visit.notes.absent_eyes.push(Right);
        assert_eq!(assess_visit(&visit).outcome, outcome, "row {row}");
    }
}

#[test]
fn symptoms_mean_a_month_and_leave_a_referral_standing() {
    let table = [
        (vec![healthy(Left), healthy(Right)], NotScreened),
        (vec![graded(Left, DrGrade::Moderate), healthy(Right)], Refer),
        (vec![blurred(Left, "a"), blurred(Left, "b")], ReferUngradable),
    ];
    for (images, outcome) in table {
        let mut visit = visit(images);
        visit.notes.contraindications.push(Contraindication::VisualSymptoms);
        let assessment = assess_visit(&visit);
        assert_eq!((assessment.outcome, assessment.within_months), (outcome, Some(1)));
        assert!(!serde_json::to_string(&assessment).expect("JSON").contains("symptom"));
    }
}

#[test]
fn a_site_may_only_note_other_findings_but_no_retake_mends_a_cataract() {
    let glaucoma = noticing(healthy(Left), OtherFinding::GlaucomaSuspect);
    let cataract = noticing(blurred(Left, "a"), OtherFinding::MediaOpacity);
    for (left, clears_other_findings, outcome) in [
        (&glaucoma, false, Review),
        (&glaucoma, true, Rescreen),
        (&cataract, false, Review),
        (&cataract, true, Review),
    ] {
        let visit = Visit { clears_other_findings, ..visit(vec![left.clone(), healthy(Right)]) };
        let assessment = assess_visit(&visit);
        assert_eq!((assessment.outcome, &assessment.other_findings), (outcome, &left.result.other_findings));
    }
}

#[test]
fn grading_again_softens_nothing() {
    let (severe, moderate) = (graded(Left, DrGrade::Severe), graded(Left, DrGrade::Moderate));
    let (error, pregnant) = (skipped(Left, Reason::GraderError), skipped(Left, Reason::Pregnant));
    let (clear, failed) = (healthy(Left), blurred(Left, "a"));
    for (row, (earlier, later, replaces)) in [
        (&moderate, &severe, true),
        (&moderate, &moderate, true),
        (&error, &clear, true),
        (&clear, &pregnant, true),
        (&severe, &moderate, false),
        (&moderate, &clear, false),
        (&moderate, &pregnant, false),
        (&failed, &pregnant, false),
        (&clear, &error, false),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(later.result.may_replace(&earlier.result), replaces, "row {row}");
    }
}

fn any_image() -> impl Strategy<Value = VisitImage> {
    let kinds = |eye, pixels: &str| {
        vec![
            confirmed(eye, eye, pixels),
            confirmed(eye, Unknown, pixels),
            confirmed(eye, eye.opposite(), pixels),
            healthy(eye),
            graded(eye, DrGrade::Moderate),
            graded(eye, DrGrade::Severe),
            partly(eye, None, Some(Dme::Present)),
            partly(eye, Some(DrGrade::Mild), None),
            blurred(eye, pixels),
            blurred(eye, "again"),
            no_retina(eye, pixels),
            rejected_with_disease(eye),
            noticing(blurred(eye, pixels), OtherFinding::MediaOpacity),
            noticing(healthy(eye), OtherFinding::Amd),
            warned(healthy(eye), Warning::Borderline),
            warned(healthy(eye), Warning::Sideways),
            wide(eye, false, false),
            skipped(eye, Reason::GraderError),
            skipped(eye, Reason::Under18),
            skipped(eye, Reason::NotColour),
        ]
    };
    let eyes = select(&[Left, Left, Right, Right, Unknown][..]);
    let image =
        (eyes, select(&["a", "b", "c"][..])).prop_flat_map(move |(eye, pixels)| select(kinds(eye, pixels)));
    (image, 0..20).prop_map(|(image, oddity)| match oddity {
        0 => VisitImage { taken_on: parse_date("20250914"), ..of_ann(image) },
        1 => VisitImage { person: Person { name: "Birch^Bo".into(), ..ann() }, ..of_ann(image) },
        2 => image.into(),
        _ => of_ann(image),
    })
}

fn any_visit() -> impl Strategy<Value = Visit> {
    let rarely = || prop::bool::weighted(0.15);
    let images = prop::collection::vec(any_image(), 0..6);
    (images, [rarely(), rarely(), rarely(), rarely()]).prop_map(
        |(images, [absent, missing, earlier, clears])| Visit {
            patient: ann(),
            images,
            notes: StudyNotes {
                absent_eyes: Vec::from_iter(absent.then_some(Left)),
                ..StudyNotes::default()
            },
            images_missing: missing,
            earlier_referral: earlier,
            clears_other_findings: clears,
        },
    )
}

/// A good photograph of each eye comes first, and then whatever else an ordinary visit holds.
fn cleared_visit() -> impl Strategy<Value = Visit> {
    let extras = vec![
        blurred(Left, "a"),
        blurred(Unknown, "b"),
        no_retina(Right, "c"),
        skipped(Left, Reason::NotColour),
        skipped(Unknown, Reason::NotAPhotograph),
    ];
    let eyes = [confirmed(Left, Left, "l"), confirmed(Right, Right, "r")];
    prop::collection::vec(select(extras), 0..4).prop_map(move |extras| visit([&eyes[..], &extras].concat()))
}

/// Each takes one proof from a cleared visit, at its first or second image.
type Spoiler = (Reason, fn(&mut Visit, usize));
const SPOILERS: &[Spoiler] = &[
    (Reason::NotOnePerson, |visit, at| visit.images[at].person.name = "Birch^Bo".into()),
    (Reason::NotOnePerson, |visit, at| visit.images[at].person.birth_date = "19910417".into()),
    (Reason::NotOnePerson, |visit, at| visit.images[at].person.sex = "M".into()),
    (Reason::NotOneVisit, |visit, at| visit.images[at].taken_on = parse_date("20260814")),
    (Reason::NotTwoEyes, |visit, at| {
        visit.images[at].pixel_digest = visit.images[1 - at].pixel_digest.clone()
    }),
    (Reason::NotTwoEyes, |visit, at| visit.images[at].result.seen_eye = visit.images[1 - at].result.seen_eye),
    (Reason::NotTwoEyes, |visit, at| visit.images[at].result.warnings.push(Warning::Sideways)),
    (Reason::NotTwoEyes, |visit, at| visit.notes.absent_eyes.push([Left, Right][at])),
    (Reason::NotAllArrived, |visit, _| visit.images_missing = true),
    (Reason::NotAllRead, |visit, at| {
        visit.images.push(of_ann(skipped([Left, Unknown][at], Reason::Undecodable)))
    }),
    (Reason::NotAllRead, |visit, at| visit.images.push(of_ann(rejected_with_disease([Left, Unknown][at])))),
    (Reason::Borderline, |visit, at| visit.images[at].result.warnings.push(Warning::Borderline)),
    (Reason::OtherFinding, |visit, at| visit.images[at].result.other_findings.push(OtherFinding::Myopia)),
    (Reason::EarlierReferral, |visit, _| visit.earlier_referral = true),
];

fn is_referral(outcome: Outcome) -> bool {
    matches!(outcome, Refer | ReferUngradable)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn no_photograph_or_failure_softens_a_referral(mut visit in any_visit(), added in any_image()) {
        let before = assess_visit(&visit);
        // What was referred for being unseen is answered by seeing it, and by nothing else.
        let could_show_an_eye = added.result.status == Status::Graded;
        visit.images.push(added);
        let after = assess_visit(&visit);
        let sides = [(&before.eyes.left, &after.eyes.left), (&before.eyes.right, &after.eyes.right)];
        let showed_an_eye = could_show_an_eye && sides.iter().any(|(before, after)| {
            !before.assessed && (after.assessed || before.state == EyeState::Ungradable && after.state != before.state)
        });
        if before.outcome == Refer {
            prop_assert_eq!(after.outcome, Refer);
            let for_findings = visit.images.iter().filter_map(|image| image.result.referral_months()).min();
            prop_assert!(after.within_months.is_some() && after.within_months <= for_findings);
        }
        if is_referral(before.outcome) && !showed_an_eye {
            prop_assert!(is_referral(after.outcome));
            prop_assert!(after.within_months.is_some() && after.within_months <= before.within_months);
        }
    }

    #[test]
    fn no_symptom_softens_a_referral(mut visit in any_visit(), noted in select(Contraindication::ALL)) {
        let before = assess_visit(&visit);
        visit.notes.contraindications.push(noted);
        let after = assess_visit(&visit);
        if is_referral(before.outcome) {
            prop_assert_eq!(after.outcome, before.outcome);
            prop_assert!(after.within_months.is_some() && after.within_months <= before.within_months);
        } else {
            prop_assert_eq!(after.outcome, NotScreened);
        }
    }

    #[test]
    fn the_order_of_arrival_changes_nothing(
        (visit, images) in any_visit().prop_flat_map(|visit| (Just(visit.clone()), Just(visit.images).prop_shuffle()))
    ) {
        prop_assert_eq!(assess_visit(&visit), assess_visit(&Visit { images, ..visit.clone() }));
    }

    #[test]
    fn taking_away_any_proof_takes_away_the_all_clear(cleared in cleared_visit(), at in 0..2usize) {
        prop_assert_eq!(verdict(&cleared), (Rescreen, vec![]));
        for (reason, spoil) in SPOILERS {
            let mut visit = cleared.clone();
            spoil(&mut visit, at);
            let (outcome, reasons) = verdict(&visit);
            prop_assert_ne!(outcome, Rescreen);
            prop_assert!(is_referral(outcome) || reasons.contains(reason), "{outcome} {reasons:?} {reason}");
        }
    }

    #[test]
    fn every_review_names_a_missing_proof(visit in any_visit()) {
        let (outcome, reasons) = verdict(&visit);
        prop_assert!(outcome != Review || reasons.iter().any(|reason| reason.is_missing_proof()));
        prop_assert!(outcome != Rescreen || reasons.is_empty());
    }
}
