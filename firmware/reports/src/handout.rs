//! What a report says beyond the study's result.

use chrono::{DateTime, FixedOffset};

/// The clinic's part of a report. Whatever is empty is left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Handout {
    /// The clinic's name.
    pub clinic: String,
    pub clinic_phone: String,
    /// Where referred patients go.
    pub hospital: String,
    /// It counts only for an assessment that a clinician decided.
    pub signed: Option<Signed>,
    /// How many of the visit's photographs were excluded.
    pub excluded: usize,
    /// Every photograph was moved or joined to another visit. The report then gives no result, and
    /// withdraws the earlier ones.
    pub withdrawn: bool,
}

/// Who signed a study's grades, and when.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signed {
    pub name: String,
    pub time: DateTime<FixedOffset>,
}
