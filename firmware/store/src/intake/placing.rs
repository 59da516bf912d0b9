//! Which study an object belongs to. Under one study UID and patient ID, another person or a visit
//! more than 30 days apart is another study.

use fundusgate_database::sql::{exists, now, row, rows};
use fundusgate_screening::{LastArrival, ObjectTags, StudyDetails};
use rusqlite::{Connection, Transaction, params};

use crate::corrections::notes;
use crate::worklist::{missing_images, pregnancies};
use crate::{NewObject, Origin, Result, Study, StudyId, objects, studies};

/// A camera may give every patient the same UID, so only the latest studies under it are tried.
const MOST_CANDIDATES: u32 = 50;
const LONGEST_VISIT_MINUTES: i64 = 30 * 24 * 60;

pub(crate) struct Place {
    pub study: StudyId,
    /// It does not fit there, but may turn out to be a correction.
    pub unplaced: bool,
}

/// The study for a new object, which is made if there is none.
pub(crate) fn place(connection: &Connection, new: &NewObject) -> Result<Place> {
    let tags = ObjectTags { details: new.study.clone(), facts: new.facts.clone() };
    let namesake = "SELECT s.* FROM objects o CROSS JOIN studies s ON s.id = o.study_id
                    WHERE sop_instance_uid = ? AND study_uid = ? AND patient_id = ? ORDER BY o.id DESC LIMIT 1";
    let names = [&new.sop_instance_uid, &new.study.study_uid, &new.study.patient_id];
    let namesake = row(connection, namesake, names, studies::read_study)?;
    let others = candidates(connection, &new.study)?;
    if let Some(study) = first_fitting(connection, &tags, namesake.iter().chain(&others))? {
        return Ok(Place { study, unplaced: false });
    }
    // One of our reports, in a rebuilt index, may be from before a correction.
    if let (Origin::Report, Some(latest)) = (new.origin, others.first()) {
        return Ok(Place { study: latest.id, unplaced: false });
    }
    for study in namesake.iter().chain(&others) {
        if namesake.is_some() || follows_unplaced(connection, &tags, study)? {
            return Ok(Place { study: study.id, unplaced: true });
        }
    }
    Ok(Place { study: create(connection, &tags)?, unplaced: false })
}

/// The study for an unplaced object that has proved to be no correction.
pub(crate) fn place_anew(connection: &Connection, tags: &ObjectTags) -> Result<StudyId> {
    let fitting = first_fitting(connection, tags, &candidates(connection, &tags.details)?)?;
    fitting.map_or_else(|| create(connection, tags), Ok)
}

fn first_fitting<'a>(
    connection: &Connection,
    tags: &ObjectTags,
    studies: impl IntoIterator<Item = &'a Study>,
) -> Result<Option<StudyId>> {
    for study in studies {
        if fits_study(connection, tags, study)? {
            return Ok(Some(study.id));
        }
    }
    Ok(None)
}

fn fits_study(connection: &Connection, tags: &ObjectTags, study: &Study) -> Result<bool> {
    if !tags.fits_details(&study.details) {
        return Ok(false);
    }
    let latest =
        "SELECT details, facts FROM objects WHERE study_id = ? AND origin = 'camera' AND NOT unplaced
        AND facts ->> 'not_a_photograph' IS NOT 1 ORDER BY id DESC LIMIT 1";
    let latest = row(connection, latest, [study.id], |row| objects::read_tags(row, &study.details))?;
    let Some(latest) = latest.filter(|latest| latest.fits_details(&study.details)) else {
        return Ok(true);
    };
    let long_ago = "SELECT 1 FROM studies, running_time WHERE id = ? AND minutes - arrived_minute > ?";
    let was_long_ago = exists(connection, long_ago, [study.id, LONGEST_VISIT_MINUTES])?;
    Ok(tags.continues_visit(&LastArrival { tags: latest, was_long_ago, has_settled: study.revision > 0 }))
}

/// Whether it goes with an object that may be about to correct the study.
fn follows_unplaced(connection: &Connection, tags: &ObjectTags, study: &Study) -> Result<bool> {
    let unplaced = "SELECT details, facts FROM objects WHERE study_id = ? AND unplaced";
    let unplaced = rows(connection, unplaced, [study.id], |row| objects::read_tags(row, &study.details))?;
    Ok(unplaced.iter().any(|other| tags.fits(other)))
}

/// Latest first.
fn candidates(connection: &Connection, details: &StudyDetails) -> Result<Vec<Study>> {
    let sql = "SELECT * FROM studies WHERE study_uid = ? AND patient_id = ? ORDER BY part DESC LIMIT ?";
    let values = params![details.study_uid, details.patient_id, MOST_CANDIDATES];
    Ok(rows(connection, sql, values, studies::read_study)?)
}

/// The number that the study had before the index was lost, or else the next.
fn part_for(connection: &Connection, tags: &ObjectTags) -> Result<u32> {
    let StudyDetails { study_uid, patient_id, patient_name, .. } = &tags.details;
    let lost = "SELECT part, details, facts FROM study_parts p WHERE study_uid = ?1 AND patient_id = ?2
        AND NOT EXISTS (SELECT 1 FROM studies WHERE study_uid = ?1 AND patient_id = ?2 AND part = p.part)
        AND details ->> 'patient_name' = ?3 ORDER BY part";
    let lost = rows(connection, lost, [study_uid, patient_id, patient_name], |row| {
        Ok((row.get("part")?, objects::read_tags(row, &tags.details)?))
    })?;
    if let Some((part, _)) = lost.into_iter().find(|(_, began)| tags.fits(began)) {
        return Ok(part);
    }
    let next =
        "SELECT max((SELECT coalesce(max(part), -1) FROM studies WHERE study_uid = ?1 AND patient_id = ?2),
        (SELECT coalesce(max(part), -1) FROM study_parts WHERE study_uid = ?1 AND patient_id = ?2)) + 1";
    let part: u32 = row(connection, next, [study_uid, patient_id], |row| row.get(0))?.unwrap_or_default();
    if part > 0 {
        let first = "INSERT INTO study_parts SELECT study_uid, patient_id, 0, coalesce(details, json_object(
                'patient_name', patient_name, 'birth_date', birth_date, 'study_date', study_date)), facts
            FROM studies s JOIN objects o ON o.study_id = s.id WHERE study_uid = ? AND patient_id = ? AND part = 0
            ORDER BY o.id LIMIT 1 ON CONFLICT DO NOTHING";
        connection.execute(first, [study_uid, patient_id])?;
        let (details, facts) = (serde_json::to_string(&tags.details)?, serde_json::to_string(&tags.facts)?);
        let this = params![study_uid, patient_id, part, details, facts];
        connection.execute("INSERT INTO study_parts VALUES (?, ?, ?, ?, ?)", this)?;
    }
    Ok(part)
}

/// For an object that a person had filed elsewhere before the index was lost: its tags since, and its study.
pub(crate) fn as_refiled(connection: &Connection, sha256: &str) -> Result<Option<(ObjectTags, StudyId)>> {
    let found = row(connection, "SELECT * FROM refilings WHERE sha256 = ?", [sha256], |row| {
        Ok((objects::read_tags(row, &StudyDetails::default())?, row.get::<_, u32>("part")?))
    })?;
    let Some((tags, part)) = found else { return Ok(None) };
    let sql = "SELECT id FROM studies WHERE (study_uid, patient_id, part) = (?, ?, ?)";
    let known =
        row(connection, sql, (&tags.details.study_uid, &tags.details.patient_id, part), |row| row.get(0))?;
    let study = known.map_or_else(|| insert(connection, &tags.details, part), Ok)?;
    set_patient(connection, study, &tags.details)?;
    Ok(Some((tags, study)))
}

pub(crate) fn set_patient(connection: &Connection, id: StudyId, details: &StudyDetails) -> Result<()> {
    let set = "UPDATE studies SET patient_name = ?, birth_date = ?, sex = ? WHERE id = ?";
    connection.execute(set, (&details.patient_name, &details.birth_date, &details.sex, id))?;
    Ok(())
}

fn create(connection: &Connection, tags: &ObjectTags) -> Result<StudyId> {
    insert(connection, &tags.details, part_for(connection, tags)?)
}

fn insert(connection: &Connection, study: &StudyDetails, part: u32) -> Result<StudyId> {
    connection.execute(
        "INSERT INTO studies (study_uid, patient_id, patient_name, birth_date, sex, study_date, study_time,
            study_number, accession, referring_physician, description, first_received_at, last_received_at, part)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?12, ?12, ?13)",
        params![
            study.study_uid,
            study.patient_id,
            study.patient_name,
            study.birth_date,
            study.sex,
            study.study_date,
            study.study_time,
            study.study_number,
            study.accession,
            study.referring_physician,
            study.description,
            now(),
            part,
        ],
    )?;
    Ok(connection.last_insert_rowid())
}

/// Gives a study that has had no image yet what was recorded of its patient beforehand.
pub(crate) fn note_first_arrival(transaction: &Transaction, id: StudyId) -> Result<()> {
    let begin = "UPDATE studies SET activity = 1, arrived_minute = (SELECT minutes FROM running_time)
                 WHERE id = ? AND activity = 0";
    if transaction.prepare_cached(begin)?.execute([id])? > 0 {
        notes::add_early_notes(transaction, id)?;
    }
    Ok(())
}

/// Reopens a study for an image from the camera, which may give details that the study lacks.
pub(crate) fn note_arrival(
    transaction: &Transaction,
    id: StudyId,
    details: &StudyDetails,
    sop_instance_uid: &str,
) -> Result<()> {
    note_first_arrival(transaction, id)?;
    let reopen = "UPDATE studies SET state = 'open', activity = activity + 1, last_received_at = ?,
        arrived_minute = (SELECT minutes FROM running_time), patient_name = iif(patient_name = '', ?, patient_name),
        birth_date = iif(birth_date = '', ?, birth_date), sex = iif(sex = '', ?, sex) WHERE id = ?";
    let values = params![now(), details.patient_name, details.birth_date, details.sex, id];
    transaction.prepare_cached(reopen)?.execute(values)?;
    pregnancies::copy_from_walk_in(transaction, id)?;
    missing_images::note_arrival(transaction, id, sop_instance_uid)
}
