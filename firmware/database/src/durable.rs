//! Writes that survive a power cut.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::layout::OBJECTS;

/// Replaces `path` with `contents`. After a power cut it holds either the old or the new, whole.
/// An existing file keeps its permissions; a new one is private.
pub fn write_durably(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file = NamedTempFile::new_in(parent(path))?;
    if let Ok(existing) = fs::metadata(path) {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    rename_durably(file, path)
}

/// Gives an already synced file its final name.
pub fn rename_durably(file: NamedTempFile, path: &Path) -> io::Result<()> {
    file.persist(path)?;
    sync_directory(parent(path))
}

/// Creates a private directory and any missing parents.
pub fn create_directory(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    create_directory(parent(path))?;
    fs::DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    // Left in place, it would pass for a synced one at the next try.
    sync_directory(parent(path)).inspect_err(|_| drop(fs::remove_dir(path)))
}

/// Deletes a file. One that is gone already is no fault.
pub fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

/// Syncs the folders that lead to a store's objects. A process that was killed, or a person, may have
/// made one that is not on the disk yet.
pub(crate) fn sync_folders(store: &Path) -> io::Result<()> {
    // These are not ours, and may be unreadable or on a read-only root.
    for above in fs::canonicalize(store)?.ancestors().skip(1) {
        let _ = sync_directory(above);
    }
    let objects = store.join(OBJECTS);
    if objects.is_dir() { sync_directory(&objects) } else { Ok(()) }
}

pub(crate) fn sync_directory(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
