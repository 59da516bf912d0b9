//! Closing referrals, and catching up with those that older firmware made.

use fundusgate_database::sql::{now, rows};
use fundusgate_screening::Reason;
use rusqlite::params;

use crate::outcomes::{assessing, referrals};
use crate::{Error, Result, Store, StudyId, studies};

impl Store {
    /// Closes one of a study's [`Store::referrals`]. The visits that it held in review get a new revision.
    pub fn close_referral(&self, study: StudyId, key: &str, account: &str, reason: &str) -> Result<()> {
        self.write(|transaction| {
            let study = studies::read(transaction, study)?;
            if referrals::up_to(transaction, &study)?.iter().all(|referral| referral.key != key) {
                return Err(Error::NotFound("referral"));
            }
            transaction.execute(
                "UPDATE referrals SET closed_at = ?, closed_by = ?, closed_because = ?
                 WHERE visit = ? AND closed_at IS NULL",
                params![now(), account, reason, key],
            )?;
            let closed =
                "SELECT DISTINCT s.id FROM referrals r JOIN studies s USING (study_uid, patient_id) WHERE visit = ?";
            for id in rows(transaction, closed, [key], |row| row.get(0))? {
                self.follow(transaction, &studies::read(transaction, id)?)?;
                studies::list_again(transaction, id)?;
            }
            let held = "SELECT id FROM studies
                        WHERE (patient_id = ? COLLATE NOCASE OR birth_date = ?) AND instr(assessment, ?)";
            let details = &study.details;
            let values = [details.patient_id.as_str(), &details.birth_date, Reason::EarlierReferral.as_str()];
            let held = rows(transaction, held, values, |row| row.get(0))?;
            held.into_iter().try_for_each(|id| assessing::refresh(transaction, id))
        })
    }

    /// Records the referrals that older firmware made, and revises its outcomes where they hid one.
    pub fn record_older_referrals(&self) -> Result<()> {
        let unrecorded = "SELECT id FROM studies r WHERE outcome IN ('refer', 'refer_ungradable')
            AND NOT EXISTS (SELECT 1 FROM objects JOIN referrals USING (sha256) WHERE study_id = r.id) ORDER BY id";
        // Only older firmware wrote an assessment without `decided_by`.
        let may_hide_its_own = r#"SELECT id FROM studies WHERE outcome = 'not_screened'
            AND (instr(assessment, '"referable"') OR instr(notes, 'visual_symptoms'))
            AND NOT instr(assessment, 'decided_by')"#;
        let may_hide_an_earlier = "SELECT id FROM studies s WHERE outcome = 'rescreen' AND patient_id != ''
            AND EXISTS (SELECT 1 FROM referrals r WHERE r.patient_id = s.patient_id COLLATE NOCASE AND closed_at IS NULL)
            AND NOT instr(assessment, 'decided_by')";
        self.write(|transaction| {
            for study in rows(transaction, unrecorded, [], |row| row.get(0))? {
                referrals::record(transaction, study)?;
            }
            for older in [may_hide_its_own, may_hide_an_earlier] {
                for study in rows(transaction, older, [], |row| row.get(0))? {
                    assessing::refresh(transaction, study)?;
                    referrals::record(transaction, study)?;
                }
            }
            Ok(())
        })
    }
}
