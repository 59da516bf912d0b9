//! Patients put on the cameras' worklist at the box, with no order from upstream.

use std::time::Duration;

use chrono::{DateTime, Local, NaiveDate, Utc};
use rusqlite::{Row, Transaction, params};
use serde::Serialize;

use crate::database::{now, row, rows, time};
use crate::running_time::running_time_in;
use crate::{Error, Result, Store, pregnancies};

/// Of running time. A walk-in stays listed after its photographs, so that a retake joins the same study.
const LISTED_FOR: Duration = Duration::from_secs(12 * 3600);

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

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct WalkIn {
    pub id: i64,
    #[serde(flatten)]
    pub patient: NewWalkIn,
    pub accession: String,
    pub study_uid: String,
    pub added_at: DateTime<Utc>,
}

/// What is wrong with a walk-in as it was typed. The text never repeats the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidWalkIn {
    #[error("the patient ID must have 1 to 64 characters, and no backslash")]
    PatientId,
    #[error("the name must have 1 to 64 characters, and no backslash")]
    Name,
    #[error("the birth date must be a real date, written year first, such as 1961-04-27")]
    BirthDate,
    #[error("the sex must be F, M or O, or left out")]
    Sex,
}

impl NewWalkIn {
    /// The same patient in DICOM's forms.
    pub fn checked(&self) -> std::result::Result<Self, InvalidWalkIn> {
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

impl Store {
    /// Lists a patient for the cameras. Adding an ID that is listed already corrects that entry.
    pub fn add_walk_in(&self, patient: &NewWalkIn) -> Result<WalkIn> {
        let patient = patient.checked().map_err(Error::WalkIn)?;
        let unique: u128 = rand::random();
        // Random, not counted, so that it is not repeated by the other boxes that feed one archive.
        let accession = format!("W{:012}", unique % 10u128.pow(12));
        let NewWalkIn { patient_id, patient_name, birth_date, sex, pregnant } = &patient;
        self.write(|transaction| {
            let expires = running_time_in(transaction, LISTED_FOR)?;
            let study_uid = format!("2.25.{unique}");
            let added = row(
                transaction,
                "INSERT INTO walk_ins VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT DO UPDATE
                 SET patient_name = ?2, birth_date = ?3, sex = ?4, pregnant = ?5, expires = ?9 RETURNING *",
                params![patient_id, patient_name, birth_date, sex, pregnant, accession, study_uid, now(), expires],
                read_walk_in,
            )?
            .ok_or(Error::NotFound("walk-in"))?;

            let today = Local::now().format("%Y%m%d").to_string();
            let visit = [patient_id, &added.study_uid, &added.accession, &today];
            // Also takes back a pregnancy that was ticked by mistake in an entry since removed.
            transaction.execute(
                "DELETE FROM pregnancies WHERE patient_id = ?1
                 AND (study_uid = ?2 OR date = ?4 AND accession GLOB 'W????????????' AND study_uid GLOB '2.25.*')",
                visit,
            )?;
            if *pregnant {
                transaction.execute("INSERT INTO pregnancies VALUES (?, ?, ?, ?)", visit)?;
            }
            apply_to_recent_studies(transaction, patient_id)?;
            pregnancies::apply_to_visit(transaction, visit)?;
            Ok(added)
        })
    }

    /// In the order that they were added.
    pub fn walk_ins(&self) -> Result<Vec<WalkIn>> {
        self.read(|connection| rows(connection, "SELECT * FROM walk_ins ORDER BY id", [], read_walk_in))
    }

    pub fn remove_walk_in(&self, id: i64) -> Result<()> {
        self.write(|transaction| match transaction.execute("DELETE FROM walk_ins WHERE id = ?", [id])? {
            0 => Err(Error::NotFound("walk-in")),
            _ => Ok(()),
        })
    }
}

/// For a patient who is photographed first and listed afterwards. No date plays a part.
fn apply_to_recent_studies(transaction: &Transaction, patient_id: &str) -> Result<()> {
    let recent = "SELECT id FROM studies, running_time
                  WHERE patient_id = ? COLLATE NOCASE AND arrived_minute >= minutes - ?";
    let minutes = (LISTED_FOR.as_secs() / 60).cast_signed();
    for study in rows(transaction, recent, params![patient_id, minutes], |row| row.get(0))? {
        transaction.execute(
            "DELETE FROM pregnancies WHERE date = '' AND accession GLOB 'W????????????'
             AND (patient_id, study_uid) = (SELECT patient_id, study_uid FROM studies WHERE id = ?)",
            [study],
        )?;
        pregnancies::copy_from_walk_in(transaction, study)?;
        pregnancies::apply(transaction, study)?;
    }
    Ok(())
}

fn read_walk_in(row: &Row) -> rusqlite::Result<WalkIn> {
    Ok(WalkIn {
        id: row.get("id")?,
        patient: NewWalkIn {
            patient_id: row.get("patient_id")?,
            patient_name: row.get("patient_name")?,
            birth_date: row.get("birth_date")?,
            sex: row.get("sex")?,
            pregnant: row.get("pregnant")?,
        },
        accession: row.get("accession")?,
        study_uid: row.get("study_uid")?,
        added_at: time(row.get("added_at")?),
    })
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

    #[test]
    fn a_walk_in_is_corrected_in_place_and_expires_by_running_time() {
        let directory = tempfile::tempdir().unwrap();
        let store = Store::open(directory.path()).unwrap();
        let typed =
            NewWalkIn { patient_id: " 7 ".into(), patient_name: "Roe, Ann".into(), ..NewWalkIn::default() };
        let first = store.add_walk_in(&typed).unwrap();
        let second = store.add_walk_in(&NewWalkIn { sex: "f".into(), ..typed }).unwrap();
        assert_eq!(second.study_uid, first.study_uid);
        assert_eq!((&*second.patient.patient_name, &*second.patient.sex), ("Roe^Ann", "F"));

        store.pass_running_time(LISTED_FOR).unwrap();
        assert_eq!(store.walk_ins().unwrap(), [second]);
        store.pass_running_time(Duration::from_secs(60)).unwrap();
        assert_eq!(store.walk_ins().unwrap(), []);
    }
}
