//! What has become of the patients who were referred.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use fundusgate_screening::ReferralState;
use rusqlite::{Params, params};

use super::Records;

/// Referred patients, by how their referrals stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Referrals {
    states: [u64; ReferralState::ALL.len()],
    /// Their box has sent nothing of a referral, as older firmware keeps none.
    pub not_followed: u64,
}

impl Referrals {
    /// A patient who was seen counts as attended, even once the referral is closed.
    pub fn of(&self, state: ReferralState) -> u64 {
        self.states[state as usize]
    }

    /// Those of whom the box reports.
    pub fn followed(&self) -> u64 {
        self.states.iter().sum()
    }

    /// Followed or not.
    pub fn total(&self) -> u64 {
        self.followed() + self.not_followed
    }
}

/// One clinic's patients who are still awaited after their due date.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Overdue {
    pub patients: u64,
    /// Those of them whom the clinic cannot reach.
    pub unreachable: u64,
    /// The earliest due date, as YYYY-MM-DD.
    pub since: String,
}

impl Records {
    /// Keyed by box. A referral that is due `today` is not overdue yet.
    pub fn overdue(&self, today: NaiveDate) -> anyhow::Result<BTreeMap<String, Overdue>> {
        let sql = "SELECT name, patients, unreachable, since FROM boxes JOIN (
                SELECT box, count(*) patients, sum(state = ?) unreachable, min(due) since
                FROM referrals INDEXED BY referrals_awaited WHERE awaited AND due < ? GROUP BY box
            ) ON id = box";
        let rows =
            self.rows(sql, params![ReferralState::Unreachable.as_str(), today.to_string()], |row| {
                let count = |column: usize| row.get(column).map(i64::unsigned_abs);
                Ok((row.get(0)?, Overdue { patients: count(1)?, unreachable: count(2)?, since: row.get(3)? }))
            })?;
        Ok(rows.into_iter().collect())
    }

    /// Of the patients screened since a day, at one box or in the fleet.
    pub fn referrals(&self, since: NaiveDate, device: Option<&str>) -> anyhow::Result<Referrals> {
        let since = since.to_string();
        let mut found = match device {
            None => self.stages("SELECT '', stage, n FROM day_stages WHERE day >= ?", [since]),
            Some(name) => self.stages(
                "SELECT '', stage, count(*) FROM studies
                 WHERE box = (SELECT id FROM boxes WHERE name = ?) AND day >= ? AND stage IS NOT NULL GROUP BY stage",
                params![name, since],
            ),
        }?;
        Ok(found.remove("").unwrap_or_default())
    }

    /// Keyed by box, since it began.
    pub fn referrals_by_box(&self) -> anyhow::Result<BTreeMap<String, Referrals>> {
        self.stages("SELECT name, stage, n FROM box_stages JOIN boxes ON id = box WHERE n > 0", [])
    }

    /// How many patients are not followed, and at how many boxes.
    pub fn not_followed(&self) -> anyhow::Result<(i64, i64)> {
        let sql =
            "SELECT coalesce(sum(n), 0), count(*) FROM box_stages WHERE stage = 'not_followed' AND n > 0";
        Ok(self.0.query_row(sql, [], |row| Ok((row.get(0)?, row.get(1)?)))?)
    }

    /// From rows of a key, a stage and a count.
    fn stages(&self, sql: &str, params: impl Params) -> anyhow::Result<BTreeMap<String, Referrals>> {
        let mut all: BTreeMap<String, Referrals> = BTreeMap::new();
        self.each_row(sql, params, |row| {
            let (referrals, count) =
                (all.entry(row.get(0)?).or_default(), row.get::<_, i64>(2)?.unsigned_abs());
            match row.get_ref(1)?.as_str().ok().and_then(ReferralState::from_word) {
                Some(state) => referrals.states[state as usize] += count,
                None => referrals.not_followed += count,
            }
            Ok(())
        })?;
        Ok(all)
    }
}
