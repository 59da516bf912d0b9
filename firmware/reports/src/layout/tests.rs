use fundusgate_catalogue::Language;
use fundusgate_screening::{Dme, DrGrade, Eye, EyeReport, EyeState, OtherFinding, Outcome, Reason, Warning};

use super::*;
use crate::page::{Area, Mark};
use crate::samples::{arabic, graded, handout, photograph, report, reviewed};

/// The shorter and narrower of A4 and US Letter, less what printers leave blank.
const PRINTABLE: Area = Area { x: 18.0, y: 18.0, width: WIDTH - 36.0, height: 792.0 - 36.0 };

/// Where each run of words and each picture stands.
fn areas(page: &Page) -> Vec<(Area, &str)> {
    let areas = page.iter().filter_map(|mark| match mark {
        Mark::Fill(..) => None,
        Mark::Picture(area, _) => Some((*area, "a picture")),
        Mark::Text { x, baseline, style, run } => {
            let (y, width) = (baseline - 0.8 * style.size, run.width() * style.size);
            Some((Area { x: *x, y, width, height: style.size }, &*run.text))
        }
    });
    areas.collect()
}

fn words(report: &Report, handout: &Handout) -> String {
    let pages = arrange(report, handout);
    let words = pages.iter().flat_map(areas).flat_map(|(_, text)| text.split_whitespace());
    words.collect::<Vec<_>>().join(" ")
}

/// The width and height that two areas share.
fn overlap(one: Area, other: Area) -> (f32, f32) {
    let across = (one.x + one.width).min(other.x + other.width) - one.x.max(other.x);
    (across, (one.y + one.height).min(other.y + other.height) - one.y.max(other.y))
}

fn assert_prints(page: &Page) {
    let areas = areas(page);
    for (index, &(area, text)) in areas.iter().enumerate() {
        let (across, down) = overlap(area, PRINTABLE);
        assert!(across > area.width - 0.1 && down > area.height - 0.1, "{text} is off the paper");
        for &(other, other_text) in &areas[..index] {
            let (across, down) = overlap(area, other);
            assert!(across < 0.1 || down < 0.1, "{text} lies on {other_text}");
        }
    }
}

#[test]
fn a_signed_referral_with_pictures_is_one_page_in_each_language() {
    let picture = tempfile::Builder::new().suffix(".png").tempfile().unwrap();
    image::RgbImage::from_pixel(150, 100, image::Rgb([160, 80, 30])).save(&picture).unwrap();
    let mut report = Report { revision: 2, ..reviewed(graded(DrGrade::Moderate), DrGrade::Proliferative) };
    for image in &mut report.images {
        (image.picture, image.marked) = (Some(picture.path().into()), true);
    }
    for language in Language::ALL.into_iter().chain([arabic()]) {
        let pages = arrange(&Report { language, ..report.clone() }, &handout());
        assert_eq!(pages.len(), 1, "{language:?}");
        assert_prints(&pages[0]);
        let areas = areas(&pages[0]);
        assert_eq!(areas.iter().filter(|(_, text)| *text == "a picture").count(), 2);
        assert!(areas.iter().all(|(_, text)| !text.contains(['?', '…'])), "{language:?}");
    }
}

#[test]
fn the_wordiest_report_takes_more_pages_and_never_overlaps() {
    let misfiled = [Eye::Right, Eye::Left].map(|eye| photograph(eye, eye.opposite(), DrGrade::Severe));
    let mut report = reviewed(report(misfiled.into()), DrGrade::Severe);
    let eye = EyeReport {
        state: EyeState::Referable,
        reasons: vec![Reason::Blur, Reason::Artefact, Reason::Field],
        warnings: Warning::ALL.to_vec(),
        dr: Some(DrGrade::Proliferative),
        dme: Some(Dme::Present),
        assessed: false,
    };
    let assessment = &mut report.assessment;
    (assessment.outcome, assessment.reasons) = (Outcome::Refer, Reason::ALL.to_vec());
    assessment.other_findings = OtherFinding::ALL.to_vec();
    (assessment.eyes.left, assessment.eyes.right, assessment.eyes.unknown) =
        (eye.clone(), eye.clone(), Some(eye));
    let long = || "W".repeat(1000);
    (report.subject.patient_name, report.subject.patient_id, report.device) = (long(), long(), long());
    let handout = Handout { clinic: long(), clinic_phone: long(), hospital: long(), ..handout() };
    for language in [Language::French, arabic()] {
        let pages = arrange(&Report { language, ..report.clone() }, &handout);
        assert!((2..=3).contains(&pages.len()), "{}", pages.len());
        pages.iter().for_each(assert_prints);
    }
}

#[test]
fn each_report_says_what_its_patient_needs_and_no_more() {
    let withdrawn = Handout { withdrawn: true, ..handout() };
    let signed = reviewed(graded(DrGrade::None), DrGrade::Moderate);
    for (report, handout, said, unsaid) in [
        (
            graded(DrGrade::Proliferative),
            handout(),
            &["URGENT", "Go by this date 2027-04-25", "Where to go District Eye Hospital", "Reply slip"][..],
            &["Dr Rao", "Next screening"][..],
        ),
        (
            graded(DrGrade::Severe),
            Handout::default(),
            &["ask the clinic where"],
            &["Return to", "excluded", "Phone"],
        ),
        (
            graded(DrGrade::Mild),
            handout(),
            &[
                "Riverside Health Centre",
                "early changes in the left eye",
                "Next screening 2028-03-25",
                "result: 1",
            ],
            &["District", "Reply slip"],
        ),
        (
            signed.clone(),
            handout(),
            &[
                "signed by Dr Rao on 2027-03-26 09:15",
                "The model's answer: No referral needed",
                "Routine referral",
            ],
            &["Reviewed by", "URGENT"],
        ),
        (
            signed,
            withdrawn,
            &["withdraws the earlier reports"],
            &["Refer", "Dr Rao", "Left eye", "Reply slip"],
        ),
    ] {
        let words = words(&report, &handout);
        for phrase in
            said.iter().chain(&["at once if you have", "A shadow or curtain", "No regulator has cleared it"])
        {
            assert!(words.contains(phrase), "{phrase} is not in {words}");
        }
        assert!(unsaid.iter().all(|phrase| !words.contains(phrase)), "{words}");
    }
}

#[test]
fn outcomes_differ_without_colour() {
    let grades = [DrGrade::Proliferative, DrGrade::Moderate, DrGrade::Mild, DrGrade::None];
    let reports = grades.map(graded).into_iter().chain([report(Vec::new())]);
    let borders: Vec<_> = reports.map(|report| outcome::look(&report).border).collect();
    assert!((1..borders.len()).all(|index| !borders[..index].contains(&borders[index])), "{borders:?}");
}

#[test]
fn a_right_to_left_page_starts_on_the_right_but_keeps_the_eyes_in_place() {
    let pages = arrange(&Report { language: arabic(), ..graded(DrGrade::None) }, &handout());
    let place = |wanted| areas(&pages[0]).into_iter().find(|(_, text)| *text == wanted).unwrap().0;
    let clinic = place("Riverside Health Centre");
    assert!((clinic.x + clinic.width - (WIDTH - MARGIN)).abs() < 0.1);
    assert!(place("العين اليمنى").x < WIDTH / 2.0 && place("العين اليسرى").x > WIDTH / 2.0);
}
