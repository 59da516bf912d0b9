//! Recognises a photograph again after it has been saved anew, scaled or turned over.

use std::fmt;

/// One flag for each cell of a grid over the retina, in reading order: is it darker than its neighbours?
///
/// It follows the vessels, which are as personal as a finger's ridges, so it never leaves the box.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint([u64; WORDS]);

const WORDS: usize = Fingerprint::SIDE * Fingerprint::SIDE / 64;
const PREFIX: &str = "retina:";
/// Different eyes agree on about half of the flags.
const COPY: f32 = 0.8;

impl Fingerprint {
    /// Cells along each side of the grid.
    pub const SIDE: usize = 48;

    /// `darker` is given a cell's column and row.
    pub fn from_fn(darker: impl Fn(usize, usize) -> bool) -> Self {
        let flag = |cell: usize| u64::from(darker(cell % Self::SIDE, cell / Self::SIDE));
        Self(std::array::from_fn(|word| (0..64).fold(0, |bits, bit| bits << 1 | flag(word * 64 + bit))))
    }

    /// Reads what `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix(PREFIX).filter(|digits| digits.len() == WORDS * 16)?;
        let word = |index: usize| u64::from_str_radix(digits.get(index * 16..(index + 1) * 16)?, 16).ok();
        (0..WORDS).map(word).collect::<Option<Vec<_>>>()?.try_into().ok().map(Self)
    }

    /// The share of flags on which the two agree.
    pub fn agreement(&self, other: &Self) -> f32 {
        let differing: u32 = self.0.iter().zip(other.0).map(|(own, other)| (own ^ other).count_ones()).sum();
        1.0 - differing as f32 / (WORDS * 64) as f32
    }

    fn upside_down(&self) -> Self {
        Self(std::array::from_fn(|word| self.0[WORDS - 1 - word].reverse_bits()))
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(PREFIX)?;
        self.0.iter().try_for_each(|word| write!(f, "{word:016x}"))
    }
}

/// Whether two pixel digests, each a hash or a [`Fingerprint`], are of one photograph.
pub fn same_picture(first: &str, second: &str) -> bool {
    match (Fingerprint::parse(first), Fingerprint::parse(second)) {
        (Some(first), Some(second)) => {
            first.agreement(&second).max(first.agreement(&second.upside_down())) >= COPY
        }
        _ => first == second,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn speckled(seed: usize, x: usize, y: usize) -> bool {
        (x * 131 + y * 977 + seed).pow(2) % 1021 < 510
    }

    #[test]
    fn a_copy_is_known_upright_or_upside_down() {
        let last = Fingerprint::SIDE - 1;
        let original = Fingerprint::from_fn(|x, y| speckled(1, x, y)).to_string();
        let is_copy = |other: Fingerprint| same_picture(&original, &other.to_string());
        assert!(is_copy(Fingerprint::from_fn(|x, y| speckled(1, x, y) ^ (x % 10 == 0))));
        assert!(is_copy(Fingerprint::from_fn(|x, y| speckled(1, last - x, last - y))));
        assert!(!is_copy(Fingerprint::from_fn(|x, y| speckled(400, x, y))));
    }

    #[test]
    fn hashes_must_be_equal() {
        assert!(same_picture("ab12", "ab12"));
        assert!(!same_picture("ab12", "ab13"));
    }
}
