//! What the worklist and the procedure steps have said about a study.

use fundusgate_database::sql::{exists, row, rows};
use fundusgate_screening::Pregnancy;
use rusqlite::Connection;

use crate::{Result, StudyId, studies};

/// Those recorded under exactly this patient ID.
pub(crate) fn pregnancies(connection: &Connection, patient_id: &str) -> Result<Vec<Pregnancy>> {
    let sql = "SELECT patient_id, study_uid, accession, date FROM pregnancies WHERE patient_id = ?";
    Ok(rows(connection, sql, [patient_id], |row| {
        Ok(Pregnancy {
            patient_id: row.get(0)?,
            study_uid: row.get(1)?,
            accession: row.get(2)?,
            date: row.get(3)?,
        })
    })?)
}

pub(crate) fn is_pregnant(connection: &Connection, study: StudyId) -> Result<bool> {
    let details = row(connection, "SELECT * FROM studies WHERE id = ?", [study], studies::read_details)?;
    let Some(details) = details else { return Ok(false) };
    Ok(pregnancies(connection, &details.patient_id)?.iter().any(|visit| visit.applies_to(&details)))
}

/// Whether an image that a completed step lists has not arrived, or a file was lost together with the index.
pub(super) fn lacks_images(connection: &Connection, study: StudyId) -> Result<bool> {
    const A_DAY: i64 = 24 * 3600 * 1000;
    let listed = "SELECT 1 FROM studies s JOIN step_studies USING (study_uid, patient_id, part)
        JOIN missing_images i USING (step_uid) WHERE s.id = ?
        AND NOT EXISTS (SELECT 1 FROM objects WHERE sop_instance_uid = i.sop_instance_uid)";
    let lost = "SELECT 1 FROM studies s JOIN image_records r USING (study_uid, patient_id)
        WHERE s.id = ? AND abs(r.received_at - s.first_received_at) < ?
        AND NOT EXISTS (SELECT 1 FROM objects o WHERE o.sha256 = r.sha256)
        AND NOT EXISTS (SELECT 1 FROM exclusions e WHERE e.sha256 = r.sha256)";
    Ok(exists(connection, listed, [study])? || exists(connection, lost, [study, A_DAY])?)
}
