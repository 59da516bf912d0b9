//! Patients put on the cameras' worklist at the box, with no order from upstream.

use std::time::Duration;

use chrono::{DateTime, Local, Utc};
use fundusgate_database::sql::{now, row, rows, time};
use fundusgate_screening::{NewWalkIn, Pregnancy, walk_in_numbers};
use rusqlite::{Row, Transaction, params};
use serde::Serialize;

use super::pregnancies;
use crate::running_time::running_time_in;
use crate::{Error, Result, Store, StudyId};

/// Of running time. A walk-in stays listed after its photographs, so that a retake joins the same study.
const LISTED_FOR: Duration = Duration::from_secs(12 * 3600);

/// A listed walk-in, with the numbers that the box gave the visit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct WalkIn {
    pub id: i64,
    #[serde(flatten)]
    pub patient: NewWalkIn,
    pub accession: String,
    pub study_uid: String,
    pub added_at: DateTime<Utc>,
}

impl Store {
    /// Lists a patient for the cameras. Adding an ID that is listed already corrects that entry.
    pub fn add_walk_in(&self, patient: &NewWalkIn) -> Result<WalkIn> {
        let patient = patient.checked().map_err(Error::WalkIn)?;
        // Random, not counted, so that they are not repeated by the other boxes that feed one archive.
        let (accession, study_uid) = walk_in_numbers(rand::random());
        let NewWalkIn { patient_id, patient_name, birth_date, sex, pregnant } = &patient;
        self.write(|transaction| {
            let expires = running_time_in(transaction, LISTED_FOR)?;
            let sql =
                "INSERT INTO walk_ins VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT DO UPDATE
                SET patient_name = ?2, birth_date = ?3, sex = ?4, pregnant = ?5, expires = ?9 RETURNING *";
            let values =
                (patient_id, patient_name, birth_date, sex, pregnant, accession, study_uid, now(), expires);
            let added = row(transaction, sql, values, read_walk_in)?.ok_or(Error::NotFound("walk-in"))?;
            let visit = Pregnancy {
                patient_id: patient_id.clone(),
                study_uid: added.study_uid.clone(),
                accession: added.accession.clone(),
                date: Local::now().format("%Y%m%d").to_string(),
            };
            pregnancies::forget_where(transaction, patient_id, |earlier| {
                earlier.is_replaced_by_walk_in(&visit)
            })?;
            if *pregnant {
                pregnancies::record(transaction, &visit, true)?;
            }
            apply_to_recent_studies(transaction, patient_id)?;
            pregnancies::apply_to_visit(transaction, &visit)?;
            Ok(added)
        })
    }

    /// The listed walk-ins, in the order that they were added.
    pub fn walk_ins(&self) -> Result<Vec<WalkIn>> {
        self.rows("SELECT * FROM walk_ins ORDER BY id", [], read_walk_in)
    }

    /// Takes a listed walk-in off the worklist.
    pub fn remove_walk_in(&self, id: i64) -> Result<()> {
        self.change_existing("walk-in", "DELETE FROM walk_ins WHERE id = ?", [id])
    }
}

/// For a patient who is photographed first and listed afterwards. No date plays a part.
fn apply_to_recent_studies(transaction: &Transaction, patient_id: &str) -> Result<()> {
    let recent = "SELECT id, patient_id, study_uid FROM studies, running_time
                  WHERE patient_id = ? COLLATE NOCASE AND arrived_minute >= minutes - ?";
    let minutes = (LISTED_FOR.as_secs() / 60).cast_signed();
    let recent: Vec<(StudyId, String, String)> =
        rows(transaction, recent, params![patient_id, minutes], |row| row.try_into())?;
    for (study, patient_id, study_uid) in recent {
        pregnancies::forget_where(transaction, &patient_id, |earlier| {
            earlier.is_copied_from_walk_in(&study_uid)
        })?;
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
