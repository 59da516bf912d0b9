//! A disk that takes no writes. The store is still read, so that the box can say what is wrong.

use std::fs;
use std::io::Write;
use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use crate::database::INDEX_FILE;
use crate::{Error, Result, Store};

/// More than opening the index needs.
const PROBE_BYTES: usize = 64 << 10;

impl Store {
    /// Tries a write, because ext4 still calls itself writable once it has stopped after an error.
    pub fn check_writable(&self) -> Result<()> {
        check_writable(self.directory())
    }
}

pub(crate) fn check_writable(directory: &Path) -> Result<()> {
    tempfile::tempfile_in(directory)
        .and_then(|mut probe| probe.write_all(&vec![0; PROBE_BYTES]))
        .map_err(|cause| Error::Unwritable { path: directory.to_owned(), cause })
}

pub(crate) fn connect(directory: &Path) -> Result<Connection> {
    // SQLite would try to make a log, unless it is told that the index cannot change.
    let has_log = fs::metadata(directory.join(format!("{INDEX_FILE}-wal"))).is_ok_and(|log| log.len() > 0);
    let path = directory.join(INDEX_FILE);
    let escaped: String =
        path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    let uri = format!("file:{escaped}?immutable={}", !has_log);
    Ok(Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?)
}
