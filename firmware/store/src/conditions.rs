//! What the daemon has noticed: the state of its links and parts, and who has called.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use chrono::{DateTime, Utc};
use rusqlite::params;

use crate::database::{now, row, rows, time};
use crate::{Condition, Result, Store};

const CALLERS_KEPT: u32 = 50;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Caller {
    pub ae_title: String,
    pub host: String,
    pub admitted: bool,
    pub called_at: DateTime<Utc>,
}

/// States that could not be written. A disk that has failed must still show in health and on the page.
#[derive(Default)]
pub(crate) struct Unrecorded(Mutex<BTreeMap<String, Condition>>);

impl Unrecorded {
    fn by_name(&self) -> MutexGuard<'_, BTreeMap<String, Condition>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Store {
    /// Records a part's state, and says whether that changed it. Costs no write when it did not.
    pub fn set_condition(&self, name: &str, fault: Option<&str>) -> bool {
        // Changed first, so that `record_conditions` cannot write the older state over this one.
        let earlier = self
            .unrecorded()
            .by_name()
            .get_mut(name)
            .map(|known| std::mem::replace(&mut known.fault, fault.map(Into::into)));
        let recorded = self.record_condition(name, fault);
        let mut unrecorded = self.unrecorded().by_name();
        if let Ok(changed) = recorded {
            unrecorded.remove(name);
            return earlier.is_some() || changed;
        }
        let changed = earlier.is_none_or(|known| known.as_deref() != fault);
        if changed {
            let condition = Condition { name: name.into(), fault: fault.map(Into::into), since: Utc::now() };
            unrecorded.insert(name.into(), condition);
        }
        changed
    }

    fn record_condition(&self, name: &str, fault: Option<&str>) -> Result<bool> {
        let same = "SELECT 1 FROM conditions WHERE name = ? AND fault IS ?";
        if self.read(|connection| row(connection, same, params![name, fault], |_| Ok(())))?.is_some() {
            return Ok(false);
        }
        self.write(|transaction| {
            transaction.execute(
                "INSERT INTO conditions VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE
                 SET since = iif(fault IS NOT NULL AND ?2 IS NOT NULL, since, ?3), fault = ?2",
                params![name, fault, now()],
            )?;
            Ok(true)
        })
    }

    /// Forgets every state, as they may be of links that are no longer configured.
    pub fn clear_conditions(&self) -> Result<()> {
        self.unrecorded().by_name().clear();
        let cleared = self.write(|transaction| Ok(transaction.execute("DELETE FROM conditions", [])?));
        if cleared.is_err() {
            for stale in self.recorded_conditions()? {
                self.set_condition(&stale.name, None);
            }
        }
        Ok(())
    }

    /// Writes the states that the disk would not take earlier, so that other processes see them too.
    pub fn record_conditions(&self) {
        self.unrecorded()
            .by_name()
            .retain(|name, state| self.record_condition(name, state.fault.as_deref()).is_err());
    }

    pub fn conditions(&self) -> Result<Vec<Condition>> {
        let mut conditions = self.recorded_conditions()?;
        let unrecorded = self.unrecorded().by_name();
        conditions.retain(|condition| !unrecorded.contains_key(&condition.name));
        conditions.extend(unrecorded.values().cloned());
        Ok(conditions)
    }

    fn recorded_conditions(&self) -> Result<Vec<Condition>> {
        self.read(|connection| {
            rows(connection, "SELECT name, fault, since FROM conditions ORDER BY name", [], |row| {
                Ok(Condition { name: row.get(0)?, fault: row.get(1)?, since: time(row.get(2)?) })
            })
        })
    }

    /// Remembers a calling device, so that set-up can offer it.
    pub fn note_caller(&self, ae_title: &str, host: &str, admitted: bool) -> Result<()> {
        // A camera calls for every image, and each write here would cost it a sync.
        let recent = "SELECT 1 FROM callers WHERE (ae_title, host, admitted) = (?, ?, ?) AND abs(called_at - ?) < 600000";
        let caller = params![ae_title, host, admitted, now()];
        if self.read(|connection| row(connection, recent, caller, |_| Ok(())))?.is_some() {
            return Ok(());
        }
        self.write(|transaction| {
            transaction.execute("INSERT OR REPLACE INTO callers VALUES (?, ?, ?, ?)", caller)?;
            let trim = "DELETE FROM callers WHERE rowid NOT IN (SELECT rowid FROM callers ORDER BY rowid DESC LIMIT ?)";
            transaction.execute(trim, [CALLERS_KEPT])?;
            Ok(())
        })
    }

    /// Latest first.
    pub fn callers(&self) -> Result<Vec<Caller>> {
        self.read(|connection| {
            rows(
                connection,
                "SELECT ae_title, host, admitted, called_at FROM callers ORDER BY rowid DESC",
                [],
                |row| {
                    Ok(Caller {
                        ae_title: row.get(0)?,
                        host: row.get(1)?,
                        admitted: row.get(2)?,
                        called_at: time(row.get(3)?),
                    })
                },
            )
        })
    }
}
