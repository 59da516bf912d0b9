//! Sending and grading a study again, and knowing when the clinic is too busy for upkeep.

use chrono::{DateTime, Utc};
use fundusgate_screening::ModelInfo;
use rusqlite::params;

use crate::database::{row, time};
use crate::{Result, Store, StudyId, studies};

/// An image whose grade a better model could change.
const GRADABLE: &str = "NOT pruned AND awaits IS NULL AND (result ->> 'status' != 'not_graded'
    OR EXISTS (SELECT 1 FROM json_each(result, '$.reasons') WHERE value IN ('grader_error', 'undecodable')))";

/// What the cameras are doing. It changes with every image and procedure step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Activity {
    pub unsettled: bool,
    pub last_image: Option<(i64, DateTime<Utc>)>,
    /// The latest procedure step, if it is under way.
    pub step: Option<String>,
}

impl Store {
    /// Queues a study's files again, for one destination or all, and says how many deliveries that made.
    /// Each destination's filters apply as they did the first time.
    pub fn resend_study(&self, study_uid: &str, destination: Option<&str>) -> Result<usize> {
        self.write(|transaction| {
            Ok(transaction.execute(
                "INSERT INTO deliveries (object_id, destination)
                 SELECT o.id, d.name FROM studies s JOIN objects o ON o.study_id = s.id JOIN destinations d
                 WHERE s.study_uid = ? AND NOT pruned AND d.name = coalesce(?, d.name)
                 ON CONFLICT DO UPDATE SET state = 'pending', turn = 0, reason = NULL, held = 0,
                    full_copy = 0, ticket = NULL, failed_commitments = 0",
                params![study_uid, destination],
            )?)
        })
    }

    /// The first study after `after` with an image that another model graded, or that none could.
    pub fn next_stale_study(&self, after: StudyId, model: &ModelInfo) -> Result<Option<StudyId>> {
        let sql = format!(
            "SELECT study_id FROM objects WHERE study_id > ? AND {GRADABLE} AND (result ->> 'status' = 'not_graded'
                OR result ->> '$.model.sha256' != ? OR result ->> '$.model.version' != ?)
             ORDER BY study_id LIMIT 1"
        );
        let values = params![after, model.sha256, model.version];
        self.read(|connection| row(connection, &sql, values, |row| row.get(0)))
    }

    /// Queues a study's images for grading, and says how many. Their results stand until replaced,
    /// and the study then gets its next revision.
    pub fn regrade_study(&self, study: StudyId) -> Result<usize> {
        self.write(|transaction| {
            let queue = format!(
                "UPDATE objects SET awaits = 'grade', attempts = 0 WHERE study_id = ? AND {GRADABLE}"
            );
            let queued = transaction.execute(&queue, [study])?;
            if queued > 0 {
                studies::settle_again(transaction, study)?;
            }
            Ok(queued)
        })
    }

    /// How many of a study's files no longer hold what was received.
    pub fn damaged_files(&self, study: StudyId) -> Result<usize> {
        let condition = format!("study_id = ? AND {GRADABLE}");
        let objects = self.read(|connection| self.objects_where(connection, &condition, [study]))?;
        Ok(objects.iter().filter(|object| !self.is_intact(object).unwrap_or(false)).count())
    }

    pub fn activity(&self) -> Result<Activity> {
        self.read(|connection| {
            let unsettled = "SELECT 1 FROM studies WHERE state != 'settled' LIMIT 1";
            let image =
                "SELECT id, received_at FROM objects WHERE origin = 'camera' ORDER BY id DESC LIMIT 1";
            let step = "SELECT iif(finished, NULL, uid) FROM steps ORDER BY rowid DESC LIMIT 1";
            Ok(Activity {
                unsettled: row(connection, unsettled, [], |_| Ok(()))?.is_some(),
                last_image: row(connection, image, [], |row| Ok((row.get(0)?, time(row.get(1)?))))?,
                step: row(connection, step, [], |row| row.get(0))?.flatten(),
            })
        })
    }
}
