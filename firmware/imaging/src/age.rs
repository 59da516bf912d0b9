//! When a picture was taken, and how old the patient was.

use chrono::NaiveDate;
use dicom_core::Tag;
use dicom_dictionary_std::tags;
use fundusgate_screening::{age_on, is_possible_day, parse_date};

use crate::values::Values;

/// Acquisition comes first, as a converter may put the day of the export in Content Date.
const OWN_DATES: [Tag; 4] =
    [tags::ACQUISITION_DATE_TIME, tags::ACQUISITION_DATE, tags::CONTENT_DATE, tags::SERIES_DATE];

pub fn day_taken(values: &Values) -> Option<NaiveDate> {
    OWN_DATES.into_iter().filter_map(|tag| date(values, tag)).find(|day| is_possible_day(*day))
}

pub fn in_years(values: &Values) -> Option<u32> {
    let days = || [tags::STUDY_DATE].into_iter().chain(OWN_DATES).filter_map(|tag| date(values, tag));
    let day = days().find(|day| is_possible_day(*day)).or_else(|| days().next());
    age_on(day, date(values, tags::PATIENT_BIRTH_DATE), stated_age(&values.term(tags::PATIENT_AGE)))
}

/// Of a date, or a date and time.
fn date(values: &Values, tag: Tag) -> Option<NaiveDate> {
    let text = values.text(tag);
    parse_date(&text).or_else(|| parse_date(text.get(..8)?))
}

fn stated_age(text: &str) -> Option<u32> {
    let digits = text.trim_end_matches(['Y', 'M', 'W', 'D']);
    let per_year = match text.strip_prefix(digits)? {
        "M" => 12,
        "W" => 52,
        "D" => 365,
        _ => 1,
    };
    // 000Y is what a camera writes when it was told nothing.
    Some(digits.trim().parse::<u32>().ok().filter(|count| *count > 0)? / per_year)
}
