//! Dates as a report writes them: with the year first, which no country misreads.

use chrono::{DateTime, FixedOffset, NaiveDate};

/// A DICOM date with the year first. Anything else is shown as it came.
pub fn date(dicom: &str) -> String {
    NaiveDate::parse_from_str(dicom, "%Y%m%d").map_or_else(|_| dicom.to_owned(), |date| date.to_string())
}

pub fn minute(time: DateTime<FixedOffset>) -> String {
    time.format("%Y-%m-%d %H:%M").to_string()
}
