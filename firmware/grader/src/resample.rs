//! Scaling, with the same filters as Pillow, which training uses.

use fast_image_resize::images::{TypedImage, TypedImageRef};
use fast_image_resize::pixels::U8x3;
use fast_image_resize::{FilterType, ResizeAlg, ResizeOptions, Resizer};
use image::RgbImage;

/// Part of a picture, in pixels or in shares of its sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Area {
    /// Of an area given in shares.
    pub fn in_pixels_of(self, image: &RgbImage) -> Self {
        let (columns, rows) = (f64::from(image.width()), f64::from(image.height()));
        Self {
            left: self.left * columns,
            top: self.top * rows,
            width: self.width * columns,
            height: self.height * rows,
        }
    }

    /// Where a point lies that is given in shares of this area.
    pub fn point(self, x: f64, y: f64) -> (f64, f64) {
        (self.left + x * self.width, self.top + y * self.height)
    }
}

/// A length in whole pixels, and at least one.
pub fn nearest(value: f64) -> u32 {
    (value.round() as u32).max(1)
}

/// An area, given in pixels, scaled to `width` by `height`.
pub fn cut(image: &RgbImage, area: Area, width: u32, height: u32) -> RgbImage {
    // Rounding can carry an edge a hair past the picture.
    let within = |start: f64, length: f64, side: u32| length.min(f64::from(side) - start - 1e-9);
    let options = ResizeOptions::new().crop(
        area.left,
        area.top,
        within(area.left, area.width, image.width()),
        within(area.top, area.height, image.height()),
    );
    resize(image, width, height, options, FilterType::CatmullRom)
}

/// The whole picture with its longer side brought to `side`.
pub fn fitted(image: &RgbImage, side: u32, filter: FilterType) -> RgbImage {
    let longer = f64::from(image.width().max(image.height()));
    let scaled = |length: u32| nearest(f64::from(length) * f64::from(side) / longer);
    resize(image, scaled(image.width()), scaled(image.height()), ResizeOptions::new(), filter)
}

fn resize(image: &RgbImage, width: u32, height: u32, options: ResizeOptions, filter: FilterType) -> RgbImage {
    const SIZED: &str = "an RgbImage holds three bytes for each pixel";
    let mut result = RgbImage::new(width, height);
    let source = TypedImageRef::<U8x3>::from_buffer(image.width(), image.height(), image).expect(SIZED);
    let mut target = TypedImage::<U8x3>::from_buffer(width, height, &mut result).expect(SIZED);
    Resizer::new()
        .resize_typed(&source, &mut target, &options.resize_alg(ResizeAlg::Convolution(filter)))
        .expect("the area lies inside the picture");
    result
}
