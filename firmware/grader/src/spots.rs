//! Finds the small round spots in a photograph, and fills some of them in.
//!
//! A spot may be a lesion or dirt. Only a [`Lens`](crate::Lens), which compares patients, can tell which.

use std::f32::consts::TAU;

use fast_image_resize::FilterType;
use image::RgbImage;
use serde::{Deserialize, Serialize};

use crate::outline::Outline;
use crate::resample;

/// Spots lie on a grid over the whole picture, with this many points along its longer side.
pub const GRID: u32 = 640;
/// For each size of spot: its radius, the further blurs before it is looked for, and how many are kept.
const SIZES: [(u8, usize, usize); 3] = [(3, 1, 150), (5, 2, 150), (9, 5, 30)];
const FAINTEST: f32 = 0.008;
const RING: usize = 12;
/// Added to a level before dividing by it, so that noise in the dark has little contrast.
const OFFSET: f32 = 16.0;

/// A spot, in points of the grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Packed", into = "Packed")]
pub struct Spot {
    pub x: u16,
    pub y: u16,
    /// Of a ring that lies outside it.
    pub radius: u8,
    /// Against that ring, in thousandths. Below zero it is dark.
    pub contrast: i16,
}

/// Thousands are saved after each photograph, so they go without their fields' names.
type Packed = (u16, u16, u8, i16);

impl From<Packed> for Spot {
    fn from((x, y, radius, contrast): Packed) -> Self {
        Self { x, y, radius, contrast }
    }
}

impl From<Spot> for Packed {
    fn from(spot: Spot) -> Self {
        (spot.x, spot.y, spot.radius, spot.contrast)
    }
}

fn ring(radius: f32) -> [(f32, f32); RING] {
    std::array::from_fn(|step| {
        let (sin, cos) = (TAU * step as f32 / RING as f32).sin_cos();
        (radius * cos, radius * sin)
    })
}

/// The green channel, in which lesions and dirt show best.
struct Green {
    width: usize,
    levels: Vec<f32>,
}

impl Green {
    fn of(image: &RgbImage) -> Self {
        Self { width: image.width() as usize, levels: image.pixels().map(|pixel| pixel[1].into()).collect() }
    }

    fn blur(&mut self) {
        for step in [1, self.width] {
            let before = self.levels.clone();
            let neighbours = before.iter().zip(before.iter().skip(2 * step));
            for (level, (first, second)) in self.levels.iter_mut().skip(step).zip(neighbours) {
                *level = (first + second) * 0.25 + *level * 0.5;
            }
        }
    }

    /// How far each point is darker (below zero) or brighter than all of a ring around it. A vessel
    /// crosses the ring, and so has no contrast.
    fn contrast(&self, radius: u8) -> Vec<f32> {
        let margin = usize::from(radius) * (self.width + 1);
        let mut contrast = vec![0.0; self.levels.len()];
        let inner = self.levels.len().saturating_sub(2 * margin);
        let (mut least, mut most) = (vec![f32::MAX; inner], vec![0.0_f32; inner]);
        for (x, y) in ring(radius.into()) {
            let start =
                margin.saturating_add_signed(y.round() as isize * self.width as isize + x.round() as isize);
            let around = self.levels.get(start..).unwrap_or_default();
            for ((least, most), &level) in least.iter_mut().zip(&mut most).zip(around) {
                (*least, *most) = (least.min(level), most.max(level));
            }
        }
        let points = contrast.iter_mut().zip(&self.levels).skip(margin);
        for ((contrast, level), (least, most)) in points.zip(least.iter().zip(most)) {
            *contrast = ((level - least).min(0.0) + (level - most).max(0.0)) / (level + OFFSET);
        }
        contrast
    }
}

/// The plainest spots on the retina.
pub fn find(image: &RgbImage, outline: &Outline) -> Vec<Spot> {
    const CLEAR_OF_RIM: f64 = 4.5;
    let small = resample::fitted(image, GRID, FilterType::Bilinear);
    let (width, height) = (small.width() as usize, small.height() as usize);
    let mut green = Green::of(&small);
    let mut spots = Vec::new();
    for (radius, blurs, kept) in SIZES {
        (0..blurs).for_each(|_| green.blur());
        let contrast = green.contrast(radius);
        let is_peak = |x: usize, y: usize| {
            let own = contrast[y * width + x];
            let below = |other: &f32| other * own.signum() <= own.abs();
            own.abs() > FAINTEST
                && (y - 2..=y + 2).all(|y| contrast[y * width + x - 2..][..5].iter().all(below))
        };
        let mut peaks = Vec::new();
        for y in 2..height.saturating_sub(2) {
            let Some((left, right)) = outline.span((y as f64 + 0.5) / height as f64, CLEAR_OF_RIM) else {
                continue;
            };
            let column = |share: f64| (share * width as f64) as usize;
            for x in
                (column(left).max(2)..column(right).min(width.saturating_sub(2))).filter(|&x| is_peak(x, y))
            {
                let contrast = (1000.0 * contrast[y * width + x]) as i16;
                peaks.push(Spot { x: x as u16, y: y as u16, radius, contrast });
            }
        }
        peaks.sort_by_key(|spot| spot.contrast);
        spots.extend(peaks.iter().take(kept).filter(|spot| spot.contrast < 0));
        spots.extend(peaks.iter().rev().take(kept / 2).filter(|spot| spot.contrast > 0));
    }
    spots
}

/// Covers a speck with the colour around it, if this photograph shows just that speck there.
pub fn fill(image: &mut RgbImage, speck: Spot) {
    let scale = image.width().max(image.height()) as f32 / GRID as f32;
    let (x, y) = ((f32::from(speck.x) + 0.5) * scale, (f32::from(speck.y) + 0.5) * scale);
    let radius = f32::from(speck.radius) * scale;
    let (last_x, last_y) = (image.width() - 1, image.height() - 1);
    let at = |(dx, dy): (f32, f32)| {
        image.get_pixel(((x + dx) as u32).min(last_x), ((y + dy) as u32).min(last_y)).0
    };
    let around = ring(radius * 1.1).map(at);
    let colour = [0, 1, 2].map(|channel| {
        let mut levels = around.map(|pixel| pixel[channel]);
        levels.sort_unstable();
        f32::from(levels[RING / 2 - 1]).midpoint(levels[RING / 2].into())
    });
    let middle = ring(radius * 0.2).map(|place| f32::from(at(place)[1])).iter().sum::<f32>() / RING as f32;
    // Above zero for a level that departs from the ring's as the speck does.
    let depth = |level: f32| (level - colour[1]) / (colour[1] + OFFSET) * f32::from(speck.contrast.signum());
    let is_deep = |step: usize| depth(around[step % RING][1].into()) > 0.6 * depth(middle);
    let is_crossed = (0..RING).any(|step| is_deep(step) && (5..=7).any(|across| is_deep(step + across)));
    // Much more contrast than the speck has alone means a lesion under it.
    let most = 0.06 + 0.002 * f32::from(speck.contrast).abs();
    if is_crossed || !(0.0..most).contains(&depth(middle)) {
        return;
    }
    for row in (y - radius) as u32..=((y + radius) as u32).min(last_y) {
        for column in (x - radius) as u32..=((x + radius) as u32).min(last_x) {
            let distance = (column as f32 + 0.5 - x).hypot(row as f32 + 0.5 - y) / radius;
            let cover = (4.0 * (1.0 - distance)).clamp(0.0, 1.0);
            for (level, wanted) in image.get_pixel_mut(column, row).0.iter_mut().zip(colour) {
                *level = (f32::from(*level) * (1.0 - cover) + wanted * cover).round() as u8;
            }
        }
    }
}
