//! The end of the report: who signed it, the notices, and the eye doctor's reply slip.

use fundusgate_catalogue::{Text, common, report as say};

use super::opening;
use super::style::{BODY, GREY, GUTTER, INK, PAPER, RULE, SMALL, STRONG};
use crate::dates::minute;
use crate::page::{Block, Border, Style};
use crate::text::isolated;
use crate::{Handout, Report};

/// Who signed, with the model's answer. An unsigned report has lines to sign on.
pub fn signature<'a>(report: &Report, handout: &Handout, column: &Block<'a>) -> Block<'a> {
    let mut block = column.part(column.width);
    let signed = report.signature(handout).map(|signed| {
        say::SIGNED_BY.fill(report.language, &[&isolated(&signed.name), &isolated(minute(signed.time))])
    });
    let answer = report.model_answer();
    if signed.is_some() || answer.is_some() {
        block.gap(3.0).band(0.6, RULE).gap(3.0).text(signed.as_deref().unwrap_or_default(), STRONG, 4);
        block.text(&answer.unwrap_or_default(), BODY, 8);
    }
    if signed.is_none() {
        block.row(lines_to_write_on(report, column, &[(say::REVIEWED_BY, 0.7), (common::DATE, 0.3)]), GUTTER);
    }
    block
}

pub fn footer<'a>(report: &Report, handout: &Handout, column: &Block<'a>) -> Block<'a> {
    let (language, mut block) = (report.language, column.part(column.width));
    block.gap(4.0).band(0.6, RULE).gap(3.0);
    block.text(common::NOT_CLEARED.of(language), Style { size: SMALL.size, ..STRONG }, 8);
    block.text(language.notice().unwrap_or_default(), SMALL, 4);
    let models = report.models().into_iter().filter(|_| !handout.withdrawn).map(|model| {
        let checksum: String = model.sha256.chars().take(12).collect();
        let name = isolated(format!("{} {} ({checksum})", model.name, model.version));
        common::LABELLED.fill(language, &[&common::MODEL.of(language), &name])
    });
    let [version, device, time] =
        [env!("CARGO_PKG_VERSION"), &report.device, &minute(report.time)].map(isolated);
    let origin = say::MADE_BY.fill(language, &[&version, &device, &time]);
    block.text(&models.chain([origin]).collect::<Vec<_>>().join(" · "), SMALL, 3);
    block
}

/// It is cut off and sent back, so it names the patient and the clinic again.
pub fn reply_slip<'a>(report: &Report, handout: &Handout, column: &Block<'a>) -> Block<'a> {
    let (language, mut block) = (report.language, column.part(column.width));
    block.gap(5.0).dashes(0.8, INK).gap(4.0).text(say::REPLY.of(language), STRONG, 2);
    let clinic = [&handout.clinic, &handout.clinic_phone].map(|each| each.trim());
    let clinic: Vec<_> = clinic.into_iter().filter(|each| !each.is_empty()).map(isolated).collect();
    let return_to = (!clinic.is_empty()).then(|| say::RETURN_TO.fill(language, &[&clinic.join(" · ")]));
    block.text(&opening::visit(report), BODY, 3).text(&return_to.unwrap_or_default(), BODY, 3).gap(3.0);
    let choices = [say::TREATED, say::FOLLOWED, say::SENT_BACK].map(|choice| {
        let (mut cell, mut square) = (column.part(column.width / 3.0), column.part(9.0));
        let (mut label, mut hollow) = (column.part(cell.width - 16.0), column.part(0.0));
        label.text(choice.of(language), BODY, 3);
        hollow.gap(square.width);
        square.gap(1.0).boxed(hollow, 0.0, PAPER, Border::Solid(0.7), INK);
        cell.row([square, label], 4.0);
        cell
    });
    block.row(choices, 0.0).gap(4.0).row(lines_to_write_on(report, column, &[(say::DIAGNOSIS, 1.0)]), GUTTER);
    block.row(lines_to_write_on(report, column, &[(say::DOCTOR, 0.7), (say::SEEN_ON, 0.3)]), GUTTER);
    block
}

/// Each has its label below it, and its share of the width.
fn lines_to_write_on<'a>(report: &Report, column: &Block<'a>, lines: &[(Text, f32)]) -> Vec<Block<'a>> {
    let line = |&(label, share): &(Text, f32)| {
        let mut line = column.part((column.width + GUTTER) * share - GUTTER);
        line.gap(16.0).band(0.6, GREY).gap(1.0).text(label.of(report.language), SMALL, 2);
        line
    };
    lines.iter().map(line).collect()
}
