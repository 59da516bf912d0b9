//! Referrals, which stay open until a named person closes them, and keep later visits from an all-clear.

use std::collections::HashSet;

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{exists, row, rows, time};
use fundusgate_screening::{Person, ReferralFacts, ReferralGround};
use rusqlite::{Connection, Row, params};

use crate::{ObjectId, Result, Store, Study, StudyId, studies};

/// Records object `?1` as a ground of its study's referral, which object `?2` names.
const KEEP: &str = "INSERT INTO referrals (sha256, visit, is_finding, within_months, study_uid, study_date,
        patient_id, patient_name, birth_date, received_at)
    SELECT o.sha256, first.sha256, s.outcome = 'refer' AND o.result ->> 'referable' IS 1, s.assessment ->> 'within_months', s.study_uid, s.study_date,
        s.patient_id, coalesce(nullif(o.details ->> 'patient_name', ''), s.patient_name),
        coalesce(nullif(o.details ->> 'birth_date', ''), s.birth_date), o.received_at
    FROM objects o JOIN studies s ON s.id = o.study_id JOIN objects first WHERE o.id = ?1 AND first.id = ?2
    ON CONFLICT (sha256) DO UPDATE SET is_finding = max(is_finding, excluded.is_finding),
        (within_months, study_date, patient_name, birth_date) =
        (excluded.within_months, excluded.study_date, excluded.patient_name, excluded.birth_date)
    WHERE closed_at IS NULL AND (excluded.is_finding > is_finding OR (within_months, study_date, patient_name, birth_date)
        != (excluded.within_months, excluded.study_date, excluded.patient_name, excluded.birth_date))";

/// A visit that ended in a referral.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Referral {
    /// Names it for [`Store::close_referral`].
    pub key: String,
    /// `None` if the index has lost the study.
    pub study: Option<StudyId>,
    /// By the camera's clock, and perhaps empty.
    pub study_date: String,
    pub received_at: DateTime<Utc>,
    pub within_months: u8,
    pub closing: Option<Closing>,
}

/// Who closed a referral, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Closing {
    pub account: String,
    pub reason: String,
    pub at: DateTime<Utc>,
}

impl Store {
    /// The study's own referral and the patient's earlier ones. Open ones come first, and then the latest.
    pub fn referrals(&self, study: StudyId) -> Result<Vec<Referral>> {
        let mut found = self.read(|connection| up_to(connection, &studies::read(connection, study)?))?;
        let mut seen = HashSet::new();
        found.retain(|referral| seen.insert(referral.key.clone()));
        Ok(found)
    }
}

/// Brings the study's rows in line with its outcome, and says whether that changed any.
pub(crate) fn record(connection: &Connection, study: StudyId) -> Result<bool> {
    let of_study = "SELECT outcome IS 'refer', assessment ->> 'within_months' IS NOT NULL,
        EXISTS (SELECT 1 FROM objects WHERE study_id = ?1 AND +awaits = 'grade'),
        assessment ->> 'decided_by' IS 'clinician' FROM studies WHERE id = ?1";
    let read = |row: &Row| {
        Ok(ReferralFacts {
            has_finding: row.get(0)?,
            has_deadline: row.get(1)?,
            awaits_grading: row.get(2)?,
            is_reviewed: row.get(3)?,
        })
    };
    let Some(mut state) = row(connection, of_study, [study], read)? else { return Ok(false) };
    let of_objects = "SELECT id, result ->> 'referable' IS 1, sha256 IN (SELECT sha256 FROM exclusions),
            (SELECT is_finding FROM referrals WHERE sha256 = o.sha256 AND closed_at IS NULL)
        FROM objects o WHERE study_id = ? ORDER BY id";
    let objects: Vec<(ObjectId, bool, bool, Option<bool>)> =
        rows(connection, of_objects, [study], |row| row.try_into())?;
    state.has_finding &=
        objects.iter().any(|&(_, is_referable, is_excluded, _)| is_referable && !is_excluded);
    let mut changed = 0;
    for &(id, is_referable, is_excluded, open_as_finding) in &objects {
        let first = objects[0].0;
        let ground = ReferralGround { is_first: id == first, is_referable, is_excluded };
        if open_as_finding.is_some_and(|was_finding| state.withdraws(ground, was_finding)) {
            let withdraw = "DELETE FROM referrals WHERE sha256 = (SELECT sha256 FROM objects WHERE id = ?)";
            changed += connection.execute(withdraw, [id])?;
        }
        if state.rests_on(ground) {
            changed += connection.prepare_cached(KEEP)?.execute([id, first])?;
        }
    }
    Ok(changed > 0)
}

/// Whether an open referral stands that the study's own outcome does not give.
pub(crate) fn has_earlier(connection: &Connection, study: &Study) -> Result<bool> {
    let is_earlier = |referral: &Referral| referral.closing.is_none() && referral.study != Some(study.id);
    // A rebuilt index grades everything anew, perhaps with another model.
    let no_longer_found =
        "SELECT 1 FROM objects JOIN referrals USING (sha256) WHERE study_id = ? AND is_finding
        AND closed_at IS NULL AND result IS NOT NULL AND result ->> 'referable' IS NOT 1
        AND sha256 NOT IN (SELECT sha256 FROM exclusions)";
    Ok(up_to(connection, study)?.iter().any(is_earlier) || exists(connection, no_longer_found, [study.id])?)
}

/// The patient's studies for which this one is history.
pub(crate) fn later_studies(connection: &Connection, study: StudyId) -> Result<Vec<StudyId>> {
    let sql = "SELECT later.id FROM studies s JOIN studies later ON later.patient_id = s.patient_id COLLATE NOCASE
            WHERE s.id = ?1 AND later.id != ?1 AND (later.id > ?1 OR later.last_received_at > s.first_received_at
                OR later.study_date > s.study_date AND s.study_date != '')
            AND (s.patient_id != '' OR later.birth_date = s.birth_date AND s.birth_date != '')
        UNION SELECT other.id FROM studies s JOIN studies other ON other.study_uid = s.study_uid
            WHERE s.id = ?1 AND other.id != ?1 AND +other.study_date = s.study_date
            AND (other.patient_id = s.patient_id AND s.patient_id != '' OR +other.patient_name = s.patient_name)";
    Ok(rows(connection, sql, [study], |row| row.get(0))?)
}

/// The patient's rows, but for those that are later than the study. Either clock may be wrong, so that
/// takes both a later arrival and a date that is no earlier. On one day, it also takes another UID, and
/// an arrival after the study's last.
pub(crate) fn up_to(connection: &Connection, study: &Study) -> Result<Vec<Referral>> {
    let sql = "SELECT r.*, o.study_id FROM referrals r LEFT JOIN objects o USING (sha256)
        WHERE r.rowid IN (SELECT rowid FROM referrals WHERE ?1 != '' AND patient_id = ?1 COLLATE NOCASE
            UNION SELECT rowid FROM referrals WHERE ?6 != '' AND birth_date = ?6 AND '' IN (?1, patient_id)
            UNION SELECT own.rowid FROM objects JOIN referrals own USING (sha256) WHERE study_id = ?2)
        AND (r.study_date < ?3 AND r.study_date != '' OR r.study_date = ?3 AND (r.study_uid = ?5 OR r.received_at < ?4)
            OR coalesce(o.study_id <= ?2, r.received_at <= ?4))
        ORDER BY r.closed_at IS NOT NULL, r.rowid DESC";
    let (details, patient) = (&study.details, study.details.person());
    let received = study.last_received_at.timestamp_millis();
    let values = params![
        details.patient_id,
        study.id,
        details.study_date,
        received,
        details.study_uid,
        details.birth_date
    ];
    let found = rows(connection, sql, values, |row| {
        let referred = Person {
            id: row.get("patient_id")?,
            name: row.get("patient_name")?,
            birth_date: row.get("birth_date")?,
            ..Person::default()
        };
        let referral = read(row)?;
        Ok((referral.study == Some(study.id) || patient.shares_history_with(&referred)).then_some(referral))
    })?;
    Ok(found.into_iter().flatten().collect())
}

fn read(row: &Row) -> rusqlite::Result<Referral> {
    let closing = |at| -> rusqlite::Result<_> {
        Ok(Closing { account: row.get("closed_by")?, reason: row.get("closed_because")?, at: time(at) })
    };
    Ok(Referral {
        key: row.get("visit")?,
        study: row.get("study_id")?,
        study_date: row.get("study_date")?,
        received_at: time(row.get("received_at")?),
        within_months: row.get("within_months")?,
        closing: row.get::<_, Option<i64>>("closed_at")?.map(closing).transpose()?,
    })
}
