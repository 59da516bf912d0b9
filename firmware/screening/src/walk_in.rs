//! Checking the details of a patient who is typed in at the box.

use std::fmt;

use chrono::NaiveDate;
use serde::Serialize;

use crate::StudyDetails;

/// A patient who has no order from upstream, as typed in at the box.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct NewWalkIn {
    pub patient_id: String,
    /// `Family^Given`, as in DICOM. `Family, Given` is taken too.
    pub patient_name: String,
    /// YYYYMMDD or empty. YYYY-MM-DD is taken too.
    pub birth_date: String,
    /// M, F, O or empty.
    pub sex: String,
    pub pregnant: bool,
}

/// What is wrong with a walk-in as it was typed. The text never repeats the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InvalidWalkIn {
    PatientId,
    Name,
    BirthDate,
    Sex,
}

impl fmt::Display for InvalidWalkIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::PatientId => "the patient ID must have 1 to 64 characters, and no backslash",
            Self::Name => "the name must have 1 to 64 characters, and no backslash",
            Self::BirthDate => "the birth date must be a real date, written year first, such as 1961-04-27",
            Self::Sex => "the sex must be F, M or O, or left out",
        })
    }
}

impl std::error::Error for InvalidWalkIn {}

impl NewWalkIn {
    /// A study's details, with this patient in place of the one that they name.
    pub fn named_in(&self, study: StudyDetails) -> StudyDetails {
        let Self { patient_id, patient_name, birth_date, sex, .. } = self.clone();
        StudyDetails { patient_id, patient_name, birth_date, sex, ..study }
    }

    /// The same patient in DICOM's forms.
    pub fn checked(&self) -> Result<Self, InvalidWalkIn> {
        let fits =
            |text: &str| text.chars().count() <= 64 && !text.chars().any(|c| c == '\\' || c.is_control());
        let patient_id = self.patient_id.trim().to_owned();
        if patient_id.is_empty() || !fits(&patient_id) {
            return Err(InvalidWalkIn::PatientId);
        }
        let patient_name = match self.patient_name.split_once(',') {
            Some((family, given)) if !self.patient_name.contains('^') => {
                format!("{}^{}", family.trim(), given.trim())
            }
            _ => self.patient_name.trim().to_owned(),
        };
        // A name may be given in up to three scripts, each with the full length.
        if patient_name.trim_matches(['^', '=']).is_empty() || !patient_name.splitn(3, '=').all(fits) {
            return Err(InvalidWalkIn::Name);
        }
        let birth_date = match self.birth_date.trim() {
            "" => String::new(),
            text => dicom_date(text).ok_or(InvalidWalkIn::BirthDate)?,
        };
        let sex = match self.sex.trim().to_uppercase().as_str() {
            "" => "",
            "F" | "FEMALE" => "F",
            "M" | "MALE" => "M",
            "O" | "OTHER" => "O",
            _ => return Err(InvalidWalkIn::Sex),
        };
        Ok(Self { patient_id, patient_name, birth_date, sex: sex.into(), pregnant: self.pregnant })
    }
}

/// A walk-in's accession number and study UID, made from random bits.
pub fn walk_in_numbers(bits: u128) -> (String, String) {
    (format!("W{:012}", bits % 10u128.pow(12)), format!("2.25.{bits}"))
}

pub(crate) fn is_walk_in_accession(accession: &str) -> bool {
    accession.strip_prefix('W').is_some_and(|number| number.chars().count() == 12)
}

pub(crate) fn is_walk_in_uid(study_uid: &str) -> bool {
    study_uid.starts_with("2.25.")
}

fn dicom_date(text: &str) -> Option<String> {
    let has_full_year = text.bytes().take_while(u8::is_ascii_digit).count() == 4;
    let format = match text.len() {
        _ if has_full_year => "%Y-%m-%d",
        8 => "%Y%m%d",
        _ => return None,
    };
    let date = NaiveDate::parse_from_str(&text.replace(['/', '.'], "-"), format).ok()?;
    Some(date.format("%Y%m%d").to_string()).filter(|date| date.as_str() >= "1880")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_birth_date_is_taken_only_when_it_cannot_be_misread() {
        for text in ["19610427", "1961-04-27", "1961/4/27", "1961.04.27"] {
            assert_eq!(dicom_date(text).as_deref(), Some("19610427"), "{text}");
        }
        for text in ["04/05/1961", "61-04-27", "1961-02-30", "1961427", "01021961", "1961"] {
            assert_eq!(dicom_date(text), None, "{text}");
        }
    }
}
