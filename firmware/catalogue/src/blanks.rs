//! The blanks in a text: `{}` takes the next value, and `{0}`, `{1}` and so on take them in any order.

use std::collections::BTreeSet;
use std::fmt::Display;

/// How many blanks an English text has.
pub fn count(english: &str) -> usize {
    english.matches("{}").count()
}

/// Whether a translation shows every value of the English, and asks for no other.
pub fn agree(english: &str, translation: &str) -> bool {
    let (start, blanks) = split(translation);
    let mixes_styles = (1..blanks.len()).contains(&count(translation));
    let has_stray_brace = start.contains('}') || blanks.iter().any(|(_, after)| after.contains('}'));
    let used: BTreeSet<_> = blanks.iter().map(|(value, _)| *value).collect();
    !mixes_styles && !has_stray_brace && used.into_iter().eq((0..count(english)).map(Some))
}

/// Braces in a value stay as they are.
pub fn fill(text: &str, values: &[&dyn Display]) -> String {
    let (start, blanks) = split(text);
    let mut filled = start.to_owned();
    for (index, after) in blanks {
        filled.extend(index.and_then(|index| values.get(index)).map(ToString::to_string));
        filled += after;
    }
    filled
}

/// The words before the first blank, then each blank's value and the words after it.
/// A malformed blank has no value.
fn split(text: &str) -> (&str, Vec<(Option<usize>, &str)>) {
    let mut pieces = text.split('{');
    let start = pieces.next().unwrap_or_default();
    let blanks = pieces.enumerate().map(|(position, piece)| match piece.split_once('}') {
        Some(("", after)) => (Some(position), after),
        Some((number, after)) => (number.parse().ok(), after),
        None => (None, piece),
    });
    (start, blanks.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_translation_has_every_blank_in_any_order() {
        for good in ["{} / {}", "{1} / {0}", "{0} {1} {0}"] {
            assert!(agree("{} of {}", good), "{good}");
        }
        for bad in
            ["", "{}", "{} {} {}", "{1} {2}", "{0} {0}", "{1} {}", "{0} {}", "{a} {b}", "{} {", "{} {}}"]
        {
            assert!(!agree("{} of {}", bad), "{bad}");
        }
        assert!(agree("Today", "Hoy") && !agree("Today", "Hoy {}"));
        assert_eq!(fill("{1} / {0}.", &[&"{1}", &7]), "7 / {1}.");
    }
}
