//! The broker's queue.

use fundusgate_database::sql::{now, rows};
use rusqlite::{Transaction, params};

use crate::{Result, Store};

/// An MQTT message that no broker has acknowledged yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QueuedMessage {
    pub id: i64,
    /// Below the box's own prefix, such as `result/image`.
    pub topic: String,
    pub payload: String,
}

impl Store {
    /// Unacknowledged messages with an id above `after`, oldest first, with stand-ins for malformed UIDs.
    pub fn queued_messages(&self, after: i64, most: u32) -> Result<Vec<QueuedMessage>> {
        self.database.read_saved(|connection| {
            let next = "SELECT id, topic, payload FROM messages WHERE id > ? ORDER BY id LIMIT ?";
            Ok(rows(connection, next, params![after, most], |row| {
                Ok(QueuedMessage {
                    id: row.get(0)?,
                    topic: row.get(1)?,
                    payload: self.with_public_uids(row.get(2)?),
                })
            })?)
        })
    }

    /// Forgets messages that the broker has taken.
    pub fn acknowledge_messages(&self, ids: &[i64]) -> Result<()> {
        self.write(|transaction| {
            let mut delete = transaction.prepare_cached("DELETE FROM messages WHERE id = ?")?;
            ids.iter().try_for_each(|id| delete.execute([id]).map(drop))?;
            Ok(())
        })
    }
}

pub(crate) fn enqueue(transaction: &Transaction, topic: &str, payload: &str) -> Result<()> {
    transaction
        .prepare_cached("INSERT INTO messages (topic, payload, queued_at) VALUES (?, ?, ?)")?
        .execute(params![topic, payload, now()])?;
    Ok(())
}
