//! Noticing that the index is damaged or gone, and making way for a new one.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::layout::{DAMAGE_MARK, DAMAGED_INDEX, INDEX, LOCK, OBJECTS, REBUILD_MARK};
use crate::{At, Error, Result, remove_if_present, write_durably};

pub(crate) fn is_damaged(directory: &Path) -> bool {
    directory.join(DAMAGE_MARK).exists()
}

pub(crate) fn note_damage(directory: &Path) {
    if !is_damaged(directory) {
        // If this fails, the next use of the damaged part tries again.
        let _ = write_durably(&directory.join(DAMAGE_MARK), b"");
    }
}

pub(crate) fn is_index_lost(directory: &Path) -> bool {
    !fs::metadata(directory.join(INDEX)).is_ok_and(|index| index.len() > 0)
        && directory.join(OBJECTS).exists()
}

/// Has the daemon look for stored files that the index lacks.
pub(crate) fn ask_for_rebuild(directory: &Path) -> Result<()> {
    let mark = directory.join(REBUILD_MARK);
    write_durably(&mark, b"").at(&mark)
}

pub(crate) fn files_to_adopt(directory: &Path) -> Result<Option<Vec<PathBuf>>> {
    if !directory.join(REBUILD_MARK).exists() {
        return Ok(None);
    }
    let mut files = Vec::new();
    for folder in entries(&directory.join(OBJECTS))? {
        files.extend(entries(&folder)?);
    }
    files.sort_by_cached_key(|file| fs::metadata(file).and_then(|found| found.modified()).ok());
    Ok(Some(files))
}

pub(crate) fn finish_rebuild(directory: &Path) -> Result<()> {
    remove_mark(&directory.join(REBUILD_MARK))
}

pub(crate) fn set_index_aside(directory: &Path) -> Result<()> {
    let lock_path = directory.join(LOCK);
    let lock = File::create(&lock_path).at(&lock_path)?;
    lock.try_lock().map_err(|_| Error::InUse(directory.to_owned()))?;
    ask_for_rebuild(directory)?;
    // The log goes first: left behind, it would be replayed into the new index.
    for ending in ["-wal", "-shm", ""] {
        let [from, to] = [INDEX, DAMAGED_INDEX].map(|name| directory.join(format!("{name}{ending}")));
        if from.exists() {
            fs::rename(&from, to).at(&from)?;
        }
    }
    remove_mark(&directory.join(DAMAGE_MARK))
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    fs::read_dir(folder).and_then(|found| found.map(|entry| Ok(entry?.path())).collect()).at(folder)
}

fn remove_mark(path: &Path) -> Result<()> {
    remove_if_present(path).at(path)
}
