//! The records: what no stored file holds, and so no rebuild can bring back.
//!
//! They have their own database and a backup of it. The index holds a working copy, so that a record and
//! the work that follows from it are one transaction, and so that older firmware finds them. Any one of the
//! three restores the other two.

mod file;
mod restore;
mod tables;

use std::fs::{self, File};
use std::path::Path;

use rusqlite::{Connection, TransactionBehavior};

use self::file::RecordsFile;
use self::tables::{Table, last_saved};
use crate::index::Index;
use crate::{At, Error, Result, Schema, layout, recovery, write_durably};

/// SQL that creates the table in which the index notes changes to records.
pub const RECORD_CHANGES: &str = include_str!("changes.sql");

/// What has happened to the records database or its backup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordsDamage {
    /// A file was damaged or missing, and has been written again from a sound copy.
    Mended,
    /// Both were damaged, and the index was new.
    Lost,
}

impl RecordsDamage {
    /// Left for the daemon by whichever process finds the damage.
    fn mark(self) -> &'static str {
        match self {
            Self::Mended => "records-were-damaged",
            Self::Lost => "records-were-lost",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Check {
    Quick,
    EveryRecord,
}

/// Keeps an index and the two records files in step.
pub(crate) struct Records<'a> {
    pub index: &'a Index,
    pub schema: &'a Schema,
}

impl Records<'_> {
    /// Brings both files up to date with the index. If one proves damaged, all is verified.
    pub fn save(&self) -> Result<()> {
        match self.synchronise(Check::Quick) {
            Err(Error::DamagedRecords { .. }) => self.verify(),
            saved => saved,
        }
    }

    /// Saves, after reading every record in both files. A damaged file is written again.
    pub fn verify(&self) -> Result<()> {
        self.synchronise(Check::EveryRecord)
    }

    /// The worst damage found since the last call, by any process.
    pub fn take_damage(&self) -> Option<RecordsDamage> {
        let was_marked =
            |damage: &RecordsDamage| fs::remove_file(self.directory().join(damage.mark())).is_ok();
        // Every mark is removed, not only the worst.
        [RecordsDamage::Mended, RecordsDamage::Lost]
            .into_iter()
            .filter(was_marked)
            .fold(None, |_, worse| Some(worse))
    }

    fn directory(&self) -> &Path {
        &self.index.directory
    }

    fn synchronise(&self, check: Check) -> Result<()> {
        if self.index.read_only {
            return Ok(());
        }
        // One thread or process at a time. Other writes do not wait for this lock.
        let turn = File::open(self.directory()).at(self.directory())?;
        turn.lock().at(self.directory())?;
        let saved = self.index.read(last_saved)?;
        let (mut files, mut outcome) = (Vec::new(), Ok(()));
        for name in layout::RECORDS {
            match self.open_records(name, saved, check) {
                Ok(file) => files.push(file),
                Err(error) => outcome = Err(error),
            }
        }
        let Some(newest) = files.iter().max_by_key(|file| file.position.number) else { return outcome };
        let is_first_use = saved == 0 && newest.position.number == 0;
        if is_first_use && outcome.is_err() {
            // The file that cannot be opened may be the only one with the records.
            return outcome;
        } else if is_first_use && self.directory().join(RecordsDamage::Mended.mark()).exists() {
            self.mark(RecordsDamage::Lost)?;
        } else if !is_first_use && files.iter().any(|file| file.is_new) {
            self.mark(RecordsDamage::Mended)?;
        }
        self.restore_if_behind(newest, saved)?;

        let mut held = Vec::new();
        for file in &mut files {
            match self.index.read(|index| file.catch_up(index, self.schema)) {
                Ok(()) => held.push(file.position.number),
                Err(error) => outcome = Err(error),
            }
        }
        if let Some(held) = held.into_iter().min().filter(|held| *held > saved) {
            self.index.write(|index| {
                index.execute("DELETE FROM record_changes WHERE number < ?", [held]).map_err(Error::Index)
            })?;
        }
        outcome
    }

    /// Puts an empty file in the place of a damaged one.
    fn open_records(&self, name: &str, saved: i64, check: Check) -> Result<RecordsFile> {
        let path = self.directory().join(name);
        let sound = RecordsFile::open(&path).and_then(|file| {
            if check == Check::EveryRecord || self.is_behind(&file, saved)? {
                file.verify()?;
            }
            Ok(file)
        });
        match sound {
            Err(Error::DamagedRecords { .. }) => {
                self.mark(RecordsDamage::Mended)?;
                file::set_aside(self.directory(), name)?;
                RecordsFile::open(&path)
            }
            opened => opened,
        }
    }

    fn restore_if_behind(&self, newest: &RecordsFile, saved: i64) -> Result<()> {
        if !self.is_behind(newest, saved)? {
            return Ok(());
        }
        // An index that has lost records has lost the objects of that time too.
        if saved > 0 {
            recovery::ask_for_rebuild(self.directory())?;
        }
        self.index.write(|index| restore::restore(index, newest, self.schema))
    }

    /// Whether the file may hold something that the index does not.
    fn is_behind(&self, file: &RecordsFile, saved: i64) -> Result<bool> {
        Ok(file.position.number >= saved && !self.index.read(|index| file.is_in_step(index))?)
    }

    fn mark(&self, damage: RecordsDamage) -> Result<()> {
        let path = self.directory().join(damage.mark());
        write_durably(&path, b"").at(&path)
    }
}

/// Has the index note every change to a record.
pub(crate) fn watch(index: &mut Connection, schema: &Schema) -> Result<()> {
    let transaction = index.transaction_with_behavior(TransactionBehavior::Immediate)?;
    Table::all(&transaction, schema)?.iter().try_for_each(|table| table.watch(&transaction))?;
    Ok(transaction.commit()?)
}

/// Rises with every change to a record.
pub(crate) fn last_change(index: &Connection) -> Result<i64> {
    Ok(index.prepare_cached("SELECT max(number) FROM record_changes")?.query_row([], |row| row.get(0))?)
}

/// Whether the records files hold every change.
pub(crate) fn is_saved(index: &Connection) -> Result<bool> {
    Ok(last_saved(index)? == last_change(index)?)
}
