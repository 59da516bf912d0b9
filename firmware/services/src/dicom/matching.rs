//! C-FIND's matching rules (PS3.4 C.2.2.2), shared by the worklist and queries. No I/O.

use dicom_core::header::Header;
use dicom_core::{DataElement, PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_dimse::Status;

use super::attributes::{items, sequence, text, vr_of};
use super::session::{Served, ServiceError};

/// Bounds the work of one wildcard comparison. The longest real key is a name in three scripts.
const LONGEST_PATTERN: usize = 256;
/// Every match repeats them all.
const MOST_ATTRIBUTES: usize = 512;
const DATE_DIGITS: usize = 8;
const TIME_DIGITS: usize = 12;
const DATE_TIME_DIGITS: usize = DATE_DIGITS + TIME_DIGITS;
const START_DATE: Tag = tags::SCHEDULED_PROCEDURE_STEP_START_DATE;
const START_TIME: Tag = tags::SCHEDULED_PROCEDURE_STEP_START_TIME;
/// These say how to read the request, and not what to look for.
const NOT_KEYS: [Tag; 4] = [
    tags::SPECIFIC_CHARACTER_SET,
    tags::QUERY_RETRIEVE_LEVEL,
    tags::TIMEZONE_OFFSET_FROM_UTC,
    tags::RETRIEVE_AE_TITLE,
];

/// What one attribute's value must be.
#[derive(Clone, Debug)]
pub enum Test {
    /// Sorted.
    OneOf(Vec<String>),
    /// Any one of these patterns.
    Like(Vec<String>),
    /// A pattern in lower case, for each script of the name.
    Name(Vec<String>),
    /// Inclusive, and padded with digits to one length.
    Between(String, String),
}

/// The matching keys of a request, or of one sequence item in it.
#[derive(Clone, Debug, Default)]
pub struct Keys {
    tests: Vec<(Tag, Test)>,
    sequences: Vec<(Tag, Keys)>,
    /// A step's start, when its date and time are both ranges: they then mean one unbroken period.
    period: Option<Test>,
}

impl Keys {
    /// Reads a request's keys. Too many, or a malformed one, refuse the request.
    pub fn of(identifier: &InMemDicomObject) -> Served<Self> {
        if attribute_count(identifier) > MOST_ATTRIBUTES {
            return Err(ServiceError::TooLarge(format!(
                "the request is over the limit of {MOST_ATTRIBUTES} attributes"
            )));
        }
        let mut keys = Self::default();
        for element in identifier {
            let tag = element.tag();
            if let Some([item, ..]) = element.items() {
                let inner = Self::of(item)?;
                keys.sequences
                    .extend((!inner.tests.is_empty() || !inner.sequences.is_empty()).then_some((tag, inner)));
            } else if !NOT_KEYS.contains(&tag) {
                keys.tests.extend(Test::of(tag, &text(identifier, tag))?.map(|test| (tag, test)));
            }
        }
        let both_ranges = [START_DATE, START_TIME].iter().all(|tag| text(identifier, *tag).contains('-'));
        if let (true, Some(Test::Between(first_day, last_day)), Some(Test::Between(from, to))) =
            (both_ranges, keys.test(START_DATE), keys.test(START_TIME))
        {
            keys.period = Some(Test::Between(format!("{first_day}{from}"), format!("{last_day}{to}")));
            keys.tests.retain(|(tag, _)| *tag != START_TIME);
        }
        Ok(keys)
    }

    /// What this attribute must be, if the request limits it.
    pub fn test(&self, tag: Tag) -> Option<&Test> {
        self.tests.iter().find(|(own, _)| *own == tag).map(|(_, test)| test)
    }

    /// The keys within this sequence, if it has any.
    pub fn inside(&self, tag: Tag) -> Option<&Self> {
        self.sequences.iter().find(|(own, _)| *own == tag).map(|(_, keys)| keys)
    }

    /// Whether any key is on an attribute that `record` does not have.
    pub fn go_beyond(&self, record: &InMemDicomObject) -> bool {
        let tags = self.tests.iter().map(|test| test.0).chain(self.sequences.iter().map(|keys| keys.0));
        tags.into_iter().any(|tag| record.get(tag).is_none())
    }

    /// An attribute that is empty in `record` fails its key. One that is absent is not supported by the
    /// record's source, and its key is ignored.
    pub fn matches(&self, record: &InMemDicomObject) -> bool {
        let is_absent = |tag: &Tag| record.get(*tag).is_none();
        let in_period = |period: &Test| {
            let time = text(record, START_TIME);
            time.is_empty() || period.passes(&(text(record, START_DATE) + &time))
        };
        self.tests.iter().all(|(tag, test)| is_absent(tag) || test.passes(&text(record, *tag)))
            && self.period.as_ref().is_none_or(in_period)
            && self.sequences.iter().all(|(tag, keys)| {
                is_absent(tag) || items(record, *tag).iter().any(|item| keys.matches(item))
            })
    }

    /// The attributes that `identifier` asks for, with `record`'s values.
    pub fn reply(&self, identifier: &InMemDicomObject, record: &InMemDicomObject) -> InMemDicomObject {
        InMemDicomObject::from_element_iter(identifier.iter().map(|asked| {
            let tag = asked.tag();
            match (asked.items(), record.get(tag)) {
                (Some([wanted, ..]), _) if wanted.iter().next().is_some() => {
                    let no_keys = Self::default();
                    let keys = self.inside(tag).unwrap_or(&no_keys);
                    let matching = items(record, tag).iter().filter(|item| keys.matches(item));
                    sequence(tag, matching.map(|item| keys.reply(wanted, item)).collect())
                }
                (_, Some(found)) => found.clone(),
                (Some(_), None) => sequence(tag, Vec::new()),
                (None, None) => DataElement::new(tag, asked.vr(), PrimitiveValue::Empty),
            }
        }))
    }
}

impl Test {
    /// `None` for a key that matches everything. Measurements are among those: devices fill them with zero.
    fn of(tag: Tag, key: &str) -> Served<Option<Self>> {
        use VR::{AE, CS, DA, DT, IS, LO, LT, PN, SH, ST, TM, UC, UI};
        let vr = vr_of(tag);
        let is_universal = key
            .chars()
            .all(|c| c == '*' || (vr == PN && "^=".contains(c)) || (c == '-' && matches!(vr, DA | DT | TM)));
        if is_universal || !matches!(vr, AE | CS | DA | DT | IS | LO | LT | PN | SH | ST | TM | UC | UI) {
            return Ok(None);
        }
        let invalid =
            |why: &str| ServiceError::refused(Status::DOES_NOT_MATCH_CLASS, format!("the key {tag} {why}"));
        let has_wildcards = vr != UI && key.contains(['*', '?']);
        if (has_wildcards || vr == PN) && key.chars().count() > LONGEST_PATTERN {
            return Err(invalid(&format!("is over the limit of {LONGEST_PATTERN} characters")));
        }
        let mut values: Vec<String> = key.split('\\').map(str::to_owned).collect();
        values.sort_unstable();
        Ok(Some(match vr {
            PN => {
                Self::Name(key.to_lowercase().split('=').map(|group| bare_name(group).to_owned()).collect())
            }
            _ if has_wildcards => Self::Like(values),
            DA => range(key, DATE_DIGITS).ok_or_else(|| invalid("is not a date or a range of dates"))?,
            TM => range(key, TIME_DIGITS).ok_or_else(|| invalid("is not a time or a range of times"))?,
            DT => range(&without_offsets(key), DATE_TIME_DIGITS)
                .ok_or_else(|| invalid("is not a date and time, or a range of them"))?,
            _ => Self::OneOf(values),
        }))
    }

    /// An attribute with several values passes if any one does.
    pub fn passes(&self, value: &str) -> bool {
        match self {
            Self::OneOf(wanted) => {
                value.split('\\').any(|one| wanted.binary_search_by(|w| w.as_str().cmp(one)).is_ok())
            }
            Self::Like(patterns) => {
                value.split('\\').any(|one| patterns.iter().any(|pattern| is_like(pattern, one)))
            }
            Self::Name(patterns) => {
                let fits =
                    |names: &str| names.to_lowercase().split('\\').any(|name| is_name_like(patterns, name));
                // A device that reads only ASCII is shown names without accents, and searches for them so.
                fits(value) || (!value.is_ascii() && fits(&deunicode::deunicode(value)))
            }
            Self::Between(first, last) => {
                let local = (first.len() == DATE_TIME_DIGITS).then(|| without_offsets(value));
                !value.is_empty()
                    && padded(local.as_deref().unwrap_or(value), first.len(), '0')
                        .is_some_and(|at| *first <= at && at <= *last)
            }
        }
    }
}

fn attribute_count(object: &InMemDicomObject) -> usize {
    object
        .iter()
        .map(|element| 1 + element.items().unwrap_or_default().iter().map(attribute_count).sum::<usize>())
        .sum()
}

fn range(key: &str, digits: usize) -> Option<Test> {
    let (first, last) = key.split_once('-').unwrap_or((key, key));
    Some(Test::Between(padded(first, digits, '0')?, padded(last, digits, '9')?))
}

/// Drops the time zones from a date and time, or a range. `-0500` is a zone, and `-2026` ends a range.
fn without_offsets(moments: &str) -> String {
    let is_offset = |part: &str| part.len() == 4 && part <= "1200";
    let parts = moments.split('-').filter(|part| !is_offset(part));
    parts.map(|part| part.split('+').next().unwrap_or(part)).collect::<Vec<_>>().join("-")
}

/// A date or time without the dots and colons of older devices, filled out to full precision.
fn padded(moment: &str, digits: usize, fill: char) -> Option<String> {
    let mut padded = moment.trim().replace(['.', ':'], "");
    let missing =
        digits.checked_sub(padded.len()).filter(|_| padded.bytes().all(|byte| byte.is_ascii_digit()))?;
    padded.extend(std::iter::repeat_n(fill, missing));
    Some(padded)
}

fn bare_name(group: &str) -> &str {
    group.trim_end_matches(['^', ' '])
}

/// A key in one script may match the name in any of its scripts.
fn is_name_like(patterns: &[String], name: &str) -> bool {
    let fits = |pattern: &str, group: &str| {
        let group = bare_name(group);
        // `Doe*^*^*` is how some devices ask for any Doe, with or without further names.
        is_like(pattern, group) || (pattern.ends_with("^*") && is_like(pattern, &format!("{group}^^^^")))
    };
    match patterns {
        [pattern] => name.split('=').any(|group| fits(pattern, group)),
        _ => {
            let groups = name.split('=').chain(std::iter::repeat(""));
            patterns.iter().zip(groups).all(|(pattern, group)| pattern.is_empty() || fits(pattern, group))
        }
    }
}

/// `*` stands for any characters and `?` for one. Only the latest `*` is ever retried, so the time is at
/// most the product of the two lengths.
fn is_like(pattern: &str, value: &str) -> bool {
    let (mut pattern, mut value) = (pattern.chars(), value.chars());
    let mut retry = None;
    loop {
        let wanted = pattern.next();
        if wanted == Some('*') {
            retry = Some((pattern.clone(), value.clone()));
            continue;
        }
        match (wanted, value.next()) {
            (None, None) => return true,
            (Some(wanted), Some(found)) if wanted == '?' || wanted == found => {}
            _ => {
                let Some((after_star, from)) = &mut retry else { return false };
                if from.next().is_none() {
                    return false;
                }
                (pattern, value) = (after_star.clone(), from.clone());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::attributes::object;
    use super::*;

    fn matches(keys: &[(Tag, &str)], record: &[(Tag, &str)]) -> bool {
        Keys::of(&object(keys)).unwrap().matches(&object(record))
    }

    #[test]
    fn each_kind_of_key_takes_and_leaves_the_right_values() {
        let table: &[(Tag, &str, &[&str], &[&str])] = &[
            (tags::PATIENT_ID, "A1", &["A1"], &["a1", "A10", ""]),
            (tags::PATIENT_ID, "*", &["A1", ""], &[]),
            (tags::PATIENT_ID, "A?*b*c", &["AÉbc", "Axxbcbc"], &["Abc", "Axbcd"]),
            (tags::PATIENT_ID, "1%_[*", &["1%_[2"], &["1xx[2"]),
            (tags::STUDY_INSTANCE_UID, "1.3\\1.2", &["1.2", "1.3"], &["1.23"]),
            (tags::MODALITIES_IN_STUDY, "XC\\OP", &["SR\\OP"], &["SR\\OT"]),
            (tags::PATIENT_NAME, "müller^jo^^", &["MÜLLER^JO", "Müller^Jo^^^"], &["Müller^Jon"]),
            (tags::PATIENT_NAME, "Muller*", &["Müller^Jo"], &["Möller^Jo"]),
            (tags::PATIENT_NAME, "Doe^*^*", &["Doe", "Doe^Jane"], &["Doerr^Jane"]),
            (tags::PATIENT_NAME, "*^*", &["Doe", ""], &[]),
            (tags::PATIENT_NAME, "山田*", &["Yamada^Taro=山田^太郎"], &["Yamada^Taro"]),
            (tags::PATIENT_NAME, "=山田*", &["Yamada^Taro=山田^太郎"], &["山田^太郎"]),
            (tags::STUDY_DATE, "20260301", &["20260301", "2026.03.01"], &["20260302", ""]),
            (tags::STUDY_DATE, "20260301-20260303", &["20260301", "20260303"], &["20260228", "20260304"]),
            (tags::STUDY_DATE, "-20260301", &["19990101"], &["20260302", ""]),
            (tags::STUDY_DATE, "20260301-", &["20990101"], &["20260228"]),
            (tags::STUDY_TIME, "08-1015", &["08", "101559.5", "09:30:00"], &["075959", "1016"]),
            (tags::ACQUISITION_DATE_TIME, "20260301", &["20260301101500.25-0500"], &["20260302", ""]),
            (
                tags::ACQUISITION_DATE_TIME,
                "2026030110-0500-2027",
                &["2027123109+0100"],
                &["2026030109", "2028"],
            ),
            (tags::PATIENT_WEIGHT, "0", &["70"], &[]),
        ];
        for (tag, key, taken, left) in table {
            for value in taken.iter().chain(*left) {
                assert_eq!(
                    matches(&[(*tag, key)], &[(*tag, value)]),
                    taken.contains(value),
                    "{key} on {value}"
                );
            }
        }
    }

    #[test]
    fn a_date_range_and_a_time_range_make_one_period() {
        let keys = [(START_DATE, "20260705-20260707"), (START_TIME, "1000-1800")];
        let at = |date, time| matches(&keys, &[(START_DATE, date), (START_TIME, time)]);
        assert!(
            at("20260705", "2300") && at("20260706", "0100") && at("20260707", "1800") && at("20260705", "")
        );
        assert!(!at("20260705", "0959") && !at("20260707", "1801") && !at("20260708", ""));
    }

    #[test]
    fn senseless_and_overlong_keys_are_refused() {
        for key in [
            (tags::STUDY_DATE, "today"),
            (tags::STUDY_DATE, "2026-03-01"),
            (tags::PATIENT_ID, &"a*".repeat(200)),
        ] {
            assert!(Keys::of(&object(&[key])).is_err(), "{key:?}");
        }
        let too_many: Vec<_> = (0..513).map(|element| (Tag(0x0099, element), "")).collect();
        assert!(Keys::of(&object(&too_many)).is_err());
    }
}
