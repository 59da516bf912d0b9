//! Dates as cameras give them, and which of them can be true.

use chrono::{Datelike, NaiveDate};

const LONGEST_VISIT_DAYS: i64 = 30;
const OLDEST_AGE: u32 = 120;
/// Everyone born before this year was an adult when this firmware was written.
const FIRST_YEAR_OF_CHILDREN: i32 = 2008;

/// A DICOM date, also in the older forms 1961.04.17 and 1961-04-17.
pub fn parse_date(text: &str) -> Option<NaiveDate> {
    let digits = text.replace(['.', '-', '/'], "");
    let number: u32 = digits.parse().ok().filter(|_| digits.len() == 8)?;
    NaiveDate::from_ymd_opt((number / 10_000) as i32, number / 100 % 100, number % 100)
}

/// Whether a working clock could have given this date. One that has lost its battery starts again on
/// New Year's Day, of 1970, 1980, 2000, 2001 or the year it was made.
pub fn is_possible_day(day: NaiveDate) -> bool {
    (2002..2100).contains(&day.year()) && (day.ordinal() > 1 || day.year() >= 2020)
}

/// Whether two days are close enough for one visit. A missing one contradicts nothing.
pub fn is_same_visit(first: Option<NaiveDate>, second: Option<NaiveDate>) -> bool {
    first.zip(second).is_none_or(|(first, second)| (first - second).num_days().abs() <= LONGEST_VISIT_DAYS)
}

/// Whole years on `day`, from the birth date or else the `stated` age. `None` if they cannot be true.
///
/// A birth date within days of the visit was left at its default, whatever age is worked out from it.
pub fn age_on(day: Option<NaiveDate>, born: Option<NaiveDate>, stated: Option<u32>) -> Option<u32> {
    let stated = stated.filter(|age| *age <= OLDEST_AGE);
    match day.zip(born) {
        // The camera works out the stated age from the same wrong clock.
        Some((day, _)) if !is_possible_day(day) => None,
        Some((day, born)) => {
            let is_possible = |age: &u32| *age <= OLDEST_AGE && !is_same_visit(Some(day), Some(born));
            match (day.years_since(born).filter(is_possible), stated) {
                (Some(age), Some(stated)) if is_child(age) && !is_child(stated) && stated > age + 1 => None,
                (Some(age), _) if is_child(age) && born.year() < FIRST_YEAR_OF_CHILDREN => None,
                // The day on which the patient was registered, a year ago.
                (Some(0..=1), None) => None,
                (age, stated) => age.or(stated.filter(|age| *age > 0)),
            }
        }
        None => stated,
    }
}

pub(crate) fn is_child(age: u32) -> bool {
    age < 18
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_that_cannot_be_true_give_no_age() {
        for (day, born, stated, age) in [
            ("20260914", "19610417", None, Some(65)),
            ("20260914", "20150309", None, Some(11)),
            ("20260914", "20080915", Some(18), Some(17)),
            ("", "19610417", Some(65), Some(65)),
            ("19700101", "", Some(11), Some(11)),
            ("20260914", "20260914", Some(11), Some(11)),
            ("19700101", "19610417", Some(8), None),
            ("20000312", "19900417", None, None),
            ("20100101", "19950417", None, None),
            ("99991231", "19610417", None, None),
            ("20260914", "20260914", None, None),
            ("20260914", "20260911", Some(0), None),
            ("20260914", "20260301", Some(0), Some(0)),
            ("20260914", "20250914", None, None),
            ("20100102", "19940417", Some(15), None),
            ("20260914", "20610417", None, None),
            ("20260914", "19000101", None, None),
            ("20260914", "20160417", Some(65), None),
            ("20260914", "", Some(999), None),
        ] {
            assert_eq!(age_on(parse_date(day), parse_date(born), stated), age, "{day} {born} {stated:?}");
        }
    }
}
