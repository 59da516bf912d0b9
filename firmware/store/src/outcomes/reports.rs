//! Study revisions as work for the reporting stage.

use fundusgate_database::sql::{json, row};
use fundusgate_screening::Eye;
use rusqlite::{Connection, params};

use crate::{Error, Object, ObjectId, Result, Revision, Store, StudyId, studies};

/// A revision whose reports are being made.
#[derive(Clone, Debug)]
pub struct ReportJob {
    pub study_id: StudyId,
    pub revision: u32,
    /// This one included.
    pub attempts: u32,
}

impl Store {
    /// Takes the oldest unreported revision. The attempt is counted first, so that a report which
    /// kills the process is known for it afterwards.
    pub fn start_report(&self) -> Result<Option<ReportJob>> {
        // With nothing to do, the write lock is left to the images.
        if !self.has_unreported_revisions()? {
            return Ok(None);
        }
        self.write(|transaction| {
            let take = "UPDATE revisions SET report_attempts = report_attempts + 1 WHERE rowid = (
                    SELECT rowid FROM revisions WHERE NOT reported ORDER BY study_id, revision LIMIT 1)
                RETURNING study_id, revision, report_attempts";
            Ok(row(transaction, take, [], |row| {
                Ok(ReportJob { study_id: row.get(0)?, revision: row.get(1)?, attempts: row.get(2)? })
            })?)
        })
    }

    /// Takes back an attempt that ended through no fault of the report.
    pub fn abandon_report(&self, job: &ReportJob) -> Result<()> {
        self.update_report(job, "report_attempts = report_attempts - 1")
    }

    /// Ends the job, with its reports stored or given up.
    pub fn finish_report(&self, job: &ReportJob) -> Result<()> {
        self.update_report(job, "reported = 1")
    }

    /// A revision and the objects that it rests on, oldest first, each with the eye that it had then.
    pub fn revision_with_objects(&self, study: StudyId, revision: u32) -> Result<(Revision, Vec<Object>)> {
        self.read(|connection| {
            let find = "SELECT * FROM revisions WHERE study_id = ? AND revision = ?";
            let found = row(connection, find, params![study, revision], |row| {
                Ok((studies::read_revision(row)?, json(row, "objects")?))
            })?;
            let (revision, objects): (_, Vec<_>) = found.ok_or(Error::NotFound("revision"))?;
            Ok((
                revision,
                objects.into_iter().map(|then| self.object_as_of(connection, then)).collect::<Result<_>>()?,
            ))
        })
    }

    fn object_as_of(&self, connection: &Connection, (id, eye): (ObjectId, Eye)) -> Result<Object> {
        let mut object = self.object_in(connection, id)?;
        object.result.iter_mut().for_each(|result| result.eye = eye);
        Ok(object)
    }

    fn update_report(&self, job: &ReportJob, change: &str) -> Result<()> {
        let update = format!("UPDATE revisions SET {change} WHERE study_id = ? AND revision = ?");
        self.execute(&update, params![job.study_id, job.revision]).map(drop)
    }
}
