//! Whether two sets of details are of one person.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::parse_date;

/// A patient's details as DICOM writes them. What is not known is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default)]
pub struct Person {
    pub id: String,
    pub name: String,
    pub birth_date: String,
    pub sex: String,
}

impl Person {
    /// Case, accents and padding do not count, and a missing value contradicts nothing.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let id = |person: &Self| Some(person.id.to_lowercase()).filter(|id| !id.is_empty());
        self == other
            || !(differ(id(self), id(other))
                || self.differs_in_name(other)
                || differ(self.born(), other.born())
                || differ(self.stated_sex(), other.stated_sex()))
    }

    /// Whether the name or the birth date is given by both, and the same. What else differs may
    /// then be a slip of the keyboard.
    pub fn has_name_or_birth_of(&self, other: &Self) -> bool {
        self.has_name_of(other) || self.has_birth_of(other)
    }

    /// Whether `other`'s medical history may be this patient's. An ID is believed unless both name
    /// and birth date say otherwise. Where either has none, those two must be the same.
    pub fn shares_history_with(&self, other: &Self) -> bool {
        if self.id.is_empty() || other.id.is_empty() {
            return self.has_name_of(other) && self.has_birth_of(other);
        }
        self.has_id_of(other) && !(self.differs_in_name(other) && differ(self.born(), other.born()))
    }

    /// The birth date, unless it is one that software puts for "not known".
    pub fn born(&self) -> Option<NaiveDate> {
        parse_date(&self.birth_date).filter(|date| date.year() > 1900)
    }

    fn has_id_of(&self, other: &Self) -> bool {
        !self.id.is_empty() && self.id.eq_ignore_ascii_case(&other.id)
    }

    /// Where the ID or birth date vouches for it, the words may come in any order or lack a middle name.
    fn has_name_of(&self, other: &Self) -> bool {
        let is_vouched_for = self.has_id_of(other) || self.has_birth_of(other);
        let matches = |one: &Vec<String>, other: &Vec<String>| {
            let (ours, theirs): (BTreeSet<_>, BTreeSet<_>) = (one.iter().collect(), other.iter().collect());
            let is_part = ours.is_subset(&theirs) || theirs.is_subset(&ours);
            !(one.is_empty() || other.is_empty())
                && (one.concat() == other.concat() || is_vouched_for && is_part)
        };
        let theirs = spellings(&other.name);
        spellings(&self.name).iter().any(|one| theirs.iter().any(|other| matches(one, other)))
    }

    /// A name has up to three spellings, each in its own script, and a device may send only some.
    fn differs_in_name(&self, other: &Self) -> bool {
        let mut pairs = spellings(&self.name).into_iter().zip(spellings(&other.name));
        pairs.any(|(ours, theirs)| !ours.is_empty() && !theirs.is_empty()) && !self.has_name_of(other)
    }

    fn has_birth_of(&self, other: &Self) -> bool {
        self.born().is_some() && self.born() == other.born()
    }

    /// Cameras write O when nobody chose.
    fn stated_sex(&self) -> Option<char> {
        self.sex.trim().to_uppercase().chars().next().filter(|letter| matches!(letter, 'F' | 'M'))
    }
}

fn differ<T: PartialEq>(first: Option<T>, second: Option<T>) -> bool {
    first.zip(second).is_some_and(|(first, second)| first != second)
}

/// The words of each spelling, in lower case and without accents.
fn spellings(name: &str) -> Vec<Vec<String>> {
    let words = |spelling: &str| {
        let mut plain = String::new();
        for character in spelling.chars().flat_map(char::to_lowercase) {
            // Only in the alphabets: different Chinese names have one Latin spelling.
            let is_alphabet = matches!(character, '\0'..='\u{52F}' | '\u{1E00}'..='\u{1FFF}' | '’');
            match deunicode::deunicode_char(character).filter(|_| is_alphabet) {
                Some(letters) => plain.push_str(&letters.to_lowercase()),
                None => plain.push(character),
            }
        }
        let is_gap = |character: char| character.is_whitespace() || character.is_ascii_punctuation();
        let plain = plain.replace(['\'', '\0'], "");
        plain.split(is_gap).filter(|word| !word.is_empty()).map(String::from).collect()
    };
    name.splitn(3, '=').map(words).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn person(details: &str) -> Person {
        let mut parts = details.split('|').map(String::from);
        let mut next = || parts.next().unwrap_or_default();
        Person { name: next(), birth_date: next(), sex: next(), id: next() }
    }

    #[test]
    fn only_a_stated_difference_makes_two_people() {
        for (first, second, agree) in [
            ("Núñez^Eva", "NUNEZ^EVA^^", true),
            ("Nu\u{301}n\u{303}ez^Eva", " nunez ^ eva ", true),
            ("Işık^Çağrı", "ISIK^CAGRI", true),
            ("Weiß^Jo", "WEISS^JO", true),
            ("Δοκιμή^Ελένη", "ΔΟΚΙΜΗ^ΕΛΕΝΗ", true),
            ("O'Brien^Mary-Ann|||7", "Mary Ann OBRIEN|||7", true),
            ("De la Cruz^Ana", "DELACRUZ^ANA", true),
            ("Roe^Ann^Marie|19610417", "Roe, Ann|19610417", true),
            ("Garcia^Maria Jose", "Garcia^Jose", false),
            ("Kumar^Raj", "Raj^Kumar", false),
            ("Yamada^Tarou=山田^太郎", "山田^太郎", true),
            ("Yamada^Tarou", "=山田^太郎", true),
            ("Roe^Ann|19610417|F|7", "^^|00000000|O|", true),
            ("Roe^Ann|19610417|F", "Roe^Ann|1961.04.17|f", true),
            ("Roe^Ann", "Roe^Anna", false),
            ("Patient^1", "Patient^2", false),
            ("张^伟", "章^伟", false),
            ("Roe^Ann|19610417", "Roe^Ann|19910417", false),
            ("Roe^Jo||F", "Roe^Jo||M", false),
            ("Roe^Jo|||7", "Roe^Jo|||8", false),
        ] {
            let (one, other) = (person(first), person(second));
            assert_eq!([one.agrees_with(&other), other.agrees_with(&one)], [agree; 2], "{first} {second}");
        }
    }

    #[test]
    fn history_follows_the_id_or_else_name_and_birth_date() {
        for (first, second, shared) in [
            ("Roe^Ann|19610417||a7", "Doe^Ann|19610417||A7", true),
            ("Roe^Ann|19610417||7", "|||7", true),
            ("Roe^Ann|19610417", "ROE^ANN|19610417||7", true),
            ("Roe^Ann|19610417||7", "Birch^Bo|19710809||7", false),
            ("Roe^Ann|19610417||7", "Roe^Ann|19610417||8", false),
            ("Roe^Ann|19610417", "Birch^Bo|19610417", false),
            ("Roe^Ann", "Roe^Ann", false),
            ("", "", false),
        ] {
            assert_eq!(person(first).shares_history_with(&person(second)), shared, "{first} {second}");
        }
    }
}
