//! The square that the network sees, and the way back from it to the photograph.

use image::RgbImage;

use crate::mask::Mask;
use crate::outline::Outline;
use crate::resample::{self, Area, nearest};

/// The rim is ragged and ringed by JPEG, so this many thumbnail pixels of it are left out.
const RIM: f64 = 2.5;

/// Part of a photograph, scaled into a square.
pub struct View {
    pub square: RgbImage,
    /// The square's pixels that show retina.
    pub mask: Mask,
    /// The part of the photograph that the whole square stands for, in shares of its sides.
    pub covers: Area,
}

impl View {
    /// The whole retina, in a square of `size` pixels a side.
    pub fn of_retina(image: &RgbImage, outline: &Outline, size: u32) -> Self {
        Self::letterboxed(image, outline.bounds(), outline.aspect(), size).within(outline)
    }

    /// The whole photograph with its surround, in a square of `size` pixels a side.
    pub fn of_frame(image: &RgbImage, size: u32) -> Self {
        let whole = Area { left: 0.0, top: 0.0, width: 1.0, height: 1.0 };
        Self::letterboxed(image, whole, f64::from(image.width()) / f64::from(image.height()), size)
    }

    /// A square of this view, cut from the picture afresh. It is moved inwards if it overhangs the picture.
    pub fn zoomed(&self, image: &RgbImage, outline: &Outline, centre: (f64, f64), side: f64) -> Self {
        let (x, y) = self.covers.point(centre.0, centre.1);
        let (full_width, full_height) = (self.covers.width * side, self.covers.height * side);
        let (width, height) = (full_width.min(1.0), full_height.min(1.0));
        let start = |middle: f64, length: f64| (middle - length / 2.0).clamp(0.0, 1.0 - length);
        let part = Area { left: start(x, width), top: start(y, height), width, height };
        let aspect = (width / full_width) / (height / full_height);
        Self::letterboxed(image, part, aspect, self.square.width()).within(outline)
    }

    /// As through a standard camera's field stop.
    pub fn rounded(mut self) -> Self {
        let size = self.mask.width;
        let from_centre = |at: usize| (at as f64 + 0.5) / size as f64 - 0.5;
        self.mask = Mask::from_fn(size, size, |x, y| {
            self.mask.at(x, y) && from_centre(x).hypot(from_centre(y)) < 0.49
        });
        self
    }

    fn within(mut self, outline: &Outline) -> Self {
        let size = self.mask.width;
        let share = |at: usize| (at as f64 + 0.5) / size as f64;
        let Area { left, top, width, height } = self.covers;
        let spans: Vec<_> = (0..size).map(|y| outline.span(top + share(y) * height, RIM)).collect();
        self.mask = Mask::from_fn(size, size, |x, y| {
            let x = left + share(x) * width;
            spans[y].is_some_and(|(first, last)| first < x && x < last)
        });
        self
    }

    fn letterboxed(image: &RgbImage, part: Area, aspect: f64, size: u32) -> Self {
        let side = f64::from(size);
        let (width, height) = (nearest(side * aspect.min(1.0)), nearest(side / aspect.max(1.0)));
        let (left, top) = ((size - width) / 2, (size - height) / 2);
        let mut square = RgbImage::new(size, size);
        image::imageops::replace(
            &mut square,
            &resample::cut(image, part.in_pixels_of(image), width, height),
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

    /// The colours of the pixels within the mask.
    pub fn retina_pixels(&self) -> impl Iterator<Item = [u8; 3]> {
        self.square.pixels().zip(&self.mask.cells).filter(|(_, inside)| **inside).map(|(pixel, _)| pixel.0)
    }
}
