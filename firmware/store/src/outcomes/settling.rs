//! Settling a study, which gives it its next revision and queues the result.

use chrono::Utc;
use fundusgate_database::sql::{now, rows};
use fundusgate_screening::{Message, StudyResult};
use rusqlite::{Connection, params};

use super::{assessing, facts};
use crate::queues::{deliveries, messages};
use crate::schema::result_json;
use crate::{Result, Store, StudyId, studies};

/// A study that is waiting for its next revision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnsettledStudy {
    pub id: StudyId,
    /// Changes with every arrival.
    pub activity: i64,
    /// There is no quiet time to wait for.
    pub ended: bool,
    pub awaits_grading: bool,
}

impl Store {
    /// The studies that are waiting for a revision, oldest first.
    pub fn unsettled_studies(&self) -> Result<Vec<UnsettledStudy>> {
        self.read(|connection| unsettled(connection, "", []))
    }

    /// Lets a study settle without its quiet time, because the camera says that the examination is over.
    /// A camera may leave the patient ID out of that, and the UID alone then decides. A study that lacks
    /// an image which the camera lists goes on waiting.
    pub fn end_study(&self, study_uid: &str, patient_id: &str) -> Result<()> {
        self.write(|transaction| {
            let open =
                "SELECT id FROM studies WHERE study_uid = ? AND ? IN (patient_id, '') AND state = 'open'";
            for id in rows(transaction, open, [study_uid, patient_id], |row| row.get(0))? {
                if !facts::lacks_images(transaction, id)? {
                    transaction.execute("UPDATE studies SET state = 'ended' WHERE id = ?", [id])?;
                }
            }
            Ok(())
        })
    }

    /// Lets a study settle without its quiet time, because the operator says that the visit is over.
    pub fn finish_study(&self, id: StudyId) -> Result<()> {
        self.execute("UPDATE studies SET state = 'ended' WHERE id = ? AND state = 'open'", [id]).map(drop)
    }

    /// Gives the study its next revision, unless it has changed since `seen` or awaits grading.
    pub fn settle_study(&self, seen: &UnsettledStudy) -> Result<Option<StudyResult>> {
        self.write(|transaction| {
            let current = unsettled(transaction, "AND id = ?", [seen.id])?.pop();
            if !current.is_some_and(|study| study.activity == seen.activity && !study.awaits_grading) {
                return Ok(None);
            }
            let assessment = assessing::reassess(transaction, seen.id)?;
            let study = studies::read(transaction, seen.id)?;
            let result = StudyResult {
                patient: self.pseudonym(&study),
                study_instance_uid: study.details.study_uid.clone(),
                revision: study.revision + 1,
                assessment,
            };
            let counted = assessing::members(transaction, &study)?.into_iter().filter(|each| each.set_aside.is_none());
            let counted: Vec<_> = counted.map(|each| (each.id, each.image.result.eye)).collect();
            let message_id = self.secret().token(&["study result", &serde_json::to_string(&result)?]);
            let message = Message::new(message_id, Utc::now(), &result);
            transaction.execute(
                "UPDATE studies SET state = 'settled', revision = ? WHERE id = ?",
                params![result.revision, seen.id],
            )?;
            transaction.execute(
                "INSERT INTO revisions (study_id, revision, message, settled_at, objects) VALUES (?, ?, ?, ?, ?)",
                params![seen.id, result.revision, result_json::write(&message)?, now(), serde_json::to_string(&counted)?],
            )?;
            messages::enqueue(transaction, "result/study", &serde_json::to_string(&message)?)?;
            if studies::is_withdrawn(transaction, seen.id)? {
                // Revisions outlive the index in its images' records, and this study has no image left.
                let keep = "INSERT OR REPLACE INTO image_records VALUES ('withdrawn ' || ?1 || ' ' || ?2, ?1, ?2, '', ?3, NULL, '{}', ?4)";
                transaction.execute(keep, (&study.details.study_uid, &study.details.patient_id, now(), result.revision))?;
            }
            self.update_lists(transaction, seen.id)?;
            deliveries::release_held(transaction, seen.id)?;
            Ok(Some(result))
        })
    }
}

fn unsettled(
    connection: &Connection,
    narrowing: &str,
    params: impl rusqlite::Params,
) -> Result<Vec<UnsettledStudy>> {
    let sql = format!(
        "SELECT id, activity, state = 'ended',
            EXISTS (SELECT 1 FROM objects WHERE study_id = studies.id AND +awaits IS NOT NULL)
         FROM studies WHERE state != 'settled' {narrowing} ORDER BY id"
    );
    Ok(rows(connection, &sql, params, |row| {
        Ok(UnsettledStudy {
            id: row.get(0)?,
            activity: row.get(1)?,
            ended: row.get(2)?,
            awaits_grading: row.get(3)?,
        })
    })?)
}
