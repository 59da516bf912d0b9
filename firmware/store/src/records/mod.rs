//! The records: what no stored file holds, such as accounts, the audit log, commands and corrections.
//!
//! They have their own database and a backup of it. The index holds a working copy, so that a record and
//! the work that follows from it are one transaction, and so that older firmware finds them. Any one of the
//! three restores the other two.

mod file;
mod restore;
mod tables;

use std::fs::{self, File};

use rusqlite::{Connection, TransactionBehavior};

use self::file::{RecordsFile, is_damage};
use self::tables::Table;
use crate::error::At;
use crate::{Result, Store, recovery, write_durably};

const FILES: [&str; 2] = ["records.sqlite", "records-backup.sqlite"];

/// What has befallen the records database or its backup.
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

impl Store {
    /// Brings the records database, its backup and the index into step. Every write of a record does this,
    /// but does not fail with it: the change waits in the index.
    pub fn save_records(&self) -> Result<()> {
        match self.synchronise(Check::Quick) {
            Err(error) if is_damage(&error) => self.verify_records(),
            saved => saved,
        }
    }

    /// As [`Store::save_records`], but reads both files whole, to find damage before they are needed.
    pub fn verify_records(&self) -> Result<()> {
        self.synchronise(Check::EveryRecord)
    }

    /// The worst that has been found since this was last called.
    pub fn take_records_damage(&self) -> Option<RecordsDamage> {
        let was_marked =
            |damage: &RecordsDamage| fs::remove_file(self.directory().join(damage.mark())).is_ok();
        [RecordsDamage::Mended, RecordsDamage::Lost]
            .into_iter()
            .filter(was_marked)
            .fold(None, |_, worse| Some(worse))
    }

    /// As `read`, for work that is acted on outside the box: what was read has been saved, if it can be.
    /// Otherwise a command might run, or a revision be published, that a new index would not know of.
    pub(crate) fn read_saved<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let (value, is_saved) =
            self.read(|index| Ok((work(index)?, last_saved(index)? == last_change(index)?)))?;
        if !is_saved {
            let _ = self.save_records();
        }
        Ok(value)
    }

    fn synchronise(&self, check: Check) -> Result<()> {
        if self.is_read_only() {
            return Ok(());
        }
        // One thread or process at a time. Images do not wait for this lock.
        let turn = File::open(self.directory()).at(self.directory())?;
        turn.lock().at(self.directory())?;
        let saved = self.read(last_saved)?;
        let (mut files, mut outcome) = (Vec::new(), Ok(()));
        for name in FILES {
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
            match self.read(|index| file.catch_up(index)) {
                Ok(()) => held.push(file.position.number),
                Err(error) => outcome = Err(error),
            }
        }
        if let Some(held) = held.into_iter().min().filter(|held| *held > saved) {
            self.write_index(|index| {
                Ok(index.execute("DELETE FROM record_changes WHERE number < ?", [held])?)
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
            Err(error) if is_damage(&error) => {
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
        // An index that has lost records has lost the images of that time too.
        if saved > 0 {
            recovery::ask_for_rebuild(self.directory())?;
        }
        self.write_index(|index| restore::restore(index, newest))
    }

    /// Whether the file may hold something that the index does not.
    fn is_behind(&self, file: &RecordsFile, saved: i64) -> Result<bool> {
        Ok(file.position.number >= saved && !self.read(|index| file.is_in_step(index))?)
    }

    fn mark(&self, damage: RecordsDamage) -> Result<()> {
        let path = self.directory().join(damage.mark());
        write_durably(&path, b"").at(&path)
    }
}

/// Has the index note every change to a record.
pub(crate) fn watch(index: &mut Connection) -> Result<()> {
    let transaction = index.transaction_with_behavior(TransactionBehavior::Immediate)?;
    Table::all(&transaction)?.iter().try_for_each(|table| table.watch(&transaction))?;
    Ok(transaction.commit()?)
}

/// Rises with every change to a record.
pub(crate) fn last_change(index: &Connection) -> Result<i64> {
    Ok(index.prepare_cached("SELECT max(number) FROM record_changes")?.query_row([], |row| row.get(0))?)
}

fn last_saved(index: &Connection) -> Result<i64> {
    Ok(index.prepare_cached("SELECT min(number) FROM record_changes")?.query_row([], |row| row.get(0))?)
}
