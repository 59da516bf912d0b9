//! The square that the network sees, and the way back from it to the photograph.

use image::RgbImage;

use crate::mask::Mask;
use crate::outline::Outline;
use crate::resample::{self, Area, nearest};

/// The rim is ragged and ringed by JPEG, so this many thumbnail pixels of it are left out.
const RIM: f64 = 2.5;
/// The share of a wide-field frame's width that a standard field covers. The disc lies a tenth of
/// that frame from the fovea, and a little over a third of a standard field.
const POSTERIOR_POLE: f64 = 0.28;
const CELL: usize = 8;
const KERNEL: [f32; 9] = [1.0, 8.0, 28.0, 56.0, 70.0, 56.0, 28.0, 8.0, 1.0];

pub struct View {
    pub square: RgbImage,
    pub mask: Mask,
    /// The part of the photograph that the whole square stands for, in shares of its sides.
    pub covers: Area,
}

impl View {
    pub fn of_retina(image: &RgbImage, outline: &Outline, size: u32) -> Self {
        let mut view = Self::letterboxed(image, outline.bounds(), outline.aspect(), size);
        let share = |at: usize| (at as f64 + 0.5) / f64::from(size);
        let Area { left, top, width, height } = view.covers;
        let spans: Vec<_> = (0..size as usize).map(|y| outline.span(top + share(y) * height, RIM)).collect();
        view.mask = Mask::from_fn(size as usize, size as usize, |x, y| {
            let x = left + share(x) * width;
            spans[y].is_some_and(|(first, last)| first < x && x < last)
        });
        view
    }

    pub fn of_frame(image: &RgbImage, size: u32) -> Self {
        let whole = Area { left: 0.0, top: 0.0, width: 1.0, height: 1.0 };
        Self::letterboxed(image, whole, f64::from(image.width()) / f64::from(image.height()), size)
    }

    /// The middle of a wide-field frame, as a standard camera would have framed it.
    pub fn of_posterior_pole(image: &RgbImage, size: u32) -> Self {
        let aspect = f64::from(image.width()) / f64::from(image.height());
        let height = (POSTERIOR_POLE * aspect).min(1.0);
        let width = height / aspect;
        let middle = Area { left: (1.0 - width) / 2.0, top: (1.0 - height) / 2.0, width, height };
        let mut view = Self::letterboxed(image, middle, 1.0, size);
        let from_centre = |at: usize| (at as f64 + 0.5) / f64::from(size) - 0.5;
        view.mask =
            Mask::from_fn(size as usize, size as usize, |x, y| from_centre(x).hypot(from_centre(y)) < 0.49);
        view
    }

    fn letterboxed(image: &RgbImage, part: Area, aspect: f64, size: u32) -> Self {
        let side = f64::from(size);
        let (width, height) = (nearest(side * aspect.min(1.0)), nearest(side / aspect.max(1.0)));
        let (left, top) = ((size - width) / 2, (size - height) / 2);
        let (columns, rows) = (f64::from(image.width()), f64::from(image.height()));
        let pixels = Area {
            left: part.left * columns,
            top: part.top * rows,
            width: part.width * columns,
            height: part.height * rows,
        };
        let mut square = RgbImage::new(size, size);
        image::imageops::replace(
            &mut square,
            &resample::cut(image, pixels, width, height),
            left.into(),
            top.into(),
        );
        let (across, down) = (part.width / f64::from(width), part.height / f64::from(height));
        Self {
            square,
            mask: Mask::from_fn(size as usize, size as usize, |x, y| {
                (left..left + width).contains(&(x as u32)) && (top..top + height).contains(&(y as u32))
            }),
            covers: Area {
                left: part.left - f64::from(left) * across,
                top: part.top - f64::from(top) * down,
                width: side * across,
                height: side * down,
            },
        }
    }

    pub fn retina_pixels(&self) -> impl Iterator<Item = [u8; 3]> {
        self.square.pixels().zip(&self.mask.cells).filter(|(_, inside)| **inside).map(|(pixel, _)| pixel.0)
    }

    /// Three planes of each channel's contrast against its neighbourhood, so that exposure and
    /// colour cast drop out. Outside the retina they are zero.
    pub fn normalised(&self) -> Vec<f32> {
        let size = self.mask.width;
        let inside = || (0..size * size).filter(|&index| self.mask.cells[index]);
        let count = inside().count().max(1) as f64;
        let weight = smoothed(size, inside().map(|index| (index, 1.0)));
        let mut planes = vec![0.0; 3 * size * size];
        let mut spreads = [0.0; 3];
        for (channel, plane) in planes.chunks_mut(size * size).enumerate() {
            let level = |index: usize| f32::from(self.square.as_raw()[3 * index + channel]);
            let mut local = smoothed(size, inside().map(|index| (index, level(index))));
            local.iter_mut().zip(&weight).for_each(|(sum, weight)| *sum /= weight + 1e-6);
            let mut spread = 0.0;
            for index in inside() {
                let around = bilinear(&local, size / CELL, index % size, index / size);
                plane[index] = (level(index) - around) / (around + 16.0);
                spread += f64::from(plane[index].abs().min(0.08));
            }
            spreads[channel] = (spread / count) as f32;
        }
        for (plane, spread) in planes.chunks_mut(size * size).zip(spreads) {
            // The floors keep an empty channel's noise from being raised to full strength.
            let gain = 0.3 / (spread.max(0.6 * spreads[1]) + 0.003);
            plane.iter_mut().for_each(|value| *value = (*value * gain).clamp(-4.0, 4.0));
        }
        planes
    }
}

/// The pixels' means over cells, blurred.
fn smoothed(size: usize, pixels: impl Iterator<Item = (usize, f32)>) -> Vec<f32> {
    let side = size / CELL;
    let mut cells = vec![0.0; side * side];
    for (index, value) in pixels {
        cells[index / size / CELL * side + index % size / CELL] += value / (CELL * CELL) as f32;
    }
    let blurred_and_transposed = |cells: &[f32]| -> Vec<f32> {
        let at = |index: usize| {
            let (row, column) = (index % side, index / side);
            let taps = KERNEL.iter().enumerate().filter_map(|(tap, weight)| {
                let x = (column + tap).checked_sub(KERNEL.len() / 2).filter(|x| *x < side)?;
                Some(weight * cells[row * side + x])
            });
            taps.sum::<f32>() / 256.0
        };
        (0..side * side).map(at).collect()
    };
    blurred_and_transposed(&blurred_and_transposed(&cells))
}

fn bilinear(cells: &[f32], side: usize, x: usize, y: usize) -> f32 {
    let neighbours = |at: usize| {
        let at = ((at as f32 + 0.5) / CELL as f32 - 0.5).max(0.0);
        let before = at as usize;
        (before, (before + 1).min(side - 1), at - before as f32)
    };
    let ((left, right, across), (above, below, down)) = (neighbours(x), neighbours(y));
    let row = |y: usize| cells[y * side + left] * (1.0 - across) + cells[y * side + right] * across;
    row(above) * (1.0 - down) + row(below) * down
}

#[cfg(test)]
mod parity;
