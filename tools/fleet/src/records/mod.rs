//! The monitor's database. `serve` writes it, and the other commands read it meanwhile.

mod accounts;
mod boxes;
mod commands;
mod ingest;
mod message;
mod migrate;
mod pathway;
mod queries;
mod referrals;
mod reviews;

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use rusqlite::{Connection, Params, Row, Transaction, TransactionBehavior};

pub use self::accounts::{Account, COMMAND_LINE, Role};
pub use self::boxes::clinic_name;
pub use self::commands::{Issued, describe, describe_grade};
pub use self::ingest::MESSAGE_KINDS;
pub use self::message::{EyeResult, Received};
pub use self::queries::{Device, Tally};
pub use self::referrals::{Overdue, Referrals};
pub use self::reviews::{CameraStudies, StoredStudy, StudyKey};

/// A connection to `fleet.sqlite`.
pub struct Records(Connection);

impl Records {
    /// Makes the database if there is none, and upgrades one of an earlier format.
    pub fn open(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join("fleet.sqlite");
        Self::connect(&path).with_context(|| format!("cannot use {}", path.display()))
    }

    fn connect(path: &Path) -> anyhow::Result<Self> {
        // Never opened if it exists: closing a file drops all of this process's locks on it.
        let _ = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path);
        let mut connection = Connection::open(path)?;
        connection.busy_timeout(Duration::from_secs(60))?;
        connection.set_prepared_statement_cache_capacity(32);
        // In WAL mode anything less can lose, in a power cut, results that were acknowledged.
        connection.pragma_update(None, "synchronous", "FULL")?;
        connection.pragma_update(None, "cache_size", -32_000)?;
        // Ten times the usual, as each batch touches pages all over the indexes.
        connection.pragma_update(None, "wal_autocheckpoint", 10_000)?;
        migrate::run(&mut connection)?;
        Ok(Self(connection))
    }

    /// No other writer comes between the reads and writes of `work`, and an error undoes them all.
    pub fn atomically<T>(&self, work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
        let transaction = Transaction::new_unchecked(&self.0, TransactionBehavior::Immediate)?;
        let result = work()?;
        transaction.commit()?;
        Ok(result)
    }

    fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> anyhow::Result<Vec<T>> {
        Ok(self.0.prepare_cached(sql)?.query_map(params, read)?.collect::<rusqlite::Result<_>>()?)
    }

    fn each_row(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<()>,
    ) -> anyhow::Result<()> {
        self.rows(sql, params, read).map(drop)
    }
}

/// A number of rows, as SQLite takes it.
fn limit(rows: usize) -> i64 {
    rows.try_into().unwrap_or(i64::MAX)
}
