//! Which study an object belongs to. Under one study UID and patient ID, another person or a visit
//! more than 30 days apart is another study.

use chrono::NaiveDate;
use fundusgate_screening::{ImageFacts, Person, is_possible_day, is_same_visit, parse_date};
use rusqlite::{Connection, Row, params};

use crate::database::{json, now, row, rows};
use crate::{NewObject, Origin, Result, Study, StudyDetails, StudyId, studies};

/// A camera may give every patient the same UID, so only the latest studies under it are tried.
const MOST_CANDIDATES: u32 = 50;
const LONGEST_VISIT_MINUTES: i64 = 30 * 24 * 60;

/// Whom and when an object says it is of.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tags {
    pub details: StudyDetails,
    pub facts: ImageFacts,
}

pub(crate) struct Place {
    pub study: StudyId,
    /// It does not fit there, but may turn out to be a correction.
    pub unplaced: bool,
}

impl StudyDetails {
    pub(crate) fn person(&self) -> Person {
        // A birth date left at the day of the visit says nothing.
        let birth_date = Some(&self.birth_date).filter(|date| **date != self.study_date);
        Person {
            id: self.patient_id.clone(),
            name: self.patient_name.clone(),
            birth_date: birth_date.cloned().unwrap_or_default(),
            sex: self.sex.clone(),
        }
    }

    fn day(&self) -> Option<NaiveDate> {
        parse_date(&self.study_date).filter(|day| is_possible_day(*day))
    }
}

impl Tags {
    /// From a row of `objects` in this study.
    pub fn read(row: &Row, study: &StudyDetails) -> rusqlite::Result<Self> {
        let details: Option<StudyDetails> = json(row, "details")?;
        Ok(Self { details: details.unwrap_or_else(|| study.clone()), facts: json(row, "facts")? })
    }

    /// A document may be written long after the visit that it is about.
    pub fn taken_on(&self) -> Option<NaiveDate> {
        self.facts.taken_on.or(self.details.day()).filter(|_| !self.facts.not_a_photograph)
    }

    /// It states a date, and none that can be true.
    fn has_reset_clock(&self) -> bool {
        self.taken_on().is_none()
            && parse_date(&self.details.study_date).is_some()
            && !self.facts.not_a_photograph
    }

    fn fits_details(&self, other: &StudyDetails) -> bool {
        self.details.person().agrees_with(&other.person()) && is_same_visit(self.details.day(), other.day())
    }

    fn fits(&self, other: &Self) -> bool {
        self.fits_details(&other.details) && is_same_visit(self.taken_on(), other.taken_on())
    }

    fn fits_study(&self, connection: &Connection, study: &Study) -> Result<bool> {
        if !self.fits_details(&study.details) {
            return Ok(false);
        }
        let latest =
            "SELECT details, facts FROM objects WHERE study_id = ? AND origin = 'camera' AND NOT unplaced
                      AND facts ->> 'not_a_photograph' IS NOT 1 ORDER BY id DESC LIMIT 1";
        let latest = row(connection, latest, [study.id], |row| Self::read(row, &study.details))?;
        let Some(latest) = latest.filter(|latest| latest.fits_details(&study.details)) else {
            return Ok(true);
        };
        // Where the camera gives no date, the time that the box has run since is the least that has passed.
        let long_ago = "SELECT 1 FROM studies, running_time WHERE id = ? AND minutes - arrived_minute > ?";
        let is_undated = self.taken_on().is_none() || latest.taken_on().is_none();
        let is_over = is_undated
            && !self.facts.not_a_photograph
            && row(connection, long_ago, [study.id, LONGEST_VISIT_MINUTES], |_| Ok(()))?.is_some();
        // A clock that was reset or put right since the study settled hides how long ago that was.
        let changed_clock = |one: &Self, other: &Self| one.has_reset_clock() && other.taken_on().is_some();
        let may_be_over =
            study.revision > 0 && (changed_clock(self, &latest) || changed_clock(&latest, self));
        Ok(self.fits(&latest) && !is_over && !may_be_over)
    }

    /// Whether it goes with an object that may be about to correct the study.
    fn follows_unplaced(&self, connection: &Connection, study: &Study) -> Result<bool> {
        let unplaced = "SELECT details, facts FROM objects WHERE study_id = ? AND unplaced";
        let unplaced = rows(connection, unplaced, [study.id], |row| Self::read(row, &study.details))?;
        Ok(unplaced.iter().any(|other| self.fits(other)))
    }
}

/// The study for a new object, which is made if there is none.
pub(crate) fn place(connection: &Connection, new: &NewObject) -> Result<Place> {
    let tags = Tags { details: new.study.clone(), facts: new.facts.clone() };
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
        if namesake.is_some() || tags.follows_unplaced(connection, study)? {
            return Ok(Place { study: study.id, unplaced: true });
        }
    }
    Ok(Place { study: create(connection, &tags)?, unplaced: false })
}

/// The study for an unplaced object that has proved to be no correction.
pub(crate) fn place_anew(connection: &Connection, tags: &Tags) -> Result<StudyId> {
    let fitting = first_fitting(connection, tags, &candidates(connection, &tags.details)?)?;
    fitting.map_or_else(|| create(connection, tags), Ok)
}

fn first_fitting<'a>(
    connection: &Connection,
    tags: &Tags,
    studies: impl IntoIterator<Item = &'a Study>,
) -> Result<Option<StudyId>> {
    for study in studies {
        if tags.fits_study(connection, study)? {
            return Ok(Some(study.id));
        }
    }
    Ok(None)
}

/// Latest first.
fn candidates(connection: &Connection, details: &StudyDetails) -> Result<Vec<Study>> {
    let sql = "SELECT * FROM studies WHERE study_uid = ? AND patient_id = ? ORDER BY part DESC LIMIT ?";
    rows(
        connection,
        sql,
        params![details.study_uid, details.patient_id, MOST_CANDIDATES],
        studies::read_study,
    )
}

/// The number that the study had before the index was lost, or else the next.
fn part_for(connection: &Connection, tags: &Tags) -> Result<u32> {
    let StudyDetails { study_uid, patient_id, patient_name, .. } = &tags.details;
    let lost = "SELECT part, details, facts FROM study_parts p WHERE study_uid = ?1 AND patient_id = ?2
        AND NOT EXISTS (SELECT 1 FROM studies WHERE study_uid = ?1 AND patient_id = ?2 AND part = p.part)
        AND details ->> 'patient_name' = ?3 ORDER BY part";
    let lost = rows(connection, lost, [study_uid, patient_id, patient_name], |row| {
        Ok((row.get("part")?, Tags::read(row, &tags.details)?))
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

fn create(connection: &Connection, tags: &Tags) -> Result<StudyId> {
    let (study, part) = (&tags.details, part_for(connection, tags)?);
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
