//! Objects that an archive has stored and has yet to commit to keeping.

use rusqlite::params;

use crate::{ObjectId, Result, Store};

/// After this many, sending the object again is only a waste of the link.
const MOST_FAILED_COMMITMENTS: u32 = 10;

/// An object as a commitment request names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instance {
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
}

/// A destination's uncommitted objects under one ticket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Uncommitted {
    /// `None` for those that have not been asked about.
    pub ticket: Option<String>,
    /// The archive has refused to commit each of them at least once.
    pub failed_before: bool,
}

impl Store {
    /// Records that the archive has the object, which counts as delivered only once it is committed.
    pub fn mark_uncommitted(&self, object: ObjectId, destination: &str) -> Result<()> {
        let reason = "stored, and not yet committed";
        let change = "state = 'uncommitted', proven = 1, ticket = NULL, reason = ?3";
        self.update_delivery(object, destination, change, reason)
    }

    /// What a destination has stored and not yet committed, by ticket.
    pub fn uncommitted(&self, destination: &str) -> Result<Vec<Uncommitted>> {
        let sql = "SELECT ticket, min(failed_commitments) > 0 FROM deliveries
                   WHERE destination = ? AND state = 'uncommitted' GROUP BY ticket";
        self.rows(sql, [destination], |row| {
            Ok(Uncommitted { ticket: row.get(0)?, failed_before: row.get(1)? })
        })
    }

    /// Puts up to `most` objects that have no ticket under this one.
    pub fn issue_ticket(&self, destination: &str, ticket: &str, most: u32) -> Result<()> {
        let sql =
            "UPDATE deliveries SET ticket = ?2 WHERE destination = ?1 AND object_id IN (SELECT object_id
            FROM deliveries WHERE destination = ?1 AND state = 'uncommitted' AND ticket IS NULL LIMIT ?3)";
        self.execute(sql, params![destination, ticket, most]).map(drop)
    }

    /// What is still unanswered under a ticket.
    pub fn ticket_instances(&self, ticket: &str) -> Result<Vec<Instance>> {
        let sql =
            "SELECT DISTINCT sop_class_uid, sop_instance_uid FROM deliveries JOIN objects ON id = object_id
            WHERE ticket = ? AND state = 'uncommitted'";
        self.rows(sql, [ticket], |row| {
            Ok(Instance { sop_class_uid: row.get(0)?, sop_instance_uid: row.get(1)? })
        })
    }

    /// Records an archive's report. `failed` pairs instance UIDs with reasons, and those objects are
    /// queued again. Instances that are not under the ticket are ignored.
    pub fn record_commitment(
        &self,
        ticket: &str,
        committed: &[String],
        failed: &[(String, String)],
    ) -> Result<()> {
        const NAMED: &str = "ticket = ?1 AND state = 'uncommitted'
                             AND object_id IN (SELECT id FROM objects WHERE sop_instance_uid = ?2)";
        self.write(|transaction| {
            // Failures first, so that an instance in both lists is not taken for safe.
            let mut fail = transaction.prepare(&format!(
                "UPDATE deliveries SET state = iif(failed_commitments + 1 < ?4, 'pending', 'parked'), ticket = NULL,
                 failed_commitments = failed_commitments + 1, reason = ?3 WHERE {NAMED}"
            ))?;
            for (uid, reason) in failed {
                fail.execute(params![ticket, uid, reason, MOST_FAILED_COMMITMENTS])?;
            }
            let mut commit = transaction.prepare(&format!(
                "UPDATE deliveries SET state = 'delivered', full_copy = warning IS NULL, proven = 1, ticket = NULL,
                 reason = NULL WHERE {NAMED}"
            ))?;
            for uid in committed {
                commit.execute([ticket, uid])?;
            }
            Ok(())
        })
    }

    /// Counts what is uncommitted as delivered, for a destination that is no longer asked to commit.
    pub fn waive_commitment(&self, destination: &str) -> Result<()> {
        let sql = "UPDATE deliveries SET state = 'delivered', full_copy = warning IS NULL, ticket = NULL, reason = NULL
            WHERE destination = ? AND state = 'uncommitted'";
        self.execute(sql, [destination]).map(drop)
    }
}
