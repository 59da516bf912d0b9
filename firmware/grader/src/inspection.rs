//! What plain statistics of the pixels settle without the network.

use fast_image_resize::FilterType;
use fundusgate_screening::Reason;
use image::{Rgb, RgbImage};

use crate::outline::{Outline, ranked};
use crate::resample;
use crate::view::View;

/// Nine tenths of the darkest photographs that people could grade are below about twice this.
const DARK: u8 = 20;
const SATURATED: u8 = 250;

fn channel_means(pixels: impl Iterator<Item = [u8; 3]>) -> [f64; 3] {
    let (sums, count) = pixels.fold(([0_u64; 3], 0_u64), |(sums, count), pixel| {
        ([0, 1, 2].map(|channel| sums[channel] + u64::from(pixel[channel])), count + 1)
    });
    sums.map(|sum| sum as f64 / count.max(1) as f64)
}

/// Whether the retina is too dark or too bright to grade.
pub fn exposure_fault(view: &View) -> Option<Reason> {
    let brightest = view.retina_pixels().map(|[red, green, blue]| red.max(green).max(blue));
    if ranked(brightest, 9) < DARK {
        Some(Reason::Dark)
    } else if ranked(view.retina_pixels().map(|[_, green, _]| green), 4) >= SATURATED {
        Some(Reason::Overexposed)
    } else {
        None
    }
}

/// Grey stored as RGB, or a red-free picture shown in green. A greyish colour photograph still
/// differs by several levels between vessels and background.
pub fn is_monochrome(view: &View) -> bool {
    let chroma = view.retina_pixels().map(|[red, green, blue]| red.abs_diff(green).max(green.abs_diff(blue)));
    let [red, green, _] = channel_means(view.retina_pixels());
    ranked(chroma, 9) <= 2 || red < 0.15 * green
}

/// No retina or filter is bluer than it is green and red: its channels have been swapped.
pub fn is_blue(view: &View) -> bool {
    let [red, green, blue] = channel_means(view.retina_pixels());
    blue > 1.3 * green && blue > 2.0 * red
}

/// Red and green lasers leave only JPEG's noise in blue.
pub fn lacks_blue(image: &RgbImage) -> bool {
    let [_, green, blue] = channel_means(image.rows().step_by(7).flatten().map(|pixel| pixel.0));
    blue < 0.12 * green
}

/// A file that was cut short and then saved again ends in flat grey, or in black well above a camera's own edge.
pub fn is_cut_off(image: &RgbImage, outline: &Outline) -> bool {
    const FLATTEST_FIELD: f64 = 0.6;
    let is_grey = |pixel: &Rgb<u8>| pixel.0.iter().all(|level| level.abs_diff(128) <= 3);
    let ends_in_grey = image.rows().rev().take(image.height().div_ceil(20) as usize).flatten().all(is_grey);
    (ends_in_grey && !image.pixels().next().is_some_and(is_grey))
        || (outline.is_round() && outline.aspect().recip() < FLATTEST_FIELD)
}

/// Very heavy compression leaves a few flat colours, in which the network overlooks even plain disease.
/// Most photographs have under a tenth of their pixels in their commonest colours.
pub fn is_posterised(view: &View) -> bool {
    const COMMONEST: usize = 16;
    let colour = |[red, green, blue]: [u8; 3]| u32::from_le_bytes([red, green, blue, 0]);
    let mut colours: Vec<_> = view.retina_pixels().step_by(13).map(colour).collect();
    colours.sort_unstable();
    let mut counts: Vec<_> = colours.chunk_by(PartialEq::eq).map(<[_]>::len).collect();
    counts.sort_unstable();
    counts.iter().rev().take(COMMONEST).sum::<usize>() * 5 > colours.len() * 2
}

/// Lettering beside the retina: several rows that each cross several sharp strokes.
pub fn has_text_in_surround(image: &RgbImage, outline: &Outline) -> bool {
    const CLEAR_OF_NOTCHES: f64 = -6.0;
    let small = resample::fitted(image, image.width().max(image.height()).min(1024), FilterType::Box);
    let (width, height) = (f64::from(small.width()), f64::from(small.height()));
    let strokes = |y: u32| {
        let retina = outline.span((f64::from(y) + 0.5) / height, CLEAR_OF_NOTCHES);
        let outside =
            |x: u32| retina.is_none_or(|(left, right)| !(left..right).contains(&(f64::from(x) / width)));
        let level = |x: u32| small.get_pixel(x, y).0.into_iter().max().map_or(0, i32::from);
        let rises = |x: u32| level(x) - level(x - 2) > 50;
        (3..small.width()).filter(|&x| outside(x) && rises(x) && !rises(x - 1)).count()
    };
    (0..small.height()).filter(|&y| strokes(y) >= 3).count() >= 3
}
