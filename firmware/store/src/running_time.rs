//! Expiry by the time that the daemon has run. A wrong date cannot hasten it.

use std::time::Duration;

use rusqlite::Connection;

use crate::{Result, Store};

impl Store {
    /// Advances the running time, and forgets the worklist items, walk-ins, procedure steps and
    /// commitment requests that have had their day. Returns how many of those requests went unanswered.
    pub fn pass_running_time(&self, elapsed: Duration) -> Result<usize> {
        self.write(|transaction| {
            let now = running_time_in(transaction, elapsed)?;
            transaction.execute("UPDATE running_time SET minutes = ?", [now])?;
            let expire =
                |table| transaction.execute(&format!("DELETE FROM {table} WHERE expires < ?"), [now]);
            for table in ["worklist_items", "walk_ins", "steps"] {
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

/// What the running time will be after `wait`.
pub(crate) fn running_time_in(connection: &Connection, wait: Duration) -> Result<i64> {
    let now: i64 = connection.query_row("SELECT minutes FROM running_time", [], |row| row.get(0))?;
    Ok(now.saturating_add_unsigned(wait.as_secs() / 60))
}
