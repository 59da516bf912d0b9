//! Finds the retina's outline. models/training/retina.py does the same, and a test compares the two.

use fast_image_resize::FilterType;
use image::RgbImage;

use crate::mask::{Mask, Part};
use crate::resample::{self, Area};

const THUMBNAIL: u32 = 256;
const OPENING: usize = 9;
const CORNER: u32 = 6;
const WHITE: u8 = 215;
/// Dents this deep, as beside a notch, are surround. Deeper ones are shadow on the retina.
const DENT: f64 = 8.0;

/// A row's first and last column.
type Span = Option<(usize, usize)>;

/// A nearly convex shape on a thumbnail: the left and right edge of each row from `top` down.
#[derive(Clone, Debug)]
pub struct Outline {
    top: usize,
    left: Vec<f64>,
    right: Vec<f64>,
    thumbnail: (usize, usize),
    /// Height over width of the ellipse that the sides follow, if they follow one.
    ellipse: Option<f64>,
    /// Two like shapes side by side.
    pub is_pair: bool,
}

impl Outline {
    /// The outline of whatever stands out from the surround. `None` if that is too small.
    pub fn find(image: &RgbImage) -> Option<Self> {
        let mask = foreground(&thumbnail(image));
        let mut parts = mask.opened(OPENING).parts();
        let largest = parts.iter().map(Vec::len).max()?;
        parts.retain(|part| part.len() * 4 > largest);

        let mut spans: Vec<Span> = vec![None; mask.height];
        for &(x, y) in parts.iter().flatten() {
            let (first, last) = spans[y].unwrap_or((x, x));
            spans[y] = Some((first.min(x), last.max(x)));
        }
        let rows: Vec<_> = spans.iter().enumerate().filter_map(|(y, span)| Some((y, (*span)?))).collect();
        if rows.len() < 2 * OPENING {
            return None;
        }
        let left = convex_below(rows.iter().map(|&(y, (first, _))| (y as f64, first as f64)));
        let mirrored = convex_below(rows.iter().map(|&(y, (_, last))| (y as f64, -(last as f64) - 1.0)));
        let right: Vec<f64> = mirrored.iter().map(|x| -x).collect();
        let top = rows[0].0;
        let dented_left =
            |(hull, span): (&f64, &Span)| span.map_or(f64::MAX, |(x, _)| x as f64).min(hull + DENT);
        let dented_right =
            |(hull, span): (&f64, &Span)| span.map_or(0.0, |(_, x)| x as f64 + 1.0).max(hull - DENT);
        Some(Self {
            top,
            ellipse: ellipse(&left, &right, mask.width as f64),
            left: left.iter().zip(&spans[top..]).map(dented_left).collect(),
            right: right.iter().zip(&spans[top..]).map(dented_right).collect(),
            thumbnail: (mask.width, mask.height),
            is_pair: is_pair(&parts),
        })
    }

    /// Whether the picture ends at a camera's round field stop.
    pub fn is_round(&self) -> bool {
        self.ellipse.is_some()
    }

    /// In shares of the picture's sides.
    pub fn bounds(&self) -> Area {
        let (first, last) = self.columns();
        let (width, height) = (self.thumbnail.0 as f64, self.thumbnail.1 as f64);
        Area {
            left: first / width,
            top: self.top as f64 / height,
            width: (last - first) / width,
            height: self.left.len() as f64 / height,
        }
    }

    /// Width over height of the bounds, once a plainly squeezed circle is round again.
    pub fn aspect(&self) -> f64 {
        let squeezed = |ratio: &f64| (1.1..1.9).contains(&ratio.max(ratio.recip()));
        let (first, last) = self.columns();
        (last - first) * self.ellipse.filter(squeezed).unwrap_or(1.0) / self.left.len() as f64
    }

    /// The left and right edge at height `y`, all in shares of the picture's sides, after taking
    /// `margin` thumbnail pixels off all round. A negative margin grows the shape.
    pub fn span(&self, y: f64, margin: f64) -> Option<(f64, f64)> {
        let y = y * self.thumbnail.1 as f64 - self.top as f64;
        if y <= margin || y >= self.left.len() as f64 - margin {
            return None;
        }
        let inward = margin.signum();
        let innermost = |edge: &[f64], sign: f64| {
            let [above, below] = [y - margin, y + margin].map(|y| interpolate(edge, y - 0.5) * sign * inward);
            (above.max(below) * sign * inward + margin * sign) / self.thumbnail.0 as f64
        };
        Some((innermost(&self.left, 1.0), innermost(&self.right, -1.0)))
    }

    fn columns(&self) -> (f64, f64) {
        (self.left.iter().copied().fold(f64::MAX, f64::min), self.right.iter().copied().fold(0.0, f64::max))
    }
}

fn interpolate(values: &[f64], at: f64) -> f64 {
    let at = at.clamp(0.0, (values.len() - 1) as f64);
    let (before, after) = (values[at.floor() as usize], values[at.ceil() as usize]);
    before + (after - before) * at.fract()
}

/// The level that this many tenths of the values lie below. Zero if there are none.
pub fn ranked(values: impl Iterator<Item = u8>, tenths: usize) -> u8 {
    let mut counts = [0; 256];
    values.for_each(|value| counts[usize::from(value)] += 1);
    let (rank, mut below) = (counts.iter().sum::<usize>() * tenths / 10, 0);
    let passes_rank = |level: &u8| {
        below += counts[usize::from(*level)];
        below > rank
    };
    (0..=u8::MAX).find(passes_rank).unwrap_or(0)
}

/// A white surround is made black first. It would blend with the rim in another way, and an outline
/// that moves by one cell can move a grade.
fn thumbnail(image: &RgbImage) -> RgbImage {
    let is_white = |pixel: &[u8]| pixel.iter().all(|&level| level >= WHITE);
    let plain = resample::fitted(image, THUMBNAIL, FilterType::Box);
    if !is_white(&surround(&plain)) {
        return plain;
    }
    let mut blackened = image.clone();
    blackened.chunks_exact_mut(3).filter(|pixel| is_white(pixel)).for_each(|pixel| pixel.fill(0));
    resample::fitted(&blackened, THUMBNAIL, FilterType::Box)
}

/// The colour of the corners.
fn surround(thumbnail: &RgbImage) -> [u8; 3] {
    let (width, height) = thumbnail.dimensions();
    let at_end = |at: u32, side: u32| at < CORNER || at + CORNER >= side;
    let corners = || thumbnail.enumerate_pixels().filter(|(x, y, _)| at_end(*x, width) && at_end(*y, height));
    [0, 1, 2].map(|channel| ranked(corners().map(|(_, _, pixel)| pixel[channel]), 5))
}

/// Whatever differs from the surround.
fn foreground(thumbnail: &RgbImage) -> Mask {
    let (width, height) = thumbnail.dimensions();
    let surround = surround(thumbnail);
    let highest = |[red, green, blue]: [u8; 3]| red.max(green).max(blue);
    let distance =
        |pixel: [u8; 3]| highest([0, 1, 2].map(|channel| pixel[channel].abs_diff(surround[channel])));
    let pixels = || thumbnail.pixels().map(|pixel| pixel.0);

    let cells = if surround.iter().any(|level| highest(surround) - level > 20) {
        pixels().map(|_| true).collect()
    } else if highest(surround) > 60 {
        // A light page may hold a photograph that has black corners of its own.
        pixels().map(|pixel| distance(pixel) > 16 && highest(pixel) > 10).collect()
    } else {
        let threshold = (ranked(pixels().map(distance), 9) / 10).clamp(3, 14);
        pixels().map(|pixel| distance(pixel) > threshold).collect()
    };
    Mask { width: width as usize, height: height as usize, cells }
}

/// The greatest convex function under the points (row, x), at every row from the first to the last.
fn convex_below(points: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
    let mut hull: Vec<(f64, f64)> = Vec::new();
    for (y, x) in points {
        while let [.., (y0, x0), (y1, x1)] = hull[..]
            && (x1 - x0) * (y - y0) >= (x - x0) * (y1 - y0)
        {
            hull.pop();
        }
        hull.push((y, x));
    }
    let between = hull.iter().zip(hull.iter().skip(1)).flat_map(|(&(y0, x0), &(y1, x1))| {
        (0..(y1 - y0) as usize).map(move |step| x0 + (x1 - x0) * step as f64 / (y1 - y0))
    });
    between.chain(hull.last().map(|&(_, x)| x)).collect()
}

/// The square of an ellipse's half-width is a parabola in the row, so that is what is fitted.
fn ellipse(left: &[f64], right: &[f64], width: f64) -> Option<f64> {
    let uncut = (0..left.len()).filter(|&row| left[row] > 0.0 && right[row] < width);
    let rows: Vec<(f64, f64)> = uncut.map(|row| (row as f64, (right[row] - left[row]) / 2.0)).collect();
    if rows.len() < 40 {
        return None;
    }
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        rows.iter().map(|&(y, half)| of(y, half)).sum::<f64>() / rows.len() as f64
    };
    // Least squares on polynomials that are orthogonal over these rows.
    let centre = mean(&|y, _| y);
    let linear = |y: f64| y - centre;
    let variance = mean(&|y, _| linear(y).powi(2));
    let skew = mean(&|y, _| linear(y).powi(3)) / variance;
    let square = |y: f64| linear(y).powi(2) - skew * linear(y) - variance;
    let level = mean(&|_, half| half * half);
    let slope = mean(&|y, half| half * half * linear(y)) / variance;
    let bend = mean(&|y, half| half * half * square(y)) / mean(&|y, _| square(y).powi(2));

    let error =
        mean(&|y, half| ((level + slope * linear(y) + bend * square(y)).max(0.0).sqrt() - half).abs());
    let widest = rows.iter().map(|&(_, half)| half).fold(0.0, f64::max);
    (bend < -0.1 && error < 0.012 * widest).then(|| (-bend).sqrt().recip())
}

fn is_pair(parts: &[Part]) -> bool {
    let [first, second] = parts else { return false };
    let is_disc = |part: &Part| {
        let extent = |of: fn(&(usize, usize)) -> usize| {
            (part.iter().map(of).max().unwrap_or(0) - part.iter().map(of).min().unwrap_or(0) + 1) as f64
        };
        let (width, height) = (extent(|cell| cell.0), extent(|cell| cell.1));
        (0.75..1.4).contains(&(width / height))
            && (0.72..0.93).contains(&(part.len() as f64 / (width * height)))
    };
    is_disc(first) && is_disc(second) && first.len().abs_diff(second.len()) * 4 < first.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_white_surround_gives_the_outline_of_a_black_one() {
        let outline = |surround: u8| {
            let image = RgbImage::from_fn(1100, 900, |x, y| {
                let inside = (f64::from(x) - 541.0).hypot(f64::from(y) - 447.0) < 421.0;
                image::Rgb(if inside { [40, 20, 8] } else { [surround; 3] })
            });
            Outline::find(&image).map(|outline| (outline.top, outline.left, outline.right)).unwrap()
        };
        assert_eq!(outline(250), outline(0));
    }
}
