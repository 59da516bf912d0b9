//! Adding objects and looking them up.

use std::path::PathBuf;

use chrono::{DateTime, Utc};
use fundusgate_screening::{Eye, ImageFacts, ImageResult};
use rusqlite::{Connection, Params, Row, Transaction, named_params};

use crate::database::{json, now, row, rows, time};
use crate::placing::{Place, place};
use crate::{Error, Incoming, Result, Store, StudyDetails, StudyId, deliveries, stored, studies};

pub type ObjectId = i64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    /// Received. It is graded, and reopens its study.
    #[default]
    Camera,
    /// Made by the box. It is only delivered.
    Report,
}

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    New(ObjectId),
    /// The same bytes were here already.
    Duplicate(ObjectId),
    /// Kept beside a different object with the same UID.
    Conflict(ObjectId),
}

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
    pub uid_conflict: bool,
    /// The file is gone; the record stays.
    pub pruned: bool,
    /// With the operator's correction of the eye, if any. `None` until graded, and for reports.
    pub result: Option<ImageResult>,
    pub pixel_digest: Option<String>,
}

impl Store {
    /// Syncs, indexes and queues an object. Once this returns, it survives a power cut.
    pub fn add_object(&self, incoming: Incoming, new: &NewObject) -> Result<Added> {
        self.add(incoming, new, None)
    }

    /// As [`Store::add_object`], for an object whose study is known, such as its report.
    pub fn add_to_study(&self, incoming: Incoming, new: &NewObject, study: StudyId) -> Result<Added> {
        self.add(incoming, new, Some(study))
    }

    fn add(&self, incoming: Incoming, new: &NewObject, study: Option<StudyId>) -> Result<Added> {
        let synced = incoming.sync()?;
        let (sha256, size) = (synced.sha256.clone(), synced.size);
        self.write(|transaction| {
            // A duplicate is placed too: that mends a damaged file and restores a pruned one.
            self.place(synced)?;
            match row(transaction, "SELECT id FROM objects WHERE sha256 = ?", [&sha256], |row| row.get(0))? {
                Some(id) => {
                    if transaction.execute("UPDATE objects SET pruned = 0 WHERE id = ? AND pruned", [id])? > 0
                    {
                        deliveries::owe_unless_archived(transaction, id)?;
                    }
                    deliveries::unpark_object(transaction, id)?;
                    grade_again_if_failed(transaction, id)?;
                    Ok(Added::Duplicate(id))
                }
                None => match study {
                    Some(study) => {
                        index_at(transaction, new, &sha256, size, Place { study, unplaced: false })
                    }
                    None => index(transaction, new, &sha256, size),
                },
            }
        })
    }

    pub fn object(&self, id: ObjectId) -> Result<Object> {
        self.read(|connection| self.object_in(connection, id))
    }

    /// Oldest first. More than one means a UID conflict.
    pub fn objects_with_uid(&self, sop_instance_uid: &str) -> Result<Vec<Object>> {
        self.read(|connection| {
            self.objects_where(connection, "sop_instance_uid = ? ORDER BY id", [sop_instance_uid])
        })
    }

    /// Oldest first, reports included.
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
        rows(connection, &format!("SELECT * FROM objects WHERE {condition}"), params, |row| {
            self.read_object(row)
        })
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
}

pub(crate) fn corrected_result(row: &Row) -> rusqlite::Result<Option<ImageResult>> {
    let result: Option<ImageResult> = stored::read(row, "result")?;
    let corrected_eye = row.get::<_, Option<String>>("corrected_eye")?.and_then(|word| Eye::from_word(&word));
    Ok(match corrected_eye {
        Some(eye) => result.map(|result| result.with_eye(eye)),
        None => result,
    })
}

/// Sending a photograph again is how a nurse has the grader try it again.
fn grade_again_if_failed(transaction: &Transaction, id: ObjectId) -> Result<()> {
    let queue = "UPDATE objects SET awaits = 'grade', attempts = 0 WHERE id = ? AND awaits IS NULL
                 AND 'grader_error' IN (SELECT value FROM json_each(result, '$.reasons')) RETURNING study_id";
    let study = row(transaction, queue, [id], |row| row.get(0))?;
    study.map_or(Ok(()), |study| studies::settle_again(transaction, study))
}

pub(crate) fn index(transaction: &Transaction, new: &NewObject, sha256: &str, size: u64) -> Result<Added> {
    index_at(transaction, new, sha256, size, place(transaction, new)?)
}

fn index_at(
    transaction: &Transaction,
    new: &NewObject,
    sha256: &str,
    size: u64,
    place: Place,
) -> Result<Added> {
    let Place { study, unplaced } = place;
    let from_camera = new.origin == Origin::Camera;
    if from_camera && !unplaced {
        studies::note_arrival(transaction, study, &new.study, &new.sop_instance_uid)?;
    }
    let namesakes = transaction
        .execute("UPDATE objects SET uid_conflict = 1 WHERE sop_instance_uid = ?", [&new.sop_instance_uid])?;
    transaction
        .prepare_cached(
            "INSERT INTO objects (study_id, origin, sop_class_uid, sop_instance_uid, transfer_syntax, series_uid,
                series_number, instance_number, modality, source, sha256, size, received_at, facts, uid_conflict, awaits,
                details, unplaced)
             VALUES (:study, :origin, :class, :instance, :syntax, :series,
                :series_number, :instance_number, :modality, :source, :sha256, :size, :now, :facts, :conflict, :awaits,
                :details, :unplaced)",
        )?
        .execute(named_params! {
            ":study": study,
            ":origin": if from_camera { "camera" } else { "report" },
            ":class": new.sop_class_uid,
            ":instance": new.sop_instance_uid,
            ":syntax": new.transfer_syntax,
            ":series": new.series_uid,
            ":series_number": new.series_number,
            ":instance_number": new.instance_number,
            ":modality": new.modality,
            ":source": new.source,
            ":sha256": sha256,
            ":size": size.cast_signed(),
            ":now": now(),
            ":facts": serde_json::to_string(&new.facts)?,
            ":conflict": namesakes > 0,
            ":awaits": from_camera.then_some("grade"),
            ":details": from_camera.then(|| serde_json::to_string(&new.study)).transpose()?,
            ":unplaced": unplaced,
        })?;
    let id = transaction.last_insert_rowid();
    deliveries::enqueue(transaction, id, study, new.origin)?;
    Ok(if namesakes > 0 { Added::Conflict(id) } else { Added::New(id) })
}
