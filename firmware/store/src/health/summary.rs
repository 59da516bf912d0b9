//! Counts for status and health, and whether the clinic is too busy for upkeep.

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{exists, row, rows, time};
use rusqlite::Connection;

use crate::{Error, Result, Store};

/// The ungradable rate is over this many of the latest photographs, so that it shows today's camera.
const RECENT_PHOTOGRAPHS: u32 = 200;

/// The store's counts at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub studies: u64,
    /// Objects that still have their file.
    pub objects: u64,
    pub bytes: u64,
    pub uid_conflicts: u64,
    pub awaiting_grading: u64,
    pub ungradable_rate: Option<f64>,
    pub last_received_at: Option<DateTime<Utc>>,
    pub messages_waiting: u64,
    pub oldest_message_at: Option<DateTime<Utc>>,
    pub queues: Vec<QueueSummary>,
}

/// The counts of one destination's queue.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QueueSummary {
    pub destination: String,
    /// False for one that is still owed objects but has left the configuration.
    pub configured: bool,
    /// Owed and not parked.
    pub waiting: u64,
    pub parked: u64,
    pub delivered: u64,
    pub skipped: u64,
    pub oldest_waiting_at: Option<DateTime<Utc>>,
}

/// What the cameras are doing. It changes with every image and procedure step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Activity {
    pub unsettled: bool,
    /// The latest camera object's id and time of arrival.
    pub last_image: Option<(i64, DateTime<Utc>)>,
    /// The latest procedure step, if it is under way.
    pub step: Option<String>,
}

impl Store {
    /// Counts the studies, objects and queues.
    pub fn summary(&self) -> Result<Summary> {
        self.read(|connection| {
            let number = |sql: &str| -> Result<Option<i64>> {
                Ok( row(connection, sql, [], |row| row.get(0))?.flatten())
            };
            let count = |sql: &str| Ok::<_, Error>(number(sql)?.unwrap_or(0).unsigned_abs());
            let ungradable_rate = "SELECT avg(status = 'ungradable') FROM (
                SELECT result ->> 'status' AS status FROM objects WHERE status != 'not_graded' ORDER BY id DESC LIMIT ?)";
            Ok(Summary {
                studies: count("SELECT count(*) FROM studies")?,
                objects: count("SELECT count(*) FROM objects WHERE NOT pruned")?,
                bytes: count("SELECT sum(size) FROM objects WHERE NOT pruned")?,
                uid_conflicts: count("SELECT count(*) FROM objects WHERE uid_conflict")?,
                awaiting_grading: count("SELECT count(*) FROM objects WHERE awaits = 'grade'")?,
                ungradable_rate: row(connection, ungradable_rate, [RECENT_PHOTOGRAPHS], |row| row.get(0))?.flatten(),
                last_received_at: number("SELECT received_at FROM objects ORDER BY id DESC LIMIT 1")?.map(time),
                messages_waiting: count("SELECT count(*) FROM messages")?,
                oldest_message_at: number("SELECT queued_at FROM messages ORDER BY id LIMIT 1")?.map(time),
                queues: queues(connection)?,
            })
        })
    }

    /// What the cameras are doing now.
    pub fn activity(&self) -> Result<Activity> {
        self.read(|connection| {
            let unsettled = "SELECT 1 FROM studies WHERE state != 'settled' LIMIT 1";
            let image =
                "SELECT id, received_at FROM objects WHERE origin = 'camera' ORDER BY id DESC LIMIT 1";
            let step = "SELECT iif(finished, NULL, uid) FROM steps ORDER BY rowid DESC LIMIT 1";
            Ok(Activity {
                unsettled: exists(connection, unsettled, [])?,
                last_image: row(connection, image, [], |row| Ok((row.get(0)?, time(row.get(1)?))))?,
                step: row(connection, step, [], |row| row.get(0))?.flatten(),
            })
        })
    }
}

fn queues(connection: &Connection) -> Result<Vec<QueueSummary>> {
    let sql = "
        WITH states AS (
            SELECT destination, state, count(*) AS n, min(object_id) AS first,
                state NOT IN ('delivered', 'skipped', 'parked') AS waiting
            FROM deliveries GROUP BY destination, state
            UNION ALL SELECT name, '', 0, NULL, FALSE FROM destinations
        ), totals AS (
            SELECT destination, max(state = '') AS configured, sum(n * waiting) AS owed,
                sum(n * (state = 'parked')) AS parked, sum(n * (state = 'delivered')) AS delivered,
                sum(n * (state = 'skipped')) AS skipped, min(iif(waiting, first, NULL)) AS oldest
            FROM states GROUP BY destination
        )
        SELECT *, (SELECT received_at FROM objects WHERE id = oldest) AS oldest_at
        FROM totals WHERE configured OR owed OR parked ORDER BY destination";
    Ok(rows(connection, sql, [], |row| {
        let count = |column: &str| row.get(column).map(i64::unsigned_abs);
        Ok(QueueSummary {
            destination: row.get("destination")?,
            configured: row.get("configured")?,
            waiting: count("owed")?,
            parked: count("parked")?,
            delivered: count("delivered")?,
            skipped: count("skipped")?,
            oldest_waiting_at: row.get::<_, Option<i64>>("oldest_at")?.map(time),
        })
    })?)
}
