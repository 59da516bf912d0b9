//! A page as a list of placed marks. Lengths are in points, from the top left.

use image::RgbImage;
use image::codecs::jpeg::JpegEncoder;

use crate::Error;
use crate::fonts::{Fonts, Weight};
use crate::text::{self, Run};

/// A4.
pub const WIDTH: f32 = 595.0;
pub const HEIGHT: f32 = 842.0;
const LINE_SPACING: f32 = 1.32;

pub type Colour = [u8; 3];

#[derive(Clone, Copy)]
pub struct Area {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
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

/// Marks stacked downwards in a column, which can then be placed in another.
pub struct Block<'a> {
    fonts: &'a Fonts,
    pub width: f32,
    pub height: f32,
    pub marks: Vec<Mark>,
}

impl<'a> Block<'a> {
    pub fn new(fonts: &'a Fonts, width: f32) -> Self {
        Self { fonts, width, height: 0.0, marks: Vec::new() }
    }

    /// An empty block with the same fonts.
    pub fn part(&self, width: f32) -> Self {
        Self::new(self.fonts, width)
    }

    pub fn gap(&mut self, height: f32) -> &mut Self {
        self.height += height;
        self
    }

    pub fn text(&mut self, text: &str, style: Style, most_lines: usize) -> &mut Self {
        for line in text::lines(self.fonts, text, style.weight, self.width / style.size, most_lines) {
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
    JpegEncoder::new_with_quality(&mut bytes, quality).encode_image(picture).map_err(Error::new)?;
    Ok(bytes)
}
