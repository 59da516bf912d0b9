//! What becomes of each referral, and the lists that a settled study is on.

use chrono::{NaiveDate, Utc};
use fundusgate_database::sql::{exists, row, rows};
use fundusgate_messages::sampling::is_sampled;
use fundusgate_screening::{
    Message, Outcome, Reason, ReferralChange, ReferralState, ReviewPriority, months_after,
};
use rusqlite::{Connection, Transaction, params};

use super::assessing;
use crate::queues::messages;
use crate::{Error, Result, Store, Study, StudyId, contacts, studies};

/// How a study's referral stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FollowUp {
    pub state: ReferralState,
    pub due: NaiveDate,
    /// The patient has been seen.
    pub attended: bool,
}

impl Store {
    /// How the study's referral stands, once it has settled with one.
    pub fn follow_up(&self, study: StudyId) -> Result<Option<FollowUp>> {
        self.read(|connection| read(connection, &studies::read(connection, study)?))
    }

    /// Records what has become of a referral that is not closed. Only [`Store::close_referral`] closes one.
    pub fn set_referral_state(&self, study: StudyId, state: ReferralState) -> Result<()> {
        self.write(|transaction| {
            let study = studies::read(transaction, study)?;
            let is_open = |known: &FollowUp| ![known.state, state].contains(&ReferralState::Closed);
            let known = read(transaction, &study)?.filter(is_open).ok_or(Error::NotFound("open referral"))?;
            let changed = FollowUp { state, attended: state == ReferralState::Attended, ..known };
            if changed == known { Ok(()) } else { self.publish_follow_up(transaction, &study, changed) }
        })
    }

    /// Lists a batch of the studies whose places on the lists are out of date, after a correction or older
    /// firmware. Says whether there were any.
    pub fn list_outdated_studies(&self) -> Result<bool> {
        let unlisted = "SELECT id FROM studies INDEXED BY studies_to_list
                        WHERE listed_revision != revision AND state = 'settled' ORDER BY id LIMIT 100";
        if !self.has_row(unlisted, [])? {
            return Ok(false);
        }
        self.write(|transaction| {
            for id in rows(transaction, unlisted, [], |row| row.get(0))? {
                // Older firmware knows nothing of signed grades, and may have revised the study without them.
                if assessing::review_of(transaction, &studies::read(transaction, id)?)?.is_some() {
                    assessing::refresh(transaction, id)?;
                }
                self.update_lists(transaction, id)?;
            }
            Ok(true)
        })
    }

    /// Brings a study's follow-up and its places on the lists in line with its outcome.
    pub(crate) fn update_lists(&self, transaction: &Transaction, id: StudyId) -> Result<()> {
        let study = studies::read(transaction, id)?;
        self.follow(transaction, &study)?;
        let outcome = study.assessment.as_ref().map(|assessment| assessment.outcome);
        let is_graded = assessing::review_of(transaction, &study)?.is_some_and(|signed| signed.is_current);
        let is_drawn = is_sampled(self.public_uid(&study.details.study_uid).as_str());
        // Grades may leave it undecided. Only an earlier referral then has the patient on another list.
        let is_undecided = study.assessment.as_ref().is_some_and(|assessment| {
            assessment.outcome == Outcome::Review && assessment.reasons != [Reason::EarlierReferral]
        });
        let priority = outcome
            .filter(|_| !is_graded || is_undecided)
            .and_then(|outcome| ReviewPriority::of(outcome, is_drawn));
        let is_recalled = !contacts::read(transaction, &study.details)?.no_recall
            && !studies::is_withdrawn(transaction, id)?;
        let is_closed =
            read(transaction, &study)?.is_some_and(|referral| referral.state == ReferralState::Closed);
        let due = study
            .assessment
            .as_ref()
            .filter(|_| is_recalled)
            .and_then(|each| each.recall_due(study.day(), is_closed));
        transaction.execute(
            "UPDATE studies SET review_priority = ?, rescreen_due = ?, listed_revision = revision WHERE id = ?",
            params![priority.map(|priority| priority as u8), due.map(|due| due.to_string()), id],
        )?;
        // A patient who has been screened again is no longer due from the visit before.
        let superseded = "UPDATE studies AS s SET rescreen_due = NULL
            WHERE patient_id = ?1 COLLATE NOCASE AND ?1 != '' AND +rescreen_due IS NOT NULL AND EXISTS (
                SELECT 1 FROM studies later WHERE later.patient_id = ?1 COLLATE NOCASE AND later.id > s.id
                AND later.study_date >= s.study_date AND +later.outcome IN ('rescreen', 'refer', 'refer_ungradable', 'review')
                AND (later.birth_date = s.birth_date OR '' IN (later.birth_date, s.birth_date)))";
        transaction.prepare_cached(superseded)?.execute([&study.details.patient_id])?;
        // A correction may leave this visit as no screening, and the one before then counts again.
        if study.revision > 1
            && matches!(outcome, Some(Outcome::NotScreened | Outcome::Retake | Outcome::Incomplete))
        {
            let relist = "UPDATE studies SET listed_revision = 0
                WHERE patient_id = ?1 COLLATE NOCASE AND ?1 != '' AND +outcome = 'rescreen'";
            transaction.execute(relist, [&study.details.patient_id])?;
        }
        Ok(())
    }

    /// Opens, moves or closes the study's follow-up, as its referral requires.
    pub(crate) fn follow(&self, transaction: &Transaction, study: &Study) -> Result<()> {
        let sql = "SELECT min(within_months), max(closed_at IS NULL) IS 1
                   FROM objects JOIN referrals USING (sha256) WHERE study_id = ?";
        let (months, is_open): (Option<u8>, bool) =
            row(transaction, sql, [study.id], |row| row.try_into())?.unwrap_or_default();
        let known = read(transaction, study)?;
        let assessed_due = study.assessment.as_ref().and_then(|assessment| assessment.due);
        // Symptoms still refer a patient whose photographs have all been moved away.
        let is_open = is_open || months.is_none() && assessed_due.is_some();
        let due = assessed_due
            .or(known.map(|known| known.due))
            .or(months.map(|months| months_after(study.day(), months)));
        let Some(due) = due else { return Ok(()) };
        // A patient who attended or declined did so before it was known to be this urgent.
        let stands = |known: &FollowUp| known.state.is_awaited() || due >= known.due;
        let unclosed = known.filter(|known| known.state != ReferralState::Closed).filter(stands);
        // A rebuild may not have reached the photograph that the referral rests on.
        let unindexed = "SELECT 1 FROM referrals r WHERE patient_id = ? COLLATE NOCASE AND study_uid = ?
            AND closed_at IS NULL AND NOT EXISTS (SELECT 1 FROM objects WHERE sha256 = r.sha256)";
        let names = [&study.details.patient_id, &study.details.study_uid];
        let is_open = is_open || unclosed.is_some() && exists(transaction, unindexed, names)?;
        let current = match (is_open, unclosed) {
            (true, Some(known)) => FollowUp { due, ..known },
            (true, None) => FollowUp { state: ReferralState::Open, due, attended: false },
            (false, _) => FollowUp {
                state: ReferralState::Closed,
                due,
                attended: known.is_some_and(|each| each.attended),
            },
        };
        if Some(current) == known { Ok(()) } else { self.publish_follow_up(transaction, study, current) }
    }

    pub(crate) fn publish_follow_up(
        &self,
        transaction: &Transaction,
        study: &Study,
        now: FollowUp,
    ) -> Result<()> {
        let (FollowUp { state, due, attended }, (uid, patient_id, part)) = (now, study.key());
        let keep = "INSERT INTO follow_ups VALUES (?1, ?2, ?3, ?4, ?5, ?6, 1)
            ON CONFLICT DO UPDATE SET state = ?4, due = ?5, attended = ?6, sequence = sequence + 1 RETURNING sequence";
        let values = (uid, patient_id, part, state.as_str(), due.to_string(), attended);
        let sequence = row(transaction, keep, values, |row| row.get(0))?.unwrap_or_default();
        let (study_instance_uid, patient) = (uid.to_owned(), self.pseudonym(study));
        let change = ReferralChange { study_instance_uid, patient, sequence, state, due, attended };
        let id = self.secret().token(&["referral", &serde_json::to_string(&change)?]);
        messages::enqueue(
            transaction,
            "result/referral",
            &serde_json::to_string(&Message::new(id, Utc::now(), change))?,
        )
    }
}

pub(crate) fn read(connection: &Connection, study: &Study) -> Result<Option<FollowUp>> {
    let sql = "SELECT state, due, attended FROM follow_ups WHERE (study_uid, patient_id, part) = (?, ?, ?)";
    let found: Option<(String, String, bool)> = row(connection, sql, study.key(), |row| row.try_into())?;
    Ok(found.map(|(state, due, attended)| FollowUp {
        state: ReferralState::from_word(&state).unwrap_or(ReferralState::Open),
        due: due.parse().unwrap_or_default(),
        attended,
    }))
}
