//! What the daemon has noticed: the state of its links and parts, and who has called.

use chrono::{DateTime, Utc};
use fundusgate_database::sql::{now, time};
use fundusgate_messages::Condition;
use rusqlite::params;

use crate::running_time::CLINIC_DAY;
use crate::{Result, Store};

const CALLERS_KEPT: u32 = 50;

/// A device that has opened an association, or tried to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Caller {
    pub ae_title: String,
    pub host: String,
    pub admitted: bool,
    pub called_at: DateTime<Utc>,
}

impl Store {
    /// Records a part's state, and says whether that changed it. Costs no write when it did not.
    pub fn set_condition(&self, name: &str, fault: Option<&str>) -> bool {
        // Changed first, so that `record_conditions` cannot write the older state over this one.
        let earlier = self
            .unrecorded()
            .get_mut(name)
            .map(|known| std::mem::replace(&mut known.fault, fault.map(Into::into)));
        let recorded = self.record_condition(name, fault);
        let mut unrecorded = self.unrecorded();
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
        if self.has_row(same, params![name, fault])? {
            return Ok(false);
        }
        let sql = "INSERT INTO conditions VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE
            SET since = iif(fault IS NOT NULL AND ?2 IS NOT NULL, since, ?3), fault = ?2";
        self.execute(sql, params![name, fault, now()])?;
        Ok(true)
    }

    /// Forgets every state, as they may be of links that are no longer configured.
    pub fn clear_conditions(&self) -> Result<()> {
        self.unrecorded().clear();
        let cleared = self.execute("DELETE FROM conditions", []);
        if cleared.is_err() {
            for stale in self.recorded_conditions()? {
                self.set_condition(&stale.name, None);
            }
        }
        Ok(())
    }

    /// Writes the states that the disk would not take earlier, so that other processes see them too.
    pub fn record_conditions(&self) {
        self.unrecorded().retain(|name, state| self.record_condition(name, state.fault.as_deref()).is_err());
    }

    /// The state of every link and part, written or not.
    pub fn conditions(&self) -> Result<Vec<Condition>> {
        let mut conditions = self.recorded_conditions()?;
        let unrecorded = self.unrecorded();
        conditions.retain(|condition| !unrecorded.contains_key(&condition.name));
        conditions.extend(unrecorded.values().cloned());
        Ok(conditions)
    }

    fn recorded_conditions(&self) -> Result<Vec<Condition>> {
        self.rows("SELECT name, fault, since FROM conditions ORDER BY name", [], |row| {
            Ok(Condition { name: row.get(0)?, fault: row.get(1)?, since: time(row.get(2)?) })
        })
    }

    /// Remembers a calling device, so that set-up can offer it.
    pub fn note_caller(&self, ae_title: &str, host: &str, admitted: bool) -> Result<()> {
        // A camera calls for every image, and each write here would cost it a sync.
        let recent = "SELECT 1 FROM callers WHERE (ae_title, host, admitted) = (?, ?, ?) AND abs(called_at - ?) < 600000";
        let caller = params![ae_title, host, admitted, now()];
        if self.has_row(recent, caller)? {
            return Ok(());
        }
        self.write(|transaction| {
            transaction.execute("INSERT OR REPLACE INTO callers VALUES (?, ?, ?, ?)", caller)?;
            let trim = "DELETE FROM callers WHERE rowid NOT IN (SELECT rowid FROM callers ORDER BY rowid DESC LIMIT ?)";
            transaction.execute(trim, [CALLERS_KEPT])?;
            Ok(())
        })
    }

    /// When a device was last refused, if that was within a clinic's day and it has not got in since.
    pub fn last_refusal(&self) -> Result<Option<DateTime<Utc>>> {
        let sql = "SELECT called_at FROM callers c WHERE NOT admitted AND abs(called_at - ?) < ? AND NOT EXISTS (
            SELECT 1 FROM callers later WHERE later.rowid > c.rowid AND later.host = c.host AND later.admitted)
            ORDER BY rowid DESC";
        Ok(self.row(sql, [now(), CLINIC_DAY.as_millis() as i64], |row| row.get(0))?.map(time))
    }

    /// The devices that have called, latest first.
    pub fn callers(&self) -> Result<Vec<Caller>> {
        self.rows("SELECT ae_title, host, admitted, called_at FROM callers ORDER BY rowid DESC", [], |row| {
            Ok(Caller {
                ae_title: row.get(0)?,
                host: row.get(1)?,
                admitted: row.get(2)?,
                called_at: time(row.get(3)?),
            })
        })
    }
}
