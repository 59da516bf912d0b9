//! Images that a completed procedure step lists, and that have not arrived.

use fundusgate_database::sql::rows;
use rusqlite::{Connection, Transaction, params};

use crate::outcomes::assessing;
use crate::{Result, StudyId};

/// The instances that a step lists and the store does not have.
pub(super) fn yet_to_arrive(connection: &Connection, step: &str) -> Result<Vec<String>> {
    let sql = "SELECT sop_instance_uid FROM step_images i WHERE step_uid = ?
               AND NOT EXISTS (SELECT 1 FROM objects WHERE sop_instance_uid = i.sop_instance_uid)";
    Ok(rows(connection, sql, [step], |row| row.get(0))?)
}

/// Has the studies of a step that has just finished wait for what it owes, for one more quiet time.
pub(crate) fn expect(transaction: &Transaction, step: &str, is_owed: &dyn Fn(&str) -> bool) -> Result<()> {
    let mut missing = yet_to_arrive(transaction, step)?;
    missing.retain(|image| is_owed(image));
    if missing.is_empty() {
        return Ok(());
    }
    for image in &missing {
        transaction
            .prepare_cached("INSERT INTO missing_images VALUES (?, ?) ON CONFLICT DO NOTHING")?
            .execute([step, image])?;
    }
    let studies = "SELECT study_id FROM step_images JOIN objects USING (sop_instance_uid) WHERE step_uid = ?1
        UNION SELECT max(s.id) FROM steps, json_each(study_uids) named CROSS JOIN studies s ON s.study_uid = named.value
            WHERE steps.uid = ?1 AND steps.patient_id IN (s.patient_id, '') GROUP BY s.study_uid";
    for study in rows(transaction, studies, [step], |row| row.get::<_, StudyId>(0))? {
        tie(transaction, study, step)?;
        transaction
            .execute("UPDATE studies SET state = 'open', activity = activity + 1 WHERE id = ?", [study])?;
        assessing::refresh(transaction, study)?;
    }
    Ok(())
}

/// Ties an image's study to the steps that list the image or name the study, and ends the wait for it.
pub(crate) fn note_arrival(transaction: &Transaction, study: StudyId, image: &str) -> Result<()> {
    let steps = "SELECT step_uid FROM missing_images WHERE sop_instance_uid = ?2
        UNION SELECT uid FROM studies s CROSS JOIN steps WHERE s.id = ?1 AND s.activity = 1
            AND uid IN (SELECT step_uid FROM missing_images) AND steps.patient_id IN (s.patient_id, '')
            AND s.study_uid IN (SELECT value FROM json_each(study_uids))
            AND uid NOT IN (SELECT step_uid FROM step_studies)";
    for step in rows(transaction, steps, params![study, image], |row| row.get::<_, String>(0))? {
        tie(transaction, study, &step)?;
    }
    let waiting = "SELECT DISTINCT id FROM missing_images JOIN step_studies USING (step_uid)
                   JOIN studies USING (study_uid, patient_id, part) WHERE sop_instance_uid = ? AND id != ?";
    let waiting = rows(transaction, waiting, params![image, study], |row| row.get(0))?;
    transaction.prepare_cached("DELETE FROM missing_images WHERE sop_instance_uid = ?")?.execute([image])?;
    waiting.into_iter().try_for_each(|other| assessing::refresh(transaction, other))
}

fn tie(connection: &Connection, study: StudyId, step: &str) -> Result<()> {
    let sql = "INSERT INTO step_studies SELECT study_uid, patient_id, part, ? FROM studies WHERE id = ?
               ON CONFLICT DO NOTHING";
    Ok(connection.execute(sql, params![step, study]).map(drop)?)
}
