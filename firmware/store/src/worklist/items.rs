//! The copy of the upstream worklist.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use fundusgate_database::sql::rows;
use rusqlite::params;

use crate::running_time::running_time_in;
use crate::{Result, Store};

/// How many items are kept. Beyond this, those that upstream confirmed longest ago are dropped.
pub const MOST_WORKLIST_ITEMS: usize = 5000;

/// A scheduled procedure step from upstream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorklistItem {
    /// The same for every copy of one scheduled step.
    pub identity: String,
    /// YYYYMMDD.
    pub date: String,
    pub data_set: Vec<u8>,
}

impl Store {
    /// Keeps items for at least `lifetime` of running time. `all_of` gives the dates, if any, for which
    /// these are all that upstream has: other items of those dates were cancelled or done.
    pub fn keep_worklist_items(
        &self,
        items: &[WorklistItem],
        all_of: Option<RangeInclusive<String>>,
        lifetime: Duration,
    ) -> Result<()> {
        self.write(|transaction| {
            if let Some(dates) = all_of {
                let current: HashSet<_> = items.iter().map(|item| &item.identity).collect();
                let dated = "SELECT identity FROM worklist_items WHERE date BETWEEN ? AND ?";
                let known: Vec<String> =
                    rows(transaction, dated, [dates.start(), dates.end()], |row| row.get(0))?;
                for identity in known.iter().filter(|identity| !current.contains(identity)) {
                    transaction.execute("DELETE FROM worklist_items WHERE identity = ?", [identity])?;
                }
            }
            // A day's slack spares the flash memory a rewrite of every item at every refresh.
            let mut keep = transaction.prepare_cached(
                "INSERT INTO worklist_items VALUES (?1, ?2, ?3 + 24 * 60, ?4) ON CONFLICT DO UPDATE
                 SET expires = excluded.expires, data_set = ?4 WHERE expires < ?3 OR data_set != ?4",
            )?;
            let expires = running_time_in(transaction, lifetime)?;
            for item in items {
                keep.execute(params![item.identity, item.date, expires, item.data_set])?;
            }
            transaction.execute(
                "DELETE FROM worklist_items WHERE rowid IN
                    (SELECT rowid FROM worklist_items ORDER BY expires DESC, rowid DESC LIMIT -1 OFFSET ?)",
                [MOST_WORKLIST_ITEMS as i64],
            )?;
            Ok(())
        })
    }

    /// How many of the kept items are for these dates.
    pub fn count_worklist_items(&self, dates: &RangeInclusive<String>) -> Result<u32> {
        let count = "SELECT count(*) FROM worklist_items WHERE date BETWEEN ? AND ?";
        self.read(|connection| {
            Ok(connection.query_row(count, [dates.start(), dates.end()], |row| row.get(0))?)
        })
    }

    /// The data sets of the kept items, by date.
    pub fn worklist_items(&self) -> Result<Vec<Vec<u8>>> {
        self.rows("SELECT data_set FROM worklist_items ORDER BY date, rowid", [], |row| row.get(0))
    }
}
