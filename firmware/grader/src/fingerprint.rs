//! Reduces a retina to the pattern of its vessels.

use fundusgate_screening::Fingerprint;
use image::RgbImage;

use crate::outline::Outline;
use crate::resample::{self, Area};

/// Of the square inside the retina's circle, so that no camera's rim is part of it.
pub fn of(image: &RgbImage, outline: &Outline) -> Fingerprint {
    const INSIDE: f64 = 0.66;
    let Area { left, top, width, height } = outline.bounds();
    let margin = (1.0 - INSIDE) / 2.0;
    let square = Area {
        left: left + margin * width,
        top: top + margin * height,
        width: INSIDE * width,
        height: INSIDE * height,
    };
    let side = Fingerprint::SIDE as u32 + 2;
    let cells = resample::cut(image, square.in_pixels_of(image), side, side);
    let level = |x: usize, y: usize| cells.get_pixel(x as u32, y as u32).0.map(u32::from).iter().sum::<u32>();
    Fingerprint::from_fn(|x, y| {
        let around: u32 = (0..9).map(|cell| level(x + cell % 3, y + cell / 3)).sum();
        // A tie falls either way by turns, or two featureless pictures would agree.
        9 * level(x + 1, y + 1) < around + (level(x, y) & 1)
    })
}
