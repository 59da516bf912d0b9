//! Starting a new index when the old one is damaged or gone. The files hold everything that was received.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rusqlite::types::Value;
use rusqlite::{Connection, OpenFlags, Transaction, params, params_from_iter};

use crate::database::{INDEX_FILE, row, rows};
use crate::error::At;
use crate::{Error, NewObject, Origin, Result, Store, deliveries, files, objects, placing, write_durably};

/// Left by whichever process finds the damage.
const DAMAGE_MARK: &str = "index-is-damaged";
/// There until every file has been looked at, so that a rebuild outlasts a power cut.
const REBUILD_MARK: &str = "rebuilding";
const OLD_INDEX: &str = "damaged-index.sqlite";

impl Store {
    /// As [`Store::open`], but sets a damaged index aside. Only the daemon may, as it does the rebuilding.
    pub fn open_or_recover(directory: &Path) -> Result<Self> {
        if !directory.join(DAMAGE_MARK).exists() && !is_index_lost(directory) {
            match Self::open(directory) {
                Err(error) if error.is_damage() => {}
                opened => return opened,
            }
        }
        if !is_index_lost(directory) {
            // Opening saves the records that only this index has, if they can still be read.
            let _ = Self::open(directory);
        }
        set_index_aside(directory)?;
        Self::open(directory)
    }

    /// Whether the index has been found damaged since it was opened.
    pub fn is_damaged(&self) -> bool {
        self.directory().join(DAMAGE_MARK).exists()
    }

    pub(crate) fn note_damage(&self, error: &Error) {
        // A store that is read without locks only seems damaged when another process writes to it.
        if error.is_damage() && !self.is_read_only() && !self.is_damaged() {
            // If this fails, the next use of the damaged part tries again.
            let _ = write_durably(&self.directory().join(DAMAGE_MARK), b"");
        }
    }

    /// The files that a rebuild has to look at, oldest first. `None` when there is no rebuild to do.
    pub fn files_to_adopt(&self) -> Result<Option<Vec<PathBuf>>> {
        if !self.directory().join(REBUILD_MARK).exists() {
            return Ok(None);
        }
        let mut files = Vec::new();
        for folder in entries(&self.directory().join("objects"))? {
            files.extend(entries(&folder)?);
        }
        files.sort_by_cached_key(|file| fs::metadata(file).and_then(|found| found.modified()).ok());
        Ok(Some(files))
    }

    /// Indexes and queues a stored file. Says false, and leaves it, if its bytes have changed.
    pub fn adopt(&self, path: &Path, new: &NewObject) -> Result<bool> {
        let sha256 = path.file_stem().unwrap_or_default().to_string_lossy();
        if self.is_indexed(path)? {
            return Ok(true);
        }
        let Some(size) = files::verified_size(path, &sha256)? else { return Ok(false) };
        self.write(|transaction| {
            if !is_indexed(transaction, path)? {
                self.salvage_lost_images(transaction, new)?;
                objects::index(transaction, new, &sha256, size)?;
                self.salvage(transaction, &sha256)?;
                self.salvage_pregnancies(transaction, &new.study.patient_id)?;
            }
            Ok(true)
        })
    }

    pub fn is_indexed(&self, path: &Path) -> Result<bool> {
        self.read(|connection| is_indexed(connection, path))
    }

    pub fn finish_rebuild(&self) -> Result<()> {
        remove(&self.directory().join(REBUILD_MARK))
    }

    /// Carries over what an index of format 1 never saved as records, where it can still be read.
    fn salvage(&self, transaction: &Connection, sha256: &str) -> Result<()> {
        type Remembered = (i64, Option<String>, String, u32);
        let remembered = || -> rusqlite::Result<Remembered> {
            self.old_index()?.query_row(
                "SELECT received_at, corrected_eye, json(notes), revision
                 FROM objects JOIN studies ON studies.id = study_id WHERE sha256 = ?",
                [sha256],
                |row| row.try_into(),
            )
        };
        let Ok((received_at, eye, notes, revision)) = remembered() else { return Ok(()) };
        let object = "UPDATE objects SET received_at = ?, corrected_eye = ? WHERE sha256 = ?";
        transaction.execute(object, params![received_at, eye, sha256])?;
        transaction.execute(
            "UPDATE studies SET notes = iif(notes = '{}', ?1, notes), revision = max(revision, ?2),
                first_received_at = min(first_received_at, ?3), last_received_at = ?3
             WHERE id = (SELECT study_id FROM objects WHERE sha256 = ?4)",
            params![notes, revision, received_at, sha256],
        )?;
        Ok(())
    }

    /// The results of a study's pruned or damaged images. Without them, the rest might clear a referred patient.
    fn salvage_lost_images(&self, transaction: &Transaction, new: &NewObject) -> Result<()> {
        const COLUMNS: &str = "sha256, pruned, origin, sop_class_uid, sop_instance_uid, transfer_syntax, series_uid,
            series_number, instance_number, modality, source, size, received_at, facts, uid_conflict, result, message,
            pixel_digest, corrected_eye";
        let (study, details) = (placing::place(transaction, new)?.study, &new.study);
        let is_begun =
            row(transaction, "SELECT 1 FROM objects WHERE study_id = ?", [study], |_| Ok(()))?.is_some();
        let (false, Ok(old)) = (is_begun, self.old_index()) else { return Ok(()) };
        let graded = format!(
            "SELECT {COLUMNS} FROM objects WHERE result IS NOT NULL
             AND study_id = (SELECT id FROM studies WHERE study_uid = ? AND patient_id = ?
                ORDER BY patient_name = ? DESC, birth_date = ? DESC, study_date = ? DESC, id)"
        );
        let count = COLUMNS.split(',').count();
        let names = [
            &details.study_uid,
            &details.patient_id,
            &details.patient_name,
            &details.birth_date,
            &details.study_date,
        ];
        let images = rows(&old, &graded, names, |row| {
            let values: rusqlite::Result<Vec<Value>> = (0..count).map(|column| row.get(column)).collect();
            Ok((row.get::<_, String>("sha256")?, row.get::<_, bool>("pruned")?, values?))
        });
        let keep =
            format!("INSERT OR IGNORE INTO objects ({COLUMNS}, study_id) VALUES ({}?)", "?, ".repeat(count));
        for (sha256, pruned, values) in images.unwrap_or_default() {
            let is_lost = files::verified_size(&self.object_file(&sha256), &sha256)?.is_none();
            let values = params_from_iter(values.into_iter().chain([study.into()]));
            // Sending a damaged one parks it, which shows the fault and asks for the image again.
            if is_lost && transaction.execute(&keep, values)? > 0 && !pruned {
                deliveries::enqueue(transaction, transaction.last_insert_rowid(), study, Origin::Camera)?;
            }
        }
        Ok(())
    }

    /// Without these, a pregnant patient's images would be graded this time, and might clear her.
    fn salvage_pregnancies(&self, transaction: &Connection, patient_id: &str) -> Result<()> {
        let Ok(old) = self.old_index() else { return Ok(()) };
        let sql = "SELECT study_uid, accession, date FROM pregnancies WHERE patient_id = ?";
        let visits = rows(&old, sql, [patient_id], |row| <(String, String, String)>::try_from(row));
        for (study_uid, accession, date) in visits.unwrap_or_default() {
            let keep = "INSERT OR IGNORE INTO pregnancies VALUES (?, ?, ?, ?)";
            transaction.execute(keep, params![patient_id, study_uid, accession, date])?;
        }
        Ok(())
    }

    fn old_index(&self) -> rusqlite::Result<Connection> {
        Connection::open_with_flags(self.directory().join(OLD_INDEX), OpenFlags::SQLITE_OPEN_READ_WRITE)
    }
}

fn is_indexed(connection: &Connection, path: &Path) -> Result<bool> {
    let sha256 = path.file_stem().unwrap_or_default().to_string_lossy();
    Ok(row(connection, "SELECT 1 FROM objects WHERE sha256 = ?", [sha256], |_| Ok(()))?.is_some())
}

fn is_index_lost(directory: &Path) -> bool {
    let is_empty = fs::metadata(directory.join(INDEX_FILE)).is_ok_and(|index| index.len() == 0);
    (is_empty || !Store::exists(directory)) && directory.join("objects").exists()
}

/// Any command may be the one to start a new index, after which the daemon could not tell that one was lost.
pub(crate) fn note_lost_index(directory: &Path) -> Result<()> {
    if is_index_lost(directory) { ask_for_rebuild(directory) } else { Ok(()) }
}

/// Has the daemon look for stored files that the index lacks.
pub(crate) fn ask_for_rebuild(directory: &Path) -> Result<()> {
    let mark = directory.join(REBUILD_MARK);
    write_durably(&mark, b"").at(&mark)
}

fn set_index_aside(directory: &Path) -> Result<()> {
    let lock_path = directory.join("lock");
    let lock = File::create(&lock_path).at(&lock_path)?;
    lock.try_lock().map_err(|_| Error::InUse(directory.to_owned()))?;
    ask_for_rebuild(directory)?;
    // The log goes first: left behind, it would be replayed into the new index.
    for ending in ["-wal", "-shm", ""] {
        let [from, to] = [INDEX_FILE, OLD_INDEX].map(|name| directory.join(format!("{name}{ending}")));
        if from.exists() {
            fs::rename(&from, to).at(&from)?;
        }
    }
    remove(&directory.join(DAMAGE_MARK))
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    fs::read_dir(folder).and_then(|found| found.map(|entry| Ok(entry?.path())).collect()).at(folder)
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(cause).at(path),
        _ => Ok(()),
    }
}
