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
}

#[cfg(test)]
mod parity;
