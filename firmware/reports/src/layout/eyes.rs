//! Each eye's photograph, with its grades below.

use fundusgate_catalogue::{Language, Text, Worded, common, eye_summary, list, page, report as say};
use fundusgate_imaging::Limits;
use fundusgate_screening::{Eye, Field};
use image::RgbImage;

use super::style::{BODY, GREY, GUTTER, HEADING, SMALL, STRONG};
use crate::findings::EyeFindings;
use crate::page::{Area, Block, Mark, Style};
use crate::{Image, Report};

/// About 200 dots an inch, and some 60 kB for the link.
const PICTURE_SIDE: u32 = 500;
/// A smaller picture shows nothing.
const LEAST_HEIGHT: f32 = 64.0;
const EMPTY_HEIGHT: f32 = 30.0;

struct Column<'a, 'r> {
    title: &'static str,
    image: Option<&'r Image>,
    caption: Block<'a>,
}

/// The pictures shrink to the first of `rooms` that is high enough, or else keep their size.
pub fn eyes<'a>(report: &Report, column: &Block<'a>, rooms: [f32; 2]) -> Block<'a> {
    let (language, columns) = (report.language, columns(report, column));
    let (mut names, mut pictures, mut captions) = (Vec::new(), Vec::new(), Vec::new());
    let is_marked = columns.iter().filter_map(|each| each.image).any(|image| image.marked);
    for Column { title, image, caption } in columns {
        let mut name = column.part(caption.width);
        name.text(title, HEADING, 2);
        pictures.push((image.and_then(load), column.part(caption.width)));
        names.push(name);
        captions.push(caption);
    }
    let (mut block, mut below) = (column.part(column.width), column.part(column.width));
    block.row(names, GUTTER).gap(2.0);
    below.gap(3.0).row(captions, GUTTER).gap(3.0);
    if is_marked {
        below.text(page::MARKS_KEY.of(language), SMALL, 6);
    }

    let heights = pictures.iter().filter_map(|(picture, frame)| {
        picture
            .as_ref()
            .map(|picture| frame.width * (picture.height() as f32 / picture.width() as f32).min(1.0))
    });
    let natural = heights.fold(EMPTY_HEIGHT, f32::max);
    let mut spare = rooms.into_iter().map(|room| (room - block.height - below.height - 0.1).floor());
    let height = spare.find(|&spare| spare >= natural.min(LEAST_HEIGHT)).unwrap_or(natural).min(natural);
    let frames = pictures.into_iter().map(|(picture, frame)| framed(picture, height, language, frame));
    block.row(frames, GUTTER).row([below], 0.0);
    block
}

/// A photograph that looks like the other eye gets a column of its own, and stands for neither.
fn columns<'a, 'r>(report: &'r Report, block: &Block<'a>) -> Vec<Column<'a, 'r>> {
    let (eyes, language) = (report.eyes(), report.language);
    let doubted: Vec<_> = eyes.iter().filter_map(|eye| Some((eye.eye, eye.doubted_image()?))).collect();
    let width = (block.width + GUTTER) / (eyes.len() + doubted.len()) as f32 - GUTTER;
    let of_eyes = eyes.iter().map(|eye| Column {
        title: eye.eye.words(language),
        image: eye.telling_image(),
        caption: caption(eye, language, block.part(width)),
    });
    let in_doubt = doubted.into_iter().map(|(label, image)| {
        let mut caption = block.part(width);
        let doubt = if label == Eye::Right { say::LOOKS_LEFT } else { say::LOOKS_RIGHT };
        caption.text(doubt.of(language), STRONG, 6);
        Column { title: say::SIDE_IN_DOUBT.of(language), image: Some(image), caption }
    });
    let mut columns: Vec<_> = of_eyes.chain(in_doubt).collect();
    // Eye doctors expect the right eye on the left of the paper, whichever way they read.
    if language.is_right_to_left() {
        columns.reverse();
    }
    columns
}

fn load(image: &Image) -> Option<RgbImage> {
    Some(
        fundusgate_imaging::decode(image.picture.as_ref()?, &Limits::default(), Some(PICTURE_SIDE))
            .ok()?
            .pixels,
    )
}

fn framed<'a>(picture: Option<RgbImage>, height: f32, language: Language, mut frame: Block<'a>) -> Block<'a> {
    let Some(picture) = picture else {
        let mut note = frame.part(frame.width - 20.0);
        note.text(say::NO_PICTURE.of(language), Style { colour: GREY, ..BODY }, 1);
        frame.band(height, [240, 242, 244]).place(note, 10.0, height / 2.0 - 6.0);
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
    let labelled = |label: Text, value: &str| common::LABELLED.fill(language, &[&label.of(language), &value]);
    let no_grade = common::NO_GRADE.of(language);
    if eye.dr.is_some() && eye.dme.is_some() && eye.report.assessed {
        block.text(eye.report.state.words(language), STRONG, 10);
    } else {
        block.text(&eye_summary(eye.eye, eye.report, language), STRONG, 4);
    }
    if eye.dr.is_some() || eye.dme.is_some() {
        block.text(&labelled(common::DR, eye.dr.map_or(no_grade, |dr| dr.words(language))), BODY, 3);
        block.text(&labelled(common::DME, eye.dme.map_or(no_grade, |dme| dme.words(language))), BODY, 3);
    }
    if eye.doubted_image().is_some() {
        block.text(say::COUNTS_DOUBTFUL.of(language), STRONG, 6);
    }
    if eye.images.iter().any(|image| image.result.field == Field::Widefield) {
        block.text(Field::Widefield.words(language), SMALL, 1);
    }
    if eye.shown.len() > 1 && eye.telling_image().is_some_and(|image| image.picture.is_some()) {
        block.text(&say::ONE_OF_SEVERAL.fill(language, &[&eye.shown.len()]), SMALL, 3);
    }
    if !eye.report.warnings.is_empty() {
        block.text(&labelled(common::WARNINGS, &list(&eye.report.warnings, language)), SMALL, 12);
    }
    block
}
