//! Adding a received object or a report to the index and the queues.

use fundusgate_database::sql::{now, row};
use rusqlite::{Transaction, named_params};

use super::placing::{self, Place};
use crate::queues::deliveries;
use crate::{Incoming, NewObject, ObjectId, Origin, Result, Store, StudyId, studies};

/// What became of an object that was added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    New(ObjectId),
    /// The same bytes were here already.
    Duplicate(ObjectId),
    /// Kept beside a different object with the same UID.
    Conflict(ObjectId),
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
            let known =
                row(transaction, "SELECT id FROM objects WHERE sha256 = ?", [&sha256], |row| row.get(0))?;
            let Some(id) = known else { return index(transaction, new, &sha256, size, study) };
            if transaction.execute("UPDATE objects SET pruned = 0 WHERE id = ? AND pruned", [id])? > 0 {
                deliveries::owe_unless_archived(transaction, id)?;
            }
            deliveries::unpark_object(transaction, id)?;
            grade_again_if_failed(transaction, id)?;
            Ok(Added::Duplicate(id))
        })
    }
}

/// Sending a photograph again is how a nurse has the grader try it again.
fn grade_again_if_failed(transaction: &Transaction, id: ObjectId) -> Result<()> {
    let queue = "UPDATE objects SET awaits = 'grade', attempts = 0 WHERE id = ? AND awaits IS NULL
                 AND 'grader_error' IN (SELECT value FROM json_each(result, '$.reasons')) RETURNING study_id";
    let study = row(transaction, queue, [id], |row| row.get(0))?;
    study.map_or(Ok(()), |study| studies::settle_again(transaction, study))
}

/// Indexes and queues an object whose file is in place. Its study is looked for unless it is given.
pub(crate) fn index(
    transaction: &Transaction,
    new: &NewObject,
    sha256: &str,
    size: u64,
    study: Option<StudyId>,
) -> Result<Added> {
    let (new, study) = match placing::as_refiled(transaction, sha256)? {
        Some((tags, study)) => {
            (&NewObject { study: tags.details, facts: tags.facts, ..new.clone() }, Some(study))
        }
        None => (new, study),
    };
    let Place { study, unplaced } = match study {
        Some(study) => Place { study, unplaced: false },
        None => placing::place(transaction, new)?,
    };
    let from_camera = new.origin == Origin::Camera;
    if from_camera && !unplaced {
        placing::note_arrival(transaction, study, &new.study, &new.sop_instance_uid)?;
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
