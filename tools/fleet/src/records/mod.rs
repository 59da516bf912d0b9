//! The monitor's database. `serve` writes it, and the other commands read it meanwhile.

mod commands;
mod ingest;
mod message;
mod queries;

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use rusqlite::{Connection, OptionalExtension, TransactionBehavior};

pub use self::commands::Unanswered;
pub use self::ingest::MESSAGE_KINDS;
pub use self::message::Received;
pub use self::queries::{Device, Tally};

const FORMAT: u32 = 1;

pub struct Records(Connection);

impl Records {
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
        let format = |connection: &Connection| {
            connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))
        };
        if format(&connection)? == 0 {
            connection.pragma_update(None, "journal_mode", "WAL")?;
            let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            if format(&transaction)? == 0 {
                transaction.execute_batch(include_str!("schema.sql"))?;
                transaction.pragma_update(None, "user_version", FORMAT)?;
            }
            transaction.commit()?;
        }
        ensure!(format(&connection)? == FORMAT, "a newer fundusgate-fleet wrote it: upgrade this one");
        connection.execute_batch(commands::SCHEMA)?;
        Ok(Self(connection))
    }

    /// Leaves the box out of the lists until it reports its health again. Its screenings still count.
    pub fn retire(&self, name: &str) -> anyhow::Result<bool> {
        // Another box may get its name, and would not know which commands this one ran.
        self.0.execute("DELETE FROM unanswered WHERE box = ?", [name])?;
        Ok(self.0.execute("UPDATE boxes SET retired = 1 WHERE name = ?", [name])? > 0)
    }

    pub fn set_account(&self, name: &str, sha256: &str) -> anyhow::Result<()> {
        self.0.execute("INSERT OR REPLACE INTO accounts VALUES (?, ?)", [name, sha256])?;
        Ok(())
    }

    pub fn remove_account(&self, name: &str) -> anyhow::Result<bool> {
        Ok(self.0.execute("DELETE FROM accounts WHERE name = ?", [name])? > 0)
    }

    pub fn has_account(&self, name: &str, sha256: &str) -> anyhow::Result<bool> {
        let sql = "SELECT 1 FROM accounts WHERE name = ? AND sha256 = ?";
        Ok(self.0.query_row(sql, [name, sha256], |_| Ok(())).optional()?.is_some())
    }
}
