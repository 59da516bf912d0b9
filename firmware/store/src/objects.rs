//! Objects, and looking them up.

use std::path::PathBuf;

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{json, row, rows, time};
use fundusgate_screening::{Eye, ImageFacts, ImageResult, ObjectTags, StudyDetails};
use rusqlite::{Connection, Params, Row};

use crate::schema::result_json;
use crate::{Error, Result, Store, StudyId};

/// An object's number in the index. A rebuild gives it another.
pub type ObjectId = i64;

/// Where an object came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    /// Received. It is graded, and reopens its study.
    #[default]
    Camera,
    /// Made by the box. It is only delivered.
    Report,
}

/// What the index is told of an object that is being added.
#[derive(Clone, Debug, Default)]
pub struct NewObject {
    pub origin: Origin,
    pub study: StudyDetails,
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
    pub transfer_syntax: String,
    pub series_uid: String,
    pub series_number: String,
    pub instance_number: String,
    pub modality: String,
    /// Who sent it: an AE title, or the name of another way in.
    pub source: String,
    pub facts: ImageFacts,
}

/// A stored DICOM instance.
#[derive(Clone, Debug)]
pub struct Object {
    pub id: ObjectId,
    pub study_id: StudyId,
    pub origin: Origin,
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
    pub transfer_syntax: String,
    pub series_uid: String,
    pub source: String,
    /// Hash and size are of the data set, without the file header.
    pub sha256: String,
    pub size: u64,
    pub path: PathBuf,
    pub received_at: DateTime<Utc>,
    pub facts: ImageFacts,
    /// A different object has the same SOP Instance UID.
    pub uid_conflict: bool,
    /// The file is gone; the record stays.
    pub pruned: bool,
    /// With the operator's correction of the eye, if any. `None` until graded, and for reports.
    pub result: Option<ImageResult>,
    pub pixel_digest: Option<String>,
}

impl Store {
    /// The object with this id.
    pub fn object(&self, id: ObjectId) -> Result<Object> {
        self.read(|connection| self.object_in(connection, id))
    }

    /// The objects under a SOP Instance UID, oldest first. More than one means a UID conflict.
    pub fn objects_with_uid(&self, sop_instance_uid: &str) -> Result<Vec<Object>> {
        self.read(|connection| {
            self.objects_where(connection, "sop_instance_uid = ? ORDER BY id", [sop_instance_uid])
        })
    }

    /// A study's objects, oldest first, reports included.
    pub fn study_objects(&self, study: StudyId) -> Result<Vec<Object>> {
        self.read(|connection| self.objects_where(connection, "study_id = ? ORDER BY id", [study]))
    }

    pub(crate) fn object_in(&self, connection: &Connection, id: ObjectId) -> Result<Object> {
        self.objects_where(connection, "id = ?", [id])?.pop().ok_or(Error::NotFound("object"))
    }

    pub(crate) fn objects_where(
        &self,
        connection: &Connection,
        condition: &str,
        params: impl Params,
    ) -> Result<Vec<Object>> {
        Ok(rows(connection, &format!("SELECT * FROM objects WHERE {condition}"), params, |row| {
            self.read_object(row)
        })?)
    }

    fn read_object(&self, row: &Row) -> rusqlite::Result<Object> {
        let sha256: String = row.get("sha256")?;
        Ok(Object {
            id: row.get("id")?,
            study_id: row.get("study_id")?,
            origin: if row.get::<_, String>("origin")? == "camera" { Origin::Camera } else { Origin::Report },
            sop_class_uid: row.get("sop_class_uid")?,
            sop_instance_uid: row.get("sop_instance_uid")?,
            transfer_syntax: row.get("transfer_syntax")?,
            series_uid: row.get("series_uid")?,
            source: row.get("source")?,
            path: self.object_file(&sha256),
            sha256,
            size: row.get::<_, i64>("size")?.unsigned_abs(),
            received_at: time(row.get("received_at")?),
            facts: json(row, "facts")?,
            uid_conflict: row.get("uid_conflict")?,
            pruned: row.get("pruned")?,
            result: corrected_result(row)?,
            pixel_digest: row.get("pixel_digest")?,
        })
    }

    pub(crate) fn object_file(&self, sha256: &str) -> PathBuf {
        self.fanned_out(fundusgate_database::OBJECTS, sha256, "dcm")
    }

    pub(crate) fn fanned_out(&self, folder: &str, sha256: &str, ending: &str) -> PathBuf {
        let prefix = sha256.get(..2).unwrap_or_default();
        self.directory().join(folder).join(prefix).join(format!("{sha256}.{ending}"))
    }
}

pub(crate) fn corrected_result(row: &Row) -> rusqlite::Result<Option<ImageResult>> {
    let result: Option<ImageResult> = result_json::read(row, "result")?;
    let corrected_eye = row.get::<_, Option<String>>("corrected_eye")?.and_then(|word| Eye::from_word(&word));
    Ok(match corrected_eye {
        Some(eye) => result.map(|result| result.with_eye(eye)),
        None => result,
    })
}

/// From a row of `objects` in this study.
pub(crate) fn read_tags(row: &Row, study: &StudyDetails) -> rusqlite::Result<ObjectTags> {
    let details: Option<StudyDetails> = json(row, "details")?;
    Ok(ObjectTags { details: details.unwrap_or_else(|| study.clone()), facts: json(row, "facts")? })
}

/// Queues an object for grading, unless its file is gone. Its result stands until it is replaced.
pub(crate) fn grade_again(connection: &Connection, id: ObjectId) -> Result<()> {
    connection
        .execute("UPDATE objects SET awaits = 'grade', attempts = 0 WHERE id = ? AND NOT pruned", [id])?;
    Ok(())
}

pub(crate) fn tags_of(connection: &Connection, id: ObjectId, study: &StudyDetails) -> Result<ObjectTags> {
    let sql = "SELECT details, facts FROM objects WHERE id = ?";
    row(connection, sql, [id], |row| read_tags(row, study))?.ok_or(Error::NotFound("object"))
}

pub(crate) fn set_tags(connection: &Connection, id: ObjectId, tags: &ObjectTags) -> Result<()> {
    let (details, facts) = (serde_json::to_string(&tags.details)?, serde_json::to_string(&tags.facts)?);
    connection.execute("UPDATE objects SET details = ?, facts = ? WHERE id = ?", (details, facts, id))?;
    Ok(())
}
