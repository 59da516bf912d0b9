//! The grading queue.

use chrono::Utc;
use fundusgate_screening::{CameraImage, Circumstances, ImageResult, Message, Warning};
use rusqlite::params;

use super::resending;
use crate::outcomes::{assessing, facts};
use crate::queues::messages;
use crate::schema::result_json;
use crate::{Evidence, Object, ObjectId, Result, Store, studies};

/// What an object still needs from the grader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GradingStep {
    Grade,
    /// The result is out; only the pictures for the page and the report are missing.
    Evidence,
}

/// An object that the grader has taken on.
#[derive(Clone, Debug)]
pub struct GradingJob {
    pub object: Object,
    pub step: GradingStep,
    /// Counts from 1, this attempt included.
    pub attempt: u32,
    pub circumstances: Circumstances,
}

impl Store {
    /// Takes the next job. The attempt is counted first, so that an image which kills the process
    /// is known for it afterwards.
    pub fn start_grading(&self) -> Result<Option<GradingJob>> {
        const NEXT: &str = "SELECT id, awaits, attempts FROM objects WHERE awaits IS NOT NULL
                            ORDER BY attempts, id LIMIT 1";
        let next =
            self.row(NEXT, [], |row| Ok((row.get(0)?, row.get::<_, String>(1)?, row.get::<_, u32>(2)?)))?;
        let Some((id, awaits, attempts)) = next else { return Ok(None) };
        self.write(|transaction| {
            transaction.execute("UPDATE objects SET attempts = attempts + 1 WHERE id = ?", [id])?;
            let object = self.object_in(transaction, id)?;
            let pregnant = facts::is_pregnant(transaction, object.study_id)?;
            Ok(Some(GradingJob {
                step: if awaits == "grade" { GradingStep::Grade } else { GradingStep::Evidence },
                attempt: attempts + 1,
                // What the operator has noted stops no grading, or a referral would depend on which came first.
                circumstances: Circumstances { pregnant, contraindicated: false },
                object,
            }))
        })
    }

    /// Whether any object awaits its result or its pictures.
    pub fn has_grading_to_do(&self) -> Result<bool> {
        let any = "SELECT 1 FROM objects WHERE awaits IS NOT NULL";
        self.has_row(any, [])
    }

    /// Takes back an attempt that ended through no fault of the image.
    pub fn abandon_grading(&self, id: ObjectId) -> Result<()> {
        self.execute("UPDATE objects SET attempts = max(attempts - 1, 0) WHERE id = ?", [id]).map(drop)
    }

    /// Records a result, queues its message and updates the study's outcome so far.
    ///
    /// An earlier result stands if this one would soften it, or if the file has been damaged since.
    pub fn record_result(
        &self,
        id: ObjectId,
        mut result: ImageResult,
        pixel_digest: Option<&str>,
    ) -> Result<()> {
        let object = self.object(id)?;
        if let Some(earlier) = &object.result
            && !(result.may_replace(earlier) && self.is_intact(&object).unwrap_or(false))
        {
            let end = "UPDATE objects SET awaits = NULL, attempts = 0 WHERE id = ? AND awaits = 'grade'";
            return self.execute(end, [id]).map(drop);
        }
        // Sides are compared only where pixels can be too. A caller that gives none goes by the warnings.
        result.seen_eye = result.seen_eye.filter(|_| pixel_digest.is_some());
        self.write(|transaction| {
            // The index knows the UIDs even where the grader could not read the file.
            result.sop_instance_uid = Some(object.sop_instance_uid.clone());
            result.study_instance_uid = Some(studies::read(transaction, object.study_id)?.details.study_uid);
            if object.uid_conflict {
                result.warnings.push(Warning::UidConflict);
            }
            let json = serde_json::to_string(&result)?;
            let message_id = self.secret().token(&["image result", &object.sha256, &json]);
            let image = CameraImage { camera: object.source.clone(), image: result.clone() };
            let message = serde_json::to_string(&Message::new(message_id, Utc::now(), image))?;
            let recorded = transaction.execute(
                "UPDATE objects SET result = ?, message = ?, pixel_digest = ?, awaits = 'evidence'
                 WHERE id = ? AND awaits = 'grade'",
                params![result_json::write_image(&result)?, message, pixel_digest, id],
            )?;
            if recorded > 0 {
                messages::enqueue(transaction, "result/image", &message)?;
                let study = match object.result {
                    None => resending::settle_place(transaction, &object, (&result, pixel_digest))?,
                    Some(_) => object.study_id,
                };
                assessing::reassess(transaction, study)?;
            }
            Ok(())
        })
    }

    /// Keeps the pictures, if there are any, and ends the job.
    pub fn finish_grading(&self, object: &Object, pictures: &[(Evidence, Vec<u8>)]) -> Result<()> {
        // Where the earlier result stands, so do its pictures.
        let waiting = "SELECT 1 FROM objects WHERE id = ? AND awaits IS NOT NULL";
        if !self.has_row(waiting, [object.id])? {
            return Ok(());
        }
        for (kind, jpeg) in pictures {
            self.write_evidence(object, *kind, jpeg)?;
        }
        let finish = "UPDATE objects SET awaits = NULL, attempts = 0 WHERE id = ? AND awaits = 'evidence'";
        self.execute(finish, [object.id]).map(drop)
    }
}
