//! The handle on the store. Every other module adds its own methods to it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fundusgate_database::sql::{exists, row, rows};
use fundusgate_database::{Changes, Claim, Database, RecordsDamage, Secret};
use fundusgate_messages::Condition;
use rusqlite::{Connection, Params, Row, Transaction};

use crate::schema::SCHEMA;
use crate::{Error, Result};

/// An open store. Clones share it.
#[derive(Clone)]
pub struct Store {
    pub(crate) database: Arc<Database>,
    unrecorded: Arc<Mutex<BTreeMap<String, Condition>>>,
}

impl Store {
    /// Opens the store in `directory`, creating or migrating it as needed. On a disk that takes no
    /// writes, one that exists is opened for reading.
    pub fn open(directory: &Path) -> Result<Self> {
        Ok(Self::with(Database::open(directory, &SCHEMA)?))
    }

    /// As [`Store::open`], but sets a damaged index aside. Only the daemon may, as it does the rebuilding.
    pub fn open_or_recover(directory: &Path) -> Result<Self> {
        Ok(Self::with(Database::open_or_recover(directory, &SCHEMA)?))
    }

    fn with(database: Database) -> Self {
        Self { database: Arc::new(database), unrecorded: Arc::default() }
    }

    /// Whether the folder holds a store.
    pub fn exists(directory: &Path) -> bool {
        Database::exists(directory)
    }

    /// Whether it was opened on a disk that took no writes. It must then be opened anew to be written.
    pub fn is_read_only(&self) -> bool {
        self.database.is_read_only()
    }

    /// Tries a write, to see whether the disk takes any.
    pub fn check_writable(&self) -> Result<()> {
        let path = self.directory();
        fundusgate_database::check_writable(path)
            .map_err(|cause| Error::Unwritable { path: path.into(), cause })
    }

    /// Takes the store for this process, and clears what an earlier one left half written.
    pub fn claim(&self) -> Result<Claim> {
        Ok(self.database.claim()?)
    }

    /// Whether a daemon is running on this store.
    pub fn is_claimed(&self) -> bool {
        self.database.is_claimed()
    }

    /// The folder that it was opened in.
    pub fn directory(&self) -> &Path {
        self.database.directory()
    }

    /// A folder for temporary files, on the store's own disk. Emptied when the daemon starts.
    pub fn scratch_directory(&self) -> PathBuf {
        self.database.scratch_directory()
    }

    /// Runs blocking store work off the async threads.
    pub async fn run<T, F>(&self, work: F) -> Result<T>
    where
        T: Send + 'static,
        F: FnOnce(&Store) -> Result<T> + Send + 'static,
    {
        let store = self.clone();
        tokio::task::spawn_blocking(move || work(&store)).await.map_err(|_| Error::Interrupted)?
    }

    /// Subscribes to writes. Do so before looking for work, so that no change falls between the two.
    pub fn changes(&self) -> Changes {
        self.database.changes()
    }

    /// Brings the records database, its backup and the index into step. Every write of a record does this,
    /// but does not fail with it: the change waits in the index.
    pub fn save_records(&self) -> Result<()> {
        Ok(self.database.save_records()?)
    }

    /// As [`Store::save_records`], but reads both files whole, to find damage before they are needed.
    pub fn verify_records(&self) -> Result<()> {
        Ok(self.database.verify_records()?)
    }

    /// The worst damage to the records that has been found since this was last called.
    pub fn take_records_damage(&self) -> Option<RecordsDamage> {
        self.database.take_records_damage()
    }

    /// A key that is always the same for this store and purpose.
    pub fn derived_key(&self, purpose: &str) -> Vec<u8> {
        self.secret().key_for(purpose)
    }

    pub(crate) fn secret(&self) -> &Secret {
        self.database.secret()
    }

    /// States that could not be written, by name. A disk that has failed must still show in health.
    pub(crate) fn unrecorded(&self) -> MutexGuard<'_, BTreeMap<String, Condition>> {
        self.unrecorded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn write<T>(&self, work: impl FnOnce(&Transaction) -> Result<T>) -> Result<T> {
        self.database.write(work)
    }

    pub(crate) fn read<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.database.read(work)
    }

    /// Runs one statement as a transaction, and says how many rows it changed.
    pub(crate) fn execute(&self, sql: &str, params: impl Params) -> Result<usize> {
        self.write(|transaction| Ok(transaction.execute(sql, params)?))
    }

    /// As `execute`, but it is a fault that there is no such thing to change.
    pub(crate) fn change_existing(&self, what: &'static str, sql: &str, params: impl Params) -> Result<()> {
        if self.execute(sql, params)? == 0 { Err(Error::NotFound(what)) } else { Ok(()) }
    }

    pub(crate) fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        self.read(|connection| Ok(rows(connection, sql, params, read)?))
    }

    pub(crate) fn row<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        self.read(|connection| Ok(row(connection, sql, params, read)?))
    }

    pub(crate) fn has_row(&self, sql: &str, params: impl Params) -> Result<bool> {
        self.read(|connection| Ok(exists(connection, sql, params)?))
    }
}
