//! Pregnancies that a worklist knows of. Cameras do not copy them into images.

use rusqlite::{Connection, Transaction, params};

use crate::database::{row, rows};
use crate::{Result, Store, StudyId, assessing, studies};

/// A visit that a worklist lists. The images match it by patient ID and any one of the rest.
#[derive(Clone, Debug, Default)]
pub struct Pregnancy {
    pub patient_id: String,
    pub study_uid: String,
    pub accession: String,
    /// YYYYMMDD.
    pub date: String,
}

impl Store {
    /// Records what a worklist item says of pregnancy, for the images of that visit.
    pub fn note_pregnancy(&self, visit: &Pregnancy, pregnant: bool) -> Result<()> {
        let sql = if pregnant {
            "INSERT OR IGNORE INTO pregnancies VALUES (?, ?, ?, ?)"
        } else {
            "DELETE FROM pregnancies WHERE (patient_id, study_uid, accession, date) = (?, ?, ?, ?)"
        };
        self.write(|transaction| {
            let visit = [&visit.patient_id, &visit.study_uid, &visit.accession, &visit.date];
            if transaction.execute(sql, visit)? > 0 {
                apply_to_visit(transaction, visit)?;
            }
            Ok(())
        })
    }
}

pub(crate) fn is_pregnant(connection: &Connection, study: StudyId) -> Result<bool> {
    let sql = "SELECT 1 FROM studies s JOIN pregnancies p USING (patient_id) WHERE s.id = ? AND (
        p.study_uid = s.study_uid
        OR (p.accession != '' AND p.accession = s.accession)
        OR (p.date != '' AND p.patient_id != '' AND p.date = s.study_date))";
    Ok(row(connection, sql, [study], |_| Ok(()))?.is_some())
}

/// What arrives under the ID of a listed walk-in is hers, whatever UID and date the camera gives it.
pub(crate) fn copy_from_walk_in(connection: &Connection, study: StudyId) -> Result<()> {
    let copy = "INSERT OR IGNORE INTO pregnancies SELECT s.patient_id, s.study_uid, w.accession, ''
                FROM studies s JOIN walk_ins w ON w.patient_id = s.patient_id COLLATE NOCASE
                WHERE s.id = ? AND w.pregnant";
    connection.prepare_cached(copy)?.execute([study])?;
    Ok(())
}

/// The visit is a patient ID, a study UID, an accession number and a date.
pub(crate) fn apply_to_visit(transaction: &Transaction, visit: [&String; 4]) -> Result<()> {
    let of_visit = "SELECT id FROM studies WHERE patient_id = ?1
        AND (study_uid = ?2 OR ?3 != '' AND accession = ?3 OR ?1 != '' AND ?4 != '' AND study_date = ?4)";
    rows(transaction, of_visit, visit, |row| row.get(0))?
        .into_iter()
        .try_for_each(|id| apply(transaction, id))
}

/// Revises a study that was graded before a pregnancy was recorded or taken back.
pub(crate) fn apply(transaction: &Transaction, study: StudyId) -> Result<()> {
    let outdated = "UPDATE objects SET awaits = 'grade', attempts = 0
        WHERE study_id = ?1 AND NOT pruned AND result IS NOT NULL
        AND (?2 OR facts ->> 'pregnant') != ('pregnant' IN (SELECT value FROM json_each(result, '$.reasons')))
        AND (result ->> 'status' = 'not_graded' OR result ->> 'referable' = 0)";
    if transaction.execute(outdated, params![study, is_pregnant(transaction, study)?])? > 0 {
        studies::settle_again(transaction, study)?;
    }
    assessing::refresh(transaction, study)
}
