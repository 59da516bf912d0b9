//! The early signs of a failing clinic, for health.

use chrono::{DateTime, Utc};
use fundusgate_database::sql::time;
use fundusgate_messages::{Camera, Restarts};

use crate::{Result, Store};

/// Each camera's rates are over its share of this many of the latest objects.
const RECENT_OBJECTS: u32 = 1000;
/// With no peers listed anyone may send, under any title, and health must stay small.
const MOST_CAMERAS: u32 = 8;

impl Store {
    /// Records that the daemon has started, or that it has stopped in good order.
    pub fn note_running(&self, running: bool) -> Result<()> {
        let sql = "UPDATE runs SET starts = starts + ?1, unclean = unclean + (?1 AND running), running = ?1";
        self.execute(sql, [running]).map(drop)
    }

    /// How often the daemon has started again.
    pub fn restarts(&self) -> Result<Restarts> {
        let sql = "SELECT max(starts - 1, 0), unclean FROM runs";
        let read = |row: &rusqlite::Row| Ok(Restarts { total: row.get(0)?, unclean: row.get(1)? });
        Ok(self.row(sql, [], read)?.unwrap_or_default())
    }

    /// Each camera's recent rates, busiest first. The store knows nothing of their dust.
    pub fn cameras(&self) -> Result<Vec<Camera>> {
        let sql = "SELECT source, count(*), round(avg(result ->> 'status' = 'ungradable'), 3),
                round(avg(result ->> 'referable'), 3)
            FROM (SELECT source, result FROM objects ORDER BY id DESC LIMIT ?)
            WHERE result ->> 'status' != 'not_graded' GROUP BY source ORDER BY 2 DESC, 1 LIMIT ?";
        self.rows(sql, [RECENT_OBJECTS, MOST_CAMERAS], |row| {
            Ok(Camera {
                name: row.get(0)?,
                photographs: row.get(1)?,
                ungradable_rate: row.get(2)?,
                referral_rate: row.get(3)?,
                dust: 0,
            })
        })
    }

    /// When the oldest object arrived that a destination is still owed or, if there is no destination,
    /// that none has a full copy of.
    pub fn oldest_undelivered(&self) -> Result<Option<DateTime<Utc>>> {
        let sql = "SELECT received_at FROM objects WHERE id = CASE WHEN EXISTS (SELECT 1 FROM destinations)
            THEN (SELECT min(object_id) FROM deliveries WHERE state NOT IN ('delivered', 'skipped'))
            ELSE (SELECT min(id) FROM objects o WHERE NOT pruned
                AND NOT EXISTS (SELECT 1 FROM deliveries WHERE object_id = o.id AND full_copy)) END";
        Ok(self.row(sql, [], |row| row.get(0))?.map(time))
    }
}
