//! The grading queue.

use chrono::Utc;
use fundusgate_screening::{CameraImage, Circumstances, ImageResult, Message, Warning};
use rusqlite::{Connection, params};

use crate::database::{row, rows};
use crate::{Evidence, Object, ObjectId, Result, Store, StudyId, messages, studies};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GradingStep {
    Grade,
    /// The result is out; only the pictures for the page and the report are missing.
    Evidence,
}

#[derive(Clone, Debug)]
pub struct GradingJob {
    pub object: Object,
    pub step: GradingStep,
    /// Counts from 1, this attempt included.
    pub attempt: u32,
    pub circumstances: Circumstances,
}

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
    /// Takes the next job. The attempt is counted first, so that an image which kills the process
    /// is known for it afterwards.
    pub fn start_grading(&self) -> Result<Option<GradingJob>> {
        const NEXT: &str = "SELECT id, awaits, attempts FROM objects WHERE awaits IS NOT NULL
                            ORDER BY attempts, id LIMIT 1";
        let next = self.read(|connection| {
            row(connection, NEXT, [], |row| {
                Ok((row.get(0)?, row.get::<_, String>(1)?, row.get::<_, u32>(2)?))
            })
        })?;
        let Some((id, awaits, attempts)) = next else { return Ok(None) };
        self.write(|transaction| {
            transaction.execute("UPDATE objects SET attempts = attempts + 1 WHERE id = ?", [id])?;
            let object = self.object_in(transaction, id)?;
            Ok(Some(GradingJob {
                step: if awaits == "grade" { GradingStep::Grade } else { GradingStep::Evidence },
                attempt: attempts + 1,
                circumstances: circumstances(transaction, object.study_id)?,
                object,
            }))
        })
    }

    pub fn has_grading_to_do(&self) -> Result<bool> {
        let any = "SELECT 1 FROM objects WHERE awaits IS NOT NULL";
        self.read(|connection| Ok(row(connection, any, [], |_| Ok(()))?.is_some()))
    }

    /// Takes back an attempt that ended through no fault of the image.
    pub fn abandon_grading(&self, id: ObjectId) -> Result<()> {
        self.write(|transaction| {
            transaction.execute("UPDATE objects SET attempts = max(attempts - 1, 0) WHERE id = ?", [id])?;
            Ok(())
        })
    }

    /// Records a result, queues its message and updates the study's outcome so far.
    pub fn record_result(
        &self,
        id: ObjectId,
        mut result: ImageResult,
        pixel_digest: Option<&str>,
    ) -> Result<()> {
        self.write(|transaction| {
            let object = self.object_in(transaction, id)?;
            // The index knows the UIDs even where the grader could not read the file.
            result.sop_instance_uid = Some(object.sop_instance_uid.clone());
            result.study_instance_uid = Some(studies::read(transaction, object.study_id)?.details.study_uid);
            if object.uid_conflict {
                result.warnings.push(Warning::UidConflict);
            }
            let json = serde_json::to_string(&result)?;
            let message_id = self.secret().token(&["image result", &object.sha256, &json]);
            let result = CameraImage { camera: object.source, image: result };
            let message = serde_json::to_string(&Message::new(message_id, Utc::now(), result))?;
            let recorded = transaction.execute(
                "UPDATE objects SET result = ?, message = ?, pixel_digest = ?, awaits = 'evidence'
                 WHERE id = ? AND awaits = 'grade'",
                params![json, message, pixel_digest, id],
            )?;
            if recorded > 0 {
                messages::enqueue(transaction, "result/image", &message)?;
                studies::reassess(transaction, object.study_id)?;
            }
            Ok(())
        })
    }

    /// Keeps the pictures, if there are any, and ends the job.
    pub fn finish_grading(&self, object: &Object, pictures: &[(Evidence, Vec<u8>)]) -> Result<()> {
        for (kind, jpeg) in pictures {
            self.write_evidence(object, *kind, jpeg)?;
        }
        self.write(|transaction| {
            let finish =
                "UPDATE objects SET awaits = NULL, attempts = 0 WHERE id = ? AND awaits = 'evidence'";
            transaction.execute(finish, [object.id])?;
            Ok(())
        })
    }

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
                regrade_for_pregnancy(transaction, visit)?;
            }
            Ok(())
        })
    }
}

/// Queues those of a visit's images that were graded before a pregnancy was recorded or taken back.
/// The visit is a patient ID, a study UID, an accession number and a date.
pub(crate) fn regrade_for_pregnancy(connection: &Connection, visit: [&String; 4]) -> Result<()> {
    let of_visit = "SELECT id FROM studies WHERE patient_id = ?1
        AND (study_uid = ?2 OR ?3 != '' AND accession = ?3 OR ?1 != '' AND ?4 != '' AND study_date = ?4)";
    let outdated = "UPDATE objects SET awaits = 'grade', attempts = 0
        WHERE study_id = ? AND NOT pruned AND result IS NOT NULL AND (? OR facts ->> 'pregnant')
            != ('pregnant' IN (SELECT value FROM json_each(result, '$.reasons')))";
    for study in rows(connection, of_visit, visit, |row| row.get(0))? {
        if connection.execute(outdated, params![study, circumstances(connection, study)?.pregnant])? > 0 {
            studies::settle_again(connection, study)?;
        }
    }
    Ok(())
}

fn circumstances(connection: &Connection, study: StudyId) -> Result<Circumstances> {
    let pregnant = row(
        connection,
        "SELECT 1 FROM studies s JOIN pregnancies p USING (patient_id) WHERE s.id = ? AND (
            p.study_uid = s.study_uid
            OR (p.accession != '' AND p.accession = s.accession)
            OR (p.date != '' AND p.patient_id != '' AND p.date = s.study_date))",
        [study],
        |_| Ok(()),
    )?;
    let contraindicated = !studies::read(connection, study)?.notes.contraindications.is_empty();
    Ok(Circumstances { pregnant: pregnant.is_some(), contraindicated })
}
