//! The usable entries of one PO file, and what its header says.

use std::fmt;

use crate::po::{self, Entry};
use crate::{Mistake, blanks};

/// What one PO file holds. [`Languages::load`](crate::Languages::load) makes them.
#[derive(Default, PartialEq, Eq)]
pub struct Translation {
    pub(crate) code: String,
    pub(crate) own_name: Option<String>,
    pub(crate) is_model_translated: Option<bool>,
    pub(crate) is_right_to_left: bool,
    /// Context, English and translation, sorted.
    entries: Vec<[Box<str>; 3]>,
}

impl Translation {
    /// Also returns the lines of the entries that were left out for their blanks.
    pub(crate) fn parse(code: &str, text: &str) -> Result<(Self, Vec<usize>), (usize, Mistake)> {
        let mut translation = Self { code: code.into(), ..Self::default() };
        let mut wrong_blanks = Vec::new();
        for entry in po::parse(text)? {
            if entry.english.is_empty() {
                translation.read_header(&entry)?;
            } else if entry.is_fuzzy || entry.translation.trim().is_empty() {
                continue;
            } else if blanks::agree(&entry.english, &entry.translation) {
                translation.entries.push([entry.context, entry.english, entry.translation].map(Into::into));
            } else {
                wrong_blanks.push(entry.line);
            }
        }
        // Of two entries for one text the later counts, as corrections get added at the end.
        let entries = &mut translation.entries;
        entries.reverse();
        entries.sort_by(|one, other| one[..2].cmp(&other[..2]));
        entries.dedup_by(|one, other| one[..2] == other[..2]);
        entries.shrink_to_fit();
        let letters =
            entries.iter().flat_map(|[.., words]| words.chars()).filter(|each| each.is_alphabetic());
        let balance: isize = letters.map(|letter| if runs_right_to_left(letter) { 1 } else { -1 }).sum();
        translation.is_right_to_left = balance > 0;
        Ok((translation, wrong_blanks))
    }

    fn read_header(&mut self, header: &Entry) -> Result<(), (usize, Mistake)> {
        for (key, value) in header.translation.lines().filter_map(|line| line.split_once(':')) {
            match (&*key.trim().to_lowercase(), &*value.trim().to_lowercase()) {
                (_, "") => {}
                ("x-language-name", _) => self.own_name = Some(value.trim().into()),
                ("x-model-translated", "yes" | "true") => self.is_model_translated = Some(true),
                ("x-model-translated", "no" | "false") => self.is_model_translated = Some(false),
                ("x-model-translated", _) => return Err((header.line, Mistake::ModelTranslated)),
                _ => {}
            }
        }
        Ok(())
    }

    pub(crate) fn get(&self, context: &str, english: &str) -> Option<&str> {
        let found = self.entries.binary_search_by_key(&(context, english), |entry| (&*entry[0], &*entry[1]));
        Some(&self.entries[found.ok()?][2])
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

impl fmt::Debug for Translation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} entries)", self.code, self.entries.len())
    }
}

/// Unicode keeps these ranges for right-to-left scripts.
fn runs_right_to_left(letter: char) -> bool {
    matches!(u32::from(letter), 0x590..=0x8FF | 0xFB1D..=0xFDFF | 0xFE70..=0xFEFF | 0x10800..=0x10FFF | 0x1E800..=0x1EFFF)
}
