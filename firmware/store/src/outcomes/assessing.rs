//! Gathers all that a study's outcome rests on, and keeps the outcome current.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{exists, rows, time};
use fundusgate_screening::{
    Assessment, Contraindication, Eye, Outcome, Visit, VisitImage, assess_visit, may_be_absent,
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

/// An object of a study that has a result.
pub(crate) struct Member {
    pub id: ObjectId,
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

/// After a change outside the study: it gets a new revision only if its assessment is now another.
pub(crate) fn refresh(transaction: &Transaction, id: StudyId) -> Result<()> {
    let (_, changed) = keep_assessment(transaction, id)?;
    if changed { studies::settle_again(transaction, id) } else { Ok(()) }
}

/// Says too whether it has changed.
fn keep_assessment(transaction: &Transaction, id: StudyId) -> Result<(Assessment, bool)> {
    let study = studies::read(transaction, id)?;
    let visit = visit(transaction, &study)?;
    let assessment =
        Assessment { contraindications: study.notes.contraindications.clone(), ..assess_visit(&visit) };
    let graded = "SELECT 1 FROM objects WHERE study_id = ? AND result IS NOT NULL";
    let has_begun = exists(transaction, graded, [id])?;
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

/// Oldest first.
pub(crate) fn members(connection: &Connection, study: &Study) -> Result<Vec<Member>> {
    let sql = "SELECT id, result, corrected_eye, pixel_digest, details, facts, sop_instance_uid, account, reason, at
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
        Ok(Some((row.get::<_, String>("sop_instance_uid")?, Member { id: row.get("id")?, image, set_aside })))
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
