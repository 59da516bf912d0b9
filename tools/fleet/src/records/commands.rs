//! Commands that the broker has taken and their boxes have not answered.

use chrono::{DateTime, TimeDelta, Utc};
use fundusgate_messages::Command;
use rusqlite::params;

use super::Records;

/// Outside the numbered format, so that an older monitor can still use the database.
pub(super) const SCHEMA: &str = "CREATE TABLE IF NOT EXISTS unanswered (
    box TEXT NOT NULL, id TEXT NOT NULL, command TEXT NOT NULL, sent_at INTEGER NOT NULL, expires INTEGER NOT NULL,
    UNIQUE (box, id)
) STRICT";
/// For a command that has no expiry of its own.
const LONGEST_WAIT: TimeDelta = TimeDelta::days(30);

/// A command as it was signed and sent.
pub struct Unanswered {
    pub device: String,
    pub id: String,
    pub command: Command,
}

impl Records {
    pub fn add_unanswered(
        &self,
        device: &str,
        id: &str,
        command: &Command,
        sent_at: DateTime<Utc>,
    ) -> anyhow::Result<()> {
        let [sent_at, expires] =
            [sent_at, command.expires.unwrap_or(sent_at + LONGEST_WAIT)].map(|time| time.timestamp_millis());
        self.0.execute("DELETE FROM unanswered WHERE expires < ?", [sent_at])?;
        self.0.execute(
            "INSERT OR REPLACE INTO unanswered VALUES (?, ?, ?, ?, ?)",
            params![device, id, serde_json::to_string(command)?, sent_at, expires],
        )?;
        Ok(())
    }

    pub fn remove_unanswered(&self, device: &str, id: &str) -> anyhow::Result<()> {
        self.0.execute("DELETE FROM unanswered WHERE (box, id) = (?, ?)", [device, id])?;
        Ok(())
    }

    pub fn note_resent(&self, sent: &Unanswered, at: DateTime<Utc>) -> anyhow::Result<()> {
        let note = "UPDATE unanswered SET sent_at = ? WHERE (box, id) = (?, ?)";
        self.0.execute(note, params![at.timestamp_millis(), sent.device, sent.id])?;
        Ok(())
    }

    /// Those that have not expired, and whose box has been heard from since they were sent. Oldest first.
    pub fn due_again(&self, now: DateTime<Utc>, most: u16) -> anyhow::Result<Vec<Unanswered>> {
        let mut due = self.0.prepare_cached(
            "SELECT box, u.id, command FROM unanswered u CROSS JOIN boxes ON name = box
             WHERE connected AND heard_at > sent_at AND expires > ? ORDER BY u.rowid LIMIT ?",
        )?;
        let rows = due.query_and_then(params![now.timestamp_millis(), most], |row| {
            let command = serde_json::from_str(&row.get::<_, String>(2)?)?;
            Ok(Unanswered { device: row.get(0)?, id: row.get(1)?, command })
        })?;
        rows.collect()
    }
}
