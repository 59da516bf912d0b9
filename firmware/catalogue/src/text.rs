//! One entry of the catalogue.

use std::fmt::Display;

use crate::{Language, blanks};

/// Something that the page or a report says. Its English and its context are its key in a PO file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text {
    context: &'static str,
    english: &'static str,
}

impl Text {
    pub(crate) const fn new(context: &'static str, english: &'static str) -> Self {
        assert!(!english.is_empty(), "an entry needs its English");
        Self { context, english }
    }

    /// The text in `language`, or in English if that lacks it. Blanks are left as they are.
    pub fn of(self, language: Language) -> &'static str {
        language.translate(self.context, self.english).unwrap_or(self.english)
    }

    /// The text with its blanks filled. `values` are in the order of the English.
    pub fn fill(self, language: Language, values: &[&dyn Display]) -> String {
        debug_assert_eq!(blanks::count(self.english), values.len(), "{}", self.english);
        blanks::fill(self.of(language), values)
    }
}
