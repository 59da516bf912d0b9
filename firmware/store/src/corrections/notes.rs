//! The operator's notes on a study, and corrected eyes.

use fundusgate_screening::{Eye, StudyNotes};
use rusqlite::params;

use crate::outcomes::assessing;
use crate::{ObjectId, Result, Store, StudyId, studies};

impl Store {
    /// Replaces what the operator has recorded. A settled study gets a new revision.
    pub fn set_study_notes(&self, id: StudyId, notes: &StudyNotes) -> Result<()> {
        self.write(|transaction| {
            if studies::read(transaction, id)?.notes == *notes {
                return Ok(());
            }
            transaction.execute(
                "UPDATE studies SET notes = ? WHERE id = ?",
                params![serde_json::to_string(notes)?, id],
            )?;
            // Older firmware left these ungraded.
            transaction.execute(
                "UPDATE objects SET awaits = 'grade', attempts = 0 WHERE study_id = ? AND NOT pruned
                 AND 'contraindicated' IN (SELECT value FROM json_each(result, '$.reasons'))",
                [id],
            )?;
            assessing::revise(transaction, id)
        })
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
