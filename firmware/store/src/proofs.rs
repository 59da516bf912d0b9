//! Deliveries that are no ground for pruning: those stored with a warning, and those of older firmware.

use rusqlite::params;

use crate::database::{row, rows};
use crate::deliveries::CHRONIC;
use crate::{ObjectId, Result, Store};

/// True of a delivery whose copy can stand in for the box's own.
pub(crate) const PROVEN_COPY: &str = "full_copy AND proven AND warning IS NULL";
const UNPROVEN: &str = "NOT proven AND state IN ('delivered', 'uncommitted')";
const ON_THE_BOX: &str = "NOT (SELECT pruned FROM objects WHERE id = object_id)";

/// What to do about the deliveries that older firmware recorded for a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Review {
    Accept,
    AskForCommitment,
    SendAgain,
}

/// The objects on the box that a destination stored with one warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warned {
    pub destination: String,
    pub warning: u16,
    pub objects: u32,
}

impl Store {
    /// Records the warning, or the lack of one, with which an object was stored. Call it before marking
    /// the object delivered or uncommitted.
    pub fn note_warning(&self, object: ObjectId, destination: &str, warning: Option<u16>) -> Result<()> {
        let sql = "UPDATE deliveries SET warning = ?3 WHERE object_id = ?1 AND destination = ?2 AND warning IS NOT ?3";
        self.write(|transaction| {
            Ok(transaction.execute(sql, params![object, destination, warning]).map(drop)?)
        })
    }

    /// Counts what a destination has stored with this warning as full copies.
    pub fn trust_warning(&self, destination: &str, warning: u16) -> Result<()> {
        let sql = "UPDATE deliveries SET warning = NULL, full_copy = state = 'delivered'
                   WHERE destination = ? AND warning = ?";
        self.write(|transaction| Ok(transaction.execute(sql, params![destination, warning]).map(drop)?))
    }

    /// By destination.
    pub fn warned_deliveries(&self) -> Result<Vec<Warned>> {
        let sql = format!(
            "SELECT destination, warning, count(*) FROM deliveries
             WHERE warning IS NOT NULL AND state = 'delivered' AND {ON_THE_BOX} GROUP BY 1, 2"
        );
        self.read(|connection| {
            rows(connection, &sql, [], |row| {
                Ok(Warned { destination: row.get(0)?, warning: row.get(1)?, objects: row.get(2)? })
            })
        })
    }

    /// Whether some destination is known to have a copy that can stand in for the box's own.
    pub fn has_proven_copy(&self, object: ObjectId) -> Result<bool> {
        let sql = format!("SELECT 1 FROM deliveries WHERE object_id = ? AND {PROVEN_COPY}");
        Ok(self.read(|connection| row(connection, &sql, [object], |_| Ok(())))?.is_some())
    }

    /// Applies `review` to what older firmware delivered to a destination, and says how many objects that was.
    pub fn review_deliveries(&self, destination: &str, review: Review) -> Result<usize> {
        let (change, among) = match review {
            Review::Accept => ("proven = 1".to_owned(), "TRUE".to_owned()),
            Review::AskForCommitment => (
                "state = 'uncommitted', full_copy = 0, ticket = NULL".into(),
                format!("state = 'delivered' AND {ON_THE_BOX}"),
            ),
            // At the back of the queue, so that today's patients do not wait for last year's.
            Review::SendAgain => (
                format!(
                    "state = 'pending', full_copy = 0, ticket = NULL, reason = NULL, urgent = 0, turn = {CHRONIC}"
                ),
                ON_THE_BOX.into(),
            ),
        };
        let sql = format!("UPDATE deliveries SET {change} WHERE destination = ? AND {UNPROVEN} AND {among}");
        self.write(|transaction| Ok(transaction.execute(&sql, [destination])?))
    }

    /// Queues for a destination what older firmware delivered only to others that are no longer
    /// configured, and says how many objects that was. Call it after reviewing every configured one.
    pub fn take_over_unproven(&self, destination: &str) -> Result<usize> {
        let sql = format!(
            "INSERT OR IGNORE INTO deliveries (object_id, destination, turn)
             SELECT object_id, ?, {CHRONIC} FROM deliveries d WHERE {UNPROVEN} AND full_copy
             AND destination NOT IN (SELECT name FROM destinations) AND {ON_THE_BOX}
             AND NOT EXISTS (SELECT 1 FROM deliveries WHERE object_id = d.object_id AND {PROVEN_COPY})"
        );
        self.write(|transaction| Ok(transaction.execute(&sql, [destination])?))
    }
}
