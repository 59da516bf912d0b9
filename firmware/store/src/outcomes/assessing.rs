//! Gathers all that a study's outcome rests on, and keeps the outcome current.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{exists, json, row, rows, time};
use fundusgate_screening::{
    Assessment, Contraindication, Eye, EyeGrades, Intervals, Outcome, Visit, VisitImage, assess_reviewed,
    assess_visit, may_be_absent,
};
use rusqlite::{Connection, Row, Transaction, params};

use super::{facts, referrals};
use crate::queues::deliveries;
use crate::schema::result_json;
use crate::{ObjectId, Result, Store, Study, StudyId, objects, studies};

/// Who took a photograph out of its study's outcome, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exclusion {
    pub account: String,
    pub reason: String,
    pub at: DateTime<Utc>,
}

/// Why an object plays no part in its study's outcome.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SetAside {
    /// The same instance was sent again.
    Replaced,
    Excluded(Exclusion),
}

/// The grades that a clinician has signed for a study.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedGrades {
    pub grades: EyeGrades,
    pub reviewer: String,
    pub at: DateTime<Utc>,
    /// The revision that was graded.
    pub revision: u32,
    /// The study's photographs are still those that were graded.
    pub is_current: bool,
}

/// An object of a study that has a result.
pub(crate) struct Member {
    pub id: ObjectId,
    pub sha256: String,
    pub image: VisitImage,
    pub set_aside: Option<SetAside>,
}

impl Store {
    /// The study's objects that do not count.
    pub fn set_aside(&self, study: StudyId) -> Result<HashMap<ObjectId, SetAside>> {
        let members = self.read(|connection| members(connection, &studies::read(connection, study)?))?;
        Ok(members.into_iter().filter_map(|member| Some((member.id, member.set_aside?))).collect())
    }

    /// Whether an eye may be noted as absent: not while the study's photographs show a retina there.
    pub fn may_be_absent(&self, study: StudyId, eye: Eye) -> Result<bool> {
        self.read(|connection| {
            Ok(may_be_absent(&visit(connection, &studies::read(connection, study)?)?, eye))
        })
    }

    /// Whether another finding sends a study to review, from its next revision on.
    pub fn set_review_other_findings(&self, review: bool) -> Result<()> {
        let set = "UPDATE study_settings SET review_other_findings = ?1 WHERE review_other_findings != ?1";
        self.execute(set, [review]).map(drop)
    }

    /// The programme's intervals, which apply from each study's next revision on.
    pub fn set_intervals(&self, intervals: Intervals) -> Result<()> {
        let set = "UPDATE study_settings SET intervals = ?1 WHERE intervals != ?1";
        self.execute(set, [serde_json::to_string(&intervals)?]).map(drop)
    }

    /// The study's latest signed grades, if it has any.
    pub fn signed_grades(&self, study: StudyId) -> Result<Option<SignedGrades>> {
        self.read(|connection| review_of(connection, &studies::read(connection, study)?))
    }
}

/// Works out the outcome so far, and keeps it. The patient's later visits follow a change of referral.
pub(crate) fn reassess(transaction: &Transaction, id: StudyId) -> Result<Assessment> {
    let (assessment, _) = keep_assessment(transaction, id)?;
    if referrals::record(transaction, id)? {
        for later in referrals::later_studies(transaction, id)? {
            refresh(transaction, later)?;
        }
    }
    Ok(assessment)
}

/// After a person's change to the study: it gets a new revision, whatever its assessment.
pub(crate) fn revise(transaction: &Transaction, id: StudyId) -> Result<()> {
    reassess(transaction, id)?;
    studies::settle_again(transaction, id)
}

/// As [`revise`], after news of the patient. If that brings the deadline forward, a closed referral opens
/// again, since whoever closed it did not know.
pub(crate) fn revise_and_reopen(transaction: &Transaction, id: StudyId) -> Result<()> {
    let before = studies::read(transaction, id)?.assessment.and_then(|assessment| assessment.within_months);
    let after = keep_assessment(transaction, id)?.0.within_months;
    if after.is_some_and(|after| before.is_none_or(|before| after < before)) {
        let forget = "DELETE FROM referrals WHERE closed_at IS NOT NULL
                      AND sha256 IN (SELECT sha256 FROM objects WHERE study_id = ?)";
        transaction.execute(forget, [id])?;
    }
    revise(transaction, id)
}

/// After a change outside the study: it gets a new revision only if its assessment is now another.
pub(crate) fn refresh(transaction: &Transaction, id: StudyId) -> Result<()> {
    let (_, changed) = keep_assessment(transaction, id)?;
    if changed { studies::settle_again(transaction, id) } else { Ok(()) }
}

/// Says too whether it has changed.
fn keep_assessment(transaction: &Transaction, id: StudyId) -> Result<(Assessment, bool)> {
    let study = studies::read(transaction, id)?;
    let visit = visit(transaction, &study)?;
    let found = match review_of(transaction, &study)? {
        Some(review) => assess_reviewed(&visit, review.grades, review.is_current),
        None => assess_visit(&visit),
    };
    let intervals = row(transaction, "SELECT * FROM study_settings", [], |row| json(row, "intervals"))?;
    let assessment = Assessment {
        contraindications: study.notes.contraindications.clone(),
        ..found.scheduled(intervals.unwrap_or_default(), study.day())
    };
    let graded = "SELECT 1 FROM objects WHERE study_id = ? AND result IS NOT NULL";
    let has_begun = study.assessment.is_some() || exists(transaction, graded, [id])?;
    let changed = has_begun && study.assessment.as_ref() != Some(&assessment);
    if changed {
        transaction.execute(
            "UPDATE studies SET assessment = ?, outcome = ? WHERE id = ?",
            params![result_json::write(&assessment)?, assessment.outcome.as_str(), id],
        )?;
    }
    if matches!(assessment.outcome, Outcome::Refer | Outcome::ReferUngradable) {
        deliveries::make_urgent(transaction, id)?;
    }
    Ok((assessment, changed))
}

fn visit(connection: &Connection, study: &Study) -> Result<Visit> {
    let counted = members(connection, study)?.into_iter().filter(|member| member.set_aside.is_none());
    let mut notes = study.notes.clone();
    if facts::is_pregnant(connection, study.id)? {
        notes.contraindications.push(Contraindication::Pregnant);
    }
    let clears = "SELECT 1 FROM study_settings WHERE NOT review_other_findings";
    Ok(Visit {
        patient: study.details.person(),
        images: counted.map(|member| member.image).collect(),
        notes,
        images_missing: facts::lacks_images(connection, study.id)?,
        earlier_referral: referrals::has_earlier(connection, study)?,
        clears_other_findings: exists(connection, clears, [])?,
    })
}

pub(crate) fn review_of(connection: &Connection, study: &Study) -> Result<Option<SignedGrades>> {
    let sql = "SELECT * FROM reviews WHERE (study_uid, patient_id, part) = (?, ?, ?)";
    let found = row(connection, sql, study.key(), |row| {
        let (grades, reviewer, at) = (json(row, "grades")?, row.get("reviewer")?, time(row.get("at")?));
        let signed = SignedGrades { grades, reviewer, at, revision: row.get("revision")?, is_current: false };
        Ok((signed, row.get::<_, String>("photographs")?))
    })?;
    let Some((signed, graded)) = found else { return Ok(None) };
    Ok(Some(SignedGrades {
        is_current: graded == photograph_list(&photographs(connection, study)?),
        ..signed
    }))
}

/// The colour photographs that count, oldest first.
pub(crate) fn photographs(connection: &Connection, study: &Study) -> Result<Vec<Member>> {
    let mut members = members(connection, study)?;
    members.retain(|member| member.set_aside.is_none() && member.image.result.is_colour_photograph());
    Ok(members)
}

/// Names photographs and their eyes, the same after a rebuild.
pub(crate) fn photograph_list(photographs: &[Member]) -> String {
    let mut names: Vec<_> =
        photographs.iter().map(|each| format!("{} {}", each.sha256, each.image.result.eye)).collect();
    names.sort();
    names.join(",")
}

/// Oldest first.
pub(crate) fn members(connection: &Connection, study: &Study) -> Result<Vec<Member>> {
    let sql = "SELECT id, sha256, result, corrected_eye, pixel_digest, details, facts, sop_instance_uid, account, reason, at
               FROM objects LEFT JOIN exclusions USING (sha256) WHERE study_id = ? AND result IS NOT NULL ORDER BY id";
    let found = rows(connection, sql, [study.id], |row| {
        let Some(result) = objects::corrected_result(row)? else { return Ok(None) };
        let tags = objects::read_tags(row, &study.details)?;
        let image = VisitImage {
            result,
            pixel_digest: row.get("pixel_digest")?,
            person: tags.details.person(),
            taken_on: tags.taken_on(),
        };
        let set_aside = read_exclusion(row)?.map(SetAside::Excluded);
        Ok(Some((
            row.get::<_, String>("sop_instance_uid")?,
            Member { id: row.get("id")?, sha256: row.get("sha256")?, image, set_aside },
        )))
    })?;
    let (mut members, mut latest_with_uid) = (Vec::<Member>::new(), HashMap::new());
    for (uid, member) in found.into_iter().flatten() {
        if let Some(earlier) = latest_with_uid.insert(uid, members.len())
            && member.image.replaces(&members[earlier].image)
        {
            members[earlier].set_aside.get_or_insert(SetAside::Replaced);
        }
        members.push(member);
    }
    Ok(members)
}

/// From a row that `exclusions` is joined to.
fn read_exclusion(row: &Row) -> rusqlite::Result<Option<Exclusion>> {
    let Some(account) = row.get("account")? else { return Ok(None) };
    Ok(Some(Exclusion { account, reason: row.get("reason")?, at: time(row.get("at")?) }))
}
