//! Opening the store, and its connections.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use chrono::{DateTime, Utc};
use rusqlite::types::Type;
use rusqlite::{Connection, Params, Row, Transaction, TransactionBehavior};
use serde::de::DeserializeOwned;
use tokio::sync::watch;

use crate::conditions::Unrecorded;
use crate::durable::{create_directory, sync_directory};
use crate::error::At;
use crate::secret::Secret;
use crate::{Error, Result, read_only, records, recovery, schema};

pub(crate) const INDEX_FILE: &str = "index.sqlite";
const IDLE_READERS: usize = 3;
/// The command line writes from another process, which no channel reports.
const POLL: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    directory: PathBuf,
    read_only: bool,
    secret: Secret,
    writer: Mutex<Connection>,
    readers: Mutex<Vec<Connection>>,
    changed: watch::Sender<()>,
    unrecorded: Unrecorded,
}

/// The daemon's sole right to work on a store, held until dropped.
pub struct Claim {
    _lock: File,
}

/// Wakes a stage when there may be work for it.
pub struct Changes(watch::Receiver<()>);

impl Changes {
    /// Returns once anything has been written since the last call, or after a short while anyway.
    pub async fn next(&mut self) {
        if let Ok(Err(_closed)) = tokio::time::timeout(POLL, self.0.changed()).await {
            tokio::time::sleep(POLL).await;
        }
    }
}

impl Store {
    /// Opens the store in `directory`, creating or migrating it as needed. On a disk that takes no
    /// writes, one that exists is opened for reading.
    pub fn open(directory: &Path) -> Result<Self> {
        match Self::open_for_writing(directory) {
            Err(error) if !error.is_damage() && Self::exists(directory) => {
                if read_only::check_writable(directory).is_ok() {
                    return Err(error);
                }
                let mut reader = read_only::connect(directory)?;
                schema::migrate(&mut reader, schema::MIGRATIONS)?;
                Self::with_connection(directory, reader, true)
            }
            opened => opened,
        }
    }

    /// Whether it was opened on a disk that took no writes. It must then be opened anew to be written.
    pub fn is_read_only(&self) -> bool {
        self.0.read_only
    }

    fn open_for_writing(directory: &Path) -> Result<Self> {
        let scratch = directory.join("scratch");
        create_directory(&scratch).at(&scratch)?;
        recovery::note_lost_index(directory)?;
        let mut writer = connect(directory)?;
        // SQLite falls back to reading without a word.
        if writer.is_readonly(rusqlite::MAIN_DB)? {
            return Err(ErrorKind::PermissionDenied.into()).at(&directory.join(INDEX_FILE));
        }
        writer.pragma_update(None, "journal_mode", "WAL")?;
        // In WAL mode anything less can lose the last commits in a power cut.
        writer.pragma_update(None, "synchronous", "FULL")?;
        writer.pragma_update(None, "foreign_keys", true)?;
        schema::migrate(&mut writer, schema::MIGRATIONS)?;
        records::watch(&mut writer)?;
        sync_directory(directory).at(directory)?;
        let store = Self::with_connection(directory, writer, false)?;
        // No fault of the records may keep images out. The daemon tries again, and reports it.
        let _ = store.save_records();
        Ok(store)
    }

    fn with_connection(directory: &Path, writer: Connection, read_only: bool) -> Result<Self> {
        Ok(Self(Arc::new(Shared {
            directory: directory.to_owned(),
            read_only,
            secret: Secret::load_or_create(directory)?,
            writer: Mutex::new(writer),
            readers: Mutex::default(),
            changed: watch::Sender::new(()),
            unrecorded: Unrecorded::default(),
        })))
    }

    pub fn exists(directory: &Path) -> bool {
        directory.join(INDEX_FILE).exists()
    }

    /// Takes the store for this process, and clears what an earlier one left half written.
    pub fn claim(&self) -> Result<Claim> {
        let path = self.directory().join("lock");
        let lock = File::open(&path).or_else(|_| File::create(&path)).at(&path)?;
        // `is_claimed` holds the lock for an instant, which must not pass for a running daemon.
        let locked = lock.try_lock().or_else(|_| {
            std::thread::sleep(Duration::from_millis(200));
            lock.try_lock()
        });
        match locked {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::InUse(self.directory().to_owned())),
            Err(TryLockError::Error(cause)) => return Err(Error::File { path, cause }),
        }
        if !self.is_read_only() {
            let scratch = self.scratch_directory();
            fs::remove_dir_all(&scratch).and_then(|()| create_directory(&scratch)).at(&scratch)?;
            crate::durable::sync_folders(self.directory()).at(self.directory())?;
        }
        Ok(Claim { _lock: lock })
    }

    /// Whether a daemon is running on this store.
    pub fn is_claimed(&self) -> bool {
        File::open(self.directory().join("lock"))
            .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    pub fn directory(&self) -> &Path {
        &self.0.directory
    }

    /// For temporary files, on the store's own disk. Emptied when the daemon starts.
    pub fn scratch_directory(&self) -> PathBuf {
        self.directory().join("scratch")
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

    /// Subscribe before looking for work, so that no change falls between the two.
    pub fn changes(&self) -> Changes {
        Changes(self.0.changed.subscribe())
    }

    pub(crate) fn unrecorded(&self) -> &Unrecorded {
        &self.0.unrecorded
    }

    pub(crate) fn secret(&self) -> &Secret {
        &self.0.secret
    }

    /// One transaction. Any records that it changes are in their own database too when this returns.
    pub(crate) fn write<T>(&self, work: impl FnOnce(&Transaction) -> Result<T>) -> Result<T> {
        let (value, changed_records) = self.write_index(|transaction| {
            let before = records::last_change(transaction)?;
            Ok((work(transaction)?, records::last_change(transaction)? != before))
        })?;
        if changed_records {
            // The change stands. The daemon tries again, and reports the fault.
            let _ = self.save_records();
        }
        Ok(value)
    }

    pub(crate) fn write_index<T>(&self, work: impl FnOnce(&Transaction) -> Result<T>) -> Result<T> {
        self.try_write(work).inspect_err(|error| self.note_damage(error))
    }

    fn try_write<T>(&self, work: impl FnOnce(&Transaction) -> Result<T>) -> Result<T> {
        // A panic rolls its transaction back, so the connection is still sound.
        let mut writer = self.0.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let changes_before = writer.total_changes();
        let transaction = writer.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let value = work(&transaction)?;
        transaction.commit()?;
        if writer.total_changes() != changes_before {
            self.0.changed.send_replace(());
        }
        Ok(value)
    }

    /// Reads one consistent snapshot, without waiting for a writer.
    pub(crate) fn read<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let readers = || self.0.readers.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = readers().pop();
        let connect = if self.is_read_only() { read_only::connect } else { connect };
        let mut reader = idle.map_or_else(|| connect(self.directory()), Ok)?;
        let value = work(&*reader.transaction()?);
        let mut idle = readers();
        if idle.len() < IDLE_READERS {
            idle.push(reader);
        }
        value.inspect_err(|error| self.note_damage(error))
    }
}

fn connect(directory: &Path) -> Result<Connection> {
    let connection = Connection::open(directory.join(INDEX_FILE))?;
    connection.busy_timeout(Duration::from_secs(30))?;
    connection.set_prepared_statement_cache_capacity(64);
    Ok(connection)
}

/// Every row of a query.
pub(crate) fn rows<T>(
    connection: &Connection,
    sql: &str,
    params: impl Params,
    read: impl FnMut(&Row) -> rusqlite::Result<T>,
) -> Result<Vec<T>> {
    Ok(connection.prepare_cached(sql)?.query_map(params, read)?.collect::<rusqlite::Result<_>>()?)
}

/// The first row of a query, if it has one.
pub(crate) fn row<T>(
    connection: &Connection,
    sql: &str,
    params: impl Params,
    read: impl FnMut(&Row) -> rusqlite::Result<T>,
) -> Result<Option<T>> {
    Ok(connection.prepare_cached(sql)?.query_map(params, read)?.next().transpose()?)
}

/// A JSON column. NULL reads as JSON's null.
pub(crate) fn json<T: DeserializeOwned>(row: &Row, column: &str) -> rusqlite::Result<T> {
    let text: Option<String> = row.get(column)?;
    serde_json::from_str(text.as_deref().unwrap_or("null"))
        .map_err(|cause| rusqlite::Error::FromSqlConversionFailure(0, Type::Text, cause.into()))
}

pub(crate) fn now() -> i64 {
    Utc::now().timestamp_millis()
}

pub(crate) fn time(milliseconds: i64) -> DateTime<Utc> {
    DateTime::from_timestamp_millis(milliseconds).unwrap_or_default()
}
