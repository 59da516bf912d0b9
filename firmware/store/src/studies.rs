//! Studies and their revisions, and looking them up.

use chrono::{DateTime, Local, NaiveDate, Utc};
use fundusgate_database::sql::{exists, json, row, time};
use fundusgate_screening::{
    Assessment, Message, StudyDetails, StudyNotes, StudyResult, parse_date, visit_day,
};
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

impl Study {
    /// The day from which its deadlines count.
    pub fn day(&self) -> NaiveDate {
        visit_day(
            parse_date(&self.details.study_date),
            self.first_received_at.with_timezone(&Local).date_naive(),
        )
    }

    /// What records name it by, as they outlive its id.
    pub(crate) fn key(&self) -> (&str, &str, u32) {
        (&self.details.study_uid, &self.details.patient_id, self.part)
    }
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

    /// The patient's pseudonym in the study's results.
    /// With the study UID it names the study, so each further part under a UID has its own.
    pub fn pseudonym(&self, study: &Study) -> String {
        let uid = study.details.study_uid.as_str();
        match (study.details.patient_id.as_str(), study.part) {
            // Patients without an ID must not all look like one person.
            ("", 0) => self.secret().token(&["patient of study", uid]),
            (id, 0) => self.secret().token(&["patient", id]),
            (id, part) => self.secret().token(&["patient of part", uid, id, &part.to_string()]),
        }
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

/// Has the settling stage work out again which lists a study is on.
pub(crate) fn list_again(connection: &Connection, id: StudyId) -> Result<()> {
    connection.execute("UPDATE studies SET listed_revision = 0 WHERE id = ?", [id])?;
    Ok(())
}

/// Whether all its photographs have been moved to other studies.
pub(crate) fn is_withdrawn(connection: &Connection, id: StudyId) -> Result<bool> {
    Ok(!exists(connection, "SELECT 1 FROM objects WHERE study_id = ? AND origin = 'camera'", [id])?)
}

pub(crate) fn set_notes(connection: &Connection, id: StudyId, notes: &StudyNotes) -> Result<()> {
    connection.execute("UPDATE studies SET notes = ? WHERE id = ?", (serde_json::to_string(notes)?, id))?;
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
