//! Whose report it is: the clinic and the patient.

use fundusgate_catalogue::{common, person, report as say};

use super::style::{BODY, GREY, HEADING, INK, PLAIN, RULE, SMALL, STRONG, TITLE};
use crate::dates::date;
use crate::page::{Block, Style};
use crate::text::isolated;
use crate::{Handout, Report};

pub fn heading<'a>(report: &Report, handout: &Handout, column: &Block<'a>) -> Block<'a> {
    let (language, mut block) = (report.language, column.part(column.width));
    let has_phone = !handout.clinic_phone.trim().is_empty();
    let (mut names, mut phone) =
        (block.part(block.width - if has_phone { 165.0 } else { 0.0 }), block.part(155.0));
    let title = if handout.clinic.trim().is_empty() { TITLE } else { HEADING };
    names.text(&handout.clinic, TITLE, 2).text(say::TITLE.of(language), title, 2);
    match report.revision {
        revision @ 2.. => names.text(&say::LATER_REVISION.fill(language, &[&revision]), STRONG, 2),
        revision => names.text(
            &format!("{} {revision}", common::REVISION.of(language)),
            Style { colour: GREY, ..BODY },
            1,
        ),
    };
    if has_phone {
        let number = isolated(handout.clinic_phone.trim().replace(' ', "\u{A0}"));
        phone.gap(3.0).text(&say::PHONE.fill(language, &[&number]), PLAIN, 3);
    }
    block.row([names, phone], 10.0).gap(3.0).band(1.2, INK).gap(5.0);
    block
}

pub fn patient<'a>(report: &Report, column: &Block<'a>) -> Block<'a> {
    let (subject, language, mut block) = (&report.subject, report.language, column.part(column.width));
    let facts = [
        (common::PATIENT_ID, subject.patient_id.clone(), 145.0),
        (common::BIRTH_DATE, date(&subject.patient_birth_date), 90.0),
        (common::SEX, subject.patient_sex.clone(), 39.0),
        (say::PHOTOGRAPHED, date(&subject.study_date), 90.0),
        (common::ACCESSION, subject.accession_number.clone(), 115.0),
    ];
    let cells = facts.map(|(label, value, width)| {
        let mut cell = block.part(width);
        cell.text(label.of(language), SMALL, 2).text(if value.is_empty() { "–" } else { &value }, BODY, 4);
        cell
    });
    block.text(&name(report), TITLE, 2).gap(3.0).row(cells, 10.0).gap(7.0);
    block
}

/// The top of a later page, which may get parted from the first.
pub fn continuation<'a>(report: &Report, column: &Block<'a>) -> Block<'a> {
    let mut block = column.part(column.width);
    block.text(&visit(report), STRONG, 3).gap(3.0).band(0.6, RULE).gap(8.0);
    block
}

/// The patient and the day, in a line.
pub fn visit(report: &Report) -> String {
    let facts = [name(report), report.subject.patient_id.clone(), date(&report.subject.study_date)];
    facts.iter().filter(|fact| !fact.is_empty()).map(isolated).collect::<Vec<_>>().join(" · ")
}

fn name(report: &Report) -> String {
    let name = person(&report.subject.patient_name);
    if name.is_empty() { common::NO_NAME.of(report.language).into() } else { name }
}
