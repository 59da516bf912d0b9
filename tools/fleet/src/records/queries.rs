//! What the page, the metrics and the commands read.

use std::collections::{BTreeMap, HashMap};

use chrono::{DateTime, NaiveDate, Utc};
use fundusgate_messages::Health;
use fundusgate_screening::Outcome;
use rusqlite::{Params, params};

use super::Records;

/// A box as last heard of.
#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    /// Its clinic's name, or empty.
    pub clinic: String,
    /// By its last status.
    pub connected: bool,
    /// `None` if it has never connected.
    pub heard_at: Option<DateTime<Utc>>,
    pub enrolled_at: Option<DateTime<Utc>>,
    pub is_retired: bool,
    /// Each is empty while unknown.
    pub version: String,
    pub model: String,
    pub health: Option<Health>,
    pub health_at: Option<DateTime<Utc>>,
    pub unclean_restarts_lately: u32,
    /// Its last message that could not be read, and why.
    pub unreadable: Option<(DateTime<Utc>, String)>,
    /// Cameras, and what has changed in each.
    pub drift: Vec<(String, String)>,
}

/// Studies by outcome.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally([u64; Outcome::ALL.len()]);

impl Tally {
    /// The studies with this outcome.
    pub fn of(&self, outcome: Outcome) -> u64 {
        self.0[outcome as usize]
    }

    /// Whatever their outcome.
    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    /// Without those who were out of scope, or had no photograph.
    pub fn screened(&self) -> u64 {
        self.total() - self.of(Outcome::NotScreened)
    }

    /// For disease, or as ungradable.
    pub fn referred(&self) -> u64 {
        self.of(Outcome::Refer) + self.of(Outcome::ReferUngradable)
    }
}

impl Records {
    /// By name, without those that are retired.
    pub fn devices(&self) -> anyhow::Result<Vec<Device>> {
        let mut devices = self.devices_where("NOT retired", [])?;
        devices.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        Ok(devices)
    }

    /// Retired or not.
    pub fn device(&self, name: &str) -> anyhow::Result<Option<Device>> {
        Ok(self.devices_where("b.name = ?", [name])?.pop())
    }

    fn devices_where(&self, condition: &str, params: impl Params + Copy) -> anyhow::Result<Vec<Device>> {
        let mut drift: HashMap<i64, Vec<_>> = HashMap::new();
        let drifting = format!(
            "SELECT box, c.name, finding FROM cameras c JOIN boxes b ON id = box WHERE finding IS NOT NULL AND {condition}"
        );
        self.each_row(&drifting, params, |row| {
            drift.entry(row.get(0)?).or_default().push((row.get(1)?, row.get(2)?));
            Ok(())
        })?;
        let all = format!(
            "SELECT id, name, connected, nullif(heard_at, 0), version, model, message, received_at,
                max(unclean - unclean_then, 0), unreadable_at, unreadable, clinic, enrolled_at, retired
             FROM boxes b LEFT JOIN health ON box = id WHERE {condition}"
        );
        let mut devices = Vec::new();
        self.each_row(&all, params, |row| {
            let time = |column: usize| {
                row.get::<_, Option<i64>>(column).map(|at| DateTime::from_timestamp_millis(at?))
            };
            devices.push(Device {
                name: row.get(1)?,
                connected: row.get(2)?,
                clinic: row.get(11)?,
                heard_at: time(3)?,
                enrolled_at: time(12)?,
                is_retired: row.get(13)?,
                version: row.get(4)?,
                model: row.get(5)?,
                health: row.get_ref(6)?.as_str().ok().and_then(|text| serde_json::from_str(text).ok()),
                health_at: time(7)?,
                unclean_restarts_lately: row.get(8)?,
                unreadable: time(9)?.zip(row.get(10)?),
                drift: drift.remove(&row.get(0)?).unwrap_or_default(),
            });
            Ok(())
        })?;
        Ok(devices)
    }

    /// Keyed by YYYY-MM-DD, for one box or the fleet. A day without studies is left out.
    pub fn days(&self, since: NaiveDate, device: Option<&str>) -> anyhow::Result<BTreeMap<String, Tally>> {
        let since = since.to_string();
        match device {
            None => self.tallies("SELECT day, outcome, n FROM days WHERE day >= ?", [since]),
            Some(name) => self.tallies(
                "SELECT day, outcome, count(*) FROM studies
                 WHERE box = (SELECT id FROM boxes WHERE name = ?) AND day >= ? GROUP BY day, outcome",
                params![name, since],
            ),
        }
    }

    /// Keyed by box, for a month written YYYY-MM.
    pub fn clinics(&self, month: &str) -> anyhow::Result<BTreeMap<String, Tally>> {
        self.tallies(
            "SELECT name, outcome, n FROM months JOIN boxes ON id = box WHERE month = ? AND n > 0",
            [month],
        )
    }

    /// Those with studies, latest first.
    pub fn months(&self) -> anyhow::Result<Vec<String>> {
        let months = self.tallies("SELECT substr(day, 1, 7), outcome, n FROM days", [])?;
        Ok(months.into_keys().rev().collect())
    }

    /// Since the fleet began.
    pub fn all_studies(&self) -> anyhow::Result<Tally> {
        Ok(self.tallies("SELECT '', outcome, n FROM days", [])?.remove("").unwrap_or_default())
    }

    /// How many messages were of one of the `MESSAGE_KINDS`.
    pub fn counter(&self, name: &str) -> anyhow::Result<i64> {
        Ok(self
            .0
            .query_row("SELECT coalesce(sum(n), 0) FROM counters WHERE name = ?", [name], |row| row.get(0))?)
    }

    /// From rows of a key, an outcome and a count.
    fn tallies(&self, sql: &str, params: impl Params) -> anyhow::Result<BTreeMap<String, Tally>> {
        let mut tallies: BTreeMap<String, Tally> = BTreeMap::new();
        self.each_row(sql, params, |row| {
            if let Some(outcome) = row.get_ref(1)?.as_str().ok().and_then(Outcome::from_word) {
                tallies.entry(row.get(0)?).or_default().0[outcome as usize] +=
                    row.get::<_, i64>(2)?.unsigned_abs();
            }
            Ok(())
        })?;
        Ok(tallies)
    }
}
