//! Patients put on the cameras' worklist at the box, with no order from upstream.

use chrono::{DateTime, Local, Utc};
use fundusgate_database::sql::{now, row, time};
use fundusgate_screening::{NewWalkIn, Pregnancy, StudyDetails, walk_in_numbers};
use rusqlite::{Row, Transaction};
use serde::Serialize;

use super::pregnancies;
use crate::running_time::{CLINIC_DAY, recent_studies, running_time_in};
use crate::{Error, Result, Store};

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

impl WalkIn {
    /// The study that the walk-in's photographs go into.
    pub fn details(&self) -> StudyDetails {
        self.patient.named_in(StudyDetails {
            study_uid: self.study_uid.clone(),
            accession: self.accession.clone(),
            study_date: self.added_at.with_timezone(&Local).format("%Y%m%d").to_string(),
            ..StudyDetails::default()
        })
    }
}

impl Store {
    /// Lists a patient for the cameras. Adding an ID that is listed already corrects that entry.
    pub fn add_walk_in(&self, patient: &NewWalkIn) -> Result<WalkIn> {
        let patient = patient.checked().map_err(Error::WalkIn)?;
        // Random, not counted, so that they are not repeated by the other boxes that feed one archive.
        let (accession, study_uid) = walk_in_numbers(rand::random());
        let NewWalkIn { patient_id, patient_name, birth_date, sex, pregnant } = &patient;
        self.write(|transaction| {
            let expires = running_time_in(transaction, CLINIC_DAY)?;
            let sql =
                "INSERT INTO walk_ins VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT DO UPDATE
                SET patient_name = ?2, birth_date = ?3, sex = ?4, pregnant = ?5, added_at = ?8, expires = ?9 RETURNING *";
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

    /// The walk-ins that cameras are shown. One stays until its outcome is final, so that a retake joins the study.
    pub fn waiting_walk_ins(&self) -> Result<Vec<WalkIn>> {
        let sql = "SELECT * FROM walk_ins w WHERE NOT EXISTS (
            SELECT 1 FROM studies s WHERE s.study_uid = w.study_uid AND s.patient_id = w.patient_id AND state = 'settled'
            AND +outcome IN ('rescreen', 'refer', 'refer_ungradable') AND last_received_at >= added_at) ORDER BY id";
        self.rows(sql, [], read_walk_in)
    }

    /// Takes a listed walk-in off the worklist.
    pub fn remove_walk_in(&self, id: i64) -> Result<()> {
        self.change_existing("walk-in", "DELETE FROM walk_ins WHERE id = ?", [id])
    }
}

/// For a patient who is photographed first and listed afterwards. No date plays a part.
fn apply_to_recent_studies(transaction: &Transaction, patient_id: &str) -> Result<()> {
    for (study, patient_id, study_uid) in recent_studies(transaction, patient_id)? {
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
