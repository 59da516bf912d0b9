//! What a frame's three channels are, judged from the pixels where tags and markers may be wrong.
//!
//! A label is overruled only by plain evidence. `docs/pictures.md` has the rules and their measurements.

use fundusgate_codecs::{Photometric, Raster};

use crate::DecodeError;

type Pixel = [i32; 3];

/// Black and white, when RGB samples have been converted as if they were YCbCr.
const WRONGLY_CONVERTED: [Pixel; 2] = [[0, 135, 0], [255, 121, 255]];

/// Makes a frame of three 8-bit channels RGB, and says whether its label was wrong.
pub fn make_rgb(raster: &mut Raster) -> Result<bool, DecodeError> {
    let mut mislabelled = raster.photometric == Photometric::YCbCr && Samples::of(raster).look_like_rgb();
    if mislabelled {
        raster.photometric = Photometric::Rgb;
    }
    raster.convert_to_rgb();
    // Also after a conversion, since an encoder may have been handed YCbCr as RGB.
    if Samples::of(raster).look_like_ycbcr() {
        (raster.photometric, mislabelled) = (Photometric::YCbCr, true);
        raster.convert_to_rgb();
    }
    if has_surround(raster, |pixel| WRONGLY_CONVERTED.iter().any(|&wrong| is_near(pixel, wrong, 8))) {
        // The conversion has clipped the colours, so it cannot be undone.
        return Err(DecodeError::corrupt(
            "its colours cannot be trusted, as RGB was converted as if it were YBR",
        ));
    }
    if has_surround(raster, is_black_or_white) && Samples::of(raster).look_like_bgr() {
        raster.data.as_chunks_mut::<3>().0.iter_mut().for_each(|pixel| pixel.swap(0, 2));
        mislabelled = true;
    }
    Ok(mislabelled)
}

/// A few thousand pixels from all over a frame.
pub struct Samples(Vec<Pixel>);

impl Samples {
    /// `raster` has three 8-bit channels.
    pub fn of(raster: &Raster) -> Self {
        let pixels = raster.data.as_chunks::<3>().0;
        Self(spread(pixels.len()).map(|place| pixels[place].map(i32::from)).collect())
    }

    /// In YCbCr, black and white have their second and third channels at 128, and a retina has Cr above Cb.
    pub fn look_like_ycbcr(&self) -> bool {
        let warm = self.share(is_warm_ycbcr);
        let unlike_rgb = warm >= 0.7 && self.correlation().is_some_and(|correlation| correlation < 0.5);
        let surrounded = warm >= 0.5 && self.share(is_black_or_white_ycbcr) >= 0.05;
        (unlike_rgb || surrounded) && self.share(is_impossible_ycbcr) <= 0.02
    }

    /// In RGB, the first two channels rise and fall together, and few values would be valid YCbCr.
    pub fn look_like_rgb(&self) -> bool {
        if self.share(is_black_or_white) >= 0.05 && self.share(is_warm_ycbcr) < 0.5 {
            return true;
        }
        let correlation = self.correlation().unwrap_or(0.0);
        let reddish = |[red, green, blue]: Pixel| red + red / 8 >= green && green + 8 >= blue && blue < 116;
        self.share(is_black_or_white_ycbcr) < 0.05
            && ((correlation > 0.5 && self.share(is_impossible_ycbcr) >= 0.25)
                || (correlation > 0.0 && self.share(reddish) >= 0.9))
    }

    /// No retina is blue. A picture with no green in it was taken in blue light, and stays as it is.
    fn look_like_bgr(&self) -> bool {
        let lit = Self(self.0.iter().copied().filter(|&pixel| !is_black_or_white(pixel)).collect());
        lit.share(|[red, green, blue]| {
            blue * 4 > red * 5 && (blue / 6..=blue).contains(&green) && green + 4 >= red
        }) >= 0.6
    }

    fn share(&self, test: impl Fn(Pixel) -> bool) -> f32 {
        self.0.iter().filter(|&&pixel| test(pixel)).count() as f32 / self.0.len().max(1) as f32
    }

    /// Of the first two channels. `None` if the first is too even to tell.
    fn correlation(&self) -> Option<f64> {
        let mean = |value: &dyn Fn(&Pixel) -> i32| {
            self.0.iter().map(|pixel| f64::from(value(pixel))).sum::<f64>() / self.0.len().max(1) as f64
        };
        let covariance = |a: usize, b: usize| mean(&|p| p[a] * p[b]) - mean(&|p| p[a]) * mean(&|p| p[b]);
        let (first, second) = (covariance(0, 0), covariance(1, 1));
        (first >= 4.0).then(|| covariance(0, 1) / (first * (second + 1.0)).sqrt())
    }
}

/// Up to 4,096 places below `count`, in steps that no row length keeps time with.
pub fn spread(count: usize) -> impl Iterator<Item = usize> {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    (0..count.min(4096)).map(move |index| ((index as f64 * GOLDEN_RATIO).fract() * count as f64) as usize)
}

/// Whether at least three corners pass the test. The fourth may have text in it.
fn has_surround(raster: &Raster, test: impl Fn(Pixel) -> bool) -> bool {
    let ends = |side: usize| [side / 100, side - 1 - side / 100];
    let corners =
        ends(raster.height).into_iter().flat_map(|y| ends(raster.width).map(|x| y * raster.width + x));
    corners.filter(|&place| test(raster.data.as_chunks::<3>().0[place].map(i32::from))).count() >= 3
}

fn is_near(pixel: Pixel, other: Pixel, levels: i32) -> bool {
    pixel.iter().zip(other).all(|(level, other)| (level - other).abs() <= levels)
}

fn is_black_or_white(pixel: Pixel) -> bool {
    is_near(pixel, [0; 3], 24) || is_near(pixel, [255; 3], 15)
}

fn is_black_or_white_ycbcr(pixel @ [y, ..]: Pixel) -> bool {
    !(25..240).contains(&y) && is_near(pixel, [y, 128, 128], 8)
}

/// Neutral, or between yellow and red.
fn is_warm_ycbcr([_, cb, cr]: Pixel) -> bool {
    cb <= 136 && cr >= 120 + (128 - cb).max(0) / 4
}

/// No RGB colour has this value, even allowing for compression.
fn is_impossible_ycbcr([y, cb, cr]: Pixel) -> bool {
    let (cb, cr) = (cb - 128, cr - 128);
    [1402 * cr, -344 * cb - 714 * cr, 1772 * cb].iter().any(|part| !(-24..280).contains(&(y + part / 1000)))
}
