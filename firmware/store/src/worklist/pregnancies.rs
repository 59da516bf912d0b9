//! Recording pregnancies, and revising the studies that they apply to.

use fundusgate_database::sql::{json, rows};
use fundusgate_screening::{ImageFacts, ImageResult, Pregnancy};
use rusqlite::{Connection, Transaction};

use crate::outcomes::{assessing, facts};
use crate::schema::result_json;
use crate::{Result, Store, StudyId, objects, studies};

impl Store {
    /// Records what a worklist item says of pregnancy, for the images of that visit.
    pub fn note_pregnancy(&self, visit: &Pregnancy, pregnant: bool) -> Result<()> {
        self.write(|transaction| {
            if record(transaction, visit, pregnant)? { apply_to_visit(transaction, visit) } else { Ok(()) }
        })
    }
}

/// Adds or removes a pregnancy, and says whether that changed anything.
pub(crate) fn record(connection: &Connection, visit: &Pregnancy, pregnant: bool) -> Result<bool> {
    let sql = if pregnant {
        "INSERT OR IGNORE INTO pregnancies VALUES (?, ?, ?, ?)"
    } else {
        "DELETE FROM pregnancies WHERE (patient_id, study_uid, accession, date) = (?, ?, ?, ?)"
    };
    Ok(connection.execute(sql, [&visit.patient_id, &visit.study_uid, &visit.accession, &visit.date])? > 0)
}

pub(super) fn forget_where(
    connection: &Connection,
    patient_id: &str,
    is_wrong: impl FnMut(&Pregnancy) -> bool,
) -> Result<()> {
    let mut wrong = facts::pregnancies(connection, patient_id)?.into_iter().filter(is_wrong);
    wrong.try_for_each(|visit| record(connection, &visit, false).map(drop))
}

/// What arrives under the ID of a listed walk-in is hers, whatever UID and date the camera gives it.
pub(crate) fn copy_from_walk_in(connection: &Connection, study: StudyId) -> Result<()> {
    let copy = "INSERT OR IGNORE INTO pregnancies SELECT s.patient_id, s.study_uid, w.accession, ''
                FROM studies s JOIN walk_ins w ON w.patient_id = s.patient_id COLLATE NOCASE
                WHERE s.id = ? AND w.pregnant";
    connection.prepare_cached(copy)?.execute([study])?;
    Ok(())
}

pub(super) fn apply_to_visit(transaction: &Transaction, visit: &Pregnancy) -> Result<()> {
    let of_patient = "SELECT * FROM studies WHERE patient_id = ? ORDER BY id";
    let matching = rows(transaction, of_patient, [&visit.patient_id], |row| {
        Ok(visit.applies_to(&studies::read_details(row)?).then_some(row.get("id")?))
    })?;
    matching.into_iter().flatten().try_for_each(|study| apply(transaction, study))
}

/// Revises a study that was graded before a pregnancy was recorded or taken back.
pub(super) fn apply(transaction: &Transaction, study: StudyId) -> Result<()> {
    let pregnant = facts::is_pregnant(transaction, study)?;
    let graded = "SELECT * FROM objects WHERE study_id = ? AND NOT pruned AND result IS NOT NULL";
    let outdated = rows(transaction, graded, [study], |row| {
        let (result, tagged): (ImageResult, ImageFacts) =
            (result_json::read(row, "result")?, json(row, "facts")?);
        Ok(result.is_outdated_by_pregnancy(pregnant || tagged.pregnant).then_some(row.get("id")?))
    })?;
    for id in outdated.into_iter().flatten() {
        objects::grade_again(transaction, id)?;
        studies::settle_again(transaction, study)?;
    }
    assessing::refresh(transaction, study)
}
