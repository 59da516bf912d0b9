//! Making room. Records are kept for ever; only files are pruned.

use rusqlite::{Params, Transaction};

use crate::database::rows;
use crate::error::At;
use crate::proofs::PROVEN_COPY;
use crate::{ObjectId, Result, Store};

/// The box itself has no more use for the file.
const FINISHED_WITH: &str = "NOT pruned AND awaits IS NULL
    AND (SELECT state FROM studies WHERE id = o.study_id) = 'settled'
    AND NOT EXISTS (SELECT 1 FROM revisions WHERE study_id = o.study_id AND NOT reported)";

fn not_owed(object: &str) -> String {
    format!(
        "NOT EXISTS (SELECT 1 FROM deliveries WHERE object_id = {object}.id AND state NOT IN ('delivered', 'skipped'))"
    )
}

/// An archive may drop the second of two objects under one UID and still report success, so its word
/// is not enough for either.
fn safe_elsewhere(object: &str) -> String {
    let confirmed =
        format!("EXISTS (SELECT 1 FROM deliveries WHERE object_id = {object}.id AND {PROVEN_COPY})");
    format!("(NOT {object}.uid_conflict AND {confirmed} AND {})", not_owed(object))
}

/// A report that no destination takes goes with its study's images. What it says stays in the index.
fn dispensable() -> String {
    format!(
        "({} OR o.origin = 'report' AND {} AND NOT EXISTS (SELECT 1 FROM objects image
            WHERE image.study_id = o.study_id AND image.origin = 'camera' AND NOT image.pruned AND NOT {}))",
        safe_elsewhere("o"),
        not_owed("o"),
        safe_elsewhere("image"),
    )
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DiskSpace {
    pub total: u64,
    pub free: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pruned {
    pub objects: u64,
    pub bytes: u64,
}

impl Store {
    pub fn disk_space(&self) -> Result<DiskSpace> {
        let disk = rustix::fs::statvfs(self.directory()).map_err(std::io::Error::from).at(self.directory())?;
        Ok(DiskSpace {
            total: disk.f_blocks.saturating_mul(disk.f_frsize),
            free: disk.f_bavail.saturating_mul(disk.f_frsize),
        })
    }

    /// Prunes what is safe elsewhere of the oldest study that has any such object. Prunes nothing when
    /// there is none.
    pub fn prune_oldest_study(&self) -> Result<Pruned> {
        let prunable = format!("{FINISHED_WITH} AND {}", dispensable());
        let oldest = format!("SELECT study_id FROM objects o WHERE {prunable} ORDER BY study_id LIMIT 1");
        // Searched outside the write lock, as it may pass over every object on a box that is full.
        let Some(study) =
            self.read(|connection| rows(connection, &oldest, [], |row| row.get::<_, i64>(0)))?.pop()
        else {
            return Ok(Pruned::default());
        };
        self.write(|transaction| self.prune(transaction, &format!("study_id = ? AND {prunable}"), [study]))
    }

    /// Prunes all but the newest `keep` studies. With `even_undelivered`, that destroys only copies.
    pub fn prune_all_but(&self, keep: u32, even_undelivered: bool) -> Result<Pruned> {
        let safety = if even_undelivered { "TRUE".into() } else { dispensable() };
        let condition = format!(
            "study_id <= (SELECT id FROM studies ORDER BY id DESC LIMIT 1 OFFSET ?) AND {FINISHED_WITH} AND {safety}"
        );
        self.write(|transaction| self.prune(transaction, &condition, [keep]))
    }

    fn prune(&self, transaction: &Transaction, condition: &str, params: impl Params) -> Result<Pruned> {
        let chosen: Vec<(ObjectId, String, i64)> = rows(
            transaction,
            &format!("SELECT id, sha256, size FROM objects o WHERE {condition}"),
            params,
            |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)),
        )?;
        let mut pruned = Pruned::default();
        for (id, sha256, size) in chosen {
            // Files go first: on a full disk the commit needs the room.
            self.remove_files(&sha256)?;
            transaction.execute("UPDATE objects SET pruned = 1 WHERE id = ?", [id])?;
            transaction.execute(
                "UPDATE deliveries SET state = 'skipped', reason = 'deleted by an engineer before delivery'
                 WHERE object_id = ? AND state NOT IN ('delivered', 'skipped')",
                [id],
            )?;
            pruned.objects += 1;
            pruned.bytes += size.unsigned_abs();
        }
        Ok(pruned)
    }
}
