//! Expiry by the time that the daemon has run. A wrong date cannot hasten it.

use std::time::Duration;

use fundusgate_database::sql::rows;
use rusqlite::Connection;

use crate::{Result, Store, StudyId};

impl Store {
    /// Advances the running time, and forgets the worklist items, walk-ins, procedure steps and
    /// commitment requests that have had their day. Returns how many of those requests went unanswered.
    pub fn pass_running_time(&self, elapsed: Duration) -> Result<usize> {
        self.write(|transaction| {
            let now = running_time_in(transaction, elapsed)?;
            transaction.execute("UPDATE running_time SET minutes = ?", [now])?;
            let expire =
                |table| transaction.execute(&format!("DELETE FROM {table} WHERE expires < ?"), [now]);
            for table in ["worklist_items", "walk_ins", "steps", "early_notes"] {
                expire(table)?;
            }
            transaction.execute(
                "DELETE FROM step_messages WHERE step_uid IN
                    (SELECT step_uid FROM step_messages WHERE parked AND step_uid NOT IN (SELECT uid FROM steps))",
                [],
            )?;
            Ok(expire("camera_commitments")?)
        })
    }
}

/// How long a patient counts as being in the clinic, in running time.
pub(crate) const CLINIC_DAY: Duration = Duration::from_secs(12 * 3600);

/// The studies under a patient ID that have had an image within a clinic's day. No date plays a part.
pub(crate) fn recent_studies(
    connection: &Connection,
    patient_id: &str,
) -> Result<Vec<(StudyId, String, String)>> {
    let recent = "SELECT id, patient_id, study_uid FROM studies, running_time
                  WHERE patient_id = ? COLLATE NOCASE AND arrived_minute >= minutes - ?";
    Ok(rows(connection, recent, (patient_id, (CLINIC_DAY.as_secs() / 60).cast_signed()), |row| {
        row.try_into()
    })?)
}

/// What the running time will be after `wait`.
pub(crate) fn running_time_in(connection: &Connection, wait: Duration) -> Result<i64> {
    let now: i64 = connection.query_row("SELECT minutes FROM running_time", [], |row| row.get(0))?;
    Ok(now.saturating_add_unsigned(wait.as_secs() / 60))
}
