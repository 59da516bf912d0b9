//! Recognises a photograph again after it has been saved anew, scaled or turned over.

use std::fmt;

/// One flag for each cell of a grid over the retina, in reading order: is it darker than its neighbours?
///
/// It follows the vessels, which are as personal as a finger's ridges, so it never leaves the box.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint([u64; SIDE]);

const SIDE: usize = Fingerprint::SIDE;
const DIGITS: usize = SIDE / 4;
const PREFIX: &str = "retina:";
/// Different eyes agree on about half of the flags.
const COPY: f32 = 0.8;
/// At the best of many alignments, different eyes reach 0.58.
const SAME_EYE_TURNED: f32 = 0.65;
/// In cells, each way.
const SHIFT: usize = 4;

impl Fingerprint {
    /// Cells along each side of the grid.
    pub const SIDE: usize = 48;

    /// Makes a fingerprint by asking `darker` about each cell's column and row.
    pub fn from_fn(darker: impl Fn(usize, usize) -> bool) -> Self {
        Self(std::array::from_fn(|y| (0..SIDE).fold(0, |row, x| row | u64::from(darker(x, y)) << x)))
    }

    /// Reads what `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix(PREFIX).filter(|digits| digits.len() == SIDE * DIGITS)?;
        let row = |y: usize| u64::from_str_radix(digits.get(y * DIGITS..(y + 1) * DIGITS)?, 16).ok();
        (0..SIDE).map(row).collect::<Option<Vec<_>>>()?.try_into().ok().map(Self)
    }

    /// The share of flags on which the two agree.
    pub fn agreement(&self, other: &Self) -> f32 {
        let differing: u32 = self.0.iter().zip(other.0).map(|(own, other)| (own ^ other).count_ones()).sum();
        1.0 - differing as f32 / (SIDE * SIDE) as f32
    }

    /// The same for the grid's middle, at the shift that suits best.
    fn best_agreement(&self, other: &Self) -> f32 {
        const MIDDLE: usize = SIDE - 2 * SHIFT;
        let differing = |x: usize, y: usize| -> u32 {
            let rows = self.0[SHIFT..][..MIDDLE].iter().zip(&other.0[y..]);
            rows.map(|(own, other)| (((own >> SHIFT) ^ (other >> x)) & ((1 << MIDDLE) - 1)).count_ones())
                .sum()
        };
        let least = (0..=2 * SHIFT).flat_map(|x| (0..=2 * SHIFT).map(move |y| differing(x, y))).min();
        1.0 - least.unwrap_or(0) as f32 / (MIDDLE * MIDDLE) as f32
    }

    fn turned(&self, degrees: f32) -> Self {
        let ((sin, cos), centre) = (degrees.to_radians().sin_cos(), (SIDE - 1) as f32 / 2.0);
        let cell = |offset: f32| ((centre + offset + 0.5) as usize).min(SIDE - 1);
        Self::from_fn(|x, y| {
            let (x, y) = (x as f32 - centre, y as f32 - centre);
            (self.0[cell(sin * x + cos * y)] >> cell(cos * x - sin * y)) & 1 == 1
        })
    }

    /// Upside down, an eye looks like its fellow.
    fn is_upside_down(&self, other: &Self) -> bool {
        (-3..=3).any(|step| self.best_agreement(&other.turned(180.0 + 3.0 * step as f32)) >= SAME_EYE_TURNED)
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(PREFIX)?;
        self.0.iter().try_for_each(|row| write!(f, "{row:0DIGITS$x}"))
    }
}

/// Whether two pixel digests, each a hash or a [`Fingerprint`], are of one photograph, or of one
/// view upright and upside down.
pub fn same_picture(first: &str, second: &str) -> bool {
    match (Fingerprint::parse(first), Fingerprint::parse(second)) {
        (Some(first), Some(second)) => first.agreement(&second) >= COPY || first.is_upside_down(&second),
        _ => first == second,
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

    use super::*;

    fn speckled(seed: usize, x: usize, y: usize) -> bool {
        BuildHasherDefault::<DefaultHasher>::default().hash_one((seed, x, y)).is_multiple_of(2)
    }

    #[test]
    fn a_copy_is_known_upright_or_upside_down() {
        let last = Fingerprint::SIDE - 1;
        let original = Fingerprint::from_fn(|x, y| speckled(1, x, y)).to_string();
        let is_copy = |other: Fingerprint| same_picture(&original, &other.to_string());
        assert!(is_copy(Fingerprint::from_fn(|x, y| speckled(1, x, y) ^ (x % 10 == 0))));
        assert!(is_copy(Fingerprint::from_fn(|x, y| speckled(1, last - x, last - y))));
        assert!(is_copy(Fingerprint::from_fn(|x, y| speckled(1, last + 2 - x, last + 3 - y))));
        assert!(!is_copy(Fingerprint::from_fn(|x, y| speckled(400, x, y))));
    }

    #[test]
    fn hashes_must_be_equal() {
        assert!(same_picture("ab12", "ab12"));
        assert!(!same_picture("ab12", "ab13"));
    }
}
