//! Studies: their outcome so far, settling, revisions, and the operator's corrections.

use chrono::{DateTime, Utc};
use fundusgate_screening::{Assessment, Eye, Message, StudyNotes, StudyResult};
use rusqlite::{Connection, Row, Transaction, params};
use serde::{Deserialize, Serialize};

use crate::assessing::{members, reassess};
use crate::database::{json, now, row, rows, time};
use crate::{Error, ObjectId, Result, Store, deliveries, messages, missing_images, pregnancies, stored};

pub type StudyId = i64;

/// A study's attributes, from the first of its objects unless they were corrected. Absent ones are empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct StudyDetails {
    pub study_uid: String,
    pub patient_id: String,
    pub patient_name: String,
    pub birth_date: String,
    pub sex: String,
    pub study_date: String,
    pub study_time: String,
    /// DICOM's Study ID.
    pub study_number: String,
    pub accession: String,
    pub referring_physician: String,
    pub description: String,
}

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnsettledStudy {
    pub id: StudyId,
    /// Changes with every arrival.
    pub activity: i64,
    /// There is no quiet time to wait for.
    pub ended: bool,
    pub awaits_grading: bool,
}

#[derive(Clone, Debug)]
pub struct Revision {
    pub study_id: StudyId,
    pub message: Message<StudyResult>,
}

impl Store {
    pub fn study(&self, id: StudyId) -> Result<Study> {
        self.read(|connection| read(connection, id))
    }

    /// More than one means that several patients or visits share the UID.
    pub fn studies_with_uid(&self, study_uid: &str) -> Result<Vec<Study>> {
        self.read(|connection| {
            rows(connection, "SELECT * FROM studies WHERE study_uid = ? ORDER BY id", [study_uid], read_study)
        })
    }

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
                if !missing_images::are_any(transaction, id)? {
                    transaction.execute("UPDATE studies SET state = 'ended' WHERE id = ?", [id])?;
                }
            }
            Ok(())
        })
    }

    /// Gives the study its next revision, unless it has changed since `seen` or awaits grading.
    pub fn settle_study(&self, seen: &UnsettledStudy) -> Result<Option<StudyResult>> {
        self.write(|transaction| {
            let current = unsettled(transaction, "AND id = ?", [seen.id])?.pop();
            if !current.is_some_and(|study| study.activity == seen.activity && !study.awaits_grading) {
                return Ok(None);
            }
            let assessment = reassess(transaction, seen.id)?;
            let study = read(transaction, seen.id)?;
            let result = StudyResult {
                patient: self.pseudonym(&study),
                study_instance_uid: study.details.study_uid.clone(),
                revision: study.revision + 1,
                assessment,
            };
            let counted = members(transaction, &study)?.into_iter().filter(|each| each.set_aside.is_none());
            let counted: Vec<_> = counted.map(|each| (each.id, each.image.result.eye)).collect();
            let message_id = self.secret().token(&["study result", &serde_json::to_string(&result)?]);
            let message = Message::new(message_id, Utc::now(), &result);
            transaction.execute(
                "UPDATE studies SET state = 'settled', revision = ? WHERE id = ?",
                params![result.revision, seen.id],
            )?;
            transaction.execute(
                "INSERT INTO revisions (study_id, revision, message, settled_at, objects) VALUES (?, ?, ?, ?, ?)",
                params![seen.id, result.revision, stored::write(&message)?, now(), serde_json::to_string(&counted)?],
            )?;
            messages::enqueue(transaction, "result/study", &serde_json::to_string(&message)?)?;
            deliveries::release_held(transaction, seen.id)?;
            Ok(Some(result))
        })
    }

    /// Oldest first.
    pub fn revisions(&self, study: StudyId) -> Result<Vec<Revision>> {
        self.read(|connection| {
            rows(
                connection,
                "SELECT * FROM revisions WHERE study_id = ? ORDER BY revision",
                [study],
                read_revision,
            )
        })
    }

    pub fn has_unreported_revisions(&self) -> Result<bool> {
        let any = "SELECT 1 FROM revisions WHERE NOT reported";
        self.read(|connection| Ok(row(connection, any, [], |_| Ok(()))?.is_some()))
    }

    /// Replaces what the operator has recorded. A settled study gets a new revision.
    pub fn set_study_notes(&self, id: StudyId, notes: &StudyNotes) -> Result<()> {
        self.write(|transaction| {
            if read(transaction, id)?.notes == *notes {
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
            revise(transaction, id)
        })
    }

    /// Records which eye an image shows, leaving the file as it is. A settled study gets a new revision.
    pub fn correct_eye(&self, id: ObjectId, eye: Eye) -> Result<()> {
        self.write(|transaction| {
            let study = self.object_in(transaction, id)?.study_id;
            let correct = "UPDATE objects SET corrected_eye = ?1 WHERE id = ?2 AND corrected_eye IS NOT ?1";
            if transaction.execute(correct, params![eye.as_str(), id])? > 0 {
                revise(transaction, study)?;
            }
            Ok(())
        })
    }

    /// With the study UID it names the study, so each further part under a UID has its own.
    fn pseudonym(&self, study: &Study) -> String {
        let uid = study.details.study_uid.as_str();
        match (study.details.patient_id.as_str(), study.part) {
            // Patients without an ID must not all look like one person.
            ("", 0) => self.secret().token(&["patient of study", uid]),
            (id, 0) => self.secret().token(&["patient", id]),
            (id, part) => self.secret().token(&["patient of part", uid, id, &part.to_string()]),
        }
    }
}

/// Reopens a study for an image from the camera, which may give details that the study lacks.
pub(crate) fn note_arrival(
    transaction: &Transaction,
    id: StudyId,
    details: &StudyDetails,
    sop_instance_uid: &str,
) -> Result<()> {
    let reopen = "UPDATE studies SET state = 'open', activity = activity + 1, last_received_at = ?,
        arrived_minute = (SELECT minutes FROM running_time), patient_name = iif(patient_name = '', ?, patient_name),
        birth_date = iif(birth_date = '', ?, birth_date), sex = iif(sex = '', ?, sex) WHERE id = ?";
    let values = params![now(), details.patient_name, details.birth_date, details.sex, id];
    transaction.prepare_cached(reopen)?.execute(values)?;
    pregnancies::copy_from_walk_in(transaction, id)?;
    missing_images::note_arrival(transaction, id, sop_instance_uid)
}

pub(crate) fn revise(transaction: &Transaction, id: StudyId) -> Result<()> {
    reassess(transaction, id)?;
    settle_again(transaction, id)
}

/// Has a settled study get its next revision, once nothing in it awaits grading.
pub(crate) fn settle_again(connection: &Connection, id: StudyId) -> Result<()> {
    connection.execute("UPDATE studies SET state = 'ended' WHERE id = ? AND state = 'settled'", [id])?;
    Ok(())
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
    rows(connection, &sql, params, |row| {
        Ok(UnsettledStudy {
            id: row.get(0)?,
            activity: row.get(1)?,
            ended: row.get(2)?,
            awaits_grading: row.get(3)?,
        })
    })
}

pub(crate) fn read(connection: &Connection, id: StudyId) -> Result<Study> {
    row(connection, "SELECT * FROM studies WHERE id = ?", [id], read_study)?.ok_or(Error::NotFound("study"))
}

pub(crate) fn read_study(row: &Row) -> rusqlite::Result<Study> {
    let notes: StudyNotes = json(row, "notes")?;
    let assessment: Option<Assessment> = stored::read(row, "assessment")?;
    let contraindications = notes.contraindications.clone();
    Ok(Study {
        id: row.get("id")?,
        part: row.get("part")?,
        details: StudyDetails {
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
        },
        first_received_at: time(row.get("first_received_at")?),
        last_received_at: time(row.get("last_received_at")?),
        settled: row.get::<_, String>("state")? == "settled",
        revision: row.get("revision")?,
        notes,
        assessment: assessment.map(|assessment| Assessment { contraindications, ..assessment }),
    })
}

pub(crate) fn read_revision(row: &Row) -> rusqlite::Result<Revision> {
    Ok(Revision { study_id: row.get("study_id")?, message: stored::read(row, "message")? })
}
