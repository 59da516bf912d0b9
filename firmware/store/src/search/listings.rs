//! Studies as the page lists them.

use chrono::{DateTime, Local};
use fundusgate_database::sql::{exists, rows, time};
use fundusgate_screening::{Assessment, Outcome, StudySearch};
use rusqlite::{Connection, params};

use crate::aliases::pseudonyms;
use crate::running_time::CLINIC_DAY;
use crate::{Result, Store, Study, StudyId, studies};

/// How far back the list of the latest studies looks.
const LATEST_OBJECTS: u32 = 5000;

/// A study as a row of a list.
#[derive(Clone, Debug)]
pub struct ListedStudy {
    pub study: Study,
    /// An image has no result yet, so the assessment may be about to get worse.
    pub awaits_grading: bool,
    /// All its photographs have been moved to other studies.
    pub is_withdrawn: bool,
    /// An image arrived within a clinic's day of running time, whatever the clock has done since.
    pub is_recent: bool,
}

impl ListedStudy {
    /// The word for how final the outcome is, in CSV and JSON.
    pub fn state(&self) -> &'static str {
        match (self.awaits_grading, self.study.settled) {
            (true, _) => "grading",
            (false, false) => "provisional",
            (false, true) => "settled",
        }
    }

    /// The assessment, unless an image that it does not cover could overturn it. None can overturn a
    /// referable finding.
    pub fn safe_assessment(&self) -> Option<&Assessment> {
        let assessment = self.study.assessment.as_ref()?;
        (!self.awaits_grading || assessment.outcome == Outcome::Refer).then_some(assessment)
    }
}

/// How many of a study's objects are in one state for one destination.
#[derive(Clone, Debug)]
pub struct DeliveryCount {
    pub destination: String,
    pub state: String,
    pub objects: u32,
    pub reason: Option<String>,
}

impl Store {
    /// One study, as a list would show it.
    pub fn listed_study(&self, id: StudyId) -> Result<ListedStudy> {
        self.read(|connection| listed(connection, id))
    }

    /// The studies whose last images arrived most recently, newest first. No clock plays a part.
    pub fn latest_studies(&self, most: usize) -> Result<Vec<ListedStudy>> {
        self.latest_studies_until(|found| found.len() >= most)
    }

    /// As [`Self::latest_studies`], until those found are `enough`.
    pub fn latest_studies_until(&self, enough: impl Fn(&[ListedStudy]) -> bool) -> Result<Vec<ListedStudy>> {
        self.read(|connection| {
            let mut arrivals = connection.prepare_cached(
                "SELECT study_id FROM objects WHERE origin = 'camera' ORDER BY id DESC LIMIT ?",
            )?;
            let mut arrivals = arrivals.query([LATEST_OBJECTS])?;
            let mut found: Vec<ListedStudy> = Vec::new();
            let mut is_enough = enough(&found);
            while let Some(arrival) = arrivals.next()?.filter(|_| !is_enough) {
                let id: StudyId = arrival.get(0)?;
                if found.iter().all(|each| each.study.id != id) {
                    found.push(listed(connection, id)?);
                    is_enough = enough(&found);
                }
            }
            Ok(found)
        })
    }

    /// Matching studies with an id below `before`, newest first.
    pub fn search_studies(
        &self,
        search: &StudySearch,
        before: StudyId,
        most: usize,
    ) -> Result<Vec<ListedStudy>> {
        self.search_by_outcome(search, None, before, most)
    }

    /// As [`Self::search_studies`], but only those with this outcome, if one is given.
    pub fn search_by_outcome(
        &self,
        search: &StudySearch,
        outcome: Option<Outcome>,
        before: StudyId,
        most: usize,
    ) -> Result<Vec<ListedStudy>> {
        let has_words = search.matcher();
        let narrowing = match outcome {
            Some(_) => "studies_by_outcome WHERE outcome = ?2",
            None => "studies_for_search WHERE ?2 IS NULL",
        };
        let sql = format!(
            "SELECT id, patient_name || ' ' || patient_id || ' ' || accession, study_date, first_received_at
                   FROM studies INDEXED BY {narrowing} AND id < ?1 ORDER BY id DESC"
        );
        self.read(|connection| {
            let pseudonymous = pseudonyms::studies_known_as(connection, &search.words)?;
            let mut candidates = connection.prepare_cached(&sql)?;
            let mut candidates = candidates.query((before, outcome.map(Outcome::as_str)))?;
            let mut found = Vec::new();
            while let Some(candidate) = candidates.next()?.filter(|_| found.len() < most) {
                let (id, text, date, received): (StudyId, String, String, i64) = candidate.try_into()?;
                let received = || DateTime::<Local>::from(time(received)).date_naive();
                if search.covers(&date, received) && (has_words(&text) || pseudonymous.contains(&id)) {
                    found.extend(Some(listed(connection, id)?).filter(|each| !each.is_withdrawn));
                }
            }
            Ok(found)
        })
    }

    /// The other studies under this one's patient ID, newest first.
    pub fn other_visits(&self, study: &Study, most: usize) -> Result<Vec<ListedStudy>> {
        let sql = "SELECT id FROM studies WHERE patient_id = ?1 AND ?1 != '' AND id != ?2
            AND EXISTS (SELECT 1 FROM objects WHERE study_id = studies.id AND origin = 'camera') ORDER BY id DESC LIMIT ?3";
        self.read(|connection| {
            rows(connection, sql, params![study.details.patient_id, study.id, most as i64], |row| row.get(0))?
                .into_iter()
                .map(|id| listed(connection, id))
                .collect()
        })
    }

    /// Why a destination refused what is parked, each reason once.
    pub fn parking_reasons(&self, destination: &str, most: u32) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT reason FROM deliveries
                   WHERE destination = ? AND state = 'parked' AND reason IS NOT NULL LIMIT ?";
        self.rows(sql, params![destination, most], |row| row.get(0))
    }

    /// How far a study's objects have got, by destination.
    pub fn delivery_counts(&self, study: StudyId) -> Result<Vec<DeliveryCount>> {
        let sql = "SELECT destination, state, count(*), max(reason) FROM deliveries
                   WHERE object_id IN (SELECT id FROM objects WHERE study_id = ?) GROUP BY 1, 2 ORDER BY 1, 2";
        self.rows(sql, [study], |row| {
            Ok(DeliveryCount {
                destination: row.get(0)?,
                state: row.get(1)?,
                objects: row.get(2)?,
                reason: row.get(3)?,
            })
        })
    }
}

pub(crate) fn listed(connection: &Connection, id: StudyId) -> Result<ListedStudy> {
    let waiting = "SELECT 1 FROM objects WHERE study_id = ? AND +awaits = 'grade'";
    let recent = "SELECT 1 FROM studies, running_time WHERE id = ? AND arrived_minute >= minutes - ?";
    Ok(ListedStudy {
        is_withdrawn: studies::is_withdrawn(connection, id)?,
        is_recent: exists(connection, recent, [id, (CLINIC_DAY.as_secs() / 60).cast_signed()])?,
        study: studies::read(connection, id)?,
        awaits_grading: exists(connection, waiting, [id])?,
    })
}
