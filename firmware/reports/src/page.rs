//! A page as a list of placed marks. Lengths are in points, from the top left.

use image::RgbImage;
use image::codecs::jpeg::JpegEncoder;

use crate::Error;
use crate::fonts::{Fonts, Weight};
use crate::text::{Run, Typesetter};

/// A4.
pub const WIDTH: f32 = 595.0;
pub const HEIGHT: f32 = 842.0;
const LINE_SPACING: f32 = 1.32;
/// Between a box's edge and the words in it.
const PADDING: f32 = 11.0;
/// A dash and the gap after it.
const DASH_PITCH: f32 = 9.0;

pub type Colour = [u8; 3];
pub type Page = Vec<Mark>;

#[derive(Clone, Copy)]
pub struct Area {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
}

impl Area {
    /// The four sides of a frame that is `inset` from the edge.
    fn edges(self, inset: f32, thickness: f32) -> [Self; 4] {
        let (x, y) = (self.x + inset, self.y + inset);
        let (width, height) = (self.width - 2.0 * inset, self.height - 2.0 * inset);
        [
            Self { x, y, width, height: thickness },
            Self { x, y: y + height - thickness, width, height: thickness },
            Self { x, y, width: thickness, height },
            Self { x: x + width - thickness, y, width: thickness, height },
        ]
    }
}

pub enum Mark {
    Fill(Area, Colour),
    Picture(Area, RgbImage),
    Text { x: f32, baseline: f32, style: Style, run: Run },
}

#[derive(Clone, Copy)]
pub struct Style {
    pub size: f32,
    pub weight: Weight,
    pub colour: Colour,
}

/// The edge of a box, with its thickness.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Border {
    Solid(f32),
    Dashed(f32),
    Double,
}

/// Marks stacked downwards in a column, which can then be placed in another.
///
/// A right-to-left page is laid out like any other, and mirrored at the end.
pub struct Block<'a> {
    fonts: &'a Fonts,
    right_to_left: bool,
    pub width: f32,
    pub height: f32,
    pub marks: Vec<Mark>,
}

impl<'a> Block<'a> {
    pub fn new(fonts: &'a Fonts, width: f32, right_to_left: bool) -> Self {
        Self { fonts, right_to_left, width, height: 0.0, marks: Vec::new() }
    }

    /// An empty block with the same fonts.
    pub fn part(&self, width: f32) -> Self {
        Self::new(self.fonts, width, self.right_to_left)
    }

    /// An empty block for the words in a box as wide as this one.
    pub fn inside(&self) -> Self {
        self.part(self.width - 2.0 * PADDING)
    }

    pub fn gap(&mut self, height: f32) -> &mut Self {
        self.height += height;
        self
    }

    pub fn text(&mut self, text: &str, style: Style, most_lines: usize) -> &mut Self {
        let setter =
            Typesetter { fonts: self.fonts, weight: style.weight, right_to_left: self.right_to_left };
        for mut line in setter.lines(text, self.width / style.size, most_lines) {
            if self.right_to_left {
                line.reverse();
            }
            let mut x = 0.0;
            for run in line {
                let width = run.width() * style.size;
                self.marks.push(Mark::Text { x, baseline: self.height + style.size, style, run });
                x += width;
            }
            self.height += style.size * LINE_SPACING;
        }
        self
    }

    /// A band of colour across the block.
    pub fn band(&mut self, height: f32, colour: Colour) -> &mut Self {
        self.marks.push(Mark::Fill(Area { x: 0.0, y: self.height, width: self.width, height }, colour));
        self.gap(height)
    }

    /// A dashed line across the block.
    pub fn dashes(&mut self, height: f32, colour: Colour) -> &mut Self {
        self.dashed(Area { x: 0.0, y: self.height, width: self.width, height }, colour);
        self.gap(height)
    }

    /// Adds `words` in a tinted box, with `margin` above and below them.
    pub fn boxed(
        &mut self,
        words: Block<'_>,
        margin: f32,
        tint: Colour,
        border: Border,
        ink: Colour,
    ) -> &mut Self {
        let area = Area { x: 0.0, y: self.height, width: self.width, height: words.height + 2.0 * margin };
        self.marks.push(Mark::Fill(area, tint));
        let solid = |inset, thickness| area.edges(inset, thickness).map(|edge| Mark::Fill(edge, ink));
        match border {
            Border::Solid(thickness) => self.marks.extend(solid(0.0, thickness)),
            Border::Double => self.marks.extend(solid(0.0, 0.8).into_iter().chain(solid(2.4, 0.8))),
            Border::Dashed(thickness) => {
                area.edges(0.0, thickness).into_iter().for_each(|edge| self.dashed(edge, ink))
            }
        }
        self.place(words, PADDING, area.y + margin).gap(margin)
    }

    fn dashed(&mut self, line: Area, colour: Colour) {
        let length = line.width.max(line.height);
        let count = (length / DASH_PITCH).ceil();
        // The line starts and ends with a dash.
        let dash = length / (count * 1.5 - 0.5);
        self.marks.extend((0..count as u16).map(|index| {
            let along = f32::from(index) * 1.5 * dash;
            let across = Area { x: line.x + along, width: dash, ..line };
            let down = Area { y: line.y + along, height: dash, ..line };
            Mark::Fill(if line.width > line.height { across } else { down }, colour)
        }));
    }

    /// The finished marks. Mirroring moves words and pictures, and flips none.
    pub fn into_page(mut self) -> Page {
        for mark in self.marks.iter_mut().filter(|_| self.right_to_left) {
            match mark {
                Mark::Fill(area, _) | Mark::Picture(area, _) => area.x = self.width - area.x - area.width,
                Mark::Text { x, style, run, .. } => *x = self.width - *x - run.width() * style.size,
            }
        }
        self.marks
    }

    /// Lays `other` over this block, which grows to hold it.
    pub fn place(&mut self, other: Block<'_>, left: f32, top: f32) -> &mut Self {
        self.height = self.height.max(top + other.height);
        self.marks.extend(other.marks.into_iter().map(|mut mark| {
            let (Mark::Fill(Area { x, y, .. }, _)
            | Mark::Picture(Area { x, y, .. }, _)
            | Mark::Text { x, baseline: y, .. }) = &mut mark;
            (*x, *y) = (*x + left, *y + top);
            mark
        }));
        self
    }

    /// Adds blocks side by side.
    pub fn row(&mut self, blocks: impl IntoIterator<Item = Block<'a>>, gutter: f32) -> &mut Self {
        let (mut left, top) = (0.0, self.height);
        for block in blocks {
            let width = block.width;
            self.place(block, left, top);
            left += width + gutter;
        }
        self
    }
}

pub fn jpeg(picture: &RgbImage, quality: u8) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, quality).encode_image(picture).map_err(Error::Jpeg)?;
    Ok(bytes)
}
