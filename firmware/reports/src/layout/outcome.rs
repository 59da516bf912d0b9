//! What the patient must know: what to do and by when, what was found, and when not to wait.

use fundusgate_catalogue::{Text, advice, common, plain_words, report as say};
use fundusgate_screening::Outcome;

use super::style::{BODY, GUTTER, HEADING, INK, PAPER, PLAIN, SMALL, TITLE};
use crate::page::{Block, Border, Colour, Style};
use crate::{Handout, Report};

/// More lines than any sentence of ours takes, so that none is cut short.
const WHOLE: usize = 8;

/// How an outcome looks. Most clinics print in black, so the colour only repeats what the label
/// and the border say.
#[derive(Debug, PartialEq)]
pub struct Look {
    pub label: Text,
    pub border: Border,
    colour: Colour,
    tint: Colour,
}

const URGENT: Look =
    Look { label: say::URGENT, border: Border::Solid(4.0), colour: [150, 14, 14], tint: [253, 236, 234] };
const ROUTINE: Look =
    Look { label: say::ROUTINE, border: Border::Solid(2.0), colour: [140, 66, 0], tint: [255, 244, 225] };
const MILD: Look =
    Look { label: say::MILD, border: Border::Dashed(1.5), colour: [88, 88, 0], tint: [251, 250, 228] };
const CLEAR: Look =
    Look { label: common::OUTCOME, border: Border::Solid(0.5), colour: [20, 100, 50], tint: [236, 248, 239] };
const UNSETTLED: Look =
    Look { label: common::OUTCOME, border: Border::Double, colour: [30, 70, 140], tint: [236, 242, 251] };

pub fn look(report: &Report) -> Look {
    let assessment = &report.assessment;
    match assessment.outcome {
        _ if matches!(assessment.within_months, Some(..=1)) => URGENT,
        Outcome::Refer | Outcome::ReferUngradable => ROUTINE,
        Outcome::Rescreen if assessment.is_mild() => MILD,
        Outcome::Rescreen => CLEAR,
        Outcome::Retake | Outcome::Incomplete | Outcome::Review | Outcome::NotScreened => UNSETTLED,
    }
}

pub fn panel<'a>(report: &Report, handout: &Handout, column: &Block<'a>) -> Block<'a> {
    let (language, look) = (report.language, look(report));
    let (mut block, mut words) = (column.part(column.width), column.inside());
    if look == URGENT {
        let mut label = column.inside();
        label.gap(2.0).text(look.label.of(language), Style { colour: PAPER, ..TITLE }, 1);
        block.boxed(label, 0.0, look.colour, Border::Solid(1.0), look.colour).gap(-2.0);
    } else {
        let style =
            if look.label == common::OUTCOME { SMALL } else { Style { colour: look.colour, ..HEADING } };
        words.text(look.label.of(language), style, 1);
    }
    let instruction = advice(&report.assessment, language).instruction;
    words.text(&instruction, Style { colour: look.colour, ..TITLE }, WHOLE);

    let fact = |label: Text, value: &str, width| {
        let mut cell = column.part(width);
        cell.gap(2.0).text(label.of(language), BODY, 2).text(value, Style { size: 12.0, ..TITLE }, 5);
        cell
    };
    let mut facts =
        Vec::from_iter(report.next_date().map(|(label, day)| fact(label, &day.to_string(), 115.0)));
    if report.needs_eye_doctor() {
        let hospital = Some(handout.hospital.trim()).filter(|name| !name.is_empty());
        let width = words.width - 115.0 - GUTTER;
        facts.push(fact(say::WHERE_TO_GO, hospital.unwrap_or(say::ANY_EYE_DOCTOR.of(language)), width));
    }
    words.row(facts, GUTTER);
    block.boxed(words, 7.0, look.tint, look.border, look.colour).gap(6.0);
    block
}

pub fn withdrawal<'a>(report: &Report, column: &Block<'a>) -> Block<'a> {
    let (mut block, mut words) = (column.part(column.width), column.inside());
    words.text(say::WITHDRAWN.of(report.language), TITLE, WHOLE).gap(4.0);
    words.text(say::WITHDRAWN_MEANING.of(report.language), PLAIN, WHOLE);
    block.boxed(words, 10.0, PAPER, Border::Double, INK).gap(10.0);
    block
}

/// The plain words, then the details for staff. Each is a section, as they may not all fit on a page.
pub fn found<'a>(report: &Report, handout: &Handout, column: &Block<'a>) -> Vec<Block<'a>> {
    let language = report.language;
    let mut plain = column.part(column.width);
    plain.text(say::FOUND.of(language), HEADING, 1);
    plain.text(&plain_words(&report.assessment, language).join(" "), PLAIN, 2 * WHOLE).gap(2.0);
    let details = report.details(handout).into_iter().map(|detail| {
        let mut block = column.part(column.width);
        block.text(&detail, BODY, WHOLE);
        block
    });
    [plain].into_iter().chain(details).collect()
}

pub fn go_now<'a>(report: &Report, column: &Block<'a>) -> Block<'a> {
    let (mut block, mut words) = (column.part(column.width), column.inside());
    words.text(say::GO_NOW.of(report.language), HEADING, WHOLE);
    for pair in crate::findings::GO_NOW_SYMPTOMS.chunks(2) {
        let cells = pair.iter().map(|symptom| {
            let (mut cell, mut bullet) = (column.part(words.width / 2.0), column.part(9.0));
            let mut name = column.part(cell.width - bullet.width - 4.0);
            bullet.text("•", PLAIN, 1);
            name.text(symptom.of(report.language), PLAIN, WHOLE);
            cell.row([bullet, name], 0.0);
            cell
        });
        words.row(Vec::from_iter(cells), 0.0);
    }
    block.gap(5.0).boxed(words, 4.0, PAPER, Border::Solid(0.8), INK).gap(6.0);
    block
}
