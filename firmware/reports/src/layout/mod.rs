//! Where everything stands on the report. It takes a second page rather than overlap.

mod closing;
mod eyes;
mod opening;
mod outcome;
mod style;

use fundusgate_catalogue::report as say;

use crate::fonts::Fonts;
use crate::page::{Block, Page, WIDTH};
use crate::{Handout, Report};
use style::SMALL;

const MARGIN: f32 = 38.0;
const TOP: f32 = 34.0;
/// US Letter is shorter than A4, and the report must print on both.
const BOTTOM: f32 = 762.0;
const ROOM: f32 = BOTTOM - TOP;

pub fn arrange(report: &Report, handout: &Handout) -> Vec<Page> {
    let fonts = Fonts::new();
    let column = Block::new(&fonts, WIDTH - 2.0 * MARGIN, report.language.is_right_to_left());
    let mut sections = vec![opening::heading(report, handout, &column), opening::patient(report, &column)];
    let footer = closing::footer(report, handout, &column);
    if handout.withdrawn {
        sections.extend([outcome::withdrawal(report, &column), outcome::go_now(report, &column)]);
        return paginate(report, sections, footer);
    }
    sections.push(outcome::panel(report, handout, &column));
    sections.extend(outcome::found(report, handout, &column));
    sections.push(outcome::go_now(report, &column));
    let mut closing = vec![closing::signature(report, handout, &column)];
    let last = if report.needs_eye_doctor() {
        closing.push(footer);
        closing::reply_slip(report, handout, &column)
    } else {
        footer
    };
    let room = ROOM - sections.iter().chain(&closing).map(|section| section.height).sum::<f32>();
    sections.push(eyes::eyes(report, &column, [room - last.height, room]));
    sections.extend(closing);
    paginate(report, sections, last)
}

/// Keeps each section whole, and puts `last` at the foot of the last page.
fn paginate<'a>(report: &Report, sections: Vec<Block<'a>>, last: Block<'a>) -> Vec<Page> {
    let (mut full, mut column, count) = (Vec::new(), last.part(last.width), sections.len());
    for (index, section) in sections.into_iter().chain([last]).enumerate() {
        if column.height + section.height > ROOM {
            let next = opening::continuation(report, &column);
            full.push(std::mem::replace(&mut column, next));
        }
        let top = if index == count { ROOM - section.height } else { column.height };
        column.place(section, 0.0, top);
    }
    let total = full.len() + 1;
    let pages = (1..).zip(full.into_iter().chain([column])).map(|(number, column)| {
        let (mut page, mut folio) = (column.part(WIDTH), column.part(column.width));
        if total > 1 {
            folio.text(&say::PAGE_OF.fill(report.language, &[&number, &total]), SMALL, 1);
        }
        page.place(column, MARGIN, TOP).place(folio, MARGIN, BOTTOM + 1.0);
        page.into_page()
    });
    pages.collect()
}

#[cfg(test)]
mod tests;
