//! Where everything stands on the report's one page.

use chrono::NaiveDate;
use fundusgate_catalogue::{
    Language, Text, Worded, advice, common, eye_summary, list, page, person, report as say,
};
use fundusgate_imaging::Limits;
use fundusgate_screening::{Field, Outcome};
use image::RgbImage;

use crate::Report;
use crate::findings::EyeFindings;
use crate::fonts::{Fonts, Weight};
use crate::page::{Area, Block, Colour, Mark, Style, WIDTH};

const MARGIN: f32 = 40.0;
/// US Letter is shorter than A4, and the report must print on both.
const BOTTOM: f32 = 764.0;
const GUTTER: f32 = 15.0;
/// About 200 dots an inch, and some 60 kB for the link.
const PICTURE_SIDE: u32 = 500;
/// Beyond this the outcome's details are set small, to stay on one page.
const MOST_DETAIL_BYTES: usize = 600;

const INK: Colour = [20, 24, 28];
const GREY: Colour = [85, 92, 100];
const RULE: Colour = [175, 181, 188];
const TITLE: Style = Style { size: 15.0, weight: Weight::Bold, colour: INK };
const HEADING: Style = Style { size: 12.5, ..TITLE };
const STRONG: Style = Style { size: 10.5, ..TITLE };
const BODY: Style = Style { weight: Weight::Regular, ..STRONG };
const SMALL: Style = Style { size: 8.5, weight: Weight::Regular, colour: GREY };

pub fn arrange(report: &Report) -> Vec<Mark> {
    let fonts = Fonts::new();
    let mut body = Block::new(&fonts, WIDTH - 2.0 * MARGIN);
    heading(report, &mut body);
    patient(report, &mut body);
    outcome(report, &mut body);
    let mut foot = body.part(body.width);
    footer(report, &mut foot);
    let foot_top = BOTTOM - MARGIN - foot.height;
    eyes(report, &mut body, foot_top);
    body.place(foot, 0.0, foot_top.max(body.height));
    let mut page = Block::new(&fonts, WIDTH);
    page.place(body, MARGIN, MARGIN);
    page.marks
}

fn heading(report: &Report, body: &mut Block<'_>) {
    let language = report.language;
    let standing = match report.revision {
        revision @ 2.. => say::LATER_REVISION.fill(language, &[&revision]),
        revision => format!("{} {revision}", common::REVISION.of(language)),
    };
    let style = if report.revision == 1 { Style { colour: GREY, ..BODY } } else { STRONG };
    body.text(say::TITLE.of(language), TITLE, 1).text(&standing, style, 1).gap(6.0).band(1.2, INK).gap(9.0);
}

fn patient(report: &Report, body: &mut Block<'_>) {
    let (subject, language) = (&report.subject, report.language);
    let name = person(&subject.patient_name);
    body.text(if name.is_empty() { common::NO_NAME.of(language) } else { &name }, TITLE, 2).gap(4.0);
    let facts = [
        (common::PATIENT_ID, subject.patient_id.clone(), 145.0),
        (common::BIRTH_DATE, date(&subject.patient_birth_date), 90.0),
        (common::SEX, subject.patient_sex.clone(), 35.0),
        (say::PHOTOGRAPHED, date(&subject.study_date), 90.0),
        (common::ACCESSION, subject.accession_number.clone(), 115.0),
    ];
    let cells = facts.map(|(label, value, width)| {
        let mut cell = body.part(width);
        cell.text(label.of(language), SMALL, 1).text(if value.is_empty() { "–" } else { &value }, BODY, 3);
        cell
    });
    body.row(cells, 10.0).gap(12.0);
}

/// A DICOM date with the year first, which no country misreads. Anything else is shown as it came.
pub fn date(dicom: &str) -> String {
    NaiveDate::parse_from_str(dicom, "%Y%m%d").map_or_else(|_| dicom.to_owned(), |date| date.to_string())
}

/// The words carry the meaning. The colour only repeats it, for most clinics print in black.
fn outcome(report: &Report, body: &mut Block<'_>) {
    let (colour, tint) = match report.assessment.outcome {
        Outcome::Refer | Outcome::ReferUngradable => ([170, 22, 22], [253, 236, 234]),
        Outcome::Retake | Outcome::Incomplete => ([140, 78, 0], [255, 244, 221]),
        Outcome::Review | Outcome::NotScreened => ([30, 70, 140], [232, 239, 250]),
        Outcome::Rescreen => ([20, 100, 50], [230, 245, 234]),
    };
    let advice = advice(&report.assessment, report.language);
    let mut words = body.part(body.width - 30.0);
    words.gap(8.0).text(common::OUTCOME.of(report.language), SMALL, 1);
    words.text(&advice.instruction, Style { size: 15.5, colour, ..TITLE }, 4).gap(2.0);
    let is_wordy = advice.details.iter().map(String::len).sum::<usize>() > MOST_DETAIL_BYTES;
    for detail in &advice.details {
        words.text(detail, if is_wordy { Style { size: 7.5, ..BODY } } else { BODY }, 3);
    }
    let (mut edge, mut panel) = (body.part(7.0), body.part(body.width - 7.0));
    edge.band(words.gap(8.0).height, colour);
    panel.band(words.height, tint).place(words, 12.0, 0.0);
    body.row([edge, panel], 0.0).gap(14.0);
}

/// The pictures shrink to whatever room the words leave above `bottom`.
fn eyes(report: &Report, body: &mut Block<'_>, bottom: f32) {
    let (eyes, language) = (report.eyes(), report.language);
    let width = (body.width + GUTTER) / eyes.len() as f32 - GUTTER;
    let mut names = Vec::new();
    let mut below = body.part(body.width);
    let captions = eyes.iter().map(|eye| {
        let mut name = body.part(width);
        name.text(eye.eye.words(language), HEADING, 1);
        names.push(name);
        caption(eye, language, body.part(width))
    });
    below.gap(6.0).row(captions, GUTTER).gap(8.0);
    if eyes.iter().filter_map(EyeFindings::telling_image).any(|image| image.marked) {
        below.text(page::MARKS_KEY.of(language), SMALL, 4).gap(8.0);
    }
    body.row(names, GUTTER).gap(3.0);

    let load = |eye: &EyeFindings<'_>| {
        let file = eye.telling_image()?.picture.as_ref()?;
        Some(fundusgate_imaging::decode(file, &Limits::default(), Some(PICTURE_SIDE)).ok()?.pixels)
    };
    let pictures: Vec<_> = eyes.iter().map(load).collect();
    let tallest =
        pictures.iter().flatten().map(|p| p.height() as f32 / p.width() as f32).fold(0.25, f32::max);
    let height = (width * tallest.min(1.0)).min(bottom - body.height - below.height).max(30.0);
    let frames: Vec<_> =
        pictures.into_iter().map(|picture| framed(picture, height, language, body.part(width))).collect();
    body.row(frames, GUTTER).row([below], 0.0);
}

fn framed<'a>(picture: Option<RgbImage>, height: f32, language: Language, mut frame: Block<'a>) -> Block<'a> {
    let Some(picture) = picture else {
        let mut note = frame.part(frame.width - 20.0);
        note.text(say::NO_PICTURE.of(language), Style { colour: GREY, ..BODY }, 1);
        frame.band(height, [240, 242, 244]).place(note, 10.0, height / 2.0 - 8.0);
        return frame;
    };
    let (across, down) = (picture.width() as f32, picture.height() as f32);
    let scale = (frame.width / across).min(height / down);
    let area = Area { x: 0.0, y: 0.0, width: across * scale, height: down * scale };
    frame.marks.push(Mark::Picture(area, picture));
    frame.gap(height);
    frame
}

fn caption<'a>(eye: &EyeFindings<'_>, language: Language, mut block: Block<'a>) -> Block<'a> {
    let labelled = |label: Text, value: &str| format!("{}: {value}", label.of(language));
    let no_grade = common::NO_GRADE.of(language);
    if eye.dr.is_some() && eye.dme.is_some() && eye.report.assessed {
        block.text(eye.report.state.words(language), STRONG, 2);
    } else {
        block.text(&eye_summary(eye.eye, eye.report, language), STRONG, 4);
    }
    if eye.dr.is_some() || eye.dme.is_some() {
        block.text(&labelled(common::DR, eye.dr.map_or(no_grade, |dr| dr.words(language))), BODY, 2);
        block.text(&labelled(common::DME, eye.dme.map_or(no_grade, |dme| dme.words(language))), BODY, 2);
    }
    block.gap(2.0);
    if eye.images.iter().any(|image| image.result.field == Field::Widefield) {
        block.text(Field::Widefield.words(language), SMALL, 1);
    }
    if eye.images.len() > 1 && eye.telling_image().is_some_and(|image| image.picture.is_some()) {
        block.text(&say::ONE_OF_SEVERAL.fill(language, &[&eye.images.len()]), SMALL, 2);
    }
    if !eye.report.warnings.is_empty() {
        block.text(&labelled(common::WARNINGS, &list(&eye.report.warnings, language)), SMALL, 4);
    }
    block
}

fn footer(report: &Report, foot: &mut Block<'_>) {
    let language = report.language;
    let lines =
        [(say::REVIEWED_BY, 350.0), (common::DATE, foot.width - 350.0 - GUTTER)].map(|(label, width)| {
            let mut line = foot.part(width);
            line.gap(20.0).band(0.6, GREY).gap(2.0).text(label.of(language), SMALL, 1);
            line
        });
    foot.row(lines, GUTTER).gap(9.0).band(0.6, RULE).gap(6.0);
    foot.text(common::NOT_CLEARED.of(language), Style { size: 9.0, ..STRONG }, 4).gap(3.0);
    if language != Language::English {
        foot.text(common::MODEL_TRANSLATED.of(language), SMALL, 2);
    }
    let models = report.models().into_iter().map(|model| {
        let checksum: String = model.sha256.chars().take(12).collect();
        format!("{}: {} {} ({checksum})", common::MODEL.of(language), model.name, model.version)
    });
    let time = report.time.format("%Y-%m-%d %H:%M");
    let origin = say::MADE_BY.fill(language, &[&env!("CARGO_PKG_VERSION"), &report.device, &time]);
    foot.text(&models.chain([origin]).collect::<Vec<_>>().join(" · "), SMALL, 3);
}

#[cfg(test)]
mod tests {
    use fundusgate_imaging::Header;
    use fundusgate_screening::{Dme, DrGrade, EyeReport, EyeState, Reason, StudyNotes, Warning, assess};

    use super::*;

    #[test]
    fn the_wordiest_report_stays_on_the_paper() {
        let mut assessment = assess(&[], &StudyNotes::default());
        let eye = EyeReport {
            state: EyeState::Referable,
            reasons: vec![Reason::Blur, Reason::Artefact, Reason::Field],
            warnings: Warning::ALL.to_vec(),
            dr: Some(DrGrade::Proliferative),
            dme: Some(Dme::Present),
            assessed: false,
        };
        assessment.outcome = Outcome::Refer;
        assessment.reasons = vec![Reason::NotOnePerson, Reason::NotAllArrived, Reason::EarlierReferral];
        assessment.other_findings = fundusgate_screening::OtherFinding::ALL.to_vec();
        (assessment.eyes.left, assessment.eyes.right, assessment.eyes.unknown) =
            (eye.clone(), eye.clone(), Some(eye));
        let long = "W".repeat(1000);
        let subject = Header { patient_name: long.clone(), patient_id: long.clone(), ..Header::default() };
        let time = chrono::DateTime::UNIX_EPOCH.fixed_offset();
        let report = Report {
            language: Language::Spanish,
            device: long,
            subject,
            revision: 2,
            time,
            assessment,
            images: Vec::new(),
        };
        for mark in arrange(&report) {
            if let Mark::Text { x, baseline, style, run } = mark {
                assert!(
                    baseline < BOTTOM && x + run.width() * style.size < WIDTH - MARGIN + 0.1,
                    "{}",
                    run.text
                );
            }
        }
    }
}
