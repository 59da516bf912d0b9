//! A drawn retina, since no photograph of a person ships with the program.

use std::path::{Path, PathBuf};

use image::{Rgb, RgbImage, imageops};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const SIDE: u32 = 1100;
const RADIUS: f32 = 530.0;
/// Places are in pixels from the centre, as in a right eye.
const DISC: (f32, f32) = (300.0, -20.0);
const FOVEA: (f32, f32) = (-70.0, 10.0);

struct Vessel {
    at: (f32, f32),
    heading: f32,
    /// Radians for each pixel.
    curl: f32,
    width: f32,
}

/// Draws a right and a left eye into `folder`, and returns their paths.
pub fn both_eyes(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let paths = vec![folder.join("right.tiff"), folder.join("left.tiff")];
    right_eye(1).save(&paths[0])?;
    imageops::flip_horizontal(&right_eye(2)).save(&paths[1])?;
    Ok(paths)
}

fn right_eye(seed: u64) -> RgbImage {
    let mut random = StdRng::seed_from_u64(seed);
    let shade = vessels(&mut random);
    RgbImage::from_fn(SIDE, SIDE, |column, row| {
        let (x, y) = (column as f32 - SIDE as f32 / 2.0, row as f32 - SIDE as f32 / 2.0);
        let from = |place: (f32, f32), radius: f32| (x - place.0).hypot(y - place.1) / radius;
        let outward = from((0.0, 0.0), RADIUS);
        if outward > 1.0 {
            return Rgb([0; 3]);
        }
        let disc = (-from(DISC, 72.0).powi(6)).exp() + 0.5 * (-from(DISC, 30.0).powi(2)).exp();
        let macula = 0.25 * (-from(FOVEA, 45.0).powi(2)).exp() + 0.15 * (-from(FOVEA, 140.0).powi(2)).exp();
        let light = (1.0 - 0.35 * outward.powi(2) - macula) * random.random_range(0.985..1.015);
        let vessel = shade[(row * SIDE + column) as usize];
        let channels = [(205.0, 50.0, 0.2), (100.0, 75.0, 0.45), (45.0, 55.0, 0.4)];
        Rgb(channels.map(|(retina, glow, absorbed)| {
            ((retina + glow * disc) * light * (1.0 - absorbed * vessel)) as u8
        }))
    })
}

/// How much of each pixel a vessel covers.
fn vessels(random: &mut StdRng) -> Vec<f32> {
    let mut shade = vec![0.0f32; (SIDE * SIDE) as usize];
    let trunks = [(1.9, 0.0030, 7.0), (2.15, 0.0027, 5.0), (1.1, -0.001, 5.0), (0.4, 0.0, 3.5)];
    let mirrored = |(heading, curl, width): (f32, f32, f32)| {
        [1.0, -1.0].map(|side| Vessel { at: DISC, heading: side * heading, curl: side * curl, width })
    };
    let mut growing: Vec<_> = trunks.into_iter().flat_map(mirrored).collect();
    while let Some(Vessel { mut at, mut heading, curl, mut width }) = growing.pop() {
        let mut sway = 0.0;
        while width > 1.0 && at.0.hypot(at.1) < RADIUS && (at.0 - FOVEA.0).hypot(at.1 - FOVEA.1) > 70.0 {
            sway = 0.95 * sway + random.random_range(-0.006..0.006);
            heading += curl + sway;
            at = (at.0 + heading.cos(), at.1 + heading.sin());
            width -= 0.004;
            if random.random_bool(0.009) {
                let turn = if random.random() { 0.8 } else { -0.8 };
                growing.push(Vessel { at, heading: heading + turn, curl: 0.0, width: width * 0.55 });
            }
            stamp(&mut shade, at, width);
        }
    }
    shade
}

fn stamp(shade: &mut [f32], at: (f32, f32), width: f32) {
    let (x, y) = (at.0 + SIDE as f32 / 2.0, at.1 + SIDE as f32 / 2.0);
    let around = |centre: f32| (centre - 2.0 * width) as u32..=((centre + 2.0 * width) as u32).min(SIDE - 1);
    for (column, row) in around(y).flat_map(|row| around(x).map(move |column| (column, row))) {
        let cover =
            (-((column as f32 - x).hypot(row as f32 - y) / width).powi(2)).exp() * (width / 5.0).min(1.0);
        let pixel = &mut shade[(row * SIDE + column) as usize];
        *pixel = pixel.max(cover);
    }
}
