//! Studies and their revisions, and looking them up.

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{json, row, time};
use fundusgate_screening::{Assessment, Message, StudyDetails, StudyNotes, StudyResult};
use rusqlite::{Connection, Row};

use crate::schema::result_json;
use crate::{Error, Result, Store};

/// A study's number in the index. A rebuild gives it another.
pub type StudyId = i64;

/// One patient's visit, and its outcome so far.
#[derive(Clone, Debug)]
pub struct Study {
    pub id: StudyId,
    pub details: StudyDetails,
    /// From 0. It tells apart the people and visits under one study UID and patient ID.
    pub part: u32,
    pub first_received_at: DateTime<Utc>,
    pub last_received_at: DateTime<Utc>,
    /// Until then the assessment is provisional.
    pub settled: bool,
    /// The latest; 0 before the study first settles.
    pub revision: u32,
    pub notes: StudyNotes,
    /// `None` until an image has a result.
    pub assessment: Option<Assessment>,
}

/// A study's result as it was published once.
#[derive(Clone, Debug)]
pub struct Revision {
    pub study_id: StudyId,
    pub message: Message<StudyResult>,
}

impl Store {
    /// The study with this id.
    pub fn study(&self, id: StudyId) -> Result<Study> {
        self.read(|connection| read(connection, id))
    }

    /// The studies under a UID, oldest first. More than one means that patients or visits share it.
    pub fn studies_with_uid(&self, study_uid: &str) -> Result<Vec<Study>> {
        self.rows("SELECT * FROM studies WHERE study_uid = ? ORDER BY id", [study_uid], read_study)
    }

    /// A study's revisions, oldest first.
    pub fn revisions(&self, study: StudyId) -> Result<Vec<Revision>> {
        self.rows("SELECT * FROM revisions WHERE study_id = ? ORDER BY revision", [study], read_revision)
    }

    /// Whether the reporting stage has work.
    pub fn has_unreported_revisions(&self) -> Result<bool> {
        let any = "SELECT 1 FROM revisions WHERE NOT reported";
        self.has_row(any, [])
    }
}

/// Has a settled study get its next revision, once nothing in it awaits grading.
pub(crate) fn settle_again(connection: &Connection, id: StudyId) -> Result<()> {
    connection.execute("UPDATE studies SET state = 'ended' WHERE id = ? AND state = 'settled'", [id])?;
    Ok(())
}

pub(crate) fn read(connection: &Connection, id: StudyId) -> Result<Study> {
    row(connection, "SELECT * FROM studies WHERE id = ?", [id], read_study)?.ok_or(Error::NotFound("study"))
}

pub(crate) fn read_study(row: &Row) -> rusqlite::Result<Study> {
    let notes: StudyNotes = json(row, "notes")?;
    let assessment: Option<Assessment> = result_json::read(row, "assessment")?;
    let contraindications = notes.contraindications.clone();
    Ok(Study {
        id: row.get("id")?,
        part: row.get("part")?,
        details: read_details(row)?,
        first_received_at: time(row.get("first_received_at")?),
        last_received_at: time(row.get("last_received_at")?),
        settled: row.get::<_, String>("state")? == "settled",
        revision: row.get("revision")?,
        notes,
        assessment: assessment.map(|assessment| Assessment { contraindications, ..assessment }),
    })
}

pub(crate) fn read_revision(row: &Row) -> rusqlite::Result<Revision> {
    Ok(Revision { study_id: row.get("study_id")?, message: result_json::read(row, "message")? })
}

pub(crate) fn read_details(row: &Row) -> rusqlite::Result<StudyDetails> {
    Ok(StudyDetails {
        study_uid: row.get("study_uid")?,
        patient_id: row.get("patient_id")?,
        patient_name: row.get("patient_name")?,
        birth_date: row.get("birth_date")?,
        sex: row.get("sex")?,
        study_date: row.get("study_date")?,
        study_time: row.get("study_time")?,
        study_number: row.get("study_number")?,
        accession: row.get("accession")?,
        referring_physician: row.get("referring_physician")?,
        description: row.get("description")?,
    })
}
