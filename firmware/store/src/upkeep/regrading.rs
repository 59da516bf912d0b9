//! Grading stored studies again with a better model.

use fundusgate_screening::{ImageResult, ModelInfo};
use rusqlite::{Connection, params};

use crate::schema::result_json;
use crate::{Object, Result, Store, StudyId, objects, studies};

impl Store {
    /// The first study after `after` with an image that another model graded, or that none could.
    pub fn next_stale_study(&self, after: StudyId, model: &ModelInfo) -> Result<Option<StudyId>> {
        let by_no_such_model = "SELECT study_id, result FROM objects WHERE study_id > ? AND NOT pruned AND awaits IS NULL
            AND (result ->> 'status' = 'not_graded' OR result ->> '$.model.sha256' != ? OR result ->> '$.model.version' != ?)
            ORDER BY study_id";
        self.read(|connection| {
            let mut candidates = connection.prepare_cached(by_no_such_model)?;
            let mut candidates = candidates.query(params![after, model.sha256, model.version])?;
            while let Some(row) = candidates.next()? {
                if result_json::read::<ImageResult>(row, "result")?.depends_on_grader() {
                    return Ok(Some(row.get("study_id")?));
                }
            }
            Ok(None)
        })
    }

    /// Queues a study's images for grading, and says how many. Their results stand until replaced,
    /// and the study then gets its next revision.
    pub fn regrade_study(&self, study: StudyId) -> Result<usize> {
        self.write(|transaction| {
            let images = self.regradable(transaction, study)?;
            for image in &images {
                objects::grade_again(transaction, image.id)?;
                studies::settle_again(transaction, study)?;
            }
            Ok(images.len())
        })
    }

    /// How many of the files that regrading a study would read no longer hold what was received.
    pub fn damaged_files(&self, study: StudyId) -> Result<usize> {
        let images = self.read(|connection| self.regradable(connection, study))?;
        Ok(images.iter().filter(|image| !self.is_intact(image).unwrap_or(false)).count())
    }

    fn regradable(&self, connection: &Connection, study: StudyId) -> Result<Vec<Object>> {
        let mut images =
            self.objects_where(connection, "study_id = ? AND NOT pruned AND awaits IS NULL", [study])?;
        images.retain(|image| image.result.as_ref().is_some_and(ImageResult::depends_on_grader));
        Ok(images)
    }
}
