//! Draws pages as pixels, for archives that take only images.

use ab_glyph_rasterizer::{Point, Rasterizer, point};
use image::imageops::{self, FilterType};
use image::{Rgb, RgbImage};
use rustybuzz::ttf_parser::{Face, GlyphId, OutlineBuilder};

use crate::page::{self, Area, Mark, Page, Style};

/// 144 dots an inch.
const PIXELS_PER_POINT: f32 = 2.0;

/// One picture, with each page below the one before.
pub fn draw(pages: &[Page]) -> RgbImage {
    let mut all = RgbImage::new(pixels(page::WIDTH), pixels(page::HEIGHT) * pages.len() as u32);
    for (index, marks) in (0..).zip(pages) {
        imageops::replace(&mut all, &draw_page(marks), 0, (index * pixels(page::HEIGHT)).into());
    }
    all
}

fn pixels(points: f32) -> u32 {
    (points * PIXELS_PER_POINT).round() as u32
}

fn draw_page(marks: &[Mark]) -> RgbImage {
    let size = |area: &Area| (pixels(area.width).max(1), pixels(area.height).max(1));
    let mut sheet = RgbImage::from_pixel(pixels(page::WIDTH), pixels(page::HEIGHT), Rgb([255; 3]));
    for mark in marks {
        let (area, patch) = match mark {
            Mark::Fill(area, colour) => {
                (area, RgbImage::from_pixel(size(area).0, size(area).1, Rgb(*colour)))
            }
            Mark::Picture(area, picture) => {
                (area, imageops::resize(picture, size(area).0, size(area).1, FilterType::CatmullRom))
            }
            Mark::Text { x, baseline, style, run } => {
                let (Some(face), mut x) = (run.font.face(), *x) else { continue };
                for glyph in &run.glyphs {
                    let origin =
                        (x + glyph.offset.0 * style.size, baseline.round() - glyph.offset.1 * style.size);
                    draw_glyph(&mut sheet, &face, GlyphId(glyph.id), origin, style);
                    x += glyph.advance * style.size;
                }
                continue;
            }
        };
        imageops::replace(&mut sheet, &patch, pixels(area.x).into(), pixels(area.y).into());
    }
    sheet
}

fn draw_glyph(sheet: &mut RgbImage, face: &Face<'_>, id: GlyphId, (x, y): (f32, f32), style: &Style) {
    let Some(bounds) = face.glyph_bounding_box(id) else { return };
    let scale = style.size * PIXELS_PER_POINT / f32::from(face.units_per_em());
    let (x, y) = (x * PIXELS_PER_POINT, y * PIXELS_PER_POINT);
    let left = (x + f32::from(bounds.x_min) * scale).floor() - 1.0;
    let top = (y - f32::from(bounds.y_max) * scale).floor() - 1.0;
    let side = |units: i16| (f32::from(units) * scale) as usize + 4;
    let coverage = Rasterizer::new(side(bounds.width()), side(bounds.height()));
    let origin = point(x - left, y - top);
    let mut pen = Pen { coverage, origin, scale, start: origin, last: origin };
    face.outline_glyph(id, &mut pen);
    pen.coverage.for_each_pixel_2d(|column, row, covered| {
        let Some(pixel) = sheet.get_pixel_mut_checked(left as u32 + column, top as u32 + row) else { return };
        for (level, ink) in pixel.0.iter_mut().zip(style.colour) {
            *level =
                (f32::from(*level) + (f32::from(ink) - f32::from(*level)) * covered.min(1.0)).round() as u8;
        }
    });
}

struct Pen {
    coverage: Rasterizer,
    origin: Point,
    scale: f32,
    start: Point,
    last: Point,
}

impl Pen {
    /// Fonts measure upwards.
    fn at(&self, x: f32, y: f32) -> Point {
        point(self.origin.x + x * self.scale, self.origin.y - y * self.scale)
    }

    /// Moves on, and returns where the stroke starts and ends.
    fn stroke(&mut self, x: f32, y: f32) -> (Point, Point) {
        let end = self.at(x, y);
        (std::mem::replace(&mut self.last, end), end)
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        (_, self.start) = self.stroke(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (from, to) = self.stroke(x, y);
        self.coverage.draw_line(from, to);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let (from, to) = self.stroke(x, y);
        self.coverage.draw_quad(from, self.at(x1, y1), to);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let (from, to) = self.stroke(x, y);
        self.coverage.draw_cubic(from, self.at(x1, y1), self.at(x2, y2), to);
    }

    fn close(&mut self) {
        self.coverage.draw_line(self.last, self.start);
    }
}
