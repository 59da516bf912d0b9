//! Deliveries that are no ground for pruning: those stored with a warning, and those of older firmware.

use fundusgate_database::sql::rows;
use fundusgate_screening::DeliveryProof;
use rusqlite::{Connection, params};

use super::turns::EARLY_FAILURES;
use crate::{ObjectId, Result, Store};

/// What to do about the deliveries that older firmware recorded for a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Review {
    /// Count them as proven.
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
        self.execute(sql, params![object, destination, warning]).map(drop)
    }

    /// Counts what a destination has stored with this warning as full copies.
    pub fn trust_warning(&self, destination: &str, warning: u16) -> Result<()> {
        let sql = "UPDATE deliveries SET warning = NULL, full_copy = state = 'delivered'
                   WHERE destination = ? AND warning = ?";
        self.execute(sql, params![destination, warning]).map(drop)
    }

    /// What was stored with a warning and is still on the box, by destination.
    pub fn warned_deliveries(&self) -> Result<Vec<Warned>> {
        let sql = "SELECT destination, warning, count(*) FROM deliveries WHERE warning IS NOT NULL
                   AND state = 'delivered' AND NOT (SELECT pruned FROM objects WHERE id = object_id) GROUP BY 1, 2";
        self.rows(sql, [], |row| {
            Ok(Warned { destination: row.get(0)?, warning: row.get(1)?, objects: row.get(2)? })
        })
    }

    /// Whether some destination is known to have a copy that can stand in for the box's own.
    pub fn has_proven_copy(&self, object: ObjectId) -> Result<bool> {
        self.read(|connection| has_proven_copy(connection, object))
    }

    /// Applies `review` to what older firmware delivered to a destination, and says how many objects that was.
    pub fn review_deliveries(&self, destination: &str, review: Review) -> Result<usize> {
        match review {
            Review::Accept => self.execute(
                "UPDATE deliveries SET proven = 1
                 WHERE destination = ? AND NOT proven AND state IN ('delivered', 'uncommitted')",
                [destination],
            ),
            Review::AskForCommitment => self.execute(
                "UPDATE deliveries SET state = 'uncommitted', full_copy = 0, ticket = NULL
                 WHERE destination = ? AND NOT proven AND state IN ('delivered', 'uncommitted')
                 AND state = 'delivered' AND NOT (SELECT pruned FROM objects WHERE id = object_id)",
                [destination],
            ),
            // At the back of the queue, so that today's patients do not wait for last year's.
            Review::SendAgain => self.execute(
                "UPDATE deliveries SET state = 'pending', full_copy = 0, ticket = NULL, reason = NULL, urgent = 0, turn = ?
                 WHERE destination = ? AND NOT proven AND state IN ('delivered', 'uncommitted')
                 AND NOT (SELECT pruned FROM objects WHERE id = object_id)",
                params![EARLY_FAILURES, destination],
            ),
        }
    }

    /// Queues for a destination what older firmware delivered only to others that are no longer
    /// configured, and says how many objects that was. Call it after reviewing every configured one.
    pub fn take_over_unproven(&self, destination: &str) -> Result<usize> {
        let unproven =
            "SELECT object_id FROM deliveries WHERE NOT proven AND state IN ('delivered', 'uncommitted')
            AND full_copy AND destination NOT IN (SELECT name FROM destinations)
            AND NOT (SELECT pruned FROM objects WHERE id = object_id)";
        self.write(|transaction| {
            let mut queue = transaction.prepare(
                "INSERT OR IGNORE INTO deliveries (object_id, destination, turn) VALUES (?, ?, ?)",
            )?;
            let mut queued = 0;
            for object in rows(transaction, unproven, [], |row| row.get(0))? {
                if !has_proven_copy(transaction, object)? {
                    queued += queue.execute(params![object, destination, EARLY_FAILURES])?;
                }
            }
            Ok(queued)
        })
    }
}

pub(super) fn has_proven_copy(connection: &Connection, object: ObjectId) -> Result<bool> {
    Ok(of_object(connection, object)?.iter().any(DeliveryProof::is_proven_copy))
}

/// One for each destination that the object was queued for.
pub(crate) fn of_object(connection: &Connection, object: ObjectId) -> Result<Vec<DeliveryProof>> {
    let sql = "SELECT state NOT IN ('delivered', 'skipped'), full_copy, proven, warning IS NOT NULL
               FROM deliveries WHERE object_id = ?";
    Ok(rows(connection, sql, [object], |row| {
        Ok(DeliveryProof {
            is_owed: row.get(0)?,
            full_copy: row.get(1)?,
            proven: row.get(2)?,
            has_warning: row.get(3)?,
        })
    })?)
}
