//! Each destination's queue.

use rusqlite::{Transaction, params};

use crate::database::rows;
use crate::{Object, ObjectId, Origin, Result, Store, StudyId};

#[derive(Clone, Debug)]
pub struct Delivery {
    pub object: Object,
    /// Failures that were this object's own, not the link's.
    pub attempts: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Parked {
    pub object: ObjectId,
    pub sop_instance_uid: String,
    pub destination: String,
    pub reason: String,
}

impl Store {
    /// Sets the destinations that new objects are queued for. One that is new here is also owed
    /// whatever no destination has a full copy of, so that images taken before set-up get out.
    pub fn set_destinations(&self, names: &[String]) -> Result<()> {
        self.write(|transaction| {
            let known: Vec<String> = rows(transaction, "SELECT name FROM destinations", [], |row| row.get(0))?;
            for name in known.iter().filter(|name| !names.contains(name)) {
                transaction.execute("DELETE FROM destinations WHERE name = ?", [name])?;
            }
            for name in names.iter().filter(|name| !known.contains(name)) {
                transaction.execute("INSERT INTO destinations (name) VALUES (?)", [name])?;
                transaction.execute(
                    "INSERT OR IGNORE INTO deliveries (object_id, destination, urgent)
                     SELECT o.id, ?, o.origin = 'report' OR s.outcome IS 'refer' OR s.outcome IS 'refer_ungradable'
                     FROM objects o JOIN studies s ON s.id = o.study_id
                     WHERE NOT pruned AND NOT EXISTS (SELECT 1 FROM deliveries WHERE object_id = o.id AND full_copy)",
                    [name],
                )?;
            }
            Ok(())
        })
    }

    /// What to send next: urgent objects first, and those that keep failing last.
    pub fn pending_deliveries(&self, destination: &str, most: u32) -> Result<Vec<Delivery>> {
        self.read(|connection| {
            let next =
                "SELECT object_id, attempts FROM deliveries WHERE destination = ? AND state = 'pending'
                        ORDER BY attempts, urgent DESC, object_id LIMIT ?";
            rows(connection, next, params![destination, most], |row| Ok((row.get(0)?, row.get(1)?)))?
                .into_iter()
                .map(|(id, attempts)| Ok(Delivery { object: self.object_in(connection, id)?, attempts }))
                .collect()
        })
    }

    /// `full_copy` is false for a copy that could not stand in for ours, such as a de-identified one.
    pub fn mark_delivered(&self, object: ObjectId, destination: &str, full_copy: bool) -> Result<()> {
        self.update_delivery(
            object,
            destination,
            "state = 'delivered', reason = NULL, full_copy = ?3",
            full_copy,
        )
    }

    /// The destination is not meant to have this object.
    pub fn mark_skipped(&self, object: ObjectId, destination: &str, reason: &str) -> Result<()> {
        self.update_delivery(object, destination, "state = 'skipped', reason = ?3", reason)
    }

    /// The destination refused for good. It is still owed the object, but gets it only when told to retry.
    pub fn mark_parked(&self, object: ObjectId, destination: &str, reason: &str) -> Result<()> {
        self.update_delivery(object, destination, "state = 'parked', reason = ?3", reason)
    }

    /// Sends the object to the back of the queue.
    pub fn mark_failed(&self, object: ObjectId, destination: &str, reason: &str) -> Result<()> {
        self.update_delivery(object, destination, "attempts = attempts + 1, reason = ?3", reason)
    }

    /// Oldest first.
    pub fn parked_deliveries(&self, most: u32) -> Result<Vec<Parked>> {
        self.read(|connection| {
            let parked = "SELECT id, sop_instance_uid, destination, coalesce(reason, '')
                          FROM deliveries JOIN objects ON id = object_id WHERE state = 'parked' ORDER BY id LIMIT ?";
            rows(connection, parked, [most], |row| {
                Ok(Parked {
                    object: row.get(0)?,
                    sop_instance_uid: row.get(1)?,
                    destination: row.get(2)?,
                    reason: row.get(3)?,
                })
            })
        })
    }

    /// Queues parked objects again, for one destination or all, and says how many.
    pub fn retry_parked(&self, destination: Option<&str>) -> Result<usize> {
        self.write(|transaction| {
            let retry = "UPDATE deliveries SET state = 'pending', attempts = 0
                         WHERE state = 'parked' AND destination = coalesce(?, destination)";
            Ok(transaction.execute(retry, [destination])?)
        })
    }

    /// Gives up what a destination is still owed, and says how many objects that was.
    pub fn forget_destination(&self, destination: &str) -> Result<usize> {
        self.write(|transaction| {
            let forget =
                "DELETE FROM deliveries WHERE destination = ? AND state NOT IN ('delivered', 'skipped')";
            Ok(transaction.execute(forget, [destination])?)
        })
    }

    fn update_delivery(
        &self,
        object: ObjectId,
        destination: &str,
        assignments: &str,
        value: impl rusqlite::ToSql,
    ) -> Result<()> {
        let sql = format!("UPDATE deliveries SET {assignments} WHERE object_id = ?1 AND destination = ?2");
        self.write(|transaction| {
            transaction.prepare_cached(&sql)?.execute(params![object, destination, value])?;
            Ok(())
        })
    }
}

pub(crate) fn enqueue(
    transaction: &Transaction,
    object: ObjectId,
    study: StudyId,
    origin: Origin,
) -> Result<()> {
    transaction
        .prepare_cached(
            "INSERT INTO deliveries (object_id, destination, urgent)
             SELECT ?, name, ? OR outcome IS 'refer' OR outcome IS 'refer_ungradable'
             FROM destinations, studies WHERE studies.id = ?",
        )?
        .execute(params![object, origin == Origin::Report, study])?;
    Ok(())
}

pub(crate) fn make_urgent(transaction: &Transaction, study: StudyId) -> Result<()> {
    transaction.execute(
        "UPDATE deliveries SET urgent = 1 WHERE NOT urgent AND object_id IN (SELECT id FROM objects WHERE study_id = ?)",
        [study],
    )?;
    Ok(())
}

/// A fresh copy deserves a fresh try: the old one may have been parked because its file was damaged.
pub(crate) fn unpark_object(transaction: &Transaction, object: ObjectId) -> Result<()> {
    let unpark =
        "UPDATE deliveries SET state = 'pending', attempts = 0 WHERE object_id = ? AND state = 'parked'";
    transaction.execute(unpark, [object])?;
    Ok(())
}
