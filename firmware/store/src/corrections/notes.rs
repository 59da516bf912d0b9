//! The operator's notes on a study, and corrected eyes.

use fundusgate_database::sql::{json, row};
use fundusgate_screening::{Contraindication, Eye, StudyNotes};
use rusqlite::{Connection, params};

use crate::outcomes::assessing;
use crate::running_time::{CLINIC_DAY, recent_studies, running_time_in};
use crate::{ObjectId, Result, Store, StudyId, studies};

impl Store {
    /// Replaces what the operator has recorded. A settled study gets a new revision.
    pub fn set_study_notes(&self, id: StudyId, notes: &StudyNotes) -> Result<()> {
        self.write(|transaction| {
            if studies::read(transaction, id)?.notes == *notes {
                return Ok(());
            }
            studies::set_notes(transaction, id, notes)?;
            // Older firmware left these ungraded.
            transaction.execute(
                "UPDATE objects SET awaits = 'grade', attempts = 0 WHERE study_id = ? AND NOT pruned
                 AND 'contraindicated' IN (SELECT value FROM json_each(result, '$.reasons'))",
                [id],
            )?;
            assessing::revise_and_reopen(transaction, id)
        })
    }

    /// Records contraindications for a patient who is about to be photographed, or has just been.
    pub fn set_early_notes(&self, patient_id: &str, noted: &[Contraindication]) -> Result<()> {
        self.write(|transaction| {
            let values =
                (patient_id, serde_json::to_string(noted)?, running_time_in(transaction, CLINIC_DAY)?);
            transaction.execute("INSERT OR REPLACE INTO early_notes VALUES (?, ?, ?)", values)?;
            for (study, ..) in recent_studies(transaction, patient_id)? {
                if add_early_notes(transaction, study)? {
                    assessing::revise_and_reopen(transaction, study)?;
                }
            }
            Ok(())
        })
    }

    /// What has been recorded for a patient before the photographs.
    pub fn early_notes(&self, patient_id: &str) -> Result<Vec<Contraindication>> {
        self.read(|connection| early_notes(connection, patient_id))
    }

    /// Records which eye an image shows, leaving the file as it is. A settled study gets a new revision.
    pub fn correct_eye(&self, id: ObjectId, eye: Eye) -> Result<()> {
        self.write(|transaction| {
            let study = self.object_in(transaction, id)?.study_id;
            let correct = "UPDATE objects SET corrected_eye = ?1 WHERE id = ?2 AND corrected_eye IS NOT ?1";
            if transaction.execute(correct, params![eye.as_str(), id])? > 0 {
                assessing::revise(transaction, study)?;
            }
            Ok(())
        })
    }
}

/// Adds what was recorded beforehand to a study's notes, and says whether that changed them.
pub(crate) fn add_early_notes(connection: &Connection, id: StudyId) -> Result<bool> {
    let mut study = studies::read(connection, id)?;
    let noted = early_notes(connection, &study.details.patient_id)?;
    let is_new = noted.iter().any(|each| !study.notes.contraindications.contains(each));
    if is_new {
        study.notes.add(&noted);
        studies::set_notes(connection, id, &study.notes)?;
    }
    Ok(is_new)
}

fn early_notes(connection: &Connection, patient_id: &str) -> Result<Vec<Contraindication>> {
    let sql = "SELECT * FROM early_notes WHERE patient_id = ?";
    Ok(row(connection, sql, [patient_id], |row| json(row, "contraindications"))?.unwrap_or_default())
}
