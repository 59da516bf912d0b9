//! The pictures that a person sees: the photograph, and what the network found in it.

use std::f64::consts::TAU;

use fast_image_resize::FilterType;
use image::codecs::jpeg::JpegEncoder;
use image::{Rgb, RgbImage};

use crate::network::{Landmark, Landmarks, Map, Reading};
use crate::resample;
use crate::scores::sigmoid;
use crate::view::View;

const PREVIEW_SIDE: u32 = 1600;
/// As a share of a standard field.
const DISC_RADIUS: f64 = 0.078;
const WHITE: Rgb<u8> = Rgb([255, 255, 255]);
const BLEEDING: Rgb<u8> = Rgb([0, 230, 255]);
const LESION_COLOURS: [Rgb<u8>; 4] = [BLEEDING, BLEEDING, Rgb([80, 255, 80]), Rgb([255, 110, 255])];
/// In cells of a lesion map: wide enough to leave the lesion itself uncovered.
const LESION_RADIUS: f64 = 0.95;
/// In logits.
const HALO: f32 = 1.5;

/// In shares of a view's or a picture's sides.
type Point = (f64, f64);

/// Lines on a picture, as dots close enough to touch.
#[derive(Default)]
pub struct Marks {
    /// The share of the picture's width that a view covers.
    view_width: f64,
    dots: Vec<(Point, Rgb<u8>)>,
}

impl Marks {
    fn add(&mut self, view: &View, points: impl IntoIterator<Item = Point>, colour: Rgb<u8>) {
        self.view_width = view.covers.width;
        self.dots.extend(points.into_iter().map(|(x, y)| (view.covers.point(x, y), colour)));
    }

    /// Outlines each lesion whose probability reaches `threshold`.
    pub fn add_lesions(&mut self, view: &View, reading: &Reading, threshold: f32) {
        for (map, colour) in reading.lesions.iter().zip(LESION_COLOURS) {
            self.add(view, outlines(map, threshold), colour);
        }
    }

    /// Circles the disc and the fovea, where the network is sure enough of them.
    pub fn add_landmarks(&mut self, view: &View, reading: &Reading) {
        let Some(Landmarks { disc, fovea }) = reading.landmarks else { return };
        let around = |mark: Landmark, radius| {
            circle((mark.x.into(), mark.y.into()), radius).filter(move |_| mark.certainty > 0.3)
        };
        // One disc diameter from the fovea: exudates inside it are DME.
        let dashes = around(fovea, 2.0 * DISC_RADIUS).enumerate().filter(|(step, _)| step % 60 < 30);
        let lines = around(disc, DISC_RADIUS).chain(around(fovea, 0.004)).chain(dashes.map(|(_, dot)| dot));
        self.add(view, lines, WHITE);
    }

    /// Draws the marks on the photograph, at whatever size it is.
    pub fn draw(&self, canvas: &mut RgbImage) {
        let (width, height) = (f64::from(canvas.width()), f64::from(canvas.height()));
        let pen = (self.view_width * width / 550.0).round().max(1.0) as i64;
        for &((x, y), colour) in &self.dots {
            let at = |centre: f64, offset: i64| u32::try_from(centre as i64 + offset - pen / 2).ok();
            for nib in 0..pen * pen {
                if let (Some(x), Some(y)) = (at(x * width, nib % pen), at(y * height, nib / pen))
                    && let Some(pixel) = canvas.get_pixel_mut_checked(x, y)
                {
                    *pixel = colour;
                }
            }
        }
    }
}

fn circle((x, y): Point, radius: f64) -> impl Iterator<Item = Point> {
    let steps = (TAU * radius * f64::from(PREVIEW_SIDE)).ceil() as u32;
    (0..steps).map(move |step| {
        let (sin, cos) = (TAU * f64::from(step) / f64::from(steps)).sin_cos();
        (x + radius * cos, y + radius * sin)
    })
}

/// The outer edge of the circles around all cells that reach the threshold.
fn outlines(map: &Map, threshold: f32) -> Vec<Point> {
    let side = map.side;
    let block = |(x, y): (usize, usize), reach: usize| {
        let near = move |at: usize| at.saturating_sub(reach)..(at + reach + 1).min(side);
        near(x).flat_map(move |x| near(y).map(move |y| (x, y)))
    };
    let logit = |(x, y): (usize, usize)| map.logits[y * side + x];
    // A strong lesion lifts the cells around it over the threshold too.
    let found = |&cell: &(usize, usize)| {
        sigmoid(logit(cell)) >= threshold && block(cell, 2).all(|other| logit(other) < logit(cell) + HALO)
    };
    let centre = |(x, y): (usize, usize)| ((x as f64 + 0.5) / side as f64, (y as f64 + 0.5) / side as f64);
    let radius = LESION_RADIUS / side as f64;
    let mut points = Vec::new();
    for cell in (0..side * side).map(|index| (index % side, index / side)).filter(found) {
        let others: Vec<Point> =
            block(cell, 1).filter(|other| *other != cell).filter(found).map(centre).collect();
        let is_outer = |(x, y): &Point| others.iter().all(|other| (x - other.0).hypot(y - other.1) >= radius);
        points.extend(circle(centre(cell), radius).filter(is_outer));
    }
    points
}

/// The photograph, scaled down if it is larger than a preview.
pub fn preview(image: &RgbImage) -> RgbImage {
    resample::fitted(image, image.width().max(image.height()).min(PREVIEW_SIDE), FilterType::CatmullRom)
}

/// Encodes a picture as a JPEG file.
pub fn jpeg(image: &RgbImage) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, 88).encode_image(image).ok()?;
    Some(bytes)
}
