//! The pictures that a person sees: the photograph, and what the network found in it.

use std::f64::consts::TAU;

use fast_image_resize::FilterType;
use image::codecs::jpeg::JpegEncoder;
use image::{Rgb, RgbImage};

use crate::mask::Mask;
use crate::network::{Reading, sigmoid};
use crate::resample::{self, Area};
use crate::view::View;

const PREVIEW_SIDE: u32 = 1600;
/// As a share of a standard field.
const DISC_RADIUS: f64 = 0.078;
const WHITE: Rgb<u8> = Rgb([255, 255, 255]);
const BLEEDING: Rgb<u8> = Rgb([0, 230, 255]);
const LESION_COLOURS: [Rgb<u8>; 4] = [BLEEDING, BLEEDING, Rgb([80, 255, 80]), Rgb([255, 110, 255])];

/// In shares of the view's side.
struct Ring {
    x: f64,
    y: f64,
    radius: f64,
    colour: Rgb<u8>,
    dashed: bool,
}

pub struct Marks {
    covers: Area,
    rings: Vec<Ring>,
}

impl Marks {
    /// Lesions are marked from `lesion_threshold` up, and not at all without one.
    pub fn new(view: &View, reading: &Reading, lesion_threshold: Option<f32>) -> Self {
        let mut rings = Vec::new();
        if let Some(marks) = reading.landmarks {
            // The dashed ring, one disc diameter from the fovea, is where exudates count as DME.
            for (mark, radius, dashed) in [
                (marks.disc, DISC_RADIUS, false),
                (marks.fovea, 0.004, false),
                (marks.fovea, 2.0 * DISC_RADIUS, true),
            ] {
                if mark.certainty > 0.3 {
                    rings.push(Ring { x: mark.x.into(), y: mark.y.into(), radius, colour: WHITE, dashed });
                }
            }
        }
        for (map, colour) in reading.lesions.iter().zip(LESION_COLOURS) {
            let found = |logit: &f32| lesion_threshold.is_some_and(|threshold| sigmoid(*logit) >= threshold);
            let mask =
                Mask { width: map.side, height: map.side, cells: map.logits.iter().map(found).collect() };
            for part in mask.parts() {
                let side = map.side as f64;
                let cells = || part.iter().map(|&(x, y)| ((x as f64 + 0.5) / side, (y as f64 + 0.5) / side));
                let count = part.len() as f64;
                let (x, y) = cells().fold((0.0, 0.0), |sum, (x, y)| (sum.0 + x / count, sum.1 + y / count));
                let reach = cells().map(|cell| (cell.0 - x).hypot(cell.1 - y)).fold(0.0, f64::max);
                rings.push(Ring { x, y, radius: reach + 0.8 / side, colour, dashed: false });
            }
        }
        Self { covers: view.covers, rings }
    }

    pub fn draw(&self, canvas: &mut RgbImage) {
        let (width, height) = (f64::from(canvas.width()), f64::from(canvas.height()));
        let across = self.covers.width * width;
        let pen = (across / 500.0).round().max(1.0) as i64;
        for ring in &self.rings {
            let steps = (TAU * ring.radius * across.max(self.covers.height * height) * 2.0) as usize + 8;
            for step in (0..steps).filter(|step| !ring.dashed || (step * 72 / steps).is_multiple_of(2)) {
                let (sin, cos) = (TAU * step as f64 / steps as f64).sin_cos();
                let x = (self.covers.left + (ring.x + ring.radius * cos) * self.covers.width) * width;
                let y = (self.covers.top + (ring.y + ring.radius * sin) * self.covers.height) * height;
                for dot in 0..pen * pen {
                    let at = |centre: f64, offset: i64| u32::try_from(centre as i64 + offset - pen / 2).ok();
                    if let (Some(x), Some(y)) = (at(x, dot % pen), at(y, dot / pen))
                        && let Some(pixel) = canvas.get_pixel_mut_checked(x, y)
                    {
                        *pixel = ring.colour;
                    }
                }
            }
        }
    }
}

pub fn preview(image: &RgbImage) -> RgbImage {
    resample::fitted(image, image.width().max(image.height()).min(PREVIEW_SIDE), FilterType::CatmullRom)
}

pub fn jpeg(image: &RgbImage) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, 88).encode_image(image).ok()?;
    Some(bytes)
}
